"""Balking, abandonment, and arrivals that come in bursts."""

import symq as sq

notes = sq.Chapter("Balking, abandonment and bursts")

notes.text("""
    Real customers react to the queue. Some see a long line and do not join it, which is *balking*.
    Others join and later give up, which is *abandonment*. The number present is still a birth-death
    chain, and the waiting time follows from what one tagged customer finds on arrival.
""")

notes.section("Balking")
notes.text("""
    Let a customer who finds $n$ others join with probability $1/(n+1)$. Those who join no longer
    see time averages, so Little's law takes the rate at which they do join.
""")
discouraged = sq.queue("M/M/1", arrival="lam/(n+1)", state="n")
notes.derive(discouraged.sojourn.mean(), name="discouraged-sojourn")

notes.section("Abandonment: the Erlang A model")
notes.text(r"""
    In the M/M/$c$+M queue, each waiting customer abandons at rate $\theta$. The longer the line,
    the faster it shrinks, so the queue is stable at any load.
""")
centre = sq.queue("M/M/c+M")
abandons = notes.derive(centre.prob_abandon(), name="erlang-a")
notes.plot(
    abandons.result,
    "c",
    (6, 18),
    lam=10,
    mu=1,
    theta=[0.5, 2],
    caption="The share of customers who abandon, at an offered load of 10.",
)
notes.text("""
    The *offered wait* $V$ is the waiting time of a customer who never abandons. The line ahead
    shrinks by services and by abandonments, so $V$ is a sum of exponential stages with unequal
    rates. The actual waiting time is the lesser of $V$ and the customer's patience.
""")
notes.derive(centre.offered_wait.pdf(), name="offered-wait")

notes.section("Arrivals in bursts")
notes.text("""
    In a *Markov-modulated Poisson process*, the arrival rate follows the phase of a Markov chain.
    This source is on half of the time, and then sends customers at rate 2. A Poisson source with
    the same mean rate gives a mean waiting time of 1/2.
""")
bursts = sq.queue("MMPP/M/1", arrival=sq.MMPP([[-1, 1], [1, -1]], [2, 0]), service=2)
notes.derive(bursts.wait.mean(), steps="key", name="mmpp-wait")

notes.section("Exercises")
with notes.exercise(
    "Two servers work at rate 5 each. With 0 to 4 customers present, others join at the rates "
    "10, 15, 15, 10 and 5, and with 5 present none do. Find the mean queue length."
):
    barbers = sq.queue("M/M/2", arrival=[10, 15, 15, 10, 5], service=5)
    notes.derive(barbers.queue_length.mean(), steps="key")
with notes.exercise(
    "Calls come at 10 a minute and last a minute on average. The mean patience is 2 minutes. "
    "What share of callers abandon, with 12 agents?"
):
    notes.numbers(abandons, lam=10, mu=1, c=12, theta="1/2")
