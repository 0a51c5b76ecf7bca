"""Finds parameters and states at which a Lyapunov function fails."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symq.budget import attempt
from symq.chains.rules.invariants import invariant_of
from symq.chains.rules.numeric_chain import NumericChain, State, parameters_of
from symq.chains.rules.points import Values
from symq.chains.rules.regions import evaluated
from symq.chains.rules.setting import Setting
from symq.kernel.drift.bounds import Bound
from symq.kernel.drift.cells import Cell, Space
from symq.kernel.expressions.substitution import substitute
from symq.kernel.signs.decider import implies
from symq.numeric.sampling import sample_points, solver_point
from symq.stability import margins
from symq.stability.prover import Part, Prover, parts_of

_STATES_SEEN = 400
_BASES_TRIED = 4
_STRIDES = (1, 2, 3, 4, 6)
_PLACES_REACHED = (1, 2, 3, 24)
_LIMIT_SECONDS = 2


@dataclass(frozen=True)
class Ray:
    """The states start + k * direction for k = 0, 1, ..., and the drift at each."""

    start: State
    direction: State
    k: sp.Symbol
    drift: sp.Expr
    limit: sp.Expr
    far: bool = False
    """Whether `drift` leaves out a remainder that tends to zero."""

    def state(self, k: int | sp.Expr) -> tuple[int | sp.Expr, ...]:
        """The state after k strides."""
        return tuple(a + k * b for a, b in zip(self.start, self.direction, strict=True))


def _points(prover: Prover, doubts: Sequence[sp.Basic]) -> Iterator[Values]:
    """Points that break each doubted condition, then any."""
    given = prover.setting.given
    symbols = parameters_of(prover.rules, prover.function)
    for doubt in doubts:
        if not implies(given, doubt):
            yield from sample_points(symbols, (*given, sp.Not(doubt)), 1)
    yield from sample_points(symbols, given, 2)


def states_in(cell: Cell, instance: NumericChain, *also: sp.Basic) -> list[State]:
    """A few reachable states of a cell."""
    relations = [
        substitute(e, instance.point) for e in (*(w.relation for w in cell.constraints), *also)
    ]
    tests = list(map(instance.function, relations))

    def is_inside(state: State) -> bool:
        try:
            return all(each(state) for each in tests)
        except (ArithmeticError, TypeError):  # V has no real value there
            return False

    found = list(itertools.islice(filter(is_inside, instance.explore(_STATES_SEEN)), _BASES_TRIED))
    variables = cell.space.variables
    if not found and (point := solver_point(variables, relations)) is not None:
        instance.reaches(tuple(int(point[each]) for each in variables))
        found = list(filter(is_inside, instance.reached))
    return found[:_BASES_TRIED]


def negative_value(prover: Prover) -> tuple[Values, State, sp.Expr] | None:
    """Parameters and a reachable state at which V is negative."""
    variables, space = prover.rules.variables, prover.setting.space
    for region, cell, orthant in parts_of(prover.values, space):
        terms = (orthant.terms(region.value) or {}).values()
        doubts = [e >= 0 for term in terms for e in margins.at_corners(orthant, term)]
        for point in _points(prover, doubts):
            for state in states_in(cell, NumericChain(prover.rules, point), region.value < 0):
                at = point | dict(zip(variables, state, strict=True))
                return point, state, substitute(prover.function, at)
    return None


def failing_ray(prover: Prover) -> tuple[Values, Ray] | None:
    """Parameters, and a ray along which the drift does not keep the sign that the claim needs."""
    unbounded = (each for each in prover.regions if not each.is_finite)
    for part in parts_of(unbounded, prover.setting.space):
        needs = margins.needs_of(part.orthant, prover.side * part.region.value, prover.strict)
        doubts = list(map(evaluated, needs or ()))
        if needs is not None and all(implies(prover.setting.given, each) for each in doubts):
            doubts = []
        for point in _points(prover, doubts):
            if all(substitute(each, point) is sp.true for each in prover.drift.needs):
                ray = _ray_in(part, NumericChain(prover.rules, point), prover)
                if ray is not None:
                    return point, ray
    return None


def _ray_in(part: Part, instance: NumericChain, prover: Prover) -> Ray | None:
    variables = prover.rules.variables
    taken = {each.name for each in (*variables, *instance.point)}
    k = sp.Symbol(
        next(e for e in ("k", "j", "i", "k_") if e not in taken), nonnegative=True, integer=True
    )
    value = substitute(part.region.value, instance.point)
    for start, direction in itertools.product(
        states_in(part.cell, instance), _directions(part, instance)
    ):
        for stride in _STRIDES:
            ray = Ray(start, tuple(stride * e for e in direction), k, value, value, part.region.far)
            along = dict(zip(variables, ray.state(k), strict=True))
            drift = sp.expand(substitute(value, along))
            limit = _limit(drift, k)
            if limit is None or not _fails(prover.side * limit, prover.strict):
                break
            constraints = (
                evaluated(e.at(instance.point | along).relation) for e in part.cell.constraints
            )
            if not all(implies((), each) for each in constraints):
                break
            if all(instance.reaches(ray.state(place)) for place in _PLACES_REACHED):
                return replace(ray, drift=drift, limit=limit)
    return None


def _fails(limit: sp.Expr, strict: bool) -> bool:
    return bool(limit.is_extended_negative or (strict and limit == 0))


def _directions(part: Part, instance: NumericChain) -> list[State]:
    """The edges of the region's cone and its diagonal, in integers."""
    edges = []
    for coordinate in part.orthant.free:
        edge = [substitute(e.diff(coordinate), instance.point) for e in part.orthant.state.values()]
        if all(each.is_Rational for each in edge):
            scale = math.lcm(*(each.q for each in edge))
            whole = [int(each * scale) for each in edge]
            edges.append(tuple(each // math.gcd(*whole) for each in whole))
    return edges + ([tuple(map(sum, zip(*edges, strict=True)))] if len(edges) > 1 else [])


def _limit(expr: sp.Expr, k: sp.Symbol) -> sp.Expr | None:
    if not expr.has(k):
        return expr
    if expr.is_rational_function(k):
        top, bottom = (sp.Poly(each, k) for each in sp.fraction(sp.together(expr)))
        ratio, excess = top.LC() / bottom.LC(), top.degree() - bottom.degree()
        return ratio * (sp.oo if excess > 0 else int(excess == 0)) if ratio != 0 else ratio
    if expr.has(sp.Sum, sp.floor, sp.ceiling, sp.Mod, sp.Piecewise):
        return None
    try:
        limit = attempt(_LIMIT_SECONDS, lambda: sp.limit(expr, k, sp.oo), None)
    except (NotImplementedError, ValueError, sp.PoleError):
        return None
    return limit if limit is not None and (limit.is_Number or limit.is_comparable) else None


def point_of_no_return(setting: Setting) -> tuple[Values, State] | None:
    """Parameters and a reachable state that is shown never to lead back to the start."""
    rules = setting.rules
    for point in sample_points(parameters_of(rules), setting.given, 1):
        seen = NumericChain(rules, point).explore(_STATES_SEEN // 10)
        pinned = tuple(sp.Eq(symbol, value) for symbol, value in point.items())
        for state in dict.fromkeys((*seen[1:4], seen[-1])):
            there = replace(rules, start=tuple(map(sp.Integer, state)), given=pinned)
            instance = NumericChain(there, point)
            if not instance.reaches(seen[0], _STATES_SEEN):
                closed = Space(rules.variables, invariant_of(there, [instance]), pinned)
                differences = (a - b for a, b in zip(rules.variables, seen[0], strict=True))
                if closed.refutes(
                    [Bound(side * difference) for difference in differences for side in (1, -1)]
                ):
                    return point, state
    return None
