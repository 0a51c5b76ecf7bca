"""Variants of M/G/1: batches, vacations, thresholds, failures, retrials; and G/M/c."""

import symq as sq

notes = sq.Chapter("Batches, vacations and retrials")

notes.text("""
    A real server does not always start the moment that a customer appears. It may be away, need to
    warm up, or wait until a start is worth its cost. The argument for the mean waiting time in
    M/G/1 carries over: we add up what an arrival has to wait for, and each variant adds one term.
""")

notes.section("Vacations")
notes.text("""
    A server that finds the system empty takes a *vacation*, and repeats it until it comes back to
    find a customer.
""")
away = sq.queue("M/G/1", vacation="V")
notes.derive(away.wait.mean(), name="vacation-mean")
notes.text("""
    The extra term is the mean residual vacation. More is true: the waiting time is that of M/G/1
    plus an independent residual vacation, as its transform shows. This is the *decomposition
    property*.
""")
notes.result(away.wait.lst(), name="vacation-transform")

notes.section("Other ways to restart")
notes.text(r"""
    Only the number present when service resumes differs from one policy to the next. Under the
    *N-policy* it is exactly $N$. With a *setup time* $U$ it is one, plus the arrivals during $U$.
""")
policies = {
    "one vacation": {"single_vacation": "V"},
    "setup time": {"setup": "U"},
    "N-policy": {"threshold": "N"},
}
notes.table(
    ["policy", "mean waiting time"],
    [[name, sq.queue("M/G/1", **each).wait.mean()] for name, each in policies.items()],
    caption="Each policy adds a term that does not depend on the service time.",
)

notes.section("Arrivals in batches")
notes.text("""
    When customers arrive in batches of a random size $X$, each also waits for those ahead of it in
    its own batch.
""")
notes.derive(sq.queue("M^X/G/1").wait.mean(), name="batch-mean")

notes.section("Failures")
notes.text("""
    If the server fails while it is serving, a customer holds it for a *completion time*: the
    service and the repairs that interrupt it. The queue is M/G/1 with that time in place of the
    service time.
""")
unreliable = sq.queue("M/G/1", failure="alpha", repair="R")
notes.derive(unreliable.completion_time.moment(2), name="completion-time")
notes.text("The Pollaczek-Khinchine formula then gives the mean waiting time.")
notes.result(unreliable.wait.mean(), name="failure-mean")

notes.section("Retrials")
notes.text("""
    A caller who finds the line busy tries again later. Such customers form an *orbit*, and the
    server can be idle while they wait. The time in orbit has one extra term too.
""")
notes.derive(sq.queue("M/G/1", retrial="theta").queue_length.mean(), name="retrial-mean")

notes.section("Service in batches")
notes.text("A lift or a shuttle takes up to $b$ of those who are waiting, and leaves the rest.")
notes.derive(sq.queue("M/M^b/1").wait.mean(), name="bulk-service-mean")

notes.section("Several servers with renewal arrivals")
notes.text("""
    In G/M/c the number that an arrival finds is geometric once every server is busy. The states
    below that are found one at a time.
""")
notes.derive(sq.queue("G/M/2").prob_wait(), name="gm2-waiting")

notes.section("Exercises")
with notes.exercise(
    r"In M/M/1 with $\lambda = 1$ and $\mu = 2$, how high can the threshold be if the mean waiting "
    "time must not exceed 3?"
):
    restarting = sq.queue("M/M/1", arrival=1, service=2, threshold="N")
    notes.derive(restarting.wait.mean().largest("N", at_most=3))
with notes.exercise("Find the probability that the M/M/1 retrial queue is empty."):
    notes.result(sq.queue("M/M/1", retrial="theta").prob_empty())
