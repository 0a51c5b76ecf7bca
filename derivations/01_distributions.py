"""Distributions and transforms: the laws that the later chapters are built from."""

import symq as sq

notes = sq.Chapter("Distributions and transforms")

notes.text(r"""
    A queue is driven by random times, such as the gaps between arrivals, and it is observed
    through random counts, such as the number of jobs. For a time $X$ we write $f_X$ for the density
    and $X^*(s) = \mathbb{E}[e^{-sX}]$ for the *transform*. For a count we write
    $G_X(z) = \mathbb{E}[z^X]$ for the *generating function*. Both turn a sum of independent
    variables into a product, and both hold every moment in their power series.
""")

notes.section("The exponential law")
exponential = sq.Exponential("mu")
notes.text("Everything about a law follows from its definition. We start with the transform.")
notes.derive(exponential.lst(), name="exponential-transform")
notes.text("""
    Suppose that such a time has already lasted for $u$. What is left of it has the same law as a
    fresh one: the exponential law has *no memory*. This is why the state of a queue with
    exponential times need not hold any clocks.
""")
notes.derive(exponential.excess("u").tail(), steps="key", name="memoryless")

notes.section("Races")
race = sq.minimum(sq.Exponential("alpha"), sq.Exponential("beta"))
notes.text(r"""
    Two independent clocks ring at the rates $\alpha$ and $\beta$. The time $X$ of the first ring
    is exponential again, and each clock wins in proportion to its rate.
""")
notes.derive(race.tail(), steps="key")
notes.derive(race.prob_wins(0), steps="key", name="race")

notes.section("Less and more variable than the exponential")
erlang = sq.Erlang("k", "mu")
notes.text("""
    The *squared coefficient of variation*, scv, is the variance over the square of the mean. It is
    1 for the exponential law. An *Erlang* time is $k$ exponential phases in a row, and their
    fluctuations partly cancel.
""")
notes.derive(erlang.lst(), name="erlang-transform")
notes.derive(erlang.scv(), steps="key")
notes.plot(
    sq.Erlang("k", mean=1).pdf(),
    "t",
    (0, 3),
    k=[1, 2, 8],
    caption="Erlang densities with mean 1. More phases come closer to a constant.",
)
notes.text(r"""
    A *hyperexponential* time has the rate $\alpha$ with chance $p$, and otherwise the rate $\beta$.
    The choice can only add to the spread.
""")
notes.result(sq.HyperExponential(["p", "1-p"], ["alpha", "beta"]).scv())

notes.section("Counts")
notes.text("The number of trials up to the first success, each with chance $p$, is *geometric*.")
geometric = sq.Geometric("p")
notes.derive(geometric.pgf(), name="geometric-pgf")
notes.text("""
    If each trial takes an exponential time, the time to the first success is a sum with a random
    number of terms. Its transform is one function put inside the other.
""")
notes.derive(sq.random_sum(geometric, exponential).lst(), steps="key")

notes.section("Exercises")
notes.exercise(
    r"A task ends when both of two parts have, at the rates $\alpha$ and $\beta$. Find its mean.",
    solution=sq.maximum(sq.Exponential("alpha"), sq.Exponential("beta")).mean(),
)
notes.exercise(
    "Find the generating function of the Poisson law with mean $a$.",
    solution=sq.Poisson("a").pgf(),
)
