"""Writes the evidence for a stability proof as steps fit for lecture notes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq.algebra.quantities import Quantity, equation
from symq.algebra.tidy import tidy
from symq.derivation import Derivation, Scope, Working
from symq.errors import UnstableError
from symq.stability.drifts import by_powers, define_drift, drift_name
from symq.stability.kernel.cells import Cell, Space
from symq.stability.kernel.checker import check
from symq.stability.kernel.evidence import Claim, Evidence, Region
from symq.stability.kernel.expectation import drift_of
from symq.stability.kernel.orthants import CONSTANT, Orthant, Rejected
from symq.stability.regions import condition_on, relation_of, within
from symq.steps import Condition, Facts, Kind, Status, Step, Theorem, Verdict, prose

FOSTER = Theorem(
    "Foster's criterion",
    "A drift of at most -eps outside a finite set makes the chain positive recurrent.",
    "V is not negative, its drift is finite, and the chain is irreducible and does not explode",
)
NO_EXPLOSION = Theorem(
    "the drift test for non-explosion",
    "A jump process does not explode if its rates are bounded, "
    "or if a function that tends to infinity has a drift that is bounded above.",
)
LAMPERTI = Theorem(
    "Lamperti's criterion",
    "A drift of at least eps outside a finite set makes the chain transient.",
    "the mean square change in V is bounded, and V can rise from every state",
)
TWEEDIE = Theorem(
    "Tweedie's criterion",
    "A chain whose drift is not negative outside a finite set is not positive recurrent.",
    "the mean square change in V is bounded, and V can rise from every state",
)
_LONGEST_SET_SHOWN = 12


@dataclass(frozen=True, eq=False)
class ByCertificate:
    """The step restates a part of the evidence, all of which the checker replays once."""

    evidence: Evidence

    @cached_property
    def _verdict(self) -> Verdict:
        try:
            check(self.evidence)
        except Rejected as fault:
            return Verdict(Status.UNDECIDED, str(fault))
        return Verdict(Status.PROVED)

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return self._verdict


def _cells(evidence: Evidence) -> Iterator[tuple[Region, Cell]]:
    rules = evidence.rules
    given = (*rules.given, *evidence.assumptions)
    space = Space(rules.variables, (*rules.domain, *evidence.invariant), given)
    return ((region, Cell(space, region.bounds)) for region in evidence.regions)


def _side(evidence: Evidence) -> int:
    return -1 if evidence.claim == Claim.STABLE else 1


def exceptional_states(evidence: Evidence) -> sp.Basic:
    """A finite set that holds each state at which the drift does not keep to eps."""
    side, found = _side(evidence), []
    variables = evidence.rules.variables
    for region, cell in _cells(evidence):
        orthant = Orthant(cell, region.chart)
        if not region.far and orthant.everywhere(side * region.value - region.margin):
            if not region.is_finite or orthant.everywhere(side * region.value - evidence.eps):
                continue
        if region.is_finite:
            found.append(condition_on(cell))
            continue
        exact = within(cell, drift_of(evidence.rules, evidence.function)) if region.far else None
        for part, value in exact or [(cell, region.value)]:
            shown = by_powers(value, variables, cell.space.given)
            short = shown > -evidence.eps if side < 0 else shown < evidence.eps
            found.append(sp.And(condition_on(part), short))
    held = (sp.Or(*(relation_of(b, variables) for b in each)) for each in evidence.invariant)
    return sp.And(sp.Or(*found), *held)


def write_proof(evidence: Evidence, scope: Scope) -> Derivation:
    rules, rule, side = evidence.rules, ByCertificate(evidence), _side(evidence)
    work = Working(f"Proof that the chain is {evidence.claim}", scope)
    left = drift_name(rules)
    define_drift(work, rules, evidence.function, left)
    if evidence.per_jump:
        whole, left = left, drift_name(rules, per_jump=True)
        rates = (sp.Piecewise((1, m.guard), (0, True)) * m.rate for m in rules.moves)
        work.define(
            left, whole / sp.Add(*rates), "Divide by the total rate, for the drift per jump."
        )
    assumed = [Condition(each, "the proof holds", UnstableError) for each in evidence.assumptions]
    here = sp.Ge(evidence.function, 0, evaluate=False)
    work.state(here, "V is never negative.", Kind.ALGEBRA, assumed, rule=rule)
    for clause in evidence.invariant:
        *others, held = (relation_of(each, rules.variables) for each in clause)
        case = sp.And(*(relation_of(~each, rules.variables) for each in clause[: len(others)]))
        reason = "This holds at the start, and no move breaks it."
        work.state(held, reason, Kind.ALGEBRA, rule=rule, case=case)
    for region, cell in _cells(evidence):
        _write_region(work, left, region, cell, evidence, rule)
    eps = sp.S.Zero
    if evidence.eps != 0:
        eps = Quantity(r"\varepsilon", positive=True)
        work.define(
            eps, tidy(evidence.eps, work.given), "A positive number that suits each region."
        )
    finite_set = exceptional_states(evidence)
    reason = "This holds outside a finite set, on which the drift is bounded."
    if finite_set is sp.false:
        reason = "This holds at every state."
    elif sp.count_ops(finite_set) <= _LONGEST_SET_SHOWN:
        reason = prose(
            "This holds outside the finite set where {}, on which the drift is bounded.", finite_set
        )
    kept = (sp.Le if side < 0 else sp.Ge)(left, side * eps, evaluate=False)
    work.state(kept, reason, Kind.ALGEBRA, rule=rule)
    _conclude(work, evidence)
    return work.done()


def _write_region(
    work: Working,
    left: sp.Expr,
    region: Region,
    cell: Cell,
    evidence: Evidence,
    rule: ByCertificate,
) -> None:
    case, variables = condition_on(cell), evidence.rules.variables
    shown = by_powers(region.value, variables, work.given)
    if region.far:
        shown += Quantity("o(1)")
    orthant, side = Orthant(cell, region.chart), _side(evidence)
    sign = "negative" if side < 0 else "positive"
    if region.is_finite:
        work.deduce(left, shown, "This region is finite.", rule, case=case)
        return
    terms = orthant.terms(region.value) or {}
    if not region.value.has(*variables):
        sign = sign if evidence.eps != 0 else "not negative"
        rest = ", but for a term from large inputs that tends to 0" if region.far else ""
        work.deduce(left, shown, f"The drift is constant and {sign} here{rest}.", rule, case=case)
        return
    work.deduce(left, shown, "The drift on this region.", rule, case=case)
    if not region.value.is_polynomial(*variables):
        margin = tidy(side * region.margin, work.given)
        reason = "By its leading terms, this holds at all but finitely many states of the region."
        bound = (sp.Le if side < 0 else sp.Ge)(left, margin, evaluate=False)
        work.state(bound, reason, Kind.ALGEBRA, rule=rule, case=case)
        return
    letters = _letters(orthant, work.scope, variables)
    names = dict(zip(orthant.free, letters, strict=True))
    names |= dict(zip(orthant.bounded, region.chart.bounded, strict=True))
    moved = sp.expand(region.value.xreplace(orthant.state).xreplace(names))
    pairs = zip(letters, region.chart.free, strict=True)
    changes = [equation(letter, form) for letter, form in pairs if letter != form]
    if changes:
        verb = "is" if len(changes) == 1 else "are"
        reason = prose(
            f"Put {', '.join(['{}'] * len(changes))}, which {verb} never negative here.", *changes
        )
        shifted = by_powers(moved, tuple(letters), work.given) + (
            Quantity("o(1)") if region.far else 0
        )
        work.deduce(left, shifted, reason, rule, case=case)
    grows = all(orthant.leaders(terms, each) for each in orthant.free)
    grows = grows and orthant.dominated(side * region.value)
    leading = [orthant.leaders(terms, each)[0] for each in orthant.free] if grows else [CONSTANT]
    signs = dict.fromkeys(
        sp.Gt(tidy(side * terms[each].xreplace(names), work.given), 0, evaluate=False)
        for each in leading
        if each in terms and orthant.is_positive(side * terms[each])
    )
    if grows:
        end = "falls" if side < 0 else "rises"
        reason = f"So the leading terms are {sign}, and the drift {end} without bound here."
    else:
        reason = f"So the drift is {sign} at the corner of the region, and no other term turns it."
    if signs:
        work.state(sp.Tuple(*signs), reason, Kind.ALGEBRA, rule=rule, case=case)


def _letters(orthant: Orthant, scope: Scope, variables: tuple[sp.Symbol, ...]) -> list[sp.Symbol]:
    """A name for each free coordinate; a variable keeps its own."""
    taken = {each.name[0] for each in (*variables, *scope.symbols.values())}
    letter = next((each for each in "uvwyrh" if each not in taken), "xi")
    forms = orthant.chart.free
    fresh = [each for each in forms if each not in variables]
    marks = {e: "" if len(fresh) == 1 else f"_{place}" for place, e in enumerate(fresh, 1)}
    return [sp.Symbol(letter + marks[e], nonnegative=True) if e in marks else e for e in forms]


def _conclude(work: Working, evidence: Evidence) -> None:
    mean_time = Quantity(r"\mathbb{E}[\text{time to return}]", extended_real=True)
    if evidence.claim != Claim.STABLE:
        usual = "The mean square change in V is bounded and V can always rise, so the chain is "
        theorem = LAMPERTI if evidence.claim == Claim.TRANSIENT else TWEEDIE
        statement = equation(mean_time, sp.oo)
        if theorem is LAMPERTI:
            statement = sp.Lt(Quantity(r"\mathbb{P}(\text{return})"), 1, evaluate=False)
        work.state(statement, f"{usual}{evidence.claim}.", Kind.THEOREM, theorem=theorem)
        return
    if not evidence.rules.discrete:
        why = "V tends to infinity and its drift is bounded above" if evidence.growth else None
        reason = f"{why or 'The total rate is bounded'}, so the process does not explode."
        explosion = Quantity(r"\mathbb{P}(\text{explosion})")
        work.theorem(NO_EXPLOSION, explosion, 0, reason)
    shown = evidence.irreducible_if
    if shown is sp.true:
        reason = "Every state leads back to the start, so the chain is irreducible and positive recurrent."
    elif shown is None:
        reason = "Provided that the chain is irreducible, it is positive recurrent."
    else:
        reason = prose(
            "Provided that the chain is irreducible, as it is if {}, it is positive recurrent.",
            shown,
        )
    work.state(sp.Lt(mean_time, sp.oo, evaluate=False), reason, Kind.THEOREM, theorem=FOSTER)
