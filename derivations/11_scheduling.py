"""Scheduling at one server: the order of service, priorities and sizes."""

import symq as sq

notes = sq.Chapter("Scheduling")

notes.text("""
    A server that never idles while work is waiting clears that work at the same time in any order.
    The order decides only who waits. A rule that knows nothing of the sizes of the jobs, and never
    interrupts one, cannot even change the mean wait. A rule that does know them can gain much.
""")

notes.section("Three jobs")
arrivals, sizes = [0, 1, 2], [5, 2, 1]
rules = {
    "first come, first served": "FCFS",
    "processor sharing": "PS",
    "least work left (SRPT)": "SRPT",
}
schedules = {name: sq.Schedule(arrivals, sizes, rule) for name, rule in rules.items()}
notes.text("Jobs of the sizes 5, 2 and 1 arrive at the times 0, 1 and 2.")
notes.figure(
    schedules["least work left (SRPT)"].plot(), caption="The job with least work left goes first."
)
notes.table(
    ["rule", "mean stay", "mean number"],
    [[name, each.sojourn.mean(), each.number.mean()] for name, each in schedules.items()],
    caption="The two columns keep one ratio, as Little's law says.",
)

notes.section("Blind orders")
orders = {"first come": "FCFS", "random order": "SIRO", "last come": "LCFS"}
waits = {name: sq.queue("M/M/1", discipline=rule).wait for name, rule in orders.items()}
notes.text(r"""
    Take the M/M/1 queue, with the load $\rho = \lambda/\mu$. The mean is the same in each order,
    and serving in the order of arrival gives the least spread.
""")
notes.table(
    ["order", r"$\mathbb{E}[W]$", r"$\mathbb{E}[W^2]$"],
    [[name, wait.mean(), wait.moment(2)] for name, wait in waits.items()],
    caption="The first two moments of the wait.",
)

notes.section("Sharing the server")
notes.text("""
    Under *processor sharing* all the jobs present are served at once, at equal speeds. Every job is
    slowed by the same factor, whatever its size $x$ and however much the sizes vary.
""")
notes.derive(sq.queue("M/G/1", discipline="PS").sojourn_by_size(), steps="key", name="sharing")

notes.section("Priorities")
classes = sq.PriorityQueue(["lam0", "lam1"], [sq.General("S0"), sq.General("S1")])
notes.text(r"""
    Jobs of class $k$ arrive at the rate $\lambda_k$ and need the time $S_k$. Class 0 goes first,
    but a service that has begun is finished.
""")
notes.derive(classes.job_class(0).wait.mean(), steps="key", name="priority-first")
notes.derive(classes.job_class(1).wait.mean(), steps="key", name="priority-second")

notes.section("Least work left")
notes.text("""
    SRPT is a priority rule with a class for every size, in which a job moves up as it is served.
""")
notes.derive(sq.queue("M/G/1", discipline="SRPT").sojourn_by_size(), steps="key", name="srpt")

notes.section("Exercises")
with notes.exercise("When does first come, first served give a shorter mean stay than sharing?"):
    in_order, shared = (sq.queue("M/G/1", discipline=each) for each in ("FCFS", "PS"))
    notes.result(in_order.sojourn.mean() < shared.sojourn.mean())
    notes.text("That is, just when the service time varies less than an exponential one.")
