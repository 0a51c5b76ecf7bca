"""The M/G/1 queue, and its mirror image G/M/1."""

import symq as sq

notes = sq.Chapter("The M/G/1 queue")

notes.text(r"""
    Keep the Poisson arrivals of rate $\lambda$ and the one server, but let the service time $S$
    have any law. The number of jobs is then no longer a Markov chain, since the future also depends
    on how long the present service has run. There are two ways round this: argue with means alone,
    or look only at the instants when a job leaves.
""")

notes.section("The mean wait")
queue = sq.queue("M/G/1")
notes.text("Let $R$ be what is left of the service in progress, and 0 if there is none.")
wait = notes.derive(queue.wait.mean(method="residual"), name="pollaczek-khinchine")
notes.text(
    """
    This is the *Pollaczek-Khinchine formula*. By {}, variation costs as much as load does: the
    table compares service laws of one mean.
    """,
    wait,
)
laws = {
    "constant": sq.Deterministic(1),
    "Erlang, 2 phases": sq.Erlang(2, 2),
    "exponential": sq.Exponential(1),
    "hyperexponential": sq.HyperExponential(["9/10", "1/10"], ["9/5", "1/5"]),
}
notes.tabulate(
    {name: sq.queue("M/G/1", service=law).wait.mean() for name, law in laws.items()},
    "lam",
    [0.5, 0.8, 0.95],
    caption="The mean wait, when the mean service time is 1.",
)

notes.section("The whole law")
notes.text("""
    At a departure no service is in progress, so the number $X$ left behind is a Markov chain. Let
    $Y$ be the number of arrivals during one service.
""")
notes.derive(queue.number.pgf(), name="mg1-pgf")
notes.derive(queue.wait.lst(), name="mg1-wait-transform")
notes.text("Its power series gives each moment of the wait from one more moment of the service.")
notes.result(queue.wait.moment(2))

notes.section("The busy period")
notes.text("""
    A busy period $B$ starts with one service. Each job that arrives during it can be thought of as
    starting a busy period of its own.
""")
notes.derive(queue.busy_period.equation(), name="busy-period")
notes.derive(queue.busy_period.mean(), steps="key")

notes.section("General arrivals")
notes.text(r"""
    Now turn the model round: the gaps $A$ between arrivals have any law, and service is
    exponential with rate $\mu$. The instants to look at are the arrivals.
""")
notes.derive(sq.queue("G/M/1").wait.mean(), steps="key", name="gm1-wait")

notes.section("Exercises")
with notes.exercise("Derive the mean number again, by squaring the recursion for $X$."):
    notes.derive(queue.number.mean(method="squaring"))
with notes.exercise(
    "Jobs arrive at rate 1 and need two phases, of the rates 3 and 4. Find the tail of the wait."
):
    phases = sq.queue("M/G/1", arrival=1, service=sq.HypoExponential([3, 4]))
    notes.result(phases.wait.tail())
