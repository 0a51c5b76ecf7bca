"""First passage in birth-death chains, distributions in time, and moments from the generator."""

import symq as sq

notes = sq.Chapter("First passage and transient behaviour")

notes.text("""
    The stationary distribution does not say how long a chain takes to get somewhere, nor where it
    is at a given time. Both questions lead to linear equations: the first by conditioning on the
    first move, and the second by conditioning on the last.
""")

notes.section("The gambler's ruin")
gambler = sq.BirthDeath("p", "1-p", capacity="N", discrete=True)
notes.text("""
    A gambler has $i$ coins, wins each round with probability $p$, and stops with none or with $N$.
    The first-step equations are of the second order, but the differences between neighbouring
    states obey a recurrence of the first.
""")
notes.derive(gambler.hitting_probability("i", ["N"], before=[0]), name="ruin-any-size")

notes.section("The coupon collector")
notes.text("""
    With $n$ of the $N$ kinds of coupon in hand, the next coupon is new with probability $1 - n/N$.
    The chain never moves down, so the first-step equations give each difference at once.
""")
notes.derive(sq.BirthDeath("1 - n/N", 0, discrete=True).hitting_time(0, ["N"]).mean())

notes.section("The infinite-server queue in time")
notes.text("""
    When the rates are affine in the state, the forward equations become a first-order partial
    differential equation for the generating function, which the method of characteristics solves.
""")
notes.derive(sq.queue("M/M/inf").number_at("t").pmf(), name="infinite-server-in-time")

notes.section("Moments without the distribution")
rules = [("lam", (1, 0)), ("gamma*m", (-1, 0)), ("beta*m", (0, 1)), ("delta*x", (0, -1))]
notes.text("""
    A cell holds $m$ messengers, each of which makes proteins, and $x$ proteins. Both kinds decay.
    The drift of a polynomial is a polynomial of no higher degree, so the moments solve linear
    equations.
""")
notes.derive(sq.JumpProcess(["m", "x"], rules).distribution("x").variance(), name="two-species")

notes.section("Exercises")
notes.exercise(
    "Find the mean number of rounds in the fair gambler's ruin.",
    solution=sq.RandomWalk("1/2").hitting_time("i", [0, "N"]).mean(),
)
notes.exercise(
    "Find the mean state of the Ehrenfest urn with $M$ balls after $k$ steps.",
    solution=sq.BirthDeath("1 - n/M", "n/M", discrete=True).number_at("k", start="i").mean(),
)
