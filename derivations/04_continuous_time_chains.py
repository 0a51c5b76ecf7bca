"""Markov chains in continuous time: balance, transients, failure times and reversibility."""

import symq as sq

notes = sq.Chapter("Markov chains in continuous time")

notes.text(r"""
    In continuous time each transition has a *rate*. The transitions out of a state compete as
    independent exponential times, and the first to end is made. In the steady state the probability
    flow out of each state $i$, which is its probability $\pi_i$ multiplied by its total rate,
    equals the flow in.
""")

notes.section("Balance equations")
spares = sq.CTMC({(0, 1): "2*alpha", (1, 2): "alpha", (1, 0): "beta", (2, 1): "beta"})
notes.text(r"""
    Two machines each fail at the rate $\alpha$, and one mechanic repairs at the rate $\beta$. The
    state is the number that are down.
""")
notes.diagram(spares, caption="Two machines and one mechanic.")
notes.derive(spares.stationary(), name="machines-law")

notes.section("The mean time to failure")
notes.text("""
    The service stops when both machines are down. Starting with both up, how long does that take?
""")
failure = notes.derive(spares.hitting_time(0, [2]).mean(), name="machines-failure")
notes.text("""
    If a machine lasts 100 hours on average and a repair takes 2, the second machine multiplies the
    time to failure by more than 25.
""")
notes.numbers(failure, alpha="1/100", beta="1/2")

notes.section("The transient distribution")
machine = sq.CTMC({("up", "down"): "alpha", ("down", "up"): "beta"})
notes.text("""
    The probabilities at a finite time $t$ obey Kolmogorov's forward equations, which are linear
    differential equations. For a single machine that is up at time 0, the probability of being up
    is its *availability*.
""")
available = notes.derive(machine.transient("up")["up"], name="availability")
notes.plot(
    available.result,
    "t",
    (0, 4),
    alpha=1,
    beta=[1, 4],
    caption="Faster repairs raise the limiting availability, which is also reached sooner.",
)

notes.section("Reversibility")
ring = sq.CTMC({(0, 1): "a", (1, 2): "a", (2, 0): "a", (1, 0): "b", (2, 1): "b", (0, 2): "c"})
notes.text("""
    A chain is *reversible* if it has the same distribution when time runs backwards. Then the flows
    between each pair of states match. These *detailed balance* equations are much easier to solve
    than global balance.
""")
notes.diagram(ring, caption="A ring of three states.")
notes.derive(ring.reversibility())

notes.section("Exercises")
notes.exercise(
    "For what fraction of the time does at least one of the two machines work?",
    solution=spares.probability([0, 1]),
)
