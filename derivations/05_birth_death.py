"""Birth-death queues: one set of balance equations, and the queues that follow from it."""

import symq as sq

notes = sq.Chapter("Birth-death queues")

notes.text(r"""
    In a birth-death queue the number $N$ of jobs in the system changes by one at a time. In state
    $n$ it goes up at a rate $\lambda_n$ and down at a rate $\mu_n$, and we write $p_n$ for the
    long-run share of time spent there. Every model in this chapter is solved by the same three
    moves: balance the flows between neighbouring states, write each $p_n$ in terms of $p_0$, and
    make the probabilities add up to 1. Only the rates change.

    Throughout, $N_q$ is the number of jobs waiting, $W$ the wait of an admitted job before its
    service starts, and $T$ its whole stay.
""")

notes.section("One server")
single = sq.queue("M/M/1")
notes.text(r"""
    Jobs arrive in a Poisson stream of rate $\lambda$, and one server works through them at rate
    $\mu$. There is no limit on the waiting room.
""")
notes.diagram(single, caption="The states of one server, and the rates between them.")
law = notes.derive(single.number.pmf(), name="mm1-law")
notes.text(
    """
    The condition in {} was not assumed: the sum of the probabilities diverges without it. The
    mean number follows by summing, and the mean stay from that.
    """,
    law,
)
notes.derive(single.number.mean(), name="mm1-number")
stay = notes.derive(single.sojourn.mean(), name="mm1-sojourn")
notes.text("For example, let a job arrive every 4 seconds and take 3, both on average.")
notes.numbers(stay, lam="1/4", mu="1/3")
notes.tabulate(
    [single.utilization(), single.number.mean(), single.wait.mean(), single.sojourn.mean()],
    "lam",
    [0.5, 0.8, 0.9, 0.95, 0.99],
    caption=r"One server with $\mu = 1$. The last few per cent of its capacity are dear.",
    mu=1,
)

notes.section("Several servers")
pooled = sq.queue("M/M/c")
notes.text("""
    With $c$ servers sharing one queue, the rate down grows with the state until all are busy. So
    each sum falls into two parts, below $c$ and from $c$ on.
""")
notes.derive(pooled.prob_wait(), name="erlang-c")
notes.text("This is *Erlang's delay formula*. The mean wait rests on the same probabilities.")
wait = notes.derive(pooled.wait.mean(), name="mmc-wait")
notes.numbers(wait, lam=9, mu=5, c=2)
notes.plot(
    pooled.wait.mean(),
    "lam",
    mu=1,
    c=[1, 2, 4],
    caption="A larger pool can run closer to its capacity before the wait climbs.",
)

notes.section("Turning jobs away")
small = sq.queue("M/M/1/K")
notes.text(r"""
    If there is room for only $K$ jobs, the one in service included, an arrival that finds $K$ is
    lost. The sums are finite, so there is a steady state at any load.
""")
notes.diagram(small, caption="One server with room for $K$ jobs.")
notes.derive(small.prob_loss(), steps="key", name="mm1k-loss")
notes.text("With $c$ servers and no waiting room at all, the result is *Erlang's loss formula*.")
loss = notes.derive(sq.queue("M/M/c/c").prob_loss(), steps="key", name="erlang-b")
lines = loss.result.smallest("c", at_most=0.01, lam=20, mu=1)
notes.text("By {}, a load of 20 needs {} servers to lose at most 1% of its jobs.", loss, lines)

notes.section("Rates that depend on the state")
notes.text(r"""
    Suppose that a long queue puts people off, so that they join at the rate $\lambda/(n+1)$ when
    $n$ are present. Nothing in the method changes.
""")
notes.derive(sq.BirthDeath(birth="lam/(n+1)", death="mu").number.pmf(), steps="key")
notes.text("The law is Poisson, and there is no condition: this queue is stable at any load.")

notes.section("Exercises")
notes.exercise(
    "Find the variance of the number of jobs at a single server.",
    solution=single.number.variance(),
)
with notes.exercise(
    r"""
    Jobs arrive at rate $1/2$. Which gives the shorter mean stay: one server of rate 1, or two
    servers of rate $1/2$ each?
    """
):
    fast = single.sojourn.mean().subs(lam=0.5, mu=1)
    slow = pooled.sojourn.mean().subs(lam=0.5, mu=0.5, c=2)
    notes.text(
        """
        By {} the fast server gives {}, and the two slow ones give {}. The fast server wins, since
        a job that is alone in the system gets all of the capacity and not half of it.
        """,
        stay,
        fast,
        slow,
    )
with notes.exercise("Show that with a server for every job, the number present is Poisson."):
    notes.derive(sq.queue("M/M/inf").number.pmf(), steps="key")
