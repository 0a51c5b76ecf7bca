"""Theorems that tell transience, recurrence and explosion apart on an infinite state space."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy as sp

from symq.errors import NoClosedFormError
from symq.kernel import Conclusion, Condition, theorem
from symq.kernel.cases.branches import Given
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.kernel.sums.convergence import Growth, growth_of
from symq.kernel.sums.terms import Term, at
from symq.theorems.finite_chains import words

KINDS = {
    name: words(name)
    for name in ("positive recurrent", "null recurrent", "transient", "transient and explosive")
}
_IRREDUCIBLE = "an irreducible birth-death chain"


def plainest(condition: sp.Basic, given: tuple[sp.Basic, ...]) -> sp.Basic:
    """The condition as true, false or one comparison, if it amounts to that."""
    known = decide(condition, given)
    if known is not None:
        return sp.true if known else sp.false
    if condition.is_Relational:
        return plain_condition(condition, given)
    # The tightest comparison of each pair of sides that follows; together they may say it all.
    sides = {frozenset(each.args): each for each in sorted(condition.atoms(sp.Rel), key=str)}
    tightest = []
    for each in sides.values():
        options = (kind(*each.args) for kind in (sp.Lt, sp.Eq, sp.Gt, sp.Le, sp.Ge, sp.Ne))
        tightest += [one for one in options if implies((*given, condition), one)][:1]
    for candidate in (*tightest, sp.And(*tightest)):
        if implies((*given, candidate), condition):
            return candidate
    condition = sp.to_nnf(condition, simplify=False)
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*(plainest(each, given) for each in condition.args))
    return condition


def _by_type(conditions: Mapping[str, sp.Basic], given: Given) -> sp.Expr:
    """The types that can occur, each with its condition. The conditions cover all cases."""
    cases = [(KINDS[name], plainest(when, given)) for name, when in conditions.items()]
    *first, (last, _) = [each for each in cases if each[1] is not sp.false]
    return sp.Piecewise(*first, (last, True))


# Series


def growth_by_ratio(ratio: sp.Expr, n: sp.Symbol, given: Given) -> Growth:
    """How the terms of a series grow, from the ratio of each to the one before."""
    growth = growth_of(Term(n, sp.S.One, sp.S.One, sp.S.One, ratio), given)
    if growth is None or growth.below(-1, given, borders=True) is None:
        raise NoClosedFormError(
            f"cannot tell whether a series converges whose terms have the ratio {ratio}"
        )
    return growth


def _converges(ratio: sp.Expr, n: sp.Symbol, given: Given) -> sp.Basic:
    return plainest(growth_by_ratio(ratio, n, given).below(-1, given, borders=True), given)


@theorem(
    "the ratio test",
    "A series converges if the ratio of its terms tends to less than 1, and diverges if to more.",
    "positive terms",
)
def ratio_test(ratio: sp.Expr, n: sp.Symbol, given: Given = ()) -> sp.Basic:
    """The condition for a series to converge, from the ratio of term `n` to the one before.

    >>> x, n = sympy.symbols("x n", positive=True)
    >>> ratio_test(x, n).conclusion().value
    x < 1
    """
    return _converges(ratio, n, given)


@theorem(
    "Gauss's test",
    "Where the ratio is 1 - h/n up to order 1/n^2, the series converges exactly when h > 1.",
    "positive terms",
)
def gauss_test(ratio: sp.Expr, n: sp.Symbol, given: Given = ()) -> sp.Basic:
    """As `ratio_test`, for a ratio that may tend to 1.

    >>> n = sympy.Symbol("n", positive=True)
    >>> gauss_test(n / (n + 2), n).conclusion().value
    True
    """
    return _converges(ratio, n, given)


@theorem("the geometric series", "A geometric series converges exactly when its ratio is below 1.")
def geometric_convergence(ratio: sp.Expr, given: Given = ()) -> sp.Basic:
    """The condition for the powers of a positive `ratio` to have a finite sum."""
    return _converges(ratio, sp.Dummy("n", integer=True, nonnegative=True), given)


# Birth-death chains


@theorem(
    "the ergodicity of birth-death chains",
    "A steady state exists exactly when this solution can be normalised.",
    "the chain does not explode",
)
def ergodicity(weights: sp.Expr, recurrent: sp.Basic = sp.true) -> sp.Basic:
    """The condition for a steady state, from the sum of the weights that balance every cut.

    >>> ergodicity(sympy.Symbol("S")).conclusion().value
    S < oo
    """
    return sp.And(sp.Lt(weights, sp.oo, evaluate=False), recurrent)


@theorem(
    "the classification of a finite chain",
    "A finite irreducible chain is positive recurrent.",
    "finitely many states",
)
def finite_recurrence(size: sp.Expr) -> sp.Expr:
    """The type of an irreducible chain with `size` states."""
    return _by_type({"positive recurrent": size < sp.oo}, ())


@theorem(
    "the recurrence criterion for birth-death chains",
    "The chain is transient when the first series converges. Otherwise it is recurrent, and "
    "positive recurrent when the second converges.",
    _IRREDUCIBLE,
)
def birth_death_type(
    escapes: sp.Basic, summable: sp.Basic, explosive: sp.Basic, given: Given = ()
) -> sp.Expr:
    r"""The type, from the conditions for the two series to converge and for an explosion.

    >>> birth_death_type(sympy.false, sympy.false, sympy.false).conclusion().value
    \text{null recurrent}
    """
    types = {
        "positive recurrent": ~escapes & summable,
        "null recurrent": ~escapes & ~summable,
        "transient and explosive": explosive,
        "transient": escapes & ~explosive,
    }
    return _by_type(types, given)


@theorem(
    "the explosion of a pure birth chain",
    "A chain that never moves down is transient. It explodes exactly when its mean holding times "
    "have a finite sum.",
)
def pure_birth_type(explosive: sp.Basic, given: Given = ()) -> sp.Expr:
    """The type, from the condition for that sum to be finite."""
    return _by_type({"transient and explosive": explosive, "transient": ~explosive}, given)


def climbing_terms(
    birth: sp.Expr, odds: sp.Expr, n: sp.Symbol, given: Given
) -> list[tuple[sp.Basic, sp.Expr]]:
    """Terms of the same order as those of Reuter's series, each with the case in which it is so.

    Summed the other way round, that series has in its terms the tails of the series whose ratio is
    `odds`. A tail is of the order of its first term if the terms fall geometrically, else n times
    that.
    """
    growth = growth_by_ratio(odds, n, given)
    fast = plainest(replace(growth, power=sp.S.Zero).below(-1, given, True), given)
    slow = plainest(_converges(odds, n, given) & ~fast, given)
    return [each for each in ((fast, 1 / birth), (slow, n / birth)) if each[0] is not sp.false]


@theorem(
    "Reuter's criterion",
    "The chain explodes exactly when the mean times to climb one state have a finite sum.",
    "a birth-death chain in continuous time",
)
def reuter(birth: sp.Expr, odds: sp.Expr, n: sp.Symbol, given: Given = ()) -> sp.Basic:
    """The condition for an explosion, from the far birth rate and its ratio `odds` to deaths.

    >>> n = sympy.Symbol("n", positive=True)
    >>> reuter(n**2, sympy.S.Half, n).conclusion().value
    True
    """
    cases = (
        when & _converges(factored(at(term, n, n + 1) / term), n, given)
        for when, term in climbing_terms(birth, odds, n, given)
    )
    return plainest(sp.Or(*cases), given)


_MINIMAL = (
    "the minimal solution",
    "The solution that we want is the least nonnegative one.",
    "a Markov chain on countably many states",
)


@theorem(*_MINIMAL)
def least_fall(scale: sp.Expr, finite: sp.Basic) -> sp.Expr:
    """The greatest c for which 1 - c times every partial sum of `scale` is non-negative.

    `finite` is the condition for that series of positive terms to converge. Where that is not
    known, one over a series that diverges stands for 0.

    >>> least_fall(sympy.S(4), sympy.true).conclusion().value
    1/4
    """
    return 1 / scale if finite.has(sp.Sum) else sp.Piecewise((1 / scale, finite), (0, True))


@theorem(*_MINIMAL)
def least_rise(scale: sp.Expr, term: sp.Expr, index: sp.Symbol, first: sp.Expr) -> sp.Expr:
    """The least non-negative differences that, divided by `scale`, fall by `term` at each state.

    >>> j = sympy.Symbol("j")
    >>> least_rise(3, 2**-j, j, 1).conclusion().value
    3*Sum(2**(-j), (j, 1, oo))
    """
    return scale * sp.Sum(term, (index, first, sp.oo))


@theorem(*_MINIMAL)
def bounded_solution(smaller_root: sp.Expr, distance: sp.Expr) -> sp.Expr:
    """The transform of a descent at constant rates. The other root exceeds 1, so is left out.

    >>> bounded_solution(*sympy.symbols("x n")).conclusion().value
    x**n
    """
    return smaller_root**distance


@theorem(
    birth_death_type.name,
    "The chain can drift away for ever exactly when this series converges.",
    _IRREDUCIBLE,
)
def escape(finite: sp.Basic) -> sp.Basic:
    """The condition for transience, from that for the products of down over up to be summable."""
    return finite


@theorem(
    "absorption in a finite chain",
    "The chain has finitely many states to visit, and can reach the target from each, so it will.",
    "finitely many states",
)
def confined_passage(size: sp.Expr) -> Conclusion:
    """The probability of reaching the target, with `size` states on the way."""
    return Conclusion(sp.S.One, (Condition(size < sp.oo, "the states are finitely many"),))


@theorem(
    "the moments of a defective time",
    "A time that is infinite with positive probability, or has a part with an infinite moment, "
    "has an infinite moment.",
)
def unbounded_passage(apart: sp.Basic) -> Conclusion:
    """A moment of such a passage time, which is 0 unless the start is `apart` from the target."""
    return Conclusion(sp.oo, (Condition(apart, "the chain does not start at the target"),))


@theorem(
    "monotone convergence",
    "The time to explosion is the sum of the times to climb from each state to the next.",
    "a birth-death chain in continuous time",
)
def explosion_mean(climb: sp.Expr, state: sp.Symbol) -> sp.Expr:
    """The mean time from 0 to infinity, from the mean time to `climb` from a `state`."""
    return sp.Sum(climb, (state, 0, sp.oo))


# The simple random walk


@theorem(
    "the binomial distribution",
    "The steps are independent, so all paths with the same number of steps up are equally likely.",
    "a simple random walk",
)
def walk_position(
    up: sp.Expr, ups: sp.Expr, downs: sp.Expr, possible: sp.Basic = sp.true
) -> sp.Expr:
    """The probability of that many steps up and down, in any order; 0 unless `possible`.

    >>> walk_position(sympy.S.Half, 1, 1).conclusion().value
    1/2
    """
    each = (up * (1 - up)) ** ups if ups == downs else up**ups * (1 - up) ** downs
    each = up ** (ups + downs) if 2 * up == 1 and ups != downs else each
    return sp.Piecewise((sp.binomial(ups + downs, ups) * each, possible), (0, True))


@theorem(
    "the hitting time theorem",
    "Of the paths that end i states down after n steps, a fraction i/n were not there before.",
    "a random walk that steps down by at most 1",
)
def hitting_time(
    distance: sp.Expr, steps: sp.Expr, there: sp.Expr, possible: sp.Basic
) -> Conclusion:
    """P(T = steps), from the probability of being `there` then, which is 0 unless `possible`."""
    value = sp.Piecewise((distance / steps * there, possible), (0, True))
    return Conclusion(value, (Condition(distance > 0, "the walk does not start at the target"),))


@theorem(
    "the renewal equation",
    "A visit to the start is a first return, followed by a visit from a fresh start.",
    "a Markov chain",
)
def first_return(visits: sp.Expr) -> sp.Expr:
    """The generating function of the first return, from that of the probabilities of a visit."""
    return 1 - 1 / visits


@theorem("Abel's theorem", "A series of probabilities sums to its generating function at 1.")
def abel(generating: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The sum of the coefficients of a generating function that is continuous at 1."""
    return generating(sp.S.One)


@theorem("Stirling's formula", "For large k, k! is asymptotic to sqrt(2 pi k) (k/e)^k.")
def stirling(product: sp.Expr) -> sp.Expr:
    """A function asymptotic to a product of factorials and binomials whose arguments all grow."""
    product = product.replace(
        sp.binomial, lambda a, b: sp.factorial(a) / sp.factorial(b) / sp.factorial(a - b)
    )
    large = product.replace(sp.factorial, lambda k: sp.sqrt(2 * sp.pi * k) * k**k * sp.exp(-k))
    return sp.powsimp(sp.expand_power_base(large))


@theorem(
    "the recurrence test",
    "A state is recurrent when a return is certain, and then null recurrent when the probability "
    "of being there tends to 0.",
    "the probability of being at the state tends to 0",
)
def vanishing_type(certain: sp.Basic, given: Given = ()) -> sp.Expr:
    """The type, from the condition for a return to have probability 1."""
    return _by_type({"null recurrent": certain, "transient": ~certain}, given)
