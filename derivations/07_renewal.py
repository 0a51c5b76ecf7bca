"""Renewal processes and the residual life."""

import symq as sq

notes = sq.Chapter("Renewal and residual life")

notes.text("""
    A *renewal process* has independent gaps that share one law $X$, which need not be exponential.
    Its chief lesson for queues is that an observer who comes at a random instant does not land in
    a typical gap. Long gaps cover more of the time, so they are hit more often.
""")

notes.section("The residual")
gap = sq.General("X")
notes.text("Let $R$ be the time from a random instant to the next point.")
notes.derive(gap.residual().pdf(), name="residual-density")
mean = notes.derive(gap.residual().mean(), name="residual-mean")
notes.derive(gap.residual().lst(), name="residual-transform")

notes.section("Waiting for a bus")
buses = {
    "always 10": sq.Deterministic(10),
    "uniform from 0 to 20": sq.Uniform(0, 20),
    "exponential": sq.Exponential(mean=10),
    "0 or exponential, half each": sq.Mixture(
        ["1/2", "1/2"], [sq.Deterministic(0), sq.Exponential(mean=20)]
    ),
}
notes.text(
    """
    Buses come every ten minutes on average. By {}, a passenger's mean wait is half of that only if
    they keep perfect time. If they come in bunches, it is longer than the mean gap itself.
    """,
    mean,
)
notes.table(
    ["gaps", "scv", "mean wait"],
    [[name, law.scv(), law.residual().mean()] for name, law in buses.items()],
    caption="Four timetables with a mean gap of ten minutes.",
)

notes.section("Counting renewals")
process = sq.RenewalProcess(sq.Erlang(2, "mu"))
notes.text(r"""
    The *renewal function* $m(t)$ is the mean number of points up to $t$. In the long run it grows
    by one for each mean gap. Here a gap is two phases of rate $\mu$.
""")
notes.derive(process.function(), steps="key", name="renewal-function")

notes.section("Exercises")
with notes.exercise("Gaps are 8 with chance $3/5$, and otherwise 12. Find the mean residual."):
    notes.derive(sq.Discrete({8: "3/5", 12: "2/5"}).residual().mean(), steps="key")
notes.exercise(
    "Find the mean length of the gap that a random instant falls in.",
    solution=gap.length_biased().mean(),
)
