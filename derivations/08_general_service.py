"""The M/G/1 queue, and its mirror image G/M/1."""

import symq as sq

notes = sq.Chapter("The M/G/1 queue")

notes.text(r"""
    Keep the Poisson arrivals of rate $\lambda$ and the one server, but let the service time $S$
    have any distribution. The number of customers is then no longer a Markov chain, since the
    future also depends on how long the present service has run. There are two ways round this: to
    argue with means alone, or to observe the queue only at departures.
""")

notes.section("The mean waiting time")
queue = sq.queue("M/G/1")
notes.text("An arrival waits for the residual service time, and then for everyone in the queue.")
wait = notes.derive(queue.wait.mean(method="residual"), name="pollaczek-khinchine")
notes.text(
    """
    By {}, the waiting time grows with the variability of service as well as with the load. The
    table compares service times that have the same mean.
    """,
    wait,
)
services = {
    "constant": sq.Deterministic(1),
    "Erlang, 2 phases": sq.Erlang(2, 2),
    "exponential": sq.Exponential(1),
    "hyperexponential": sq.HyperExponential(["9/10", "1/10"], ["9/5", "1/5"]),
}
notes.tabulate(
    {name: sq.queue("M/G/1", service=each).wait.mean() for name, each in services.items()},
    "lam",
    [0.5, 0.8, 0.95],
    caption="The mean waiting time, when the mean service time is 1.",
)

notes.section("The embedded Markov chain")
notes.text("""
    At a departure no service is in progress, so the numbers of customers left behind form a Markov
    chain. Its generating function is the *Pollaczek-Khinchine transform equation*.
""")
notes.derive(queue.number.pgf(), name="mg1-pgf")
notes.derive(queue.wait.lst(), name="mg1-wait-transform")
notes.text("""
    Its power series gives each moment of the waiting time from one more moment of the service time.
""")
notes.result(queue.wait.moment(2))

notes.section("The busy period")
notes.text("""
    A busy period $B$ starts with one service. Each customer who arrives during it can be thought of
    as starting a busy period of its own.
""")
notes.derive(queue.busy_period.equation(), name="busy-period")
notes.derive(queue.busy_period.mean())

notes.section("The G/M/1 queue")
notes.text(r"""
    With general interarrival times and exponential service, the roles are reversed: the Markov
    chain is embedded at arrivals.
""")
notes.derive(sq.queue("G/M/1").wait.mean(), name="gm1-wait")

notes.section("The G/G/1 queue")
notes.text("""
    With both times general there is no formula for the mean waiting time. It can still be bounded
    by the two variances, and the bound is close in heavy traffic.
""")
notes.derive(sq.queue("G/G/1").wait.mean_bound(), name="kingman")

notes.section("Exercises")
with notes.exercise("Derive the mean number again, by squaring the recursion at departures."):
    notes.derive(queue.number.mean(method="squaring"))
with notes.exercise(
    """
    Customers arrive at rate 1, and service has two exponential phases of rates 3 and 4. Find the
    tail of the waiting time.
    """
):
    phases = sq.queue("M/G/1", arrival=1, service=sq.HypoExponential([3, 4]))
    notes.derive(phases.wait.tail())
