"""Birth-death queues: one set of balance equations, and the queues that follow from it."""

import symq as sq

notes = sq.Chapter("Birth-death queues")

notes.text(r"""
    In a birth-death queue the number $N$ of customers in the system changes by one at a time. In
    state $n$ it rises at a rate $\lambda_n$ and falls at a rate $\mu_n$, and we write $p_n$ for the
    stationary probability of that state. Throughout, $N_q$ is the number of customers waiting, $W$
    is the waiting time of an admitted customer, and $T$ is its sojourn time: the waiting time plus
    the service time.
""")

notes.section("The general solution")
notes.text("""
    Every model in this chapter is solved in the same three steps: we balance the flows between
    neighbouring states, write each $p_n$ in terms of $p_0$, and normalise. Only the rates change.
""")
notes.derive(sq.BirthDeath("lam_n", "mu_n").number.pmf(), name="birth-death")

notes.section("The M/M/1 queue")
single = sq.queue("M/M/1")
notes.text(r"""
    Kendall's notation M/M/1 stands for Poisson arrivals, exponential service times and one server.
    There is no limit on the waiting room.
""")
notes.diagram(single, caption="The transition rates of the M/M/1 queue.")
distribution = notes.derive(single.number.pmf(), name="mm1-law")
notes.text(
    """
    The condition in {} was not assumed: the sum of the probabilities diverges without it. The mean
    number follows by summing, and the mean sojourn time from that by Little's law.
    """,
    distribution,
)
notes.derive(single.number.mean(), name="mm1-number")
sojourn = notes.derive(single.sojourn.mean(), name="mm1-sojourn")
notes.text("For example, let the mean interarrival time be 4 seconds, and the mean service time 3.")
notes.numbers(sojourn, lam="1/4", mu="1/3")
notes.tabulate(
    [single.number.mean(), single.wait.mean(), single.sojourn.mean()],
    "lam",
    [0.5, 0.8, 0.9, 0.95, 0.99],
    caption=r"The M/M/1 queue with $\mu = 1$. The delay grows without bound as the load nears 1.",
    mu=1,
)

notes.section("The M/M/c queue and Erlang C")
pooled = sq.queue("M/M/c")
notes.text("""
    With $c$ servers sharing one queue, the departure rate grows with the state until all are busy.
    Each sum therefore splits into two parts, below $c$ and from $c$ on.
""")
notes.derive(pooled.prob_wait(), name="erlang-c")
notes.text("The mean waiting time can be written in terms of this probability.")
wait = notes.derive(pooled.wait.mean(), name="mmc-wait")
notes.numbers(wait, lam=9, mu=5, c=2)
notes.plot(
    pooled.wait.mean(),
    "lam",
    mu=1,
    c=[1, 2, 4],
    caption="More servers can run closer to their capacity before the waiting time climbs.",
)

notes.section("Finite capacity: M/M/1/K and Erlang B")
small = sq.queue("M/M/1/K")
notes.text(r"""
    If there is room for only $K$ customers, the one in service included, an arrival that finds $K$
    is lost. The sums are finite, so there is a steady state at any load.
""")
notes.diagram(small, caption="The transition rates of the M/M/1/K queue.")
notes.derive(small.prob_loss(), name="mm1k-loss")
notes.text("With $c$ servers and no waiting room, the same steps give the *Erlang B formula*.")
loss = notes.derive(sq.queue("M/M/c/c").prob_loss(), name="erlang-b")
lines = loss.result.smallest("c", at_most=0.01, lam=20, mu=1)
notes.text("By {}, an offered load of 20 needs {} servers for a loss of at most 1%.", loss, lines)

notes.section("Discouraged arrivals")
notes.text(r"""
    Suppose that a long queue discourages customers, so that they join at the rate $\lambda/(n+1)$
    when $n$ are present. Nothing in the method changes.
""")
notes.derive(sq.BirthDeath(birth="lam/(n+1)", death="mu").number.pmf())
notes.text("""
    The distribution is Poisson, and there is no condition: this queue is stable at any load.
""")

notes.section("Exercises")
notes.exercise(
    "Find the variance of the number of customers in the M/M/1 queue.",
    solution=single.number.variance(),
)
with notes.exercise(
    r"""
    Customers arrive at rate $1/2$. Which gives the shorter mean sojourn time: one server of rate 1,
    or two servers of rate $1/2$ each?
    """
):
    fast = single.sojourn.mean().subs(lam=0.5, mu=1)
    slow = pooled.sojourn.mean().subs(lam=0.5, mu=0.5, c=2)
    notes.text(
        """
        By {} the fast server gives {}, and the two slow ones give {}. The fast server wins, since a
        customer who is alone in the system gets all of the capacity and not half of it.
        """,
        sojourn,
        fast,
        slow,
    )
with notes.exercise(r"Show that the number present in the M/M/$\infty$ queue is Poisson."):
    notes.derive(sq.queue("M/M/inf").number.pmf())
