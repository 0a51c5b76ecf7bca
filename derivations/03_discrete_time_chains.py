"""Markov chains in discrete time: stationary and transient distributions, and first passage."""

import symq as sq

notes = sq.Chapter("Markov chains in discrete time")

notes.text(r"""
    A *Markov chain* moves between states in steps, and the probability of each transition depends
    only on the present state. We write $p_i(n)$ for the probability of state $i$ at step $n$, and
    $\pi_i$ for the *stationary probability*, which is the long-run fraction of the steps spent
    there.
""")

notes.section("The stationary distribution")
channel = sq.DTMC([["1-a", "a"], ["b", "1-b"]])
notes.text("""
    A radio channel is good (state 0) or bad (state 1). In each slot a good channel turns bad with
    probability $a$, and a bad one recovers with probability $b$.
""")
notes.diagram(channel, caption="A channel with two states.")
notes.derive(channel.stationary(), name="channel-law")

notes.section("The transient distribution")
notes.text("""
    With two states, the Chapman-Kolmogorov equations reduce to one linear recurrence. The constant
    in its solution is the stationary probability, and the other term is the fading influence of
    the initial state.
""")
notes.derive(channel.transient(0)[1], name="channel-transient")

notes.section("The gambler's ruin")
ruin = sq.DTMC({(0, 0): 1, (1, 0): "1-p", (1, 2): "p", (2, 1): "1-p", (2, 3): "p", (3, 3): 1})
notes.text("""
    A gambler starts with one coin, wins each round with probability $p$, and stops with none or
    with three. The probability of reaching three follows from *first-step analysis*: we condition
    on the first step from each state.
""")
notes.diagram(ruin, caption="The gambler's coins. Both ends are absorbing.")
winning = notes.derive(ruin.hitting_probability(1, [3]), name="ruin")
notes.tabulate(
    {
        "probability of winning": winning.result,
        "mean number of rounds": ruin.absorption_time(1).mean(),
    },
    "p",
    [0.3, 0.5, 0.7],
    caption="The game from one coin.",
)

notes.section("Recurrence")
notes.text("""
    A finite irreducible chain returns to its initial state with probability 1: it is *recurrent*.
    An infinite one need not be. Of the simple random walks on the integers, only the symmetric one
    is recurrent.
""")
notes.derive(sq.RandomWalk("p").return_probability())

notes.section("Exercises")
notes.exercise(
    "Find the mean time from one good slot of the channel to the next.",
    solution=channel.return_time(0).mean(),
)
notes.exercise(
    "Find the mean number of rounds that the gambler plays.",
    solution=ruin.absorption_time(1).mean(),
)
