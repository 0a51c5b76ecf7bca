"""Poisson processes: counts, gaps, merging and splitting."""

import symq as sq

notes = sq.Chapter("Poisson processes")

notes.text(r"""
    When many independent sources each send a job now and then, the jobs together arrive at a steady
    rate $\lambda$, and the past says nothing of when the next will come. That is a *Poisson
    process*. We write $N(t)$ for the number of points up to time $t$.
""")

notes.section("Counts")
stream = sq.PoissonProcess("lam")
notes.text("The count rises by one at a constant rate, and never falls. This alone fixes its law.")
counts = notes.derive(stream.count().pmf(), name="poisson-counts")
notes.plot(
    counts.result, "n", (0, 16), lam=1, t=[2, 8], caption="The count spreads as time goes on."
)
notes.text("The time $T_k$ of point number $k$ is a sum of $k$ exponential gaps.")
notes.result(stream.arrival("k").pdf(), name="poisson-epoch")

notes.section("Many rare events")
notes.text("""
    Let each of $m$ sources send a job with the small chance $a/m$. As $m$ grows, the number of jobs
    forgets all but its mean $a$.
""")
notes.derive(sq.Binomial("m", "a/m").limit("m").pmf(), steps="key")

notes.section("Merging and splitting")
notes.text(r"Two independent streams with the rates $\lambda$ and $\nu$ merge into one.")
notes.result(stream.merge(sq.PoissonProcess("nu")).count().pmf())
notes.text("""
    Now send each point to a first stream with chance $q$, and otherwise to a second. The joint law
    of the two counts is a product, so the streams are independent, though they share their source.
""")
notes.derive(stream.split_counts(["q", "1-q"]), steps="key", name="poisson-split")

notes.section("Where the points lie")
notes.text("""
    Given that $m$ points came by time $v$, the number of them before an earlier time $u$ is
    binomial. It is as if each had been dropped on the interval uniformly and by itself.
""")
notes.derive(stream.count_given("u", "m", "v").pmf(), steps="key")

notes.section("Exercises")
with notes.exercise(r"Find the law of the number of points in an exponential time of rate $\mu$."):
    notes.derive(stream.count(sq.Exponential("mu")).pmf(), steps="key")
with notes.exercise("Calls come at 3 an hour. How likely is half an hour with none?"):
    notes.numbers(counts, lam=3, t="1/2", n=0)
