"""Waiting times, and what arrivals see."""

import symq as sq

notes = sq.Chapter("Waiting times and what arrivals see")

notes.text(r"""
    Little's law gives the mean wait, but a promise to customers is usually about the tail: no more
    than one in five waits over twenty seconds. For that we ask how many jobs $N_a$ an arrival
    finds, and how long those take to clear.
""")

notes.section("What an arrival finds")
notes.text("""
    Poisson arrivals come whatever the state, so they find each state as often as it is there. This
    is PASTA: Poisson arrivals see time averages. It fails as soon as the arrivals depend on the
    state. With three sources that each send one job and then wait for it, an arrival never finds
    the system at its fullest.
""")
sources = sq.queue("M/M/1//3")
notes.derive(sources.seen_by_arrival.pmf(), steps="key")
notes.tabulate(
    {"over time": sources.number.pmf(), "at arrivals": sources.seen_by_arrival.pmf()},
    "n",
    [0, 1, 2, 3],
    caption=r"The law of the number with three sources, at $\lambda = 1$ and $\mu = 2$.",
    lam=1,
    mu=2,
)

notes.section("One server")
single = sq.queue("M/M/1")
notes.text("""
    A job that finds $n$ others waits for $n$ exponential services. The one in progress counts in
    full, because it has no memory.
""")
notes.derive(single.wait.tail(), name="mm1-wait-tail")
notes.text("With its own service added, the whole stay is exponential.")
notes.derive(single.sojourn.tail(), steps="key", name="mm1-sojourn-tail")

notes.section("Several servers")
pooled = sq.queue("M/M/c")
notes.text(r"While all $c$ servers are busy, the line moves as if one server had the rate $c\mu$.")
late = notes.derive(pooled.wait.tail(), steps="key", name="mmc-wait-tail")
notes.plot(
    late.result,
    "t",
    (0, 3),
    lam=9,
    mu=1,
    c=[10, 11, 13],
    caption="Each added server lowers the chance of waiting, and shortens the waits that remain.",
)
agents = late.result.smallest("c", at_most=0.2, t=20, lam="1/18", mu="1/180")
notes.text(
    """
    Let a call come every 18 seconds and last 180. By {}, it takes {} agents to keep the promise
    at the start of this chapter.
    """,
    late,
    agents,
)

notes.section("Exercises")
with notes.exercise("Find the mean wait at one server, of the jobs that have to wait at all."):
    notes.derive(single.wait.given("W > 0").mean(), steps="key")
with notes.exercise("Find the time within which nine in ten jobs have left one server."):
    notes.derive(single.sojourn.quantile("9/10"), steps="key")
