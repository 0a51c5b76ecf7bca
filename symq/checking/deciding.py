"""A claimed equality or condition, case by case, as the kernel and the sampler judge it.

This module adds what a reader of the verdict needs: the simplest counterexample, and a note on
each special case in which a formula that is otherwise right has no value.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import sympy as sp

from symq.budget import attempt, limits
from symq.checking.formula_text import plain
from symq.checking.operators import Closed, closed
from symq.kernel import Counterexample, Status, Verdict, prove, prove_equal, weakest
from symq.kernel.cases.branches import Given, settle, solution
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import is_impossible
from symq.numeric.conditions import truth_at
from symq.numeric.counterexamples import CONVINCING, find_difference
from symq.numeric.point_values import Outcome, counterexample_at, outcome_at, small_difference
from symq.numeric.sampling import Point, generic_points, holds_at, simple_points, special_cases
from symq.numeric.testing import check_condition

Symbols = tuple[sp.Symbol, ...]

_GLANCE = 4
_TOO_FEW = Verdict(Status.UNDECIDED, "no proof was found, and too few points could be evaluated")


@dataclass(frozen=True)
class Domain:
    """Where a claim is made."""

    given: Given = ()
    symbols: frozenset[sp.Symbol] = frozenset()
    """Those that a counterexample should name, even if neither side uses them."""
    lenient: bool = False
    """No model says where the claim must have a value, so it is judged where it has one."""
    names: dict[str, sp.Expr] = field(default_factory=dict, compare=False)
    """Short names such as rho, to word a special case by."""
    cases_typed: bool = True
    """If not, a branch in the claim came with a name such as p_0, and the user stated none."""
    sampled: Verdict | None = field(default=None, compare=False)
    """The outcome of a comparison at points that has been made: only a proof is still sought."""

    def where(self, *conditions: sp.Basic) -> "Domain":
        parts = (part for each in conditions for part in sp.And.make_args(each))
        new = (each for each in parts if each is not sp.true)
        return replace(self, given=tuple(dict.fromkeys((*self.given, *new))))

    def symbols_of(self, *expressions: sp.Basic) -> Symbols:
        free = self.symbols.union(*(e.free_symbols for e in (*expressions, *self.given)))
        return tuple(sorted(free, key=lambda each: each.name))


@lru_cache(maxsize=512)
def points_for(symbols: Symbols, given: Given) -> tuple[list[Point], list[Point]]:
    """The simplest points that meet `given`, and generic ones. Many edits share them."""
    return list(simple_points(symbols, given, 16)), list(generic_points(symbols, given, 12))


def decide(claimed: sp.Expr, actual: sp.Expr, domain: Domain, glance: bool = False) -> Verdict:
    """With `glance`, only a few points are tried: enough to rank readings, not to report."""
    for equality in domain.given:
        if values := solution(equality, domain.given):
            return _at_values(claimed, actual, domain, values, glance)
    if sp.false in domain.given:
        return Verdict(Status.UNDECIDED, "its conditions can never hold")
    sides = sp.Tuple(claimed, actual)
    cases = special_cases(sides, sides.free_symbols)
    usual = domain.where(*(sp.Ne(*each.args) for each in cases))
    verdict = _decide_usual(_usual(claimed, cases), _usual(actual, cases), usual, glance)
    if not verdict or glance:
        return verdict
    for case in cases:
        verdict = _with_case(verdict, claimed, actual, domain, case)
    return verdict


def _at_values(
    claimed: sp.Expr, actual: sp.Expr, domain: Domain, values: Point, glance: bool
) -> Verdict:
    ((symbol, value),) = values.items()
    sign = [value > 0] if symbol.is_positive else [value >= 0] * bool(symbol.is_nonnegative)
    inner = replace(domain, given=(), symbols=(domain.symbols - {symbol}) | value.free_symbols)
    inner = inner.where(*sign, *(_put(each, values, sp.false) for each in domain.given))
    inner = replace(inner, given=tuple(e for e in inner.given if not _is_identity(e)))
    sides = (settle(_put(each, values, sp.nan), inner.given) for each in (claimed, actual))
    verdict = decide(next(sides), next(sides), inner, glance)
    if (found := verdict.counterexample) is None:
        return verdict
    there = value.xreplace({each: found[each.name] for each in value.free_symbols})
    whole = Counterexample({**found, symbol.name: there}, found.claimed, found.actual)
    return replace(verdict, counterexample=whole)


def _is_identity(condition: sp.Basic) -> bool:
    return isinstance(condition, sp.Eq) and factored(condition.lhs - condition.rhs) == 0


def _put(expr: sp.Basic, values: Point, otherwise: sp.Basic) -> sp.Basic:
    try:
        return substitute(expr, values)
    except TypeError:  # SymPy's word for comparing an undefined value
        return otherwise


def _usual(expr: sp.Expr, cases: list[sp.Basic]) -> sp.Expr:
    ruled = dict.fromkeys(cases, sp.false) | {sp.Ne(*each.args): sp.true for each in cases}
    return expr.xreplace(ruled)


def _with_case(
    verdict: Verdict, claimed: sp.Expr, actual: sp.Expr, domain: Domain, case: sp.Basic
) -> Verdict:
    inside = domain.where(case)
    if not verdict or is_impossible(inside.given):
        return verdict
    typed = domain.cases_typed and _has_branch_for(claimed, case, inside.given)
    if domain.sampled is not None and not typed:
        return verdict
    if solution(case, inside.given):
        there = decide(claimed, actual, replace(inside, lenient=False, sampled=None))
    else:
        there = Verdict(Status.UNDECIDED)
    words = worded(case, domain)
    if there.status is Status.REFUTED and typed:
        return replace(there, message=f"its case {words} is wrong")
    if there:
        weaker = there.status is Status.TESTED and verdict.status is Status.PROVED
        return replace(there, notes=verdict.notes) if weaker else verdict
    if typed:
        return Verdict(Status.UNDECIDED, f"its case {words} could not be decided")
    fails = "fails in" if there.status is Status.REFUTED else "was not checked in"
    note = f"the formula {fails} the special case {words}, which needs its own"
    return replace(verdict, notes=tuple(dict.fromkeys((*verdict.notes, note))))


def _has_branch_for(claimed: sp.Expr, case: sp.Basic, given: Given) -> bool:
    """Whether the claim's own cases speak of `case`, if only by `otherwise`."""
    if case in special_cases(claimed, claimed.free_symbols):
        return True
    borders = (each.lhs - each.rhs for each in claimed.atoms(sp.Rel))
    values = solution(case, given) or {}
    return bool(values) and any(factored(_put(each, values, sp.nan)) == 0 for each in borders)


def worded(case: sp.Basic, domain: Domain) -> str:
    """An equality or inequality of parameters, in terms of the load where it is about that."""
    values = solution(sp.Eq(*case.args), domain.given) if case.is_Relational else None
    if not values:
        return plain(case)
    there = {name: _put(value, values, sp.nan) for name, value in domain.names.items()}
    moved = [name for name, value in there.items() if value.is_Rational and name in ("rho", "a")]
    if isinstance(case, sp.Eq):
        words = plain(sp.Eq(*next(iter(values.items())), evaluate=False))
        return f"{moved[0]} = {there[moved[0]]} ({words})" if moved else words
    if moved and prove(domain.names[moved[0]] < there[moved[0]], (*domain.given, case)):
        return f"{moved[0]} < {there[moved[0]]} ({plain(case)})"
    return plain(case)


def _decide_usual(claimed: sp.Expr, actual: sp.Expr, domain: Domain, glance: bool) -> Verdict:
    symbols, given = domain.symbols_of(claimed, actual), domain.given
    if domain.sampled is not None:
        return _proof(claimed, actual, given) or domain.sampled
    simple, generic = points_for(symbols, given)
    if glance:
        return _glance(claimed, actual, generic[:_GLANCE] or simple, domain.lenient)
    if not (simple or generic):
        return Verdict(Status.UNDECIDED, "no values were found that meet its conditions")
    seen = _outcomes(claimed, actual, [*simple, *generic])
    if seen[Outcome.DIFFER]:
        return _refuted(claimed, actual, seen[Outcome.DIFFER][0])
    agreed, undefined = len(seen[Outcome.AGREE]), seen[Outcome.UNDEFINED]
    widely = [each for each in generic if each in undefined]
    if widely and 4 * len(widely) >= len(generic) and not (domain.lenient and agreed):
        return _refuted(claimed, actual, undefined[0], "the claim has no finite real value there")
    verdict = attempt(limits.seconds / 10, lambda: _proof(claimed, actual, given), _TOO_FEW)
    if verdict.status is not Status.PROVED:
        # A finite domain is small, but every point of it may have been tried.
        exhausted = agreed == len(simple) + len(generic) and all(e.is_integer for e in symbols)
        enough = agreed >= CONVINCING or exhausted
        verdict = _without_proof(claimed, actual, domain, agreed * enough)
    notes = _notes_on_undefined(claimed, undefined, bool(widely), domain)
    return verdict.reworded(notes=notes) if verdict else verdict


def _proof(claimed: sp.Expr, actual: sp.Expr, given: Given) -> Verdict:
    verdict = prove_equal(claimed, actual, given)
    if not verdict:
        sides: list[Closed] = [closed(each, given) for each in (claimed, actual)]
        if (sides[0].value, sides[1].value) != (claimed, actual):
            needs = prove(sp.And(*sides[0].conditions, *sides[1].conditions), given)
            equal = prove_equal(sides[0].value, sides[1].value, given)
            verdict = weakest([needs, equal, *(each.verdict for each in sides)])
    return verdict.reworded("equal by exact algebra")


def _without_proof(claimed: sp.Expr, actual: sp.Expr, domain: Domain, agreed: int) -> Verdict:
    """Try borders, large sizes and extreme loads, and look for a very small difference."""
    search = attempt(
        limits.seconds / 4, lambda: find_difference(claimed, actual, domain.given), None
    )
    if search is not None and search.point is not None:
        if outcome_at(claimed, actual, search.point) is Outcome.DIFFER:
            return _refuted(claimed, actual, search.point)
        return _TOO_FEW
    simple, generic = points_for(domain.symbols_of(claimed, actual), domain.given)
    small = small_difference(claimed, actual, [*simple[:3], *generic[:3]])
    if not isinstance(small, bool):
        return _refuted(claimed, actual, small[0], f"the values differ by {small[1]}")
    if not small:
        return Verdict(Status.UNDECIDED, "no proof was found, and a term is too small to evaluate")
    if search is None or not agreed:
        return _TOO_FEW
    points = f"{agreed + search.agreed} points" if claimed.free_symbols else "its one point"
    return Verdict(Status.TESTED, f"no proof was found; the values agree to 30 digits at {points}")


def _glance(claimed: sp.Expr, actual: sp.Expr, points: list[Point], lenient: bool) -> Verdict:
    outcomes = []
    for point in points:
        outcomes.append(outcome_at(claimed, actual, point, 60))
        undefined = 0 if lenient else outcomes.count(Outcome.UNDEFINED)
        if outcomes[-1] is Outcome.DIFFER or undefined > 1:
            return Verdict(Status.REFUTED)
    agreed = Outcome.AGREE in outcomes or claimed == actual
    return Verdict(Status.TESTED if agreed else Status.UNDECIDED)


def _outcomes(claimed: sp.Expr, actual: sp.Expr, points: list[Point]) -> dict[Outcome, list[Point]]:
    """The points by their outcome, up to the first difference or for as long as time allows."""
    seen: dict[Outcome, list[Point]] = {each: [] for each in Outcome}

    def job() -> None:
        for point in points:
            seen[outcome_at(claimed, actual, point)].append(point)
            if seen[Outcome.DIFFER]:
                return

    attempt(limits.seconds / 8, job, None)
    return seen


def _refuted(claimed: sp.Expr, actual: sp.Expr, point: Point, message: str = "") -> Verdict:
    found = counterexample_at(claimed, actual, point)
    return Verdict(Status.REFUTED, message or "the values differ", found)


def _notes_on_undefined(
    claimed: sp.Expr, points: list[Point], widely: bool, domain: Domain
) -> tuple[str, ...]:
    """Say where a claim that is otherwise right has no value."""
    if not points:
        return ()
    if not widely:
        divisors = (each.base for each in claimed.atoms(sp.Pow) if each.exp.is_negative)
        for divisor in sorted(divisors, key=sp.count_ops):
            case = sp.Eq(divisor, 0)
            if divisor.free_symbols <= points[0].keys() and holds_at(case, points[0]):
                words = worded(case, domain)
                return (f"the formula fails in the special case {words}, which needs its own",)
    point = {each.name: points[0][each] for each in claimed.free_symbols}
    return (f"it holds only where it has a value, and it has none {Counterexample(point)}",)


def decide_condition(claimed: sp.Basic, actual: sp.Basic, domain: Domain) -> Verdict:
    """Whether two conditions hold in the same places."""
    same = claimed if actual is sp.true else sp.Equivalent(claimed, actual)
    symbols = domain.symbols_of(claimed, actual)
    simple, generic = points_for(symbols, domain.given)
    if not (simple or generic):
        return Verdict(Status.UNDECIDED, "no values were found that meet its conditions")
    point = next((each for each in simple if truth_at(same, each) is False), None)
    if point is None:
        verdict = check_condition(same, domain.given)
        if verdict.counterexample is None:
            proved = verdict.status is Status.PROVED
            return verdict.reworded("it follows from the conditions") if proved else verdict
        point = {
            e: verdict.counterexample[e.name] for e in symbols if e.name in verdict.counterexample
        }
    named = {symbol.name: value for symbol, value in point.items()}
    truth = truth_at(actual, point)
    return Verdict(Status.REFUTED, "the conditions differ", Counterexample(named, not truth, truth))
