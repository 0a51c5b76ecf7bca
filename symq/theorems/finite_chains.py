"""Theorems that rest on the graph of a finite chain: its classes, its cycles and its jumps."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from types import MappingProxyType

import sympy as sp

from symq.kernel import Conclusion, Condition, theorem
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rules.classes import Moves, reachable, reaching
from symq.kernel.signs.decider import is_impossible
from symq.theorems.markov import ByState, ListedRates, first_step, system

TYPE = r"\text{type}"
"""The label of the type of a chain."""


@theorem(
    "the classification of a finite chain",
    "A closed class is positive recurrent, and any other class is transient.",
    "finitely many states",
)
def finite_type(classes: int, transient: bool, period: int | None) -> sp.Expr:
    r"""The type in words, from the number of classes and the `period` of a discrete-time chain.

    >>> finite_type(1, False, None).conclusion().value
    \text{irreducible, positive recurrent}
    """
    kinds = ["reducible"] if classes > 1 else ["irreducible", "positive recurrent"]
    if period is not None and period > 1:
        kinds.append(f"periodic with period {period}")
    elif period is not None:
        kinds.append("aperiodic in the long run" if transient else "aperiodic")
    return words(", ".join(kinds))


def words(text: str) -> Quantity:
    """Fixed words in a formula. Equal words are equal."""
    return Quantity(rf"\text{{{text}}}", 0)


@theorem(
    "Kolmogorov's criterion",
    "Detailed balance holds exactly when every cycle is as likely forwards as backwards.",
    "the chain is stationary, so it is in a closed class",
)
def kolmogorov_criterion(balanced: Iterable[sp.Basic], given: Sequence[sp.Basic] = ()) -> sp.Basic:
    """The condition for reversibility, from that for each cycle of a basis to be balanced.

    >>> kolmogorov_criterion([]).conclusion().value
    True
    """
    conditions = list(balanced)
    return sp.false if conditions and is_impossible([*given, *conditions]) else sp.And(*conditions)


@theorem(
    "the decomposition into classes",
    "The chain ends in one closed class, and then follows the stationary distribution of that "
    "class.",
    "a finite chain",
)
def class_decomposition(
    classes: Sequence[tuple[sp.Expr, Mapping[int, sp.Expr]]],
    rewards: Mapping[int, sp.Expr] | Sequence[Mapping[int, sp.Expr]],
) -> sp.Expr:
    """The long-run mean of a reward for each state, or a row of such means.

    Each class is the probability of ending in it, with its stationary distribution.

    >>> half = sympy.Rational(1, 2)
    >>> class_decomposition([(half, {0: 1}), (half, {1: half, 2: half})], {2: 8}).conclusion().value
    2
    """
    long_run = {i: ending * share for ending, shares in classes for i, share in shares.items()}

    def mean(reward: Mapping[int, sp.Expr]) -> sp.Expr:
        return sp.Add(*(value * long_run.get(state, 0) for state, value in reward.items()))

    if isinstance(rewards, Mapping):
        return mean(rewards)
    return sp.ImmutableMatrix([[mean(each) for each in rewards]])


# Passage


@theorem("the Markov property", "A chain leaves a state at a constant rate, whatever its past.")
def holding_tail(leaving: sp.Expr, time: sp.Expr, discrete: bool) -> sp.Expr:
    """The probability of no move by `time`, from the rate or the probability of `leaving`.

    >>> holding_tail(2, sympy.Symbol("t"), discrete=False).conclusion().value
    exp(-2*t)
    """
    return (1 - leaving) ** time if discrete else sp.exp(-leaving * time)


@theorem(first_step.name, first_step.says, "a Markov chain in continuous time")
def first_jump(
    rates: ListedRates,
    value: ByState,
    states: Iterable[int],
    reward: ByState,
    variable: sp.Expr | None = None,
) -> sp.Basic:
    """As `first_step`, with each equation divided by the rate at which its state is left.

    >>> rates = ListedRates({1: {0: 3, 2: 1}})
    >>> first_jump(rates, sympy.Function("m"), [1], lambda state: 1).conclusion().value
    Eq(m(1), 3*m(0)/4 + m(2)/4 + 1/4)
    """

    def shares(state: int) -> sp.Expr:
        total = reward(state) + rates.onward(state, value)
        rate = rates.leaving(state) + (variable or 0)
        return sp.Add(*(each / rate for each in sp.Add.make_args(total)))

    return system((value(state), shares(state)) for state in states)


@theorem(
    "absorption in a finite chain",
    "A finite chain reaches a set with probability 1 if it can do so from every state on the way.",
    "finitely many states",
)
def certain_passage(moves: Moves, starts: Collection[int], target: Collection[int]) -> Conclusion:
    """The probability of reaching `target` from `starts`.

    >>> certain_passage([{1: 1}, {}], [0], [1]).conclusion().value
    1
    """
    possible = reachable(moves, starts, target) <= reaching(moves, target)
    return Conclusion(sp.S.One, (Condition(sp.S(possible), "the target can always be reached"),))


@theorem(
    "the moments of a defective time",
    "A time that is infinite with positive probability has infinite moments.",
)
def missed_passage(moves: Moves, trap: int, target: Collection[int]) -> Conclusion:
    """A moment of the time to enter `target`, for a chain that can be in `trap` before that.

    >>> missed_passage([{1: 1, 2: 1}, {}, {}], 2, [1]).conclusion().value
    oo
    """
    missed = reachable(moves, moves[trap]).isdisjoint(target)
    return Conclusion(sp.oo, (Condition(sp.S(missed), "the target can be missed"),))


@theorem(
    "the recurrence of a closed class",
    "A chain that enters a finite closed class returns to each of its states infinitely often.",
    "finitely many states",
)
def recurrent_visits(moves: Moves, starts: Collection[int], state: int) -> Conclusion:
    """A moment of the number of visits to `state`, or of the time spent there.

    >>> recurrent_visits([{1: 1}, {0: 1}], [0], 1).conclusion().value
    oo
    """
    closed = reachable(moves, [state]) <= reaching(moves, [state])
    entered = sp.S(closed and state in reachable(moves, starts))
    return Conclusion(sp.oo, (Condition(entered, "the chain can enter a closed class there"),))


@theorem(certain_passage.name, "The chain starts in the target, or where it cannot reach it.")
def immediate_passage(
    moves: Moves, start: Mapping[int, sp.Expr], target: Collection[int], there: int
) -> Conclusion:
    """The mean of a function of the passage time that is `there` at 0, and 0 at infinity.

    >>> immediate_passage([{}, {}], {0: sympy.S.One}, [0], 1).conclusion().value
    1
    """
    outside = [state for state in start if state not in target]
    settled = sp.S(reachable(moves, outside).isdisjoint(target))
    value = there * sp.Add(*(each for state, each in start.items() if state in target))
    return Conclusion(value, (Condition(settled, "the target cannot be reached later"),))


# The distribution over time

Eigenvalues = Sequence[tuple[sp.Expr, int]]
"""Numbers, each with its multiplicity."""
Names = Mapping[sp.Expr, sp.Expr]
"""The symbols that stand for some real eigenvalues."""
_NO_NAMES: Names = MappingProxyType({})


def _stand_for(names: Names) -> list[Condition]:
    return [Condition(sp.Eq(name, root), "it names the eigenvalue") for root, name in names.items()]


def _modes(roots: Eigenvalues) -> list[tuple[sp.Expr, int, bool]]:
    """For each real solution: its eigenvalue, its power of the time, and whether it is a sine."""
    return [
        (root, power, is_sine)
        for root, count in roots
        if sp.im(root) >= 0
        for power in range(count)
        for is_sine in (False, True)[: 1 + bool(sp.im(root) > 0)]
    ]


@theorem(
    "the Cayley-Hamilton theorem",
    "A matrix satisfies its characteristic equation, and so do the entries of its powers.",
    "a finite chain",
)
def combination_of_modes(
    matrix: sp.MatrixBase,
    roots: Eigenvalues,
    constants: Sequence[sp.Expr],
    time: sp.Expr,
    discrete: bool,
    names: Names = _NO_NAMES,
) -> Conclusion:
    """The form of the probability of a state at a `time`, with unknown `constants`.

    The `roots` are those of any polynomial that the matrix satisfies.

    >>> a, b, t = sympy.symbols("a b t")
    >>> matrix, roots = sympy.Matrix([[-1, 1], [2, -2]]), [(sympy.S(0), 1), (sympy.S(-3), 1)]
    >>> combination_of_modes(matrix, roots, [a, b], t, discrete=False).conclusion().value
    a + b*exp(-3*t)
    """
    waves: dict[sp.Expr, sp.Expr] = {}
    for constant, (root, power, is_sine) in zip(constants, _modes(roots), strict=True):
        turn = sp.im(root) and (sp.arg(root) if discrete else sp.im(root))
        wave = (sp.sin if is_sine else sp.cos)(turn * time)
        waves[root] = waves.get(root, sp.S.Zero) + constant * time**power * wave

    def size(root: sp.Expr) -> sp.Expr:
        return (
            (abs(root) if sp.im(root) else root) ** time if discrete else sp.exp(sp.re(root) * time)
        )

    product = unit = sp.eye(matrix.rows)
    for root, count in roots:
        product = (product * (matrix - root * unit) ** count).expand()
    holds = product.is_zero_matrix and not (discrete and 0 in waves)
    return Conclusion(
        sp.Add(*(size(names.get(root, root)) * wave for root, wave in waves.items())),
        (
            Condition(sp.S(holds), "the matrix satisfies the equation with these roots"),
            *_stand_for(names),
        ),
    )


@theorem(combination_of_modes.name, "The first powers of the matrix fix the constants.")
def first_values(
    matrix: sp.MatrixBase,
    roots: Eigenvalues,
    constants: Sequence[sp.Expr],
    start: Mapping[int, sp.Expr],
    place: int,
    discrete: bool,
    names: Names = _NO_NAMES,
) -> Conclusion:
    """The equations for those constants, from the first values, or the derivatives at 0.

    >>> matrix, roots = sympy.Matrix([[-1, 1], [2, -2]]), [(sympy.S(0), 1), (sympy.S(-3), 1)]
    >>> first_values(matrix, roots, sympy.symbols("a b"), {0: 1}, 0, False).conclusion().value
    (Eq(a + b, 1), Eq(3*b, 1))
    """

    sign = 1 if discrete or names else -1  # The eigenvalues of a generator lie to the left of 0.

    def mode(k: int, root: sp.Expr, power: int, is_sine: bool) -> sp.Expr:
        root = names.get(root, root)
        value = k**power * root**k if discrete else sp.ff(k, power) * root ** max(k - power, 0)
        return sp.expand(sign**k * value).as_real_imag()[is_sine]

    stated = system(
        (
            sp.Add(*(c * mode(k, *each) for c, each in zip(constants, _modes(roots), strict=True))),
            sp.Add(*(weight * ((sign * matrix) ** k)[i, place] for i, weight in start.items())),
        )
        for k in range(len(constants))
    )
    return Conclusion(stated, (*_stand_for(names),))


# Chains made from a chain


@theorem(
    "time reversal",
    "In reversed time, the flow from one state to another is the forward flow the other way.",
    "a stationary, irreducible chain",
)
def time_reversal(matrix: sp.MatrixBase, probability: ByState) -> sp.Expr:
    """The transition matrix, or the generator, of the reversed chain.

    >>> time_reversal(sympy.Matrix([[-2, 2], [3, -3]]), [3, 2].__getitem__).conclusion().value
    Matrix([
    [-2,  2],
    [ 3, -3]])
    """
    return sp.ImmutableMatrix(
        *matrix.shape, lambda i, j: probability(j) * matrix[j, i] / probability(i)
    )


@theorem(
    "the jump chain",
    "When the chain leaves a state, it makes each move with a probability proportional to its "
    "entry.",
    "a Markov chain",
)
def jump_probabilities(moves: Moves) -> sp.Expr:
    """The transition matrix of the jump chain. An absorbing state follows itself.

    >>> jump_probabilities([{1: sympy.S(5)}, {}]).conclusion().value.tolist()
    [[0, 1], [0, 1]]
    """
    matrix = sp.zeros(len(moves))
    for source, row in enumerate(moves):
        total = sp.Add(*row.values())
        for target, rate in row.items():
            matrix[source, target] = rate / total
        matrix[source, source] = int(not row)
    return sp.ImmutableMatrix(matrix)


@theorem(
    "uniformisation",
    "The chain steps at the events of a Poisson process, and does not move at the spare ones.",
    "the rate out of every state is bounded",
)
def uniformisation(generator: sp.MatrixBase, rate: sp.Expr) -> Conclusion:
    """The transition matrix of the chain at the events of a Poisson process of that `rate`.

    >>> uniformisation(sympy.Matrix([[-1, 1], [2, -2]]), 2).conclusion().value.tolist()
    [[1/2, 1/2], [1, 0]]
    """
    fast_enough = tuple(
        Condition(rate >= -entry, "the uniformisation rate is at least the rate out of each state")
        for entry in dict.fromkeys(generator.diagonal())
    )
    return Conclusion(sp.ImmutableMatrix(sp.eye(generator.rows) + generator / rate), fast_enough)
