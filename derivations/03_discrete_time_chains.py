"""Markov chains in discrete time: the long run, the way there, and first passages."""

import symq as sq

notes = sq.Chapter("Chains in discrete time")

notes.text(r"""
    A *Markov chain* moves between states in steps, and the chance of each move depends only on
    where it is now. We write $p_i(n)$ for the chance of state $i$ at step $n$, and $\pi_i$ for the
    long-run share of the steps spent there.
""")

notes.section("The long run")
channel = sq.DTMC([["1-a", "a"], ["b", "1-b"]])
notes.text("""
    A radio channel is good (state 0) or bad (state 1). In each slot a good channel turns bad with
    chance $a$, and a bad one recovers with chance $b$.
""")
notes.diagram(channel, caption="A channel with two states.")
notes.derive(channel.stationary(), name="channel-law")

notes.section("The way there")
notes.text("""
    Generating functions turn the step-by-step equations into linear ones. The constant in the
    answer is the long-run share, and the other term is the fading memory of the start.
""")
notes.derive(channel.transient(0)[1], name="channel-transient")

notes.section("First passages")
ruin = sq.DTMC({(0, 0): 1, (1, 0): "1-p", (1, 2): "p", (2, 1): "1-p", (2, 3): "p", (3, 3): 1})
notes.text("""
    A gambler starts with one coin, wins each round with chance $p$, and stops with none or with
    three. To find the chance of reaching three, condition on the first step from each state.
""")
notes.diagram(ruin, caption="The gambler's coins. Both ends hold the chain for ever.")
winning = notes.derive(ruin.hitting_probability(1, [3]), name="ruin")
notes.tabulate(
    {"chance of winning": winning.result, "mean rounds": ruin.absorption_time(1).mean()},
    "p",
    [0.3, 0.5, 0.7],
    caption="The game from one coin.",
)

notes.section("Coming back")
notes.text("""
    A finite chain whose states all lead to each other is sure to return to its start. An infinite
    one need not be. Take the walk on the integers that steps up with chance $p$, and otherwise
    down. Only the fair walk is sure to return.
""")
notes.derive(sq.RandomWalk("p").return_probability(), steps="key")

notes.section("Exercises")
notes.exercise(
    "Find the mean time from one good slot of the channel to the next.",
    solution=channel.return_time(0).mean(),
)
notes.exercise(
    "Find the mean number of rounds that the gambler plays.",
    solution=ruin.absorption_time(1).mean(),
)
