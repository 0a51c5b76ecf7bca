"""One link: two values, allowing for a support, for matrices and for general distributions."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symq.budget import attempt, limits
from symq.checking.deciding import Domain, decide, worded
from symq.checking.formula_text import plain
from symq.checking.operators import Closed, closed
from symq.distributions import Deterministic, Erlang
from symq.errors import NoValueError, SymqError
from symq.kernel import Counterexample, Status, Verdict, prove_equal, weakest
from symq.kernel.cases.branches import settle
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import folded
from symq.kernel.expressions.unknown_functions import Opaque, OpaqueSeries
from symq.kernel.signs.decider import implies, is_impossible
from symq.numeric.sampling import Point

_MOST_MOMENTS = 8
_INFINITIES = (sp.oo, -sp.oo)


def compare(claimed: sp.Expr, actual: sp.Expr, domain: Domain, glance: bool = False) -> Verdict:
    if claimed.is_Matrix or actual.is_Matrix:
        return _matrices(claimed, actual, domain, glance)
    if claimed.has(Opaque) or actual.has(Opaque):
        return _opaque(claimed, actual, domain, glance)
    notes = []
    if (covered := _covered(claimed)) is not sp.true and not implies(domain.given, covered):
        domain = domain.where(covered)
        notes.append(f"its cases cover only {plain(covered)}")
    impulses = actual.atoms(sp.DiracDelta) ^ claimed.atoms(sp.DiracDelta)
    if impulses and not claimed.has(sp.DiracDelta):
        actual = actual.xreplace(dict.fromkeys(impulses, sp.S.Zero))
        places = " and ".join(sorted(plain(sp.Eq(each.args[0], 0)) for each in impulses))
        notes.append(f"the distribution also has an atom at {places}, which a density leaves out")
    unbounded = sp.Tuple(claimed, actual).has(sp.oo, -sp.oo, sp.Integral)
    verdict = (_with_operators if unbounded else decide)(claimed, actual, domain, glance)
    if verdict and claimed.has(sp.DiracDelta):
        verdict = weakest([verdict, *_weights(claimed, actual, domain, glance)])
    return replace(verdict, notes=(*verdict.notes, *notes)) if verdict else verdict


def _weights(claimed: sp.Expr, actual: sp.Expr, domain: Domain, glance: bool) -> list[Verdict]:
    """An impulse has the value 0 at every point, so its weight is compared apart."""
    impulses = sorted(claimed.atoms(sp.DiracDelta) | actual.atoms(sp.DiracDelta), key=str)
    none = dict.fromkeys(impulses, sp.S.Zero)
    verdicts = []
    for each in impulses:
        pair = (side.xreplace(none | {each: 1}) - side.xreplace(none) for side in (claimed, actual))
        verdict = decide(next(pair), next(pair), domain.where(sp.Eq(each.args[0], 0)), glance)
        verdicts.append(verdict if verdict else replace(verdict, message="the atoms differ"))
    return verdicts


def _covered(claimed: sp.Expr) -> sp.Basic:
    ranges = (sp.Or(*(when for _, when in each.args)) for each in claimed.atoms(sp.Piecewise))
    return sp.And(*(each for each in ranges if each.free_symbols <= claimed.free_symbols))


def _with_operators(claimed: sp.Expr, actual: sp.Expr, domain: Domain, glance: bool) -> Verdict:
    """Sums and integrals must have a value on the whole domain, unless no model gives one."""
    if glance and (seen := decide(claimed, actual, domain, glance)):
        return seen
    try:
        sides = [closed(each, domain.given, strict=True) for each in (claimed, actual)]
    except NoValueError as error:
        return Verdict(Status.REFUTED, str(error), Counterexample({}))
    values = [each.value for each in sides]
    if any(each in _INFINITIES for each in values):
        return _with_infinity(values, [each.verdict for each in sides])
    needed = [e for side in sides for e in side.conditions if not implies(domain.given, e)]
    if not needed or is_impossible((*domain.given, *needed)):
        verdict = decide(claimed, actual, domain, glance)
        if verdict.status is not Status.UNDECIDED or needed or values == [claimed, actual]:
            return verdict
        return _resting_on(decide(values[0], values[1], domain, glance), sides)
    inside = domain.where(*needed)
    verdict = decide(claimed, actual, inside, glance)
    if verdict.status is Status.UNDECIDED:
        verdict = _resting_on(decide(values[0], values[1], inside, glance), sides)
    if not verdict:
        return verdict
    words = " and ".join(worded(each, domain) for each in dict.fromkeys(needed))
    if domain.lenient or glance:
        return verdict.reworded(notes=(*verdict.notes, f"it converges for {words}"))
    outside = decide(claimed, actual, domain.where(sp.Not(sp.And(*needed))))
    message = f"it needs {words}, for it converges only there"
    if outside.status is Status.REFUTED:
        return outside.reworded(message)
    return Verdict(Status.UNDECIDED, message)


def _resting_on(verdict: Verdict, sides: list[Closed]) -> Verdict:
    """A comparison of closed forms is no surer than they are."""
    surest = weakest(each.verdict for each in sides)
    if surest.status is Status.PROVED or (surest and verdict.status is Status.TESTED):
        return verdict
    return surest if verdict else Verdict(Status.UNDECIDED, "a closed form could not be confirmed")


def _with_infinity(values: list[sp.Expr], verdicts: list[Verdict]) -> Verdict:
    surest = weakest(verdicts)
    if values[0] == values[1]:
        return surest.reworded("both sides are infinite") if surest else surest
    other = next((each for each in values if each not in _INFINITIES), sp.S.Zero)
    if not surest or other.has(sp.oo, -sp.oo, sp.Integral):
        return Verdict(Status.UNDECIDED, "one side diverges, and the other could not be evaluated")
    return Verdict(Status.REFUTED, "one side diverges", Counterexample({}, *values))


def support(
    distribution: sp.Expr, variable: sp.Symbol, claimed: sp.Expr, domain: Domain
) -> sp.Basic | None:
    """Where a pmf, density or tail is not just 0 or 1, if the claim speaks of nowhere else."""
    regions, earlier = [], sp.true
    by_case = folded(settle(distribution, domain.given))
    for value, when in by_case.args if by_case.is_Piecewise else ():
        if value not in (0, 1):
            regions.append(sp.And(earlier, when))
        earlier = sp.And(earlier, sp.Not(when))
    region = sp.simplify_logic(sp.Or(*regions), deep=False) if regions else sp.true
    if not region.has(variable):
        return None
    for cases in claimed.atoms(sp.Piecewise):
        earlier = sp.true
        for value, when in cases.args:
            if value.is_number and is_impossible((*domain.given, region, earlier, when)):
                return None
            earlier = sp.And(earlier, sp.Not(when))
    return region


def _matrices(claimed: sp.Expr, actual: sp.Expr, domain: Domain, glance: bool) -> Verdict:
    shapes = [getattr(each, "shape", (1, 1)) for each in (claimed, actual)]
    if shapes[0] != shapes[1] and not (1 in shapes[0] and shapes[0] == shapes[1][::-1]):
        sizes = [f"{rows} by {columns}" for rows, columns in shapes]
        return Verdict(Status.REFUTED, "the shapes differ", Counterexample({}, *sizes))
    entries = (list(each) if each.is_Matrix else [each] for each in (claimed, actual))
    verdicts = []
    for place, (ours, theirs) in enumerate(zip(*entries, strict=True)):
        verdict = compare(ours, theirs, domain, glance)
        if not verdict:
            entry = place if 1 in shapes[0] else divmod(place, shapes[0][1])
            verdict = replace(verdict, message=f"{verdict.message} in entry {entry}")
        verdicts.append(verdict)
        if verdict.status is Status.REFUTED:
            break
    return (
        weakest(verdicts) if not all(v.status is Status.PROVED for v in verdicts) else verdicts[0]
    )


def _opaque(claimed: sp.Expr, actual: sp.Expr, domain: Domain, glance: bool) -> Verdict:
    """A formula for a general distribution is tried on particular ones, and proved for all."""
    kinds = frozenset(each.func for each in sp.Tuple(claimed, actual).atoms(Opaque))
    tried = []
    for words, functions, values in _particular_distributions(kinds):
        sides = (_specialised(each, functions, values) for each in (claimed, actual))
        left = domain.symbols - values.keys()
        inner = replace(domain, given=(), symbols=left)
        inner = inner.where(*(substitute(each, values) for each in domain.given))
        verdict = decide(next(sides), next(sides), inner, glance)
        if verdict.status is Status.REFUTED:
            return replace(verdict, message=f"{verdict.message} for {words}")
        tried.append(verdict)
    if glance and tried:
        return weakest(tried)
    if proof := attempt(
        limits.seconds / 10, lambda: prove_equal(claimed, actual, domain.given), None
    ):
        return proof.reworded("equal by exact algebra")
    if tried and all(tried):
        return Verdict(
            Status.TESTED, f"no proof was found; it holds for {len(tried)} distributions"
        )
    return Verdict(Status.UNDECIDED, "no proof was found, and a function in it has no values")


@lru_cache(maxsize=32)
def _particular_distributions(
    kinds: frozenset[Any],
) -> list[tuple[str, dict[type, sp.Lambda], Point]]:
    """Distributions with the mean of each opaque transform, and their higher moments."""
    if not all(issubclass(each, OpaqueSeries) and each.centre == 0 for each in kinds):
        return []
    found = []
    for words, distribution in (
        ("an exponential distribution", Erlang(1, mean="m")),
        ("an Erlang distribution of two phases", Erlang(2, mean="m")),
        ("a constant time", Deterministic("m")),
    ):
        transform, mean = distribution.lst(), distribution.scope.symbols["m"]
        functions, values = {}, {}
        for kind in kinds:
            own = {mean: -kind.coefficient(1)}
            body = substitute(transform.value, own)
            functions[kind] = sp.Lambda(transform.variables[0], body)
            for order in range(2, _MOST_MOMENTS):
                moment = _moment(kind, order)
                if moment.is_Symbol:
                    slope = sp.diff(body, transform.variables[0], order)
                    values[moment] = (-1) ** order * slope.subs(transform.variables[0], 0)
                elif not moment.has(Opaque) and moment is not sp.nan:
                    return []
        found.append((words, functions, values))
    return found


def _moment(kind: type[OpaqueSeries], order: int) -> sp.Expr:
    try:
        return (-1) ** order * sp.factorial(order) * kind.coefficient(order)
    except SymqError:
        return sp.nan


def _specialised(expr: sp.Expr, functions: dict[type, sp.Lambda], values: Point) -> sp.Expr:
    concrete = expr.replace(lambda e: e.func in functions, lambda e: functions[e.func](*e.args))
    return substitute(concrete, values, write_out=False)
