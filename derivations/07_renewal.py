"""Renewal processes and the residual life."""

import symq as sq

notes = sq.Chapter("Renewal theory and residual life")

notes.text("""
    A *renewal process* has independent intervals, all distributed as some $X$, which need not be
    exponential. Its chief lesson for queues is the *inspection paradox*: an observer who comes at a
    random instant does not land in a typical interval. Long intervals cover more of the time, so
    they are hit more often.
""")

notes.section("The residual life")
interval = sq.General("X")
notes.text("""
    The density and the moments of the *residual life* follow from the renewal-reward theorem.
""")
notes.derive(interval.residual().pdf(), name="residual-density")
notes.text("For a moment, the reward is the area under a power of the residual life.")
notes.derive(interval.residual().moment("k"), name="residual-moments")
notes.text("The case $k = 1$ is the mean residual life.")
mean = notes.result(interval.residual().mean(), name="residual-mean")
notes.text("The same argument gives the transform.")
notes.derive(interval.residual().lst(), name="residual-transform")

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
    Buses come every ten minutes on average. By {}, a passenger's mean waiting time is half of that
    only if they keep perfect time. If they come in bunches, it is longer than the mean interval
    itself.
    """,
    mean,
)
notes.table(
    ["interval", "scv", "mean waiting time"],
    [[name, each.scv(), each.residual().mean()] for name, each in buses.items()],
    caption="Four timetables with a mean interval of ten minutes.",
)

notes.section("The renewal function")
process = sq.RenewalProcess(sq.Erlang(2, "mu"))
notes.text(r"""
    The *renewal function* $m(t)$ is the mean number of renewals up to time $t$. In the long run it
    grows by one for each mean interval.
""")
notes.derive(process.function(), name="renewal-function")

notes.section("Exercises")
with notes.exercise(
    "An interval is 8 with probability $3/5$, and otherwise 12. Find the mean residual life."
):
    notes.derive(sq.Discrete({8: "3/5", 12: "2/5"}).residual().mean())
notes.exercise(
    "Find the mean length of the interval that contains a random instant.",
    solution=interval.length_biased().mean(),
)
