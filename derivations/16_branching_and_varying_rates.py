"""Branching processes, and Poisson arrivals whose rate varies in time."""

import symq as sq

notes = sq.Chapter("Branching processes and rates that vary")

notes.text(r"""
    In a *branching process*, each individual has a random number $X$ of children, independently of
    all others. Whatever descends from one child is a copy of the whole process, and every result of
    this chapter's first sections comes from that observation.
""")

notes.section("Extinction")
notes.text("""
    A line dies out exactly when the lines of all the children do. So the extinction probability is
    a fixed point of the generating function. Here an individual splits in two with probability $p$,
    and otherwise has no children.
""")
splitting = sq.BranchingProcess({0: "1-p", 2: "p"})
extinction = notes.derive(splitting.extinction_probability(), name="extinction")
notes.plot(
    extinction.result,
    "p",
    (0.01, 1),
    caption="Survival is possible only when the mean number of children is above 1.",
)

notes.section("Generations")
general = sq.BranchingProcess(sq.General("X", discrete=True))
notes.text("The mean size changes by one factor in each generation, and the variance follows it.")
notes.derive(general.generation("k").variance(), name="generation-variance")

notes.section("The total progeny")
notes.text("""
    The total $Y$ counts the ancestor and all its descendants. If the children of a customer are
    those who arrive during its service, $Y$ is the number served in a busy period.
""")
notes.derive(general.total_progeny.mean(), name="progeny-mean")
notes.text("With Poisson offspring of mean $m$, as in M/D/1, $Y$ has the Borel distribution.")
notes.result(sq.BranchingProcess(sq.Poisson("m")).total_progeny.pmf(), name="borel")

notes.section("A Poisson rate that varies")
notes.text("""
    Calls come more often at noon than at night. On a clock that runs at the arrival rate, they are
    again a Poisson process of rate 1. So each count is Poisson, and its mean is the integral of the
    rate.
""")
rising = sq.PoissonProcess("b*t", time="t")
notes.derive(rising.count("t").pmf(), name="varying-count")
notes.text("The time $T_1$ of the first arrival is then no longer exponential.")
notes.result(rising.arrival(1).tail())

notes.section("Exercises")
with notes.exercise(
    "An individual has 0, 1 or 2 children with probabilities 1/6, 1/2 and 1/3. "
    "With what probability do the lines of three ancestors all die out?"
):
    notes.derive(sq.BranchingProcess(["1/6", "1/2", "1/3"], 3).extinction_probability())
with notes.exercise("At the rate $3t$, how many arrivals are expected between times 2 and 4?"):
    notes.derive(sq.PoissonProcess("3*t", time="t").count(4, start=2).mean())
