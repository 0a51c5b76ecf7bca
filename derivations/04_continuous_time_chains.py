"""Markov chains in continuous time: balance, transients, failure times and reversibility."""

import symq as sq

notes = sq.Chapter("Chains in continuous time")

notes.text(r"""
    In continuous time each move has a *rate*. The moves out of a state race as exponential clocks,
    and the first to ring is made. In the long run the flow out of each state, its share $\pi_i$ of
    the time multiplied by its total rate, equals the flow in.
""")

notes.section("Balance")
spares = sq.CTMC({(0, 1): "2*alpha", (1, 2): "alpha", (1, 0): "beta", (2, 1): "beta"})
notes.text(r"""
    Two machines each fail at the rate $\alpha$, and one mechanic repairs at the rate $\beta$. The
    state is the number that are down.
""")
notes.diagram(spares, caption="Two machines and one mechanic.")
notes.derive(spares.stationary(), name="machines-law")

notes.section("The time to a failure")
notes.text("The service stops when both machines are down. How long does that take, from none?")
failure = notes.derive(spares.hitting_time(0, [2]).mean(), name="machines-failure")
notes.text("If a machine lasts 100 hours and a repair takes 2, the spare is worth a great deal:")
notes.numbers(failure, alpha="1/100", beta="1/2")

notes.section("Transients")
machine = sq.CTMC({("up", "down"): "alpha", ("down", "up"): "beta"})
notes.text("""
    For the chances at a finite time $t$, the Laplace transform turns the differential equations
    into linear ones. Take a single machine that starts up.
""")
available = notes.derive(machine.transient("up")["up"], name="availability")
notes.plot(
    available.result,
    "t",
    (0, 4),
    alpha=1,
    beta=[1, 4],
    caption="Quick repairs raise the limit, and bring it sooner.",
)

notes.section("Reversibility")
ring = sq.CTMC({(0, 1): "a", (1, 2): "a", (2, 0): "a", (1, 0): "b", (2, 1): "b", (0, 2): "c"})
notes.text("""
    A chain is *reversible* if a film of it looks the same when run backwards. Then the flows match
    between every pair of states, which is much easier to solve than the full balance.
""")
notes.diagram(ring, caption="A ring of three states.")
notes.derive(ring.reversibility())

notes.section("Exercises")
notes.exercise(
    "For what share of the time does at least one of the two machines work?",
    solution=spares.probability([0, 1]),
)
