"""Replays the evidence for a stability proof against the model's rules.

It believes nothing but the rules: each drift is computed again, the regions must cover the
states, and each sign is proved again.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial

import sympy as sp

from symq.errors import NoClosedFormError
from symq.kernel.drift import expectation
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.closure import is_nonnegative
from symq.kernel.drift.enumeration import drifts_near_start
from symq.kernel.drift.evidence import Claim, Cover, Evidence, Region
from symq.kernel.drift.expectation import Measure, MoveMean, value_of
from symq.kernel.drift.orthants import Orthant, Rejected
from symq.kernel.drift.paths import return_condition, rise_condition
from symq.kernel.drift.resolver import Resolver
from symq.kernel.drift.states import States, is_constant
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.substitution import substitute
from symq.kernel.signs.decider import implies
from symq.kernel.verdict import Status, Verdict


class Checked:
    """Evidence with the kernel's verdict on it, which is reached once."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.states = States(evidence.rules, evidence.invariant, evidence.assumptions)

    @cached_property
    def verdict(self) -> Verdict:
        """Proved if the evidence proves its claim, and refuted if it does not hold up."""
        try:
            _check(self.evidence, self.states)
        except (Rejected, NoClosedFormError) as fault:
            return Verdict(Status.REFUTED, str(fault))
        return self.states.verdict()


def _check(evidence: Evidence, states: States) -> None:
    rules, function, space = evidence.rules, evidence.function, states.space
    _require(
        meets(evidence.witness, space.given), "no parameters are shown to meet the assumptions"
    )
    _require(rules.on_integers, "a bounded set of real states need not be finite")
    _require(states.fault is None, str(states.fault))
    _require(not function.has(*rules.inputs, *rules.following), "V is not a function of the state")
    for cell, value in cases(space.all_states, lambda cell: Resolver(cell).value(function)):
        _require(is_nonnegative(value, cell), "V is not shown to be non-negative")
    _require(is_constant(evidence.eps, rules), "eps depends on the state")
    strict = evidence.claim != Claim.UNSTABLE
    _require(_is_above(evidence.eps, 0, space, strict), "eps is not shown to be positive")
    drift = expectation.drift_of(rules, function)
    _check_remainders(evidence.regions, drift)
    _require(not any(each.far for each in evidence.growth), "V itself has no remainder")
    if evidence.claim == Claim.STABLE:
        _check_foster(evidence, space, drift)
    else:
        _check_converse(evidence, space, drift)
    finite = all(implies(space.given, each) for each in drift.needs)
    _require(finite, "the drift is not shown to be finite")
    _check_single_states(evidence)


def _check_single_states(evidence: Evidence) -> None:
    """The search took its drifts from `expectation` too, so a few are found in another way."""
    exact = [region for region in evidence.regions if not region.far]
    listed = drifts_near_start(
        evidence.rules, evidence.function, evidence.witness, evidence.per_jump
    )
    for point, drift in listed:
        for region in exact:
            if all(substitute(each.relation, point) is sp.true for each in region.bounds):
                same = proves_equal(substitute(region.value, point), drift)
                _require(same, f"the moves give the drift {drift} at {point}")


def meets(point: Mapping[sp.Symbol, sp.Expr], given: Iterable[sp.Basic]) -> bool:
    """Whether each symbol has a number of its kind, and the conditions hold there."""
    kinds = ("real", "integer", "positive", "nonnegative", "negative")
    in_domain = all(
        value.is_number and getattr(value, f"is_{kind}")
        for symbol, value in point.items()
        for kind in kinds
        if getattr(symbol, f"is_{kind}")
    )
    try:
        return in_domain and all(substitute(each, dict(point)) is sp.true for each in given)
    except TypeError:  # SymPy's word for comparing a value that is not real
        return False


def _check_foster(evidence: Evidence, space: Space, drift: Measure) -> None:
    rules = evidence.rules
    _require(not evidence.per_jump, "the chain of jumps does not settle positive recurrence")
    _check_drift(evidence, space, drift, -1)
    if not rules.discrete and evidence.growth:
        # V stays below no level outside a finite set, and its drift is bounded above.
        level = sp.Dummy("level", positive=True)
        for region, orthant in _replay(
            evidence, space, evidence.growth, value_of(evidence.function)
        ):
            _require(orthant.eventually(region.value - level), "V is not shown to tend to infinity")
    elif not rules.discrete:
        _check_bounded(evidence, space, expectation.total_rate(rules), "the total rate")
    if evidence.irreducible_if is not None:
        needs = return_condition(rules, space)
        shown = needs is not None and implies((*space.given, evidence.irreducible_if), needs)
        _require(shown, "the chain is not shown to be irreducible")


def _check_converse(evidence: Evidence, space: Space, drift: Measure) -> None:
    rules = evidence.rules
    spread = expectation.mean_square_change(rules, evidence.function)
    _check_remainders(evidence.pace, spread)
    means: list[Measure] = [drift, spread]
    if evidence.per_jump:
        _require(evidence.claim == Claim.TRANSIENT, "the chain of jumps settles transience only")
        means = [expectation.per_jump(rules, each) for each in means]
    _check_drift(evidence, space, means[0], 1)
    _check_bounded(evidence, space, means[1], "the mean square change in V")
    _require(all(implies(space.given, each) for each in spread.needs), "V's jumps are too large")
    needs = rise_condition(rules, space, evidence.function)
    _require(needs is not None and implies(space.given, needs), "V is not shown to be unbounded")


def _check_remainders(cover: Cover, mean: MoveMean) -> None:
    """What a far region leaves out is the tail of a finite moment, and so tends to zero."""
    _require(not any(e.far for e in cover) or mean.has_finite_moments(), "a remainder may be large")


def _check_drift(evidence: Evidence, space: Space, drift: Measure, side: int) -> None:
    """That side * drift >= eps outside a finite set."""
    for region, orthant in _replay(evidence, space, evidence.regions, drift):
        if not region.is_finite:
            # A remainder that only tends to zero needs room between eps and the margin.
            room = _is_above(region.margin, evidence.eps, space, strict=region.far)
            _require(room, "eps is above the margin of a region")
            kept = orthant.eventually(side * region.value - region.margin)
            _require(kept, f"the drift {region.value} is not shown to keep its margin")


def _check_bounded(evidence: Evidence, space: Space, measure: Measure, what: str) -> None:
    for region, orthant in _replay(evidence, space, evidence.pace, measure):
        _require(orthant.eventually(region.margin - region.value), f"{what} is not shown bounded")


def _replay(
    evidence: Evidence, space: Space, cover: Cover, measure: Measure
) -> Iterator[tuple[Region, Orthant]]:
    """Each region, once the regions are known to cover the space and to state `measure` truly."""
    rules = evidence.rules
    outside = [tuple(~bound for bound in region.bounds) for region in cover]
    _require(space.refutes((), outside), "the regions do not cover the states")
    for region in cover:
        _require(is_constant(region.margin, rules), "a margin depends on the state")
        _require(not any(b.form.has(*rules.inputs) for b in region.bounds), "a region has an input")
        cell = Cell(space, region.bounds)
        orthant = Orthant(cell, region.chart)
        heading = orthant.heading if region.far else None
        for part, value in cases(cell, partial(measure, heading=heading)):
            same = not value.has(sp.nan, sp.zoo, sp.oo) and part.vanishes(value - region.value)
            if not same:
                raise Rejected(f"the rules give {value} where the certificate has {region.value}")
        yield region, orthant


def _is_above(high: sp.Expr, low: sp.Expr | int, space: Space, strict: bool) -> bool:
    difference = high - low
    return is_nonnegative(difference, space.all_states) and (
        not strict or implies(space.given, sp.Gt(difference, 0))
    )


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise Rejected(fault)
