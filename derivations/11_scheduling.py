"""Scheduling at one server: the order of service, priorities and sizes."""

import symq as sq

notes = sq.Chapter("Scheduling", notation="job")

notes.text("""
    A server that never idles while work is waiting clears that work at the same time in any order.
    The order decides only who waits. A discipline that does not use the service times, and never
    preempts, cannot even change the mean waiting time. One that does use them can gain much. In
    this chapter we follow the usage of computer systems, and speak of *jobs* and their *sizes*.
""")

notes.section("Three jobs")
arrivals, sizes = [0, 1, 2], [5, 2, 1]
rules = {
    "first come, first served": "FCFS",
    "processor sharing": "PS",
    "shortest remaining time (SRPT)": "SRPT",
}
schedules = {name: sq.Schedule(arrivals, sizes, rule) for name, rule in rules.items()}
notes.text("Jobs of sizes 5, 2 and 1 arrive at times 0, 1 and 2.")
notes.figure(
    schedules["shortest remaining time (SRPT)"].plot(),
    caption="Under SRPT the job with the least remaining work is served.",
)
notes.table(
    ["discipline", "mean sojourn time", "mean number"],
    [[name, each.sojourn.mean(), each.number.mean()] for name, each in schedules.items()],
    caption="The two columns are proportional, as Little's law says.",
)

notes.section("Orders of service that ignore sizes")
orders = {"FCFS": "FCFS", "random order": "SIRO", "LCFS": "LCFS"}
waits = {name: sq.queue("M/M/1", discipline=rule).wait for name, rule in orders.items()}
notes.text(r"""
    Consider the M/M/1 queue with load $\rho = \lambda/\mu$. The mean waiting time is the same in
    each order, and first come, first served (FCFS) gives the least variance.
""")
notes.table(
    ["order", r"$\mathbb{E}[W]$", r"$\mathbb{E}[W^2]$"],
    [[name, wait.mean(), wait.moment(2)] for name, wait in waits.items()],
    caption="The first two moments of the waiting time.",
)

notes.section("Processor sharing")
notes.text("""
    Under *processor sharing* all the jobs present are served at once, at equal speeds. Every job is
    slowed by the same factor, whatever its size $x$ and however much the sizes vary.
""")
notes.derive(sq.queue("M/G/1", discipline="PS").sojourn_by_size(), name="sharing")

notes.section("Priorities")
classes = sq.PriorityQueue(["lam0", "lam1"], [sq.General("S0"), sq.General("S1")])
notes.text(r"""
    Under *non-preemptive priority* the server takes the next job from the highest class that has
    one waiting, but finishes any service that has begun. The mean waiting times are given by
    *Cobham's formula*.
""")
notes.derive(classes.job_class(0).wait.mean(), name="priority-first")
notes.derive(classes.job_class(1).wait.mean(), name="priority-second")

notes.section("Shortest remaining processing time")
notes.text("""
    SRPT is a priority rule with a class for every size, in which a job moves up as it is served.
""")
notes.derive(sq.queue("M/G/1", discipline="SRPT").sojourn_by_size(), name="srpt")

notes.section("Other rules that use sizes")
notes.text("""
    The same argument covers *shortest job first* (SJF), its preemptive form (PSJF), and
    *foreground-background* (FB), which needs no sizes and serves whoever has had the least service.
    Under FB, a job of size $x$ waits for the first $x$ units of every other job.
""")
notes.result(sq.queue("M/G/1", discipline="FB").sojourn_by_size(), name="least-attained")
notes.text("The *slowdown* of a job is its sojourn time over its size.")
rules = ["PS", "SJF", "PSJF", "FB", "SRPT"]
sizes = sq.Discrete({1: "9/10", 11: "1/10"})
ranked = {each: sq.queue("M/G/1", "2/5", sizes, each) for each in rules}
notes.table(
    ["discipline", "mean sojourn time", "mean slowdown"],
    [[name, each.sojourn.mean(), each.slowdown.mean()] for name, each in ranked.items()],
    caption="At load 4/5, where one job in ten has size 11 and the others have size 1.",
)

notes.section("Priorities at several servers")
notes.text("""
    With one exponential service rate, the servers act as a single fast one while all are busy.
    Cobham's argument then holds, with the Erlang C formula in the residual service. For $c$ servers
    of rate $\\mu$, the lower of two classes has the following mean waiting time.
""")
pooled = sq.PriorityQueue(["lam0", "lam1"], ["mu", "mu"], servers="c")
notes.result(pooled.job_class(1).wait.mean(), name="priority-servers")

notes.section("Exercises")
with notes.exercise("When does FCFS give a shorter mean sojourn time than processor sharing?"):
    in_order, shared = (sq.queue("M/G/1", discipline=each) for each in ("FCFS", "PS"))
    notes.text("Let $T_1$ be the sojourn time under FCFS, and $T_2$ that under processor sharing.")
    notes.result(in_order.sojourn.mean() < shared.sojourn.mean())
    notes.text("That is, exactly when the service time has an scv below 1.")
