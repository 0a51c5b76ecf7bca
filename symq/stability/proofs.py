"""Writes the evidence for a stability proof as steps fit for lecture notes."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import sympy as sp

from symq import render
from symq.algebra.limits import limit_in_each_case
from symq.chains.results import InWords, recast
from symq.chains.rules.description import as_state, indicator
from symq.chains.rules.generator import by_powers, in_case
from symq.chains.rules.regions import Piece, condition_on, relation_of, within
from symq.chains.wording import listed
from symq.derivation import Derivation, Scope, Working
from symq.errors import SymqError, UnstableError
from symq.kernel import Condition, Kind, Level, Prose, prose
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.drift.bounds import slopes
from symq.kernel.drift.cells import Cell
from symq.kernel.drift.checker import Checked
from symq.kernel.drift.closure import is_nonnegative
from symq.kernel.drift.evidence import Claim, Evidence, Region
from symq.kernel.drift.expectation import drift_of
from symq.kernel.drift.orthants import CONSTANT, Orthant, Rejected, is_bounded
from symq.kernel.drift.states import States
from symq.kernel.drift.steps import (
    MEAN_RETURN_TIME,
    RETURN_PROBABILITY,
    VANISHING,
    AtEveryState,
    Concludes,
    DriftOn,
    Irreducible,
    KeepsMargin,
)
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.written import Chain
from symq.kernel.rules.calculus import LimitTaken
from symq.kernel.rules.written import Aside, Explained
from symq.kernel.signs.decider import implies
from symq.kernel.step import Rule
from symq.stability.drift import about_v, concluded, define_drift, drift_name, state_drift
from symq.stability.linear_bound import LinearBound
from symq.stability.squares import as_squares
from symq.theorems import stability as theorems
from symq.theorems.finite_chains import words
from symq.tidy import tidy

_LONGEST_SET_SHOWN = 12
_MARGIN = Quantity(r"\varepsilon", positive=True)
_RETURN_TIME = Quantity(r"\tau")
_STRICT = {-1: sp.Lt, 1: sp.Gt}
_WEAK = {-1: sp.Le, 1: sp.Ge}


def _cells(evidence: Evidence) -> Iterator[tuple[Region, Cell]]:
    space = States(evidence.rules, evidence.invariant, evidence.assumptions).space
    return ((region, Cell(space, region.bounds)) for region in evidence.regions)


def _side(evidence: Evidence) -> int:
    return -1 if evidence.claim == Claim.STABLE else 1


def exceptional_states(evidence: Evidence) -> sp.Basic:
    """A finite set that holds each state at which the drift does not keep to eps."""
    variables = evidence.rules.variables
    held = (sp.Or(*(relation_of(b, variables) for b in each)) for each in evidence.invariant)
    return sp.And(_exceptions(evidence), *held)


def _exceptions(evidence: Evidence) -> sp.Basic:
    """The same set, among the states that the chain can reach."""
    side, found = _side(evidence), []
    variables = evidence.rules.variables
    for region, cell in _cells(evidence):
        orthant = Orthant(cell, region.chart)
        margin = evidence.eps if region.is_finite else region.margin
        if not region.far and orthant.everywhere(side * region.value - margin):
            continue
        if region.is_finite:
            found.append(condition_on(cell))
            continue
        exact = within(cell, drift_of(evidence.rules, evidence.function)) if region.far else None
        for part, value in exact or [Piece(cell, region.value)]:
            shown = by_powers(value, variables, cell.space.given)
            short = shown > -evidence.eps if side < 0 else shown < evidence.eps
            found.append(sp.And(condition_on(part), short))
    return sp.Or(*found)


def write_proof(evidence: Evidence, scope: Scope) -> Derivation:
    """The proof that the evidence amounts to."""
    return _Proof(evidence, scope).written()


class _Proof:
    def __init__(self, evidence: Evidence, scope: Scope) -> None:
        self.evidence, self.rules, self.checked = evidence, evidence.rules, Checked(evidence)
        self.side, self.left = _side(evidence), drift_name(evidence.rules)
        self.work = Working(f"Proof that the chain is {evidence.claim}", scope)
        self.function = evidence.function
        """V in the form in which it is printed."""
        self.assumed = [
            Condition(e, "the proof holds", UnstableError) for e in evidence.assumptions
        ]

    def written(self) -> Derivation:
        self._open()
        # The finite regions come last, as they do in the conclusion.
        regions = sorted(_cells(self.evidence), key=lambda each: each[0].is_finite)
        finite_set = _exceptions(self.evidence)
        is_listed = _listed_states(finite_set, self.rules.variables) is not None
        line = self._linear_bound() if isinstance(finite_set, sp.Or) and not is_listed else None
        for place, (region, cell) in enumerate(regions):
            self._drift_on(region, cell, place)
            if line is None and not region.is_finite and region.value.has(*self.rules.variables):
                self._sign_on(region, cell)
        if line is not None:
            pieces = [Piece(cell, region.value) for region, cell in regions]
            top, slope = line.state(self.work, self.left, pieces)
            eps = self.evidence.eps if self.evidence.eps.is_number else _MARGIN
            finite_set = sp.Lt(line.size, (top + eps) / slope, evaluate=False)
        self._margin(finite_set, is_short=line is not None)
        if self.evidence.claim == Claim.STABLE:
            self._foster()
        else:
            self._converse()
        done = concluded(self.work.done(), Concludes, checked=self.checked)
        return recast(done, InWords, closing=words(str(self.evidence.claim)))

    def _open(self) -> None:
        work, rules, function = self.work, self.rules, self.evidence.function
        states = self.checked.states
        self.function = as_squares(function, rules.variables, states.space.given) or function
        weights = [
            e.as_independent(*rules.variables, as_Add=False)
            for e in sp.Add.make_args(self.function)
        ]
        is_signed = all(implies(work.given, weight >= 0) for weight, _ in weights)
        name = define_drift(
            work,
            rules,
            self.function,
            self.left,
            self._state_invariant,
            self.assumed * (not is_signed),
        )
        if not function.is_nonnegative:
            whole = states.space.all_states
            is_evident = all(is_nonnegative(each, whole) for pair in weights for each in pair)
            reason = "None of its terms is negative, so" if is_evident else "At every state,"
            sign = sp.Ge(name(*rules.variables), 0, evaluate=False)
            work.state(sign, reason, Kind.ALGEBRA, rule=AtEveryState(self.checked))
        if self.evidence.per_jump:
            per_time, self.left = self.left, drift_name(rules, per_jump=True)
            total = sp.Add(*(indicator(move.guard) * move.rate for move in rules.moves))
            work.define(
                self.left, per_time / total, "Dividing by the total rate gives the drift per jump:"
            )

    def _state_invariant(self, work: Working) -> None:
        variables, rule = self.rules.variables, AtEveryState(self.checked)
        reason = prose("In every state that it can reach from {},", as_state(self.rules.start))
        for clause in self.evidence.invariant:
            *others, held = (relation_of(each, variables) for each in clause)
            case = sp.And(*(relation_of(~each, variables) for each in clause[: len(others)]))
            work.state(held, reason, Kind.ALGEBRA, rule=rule, case=case)

    def _linear_bound(self) -> LinearBound | None:
        """A bound on the drift by a falling line, which gives the finite set a short form."""
        variables, states = self.rules.variables, self.checked.states
        linear = all(slopes(each.value, variables) is not None for each in self.evidence.regions)
        if self.side > 0 or not linear or any(each.far for each in self.evidence.regions):
            return None
        free = [each for each in variables if not is_bounded(each, states.space.all_states)]
        try:
            return LinearBound(states, self.evidence.function, sp.Add(*map(sp.Abs, free)))
        except Rejected:
            return None

    def _drift_on(self, region: Region, cell: Cell, place: int) -> None:
        work, rules, case = self.work, self.rules, condition_on(cell)
        value = by_powers(region.value, rules.variables, work.given)
        rule = DriftOn(self.checked, region)
        if region.far:
            reason = prose("apart from a term due to large inputs, which tends to 0,")
            work.deduce(self.left, value + VANISHING, in_case(case, reason), rule, case=case)
        elif self.evidence.per_jump:
            work.deduce(self.left, value, in_case(case, prose("this is")), rule, case=case)
        else:
            state_drift(work, self.left, rules, self.function, cell, value, rule, place)

    def _beyond(self, margin: sp.Expr) -> sp.Basic:
        return _WEAK[self.side](self.left, self.side * margin, evaluate=False)

    def _sign_on(self, region: Region, cell: Cell) -> None:
        """Why a drift that varies keeps its margin far out in an unbounded region."""
        work, variables, case = self.work, self.rules.variables, condition_on(cell)
        if not region.value.is_polynomial(*variables):
            if self._limit:
                return
            reason: str = (
                "Its leading terms decide its sign, so at all but finitely many of these states"
            )
            bound, rule = (
                self._beyond(tidy(region.margin, work.given)),
                KeepsMargin(self.checked, region),
            )
            work.state(bound, reason, Kind.ALGEBRA, self.assumed, rule=rule, case=case)
            return
        orthant = Orthant(cell, region.chart)
        forms = [substitute(each, cell.equalities) for each in region.chart.free]
        symbols = _coordinate_names(forms, work.scope, variables)
        names = dict(zip(orthant.bounded, region.chart.bounded, strict=True))
        plain = [each.as_coeff_Add()[1] for each in forms]
        grows = orthant.dominated(self.side * region.value)
        if grows and slopes(region.value, variables) and set(plain) <= set(variables):
            symbols = plain  # a shift of the origin would change only the constant
        names |= dict(zip(orthant.free, symbols, strict=True))
        if symbols not in (plain, forms):
            changes = {new: old for new, old in zip(symbols, forms, strict=True) if new != old}
            verb = "is" if len(changes) == 1 else "are"
            reason = prose(
                f"In terms of {{}}, which {verb} never negative here,",
                listed([equation(*pair) for pair in changes.items()]),
            )
            moved = sp.expand(region.value.xreplace(orthant.state).xreplace(names))
            value = by_powers(moved, tuple(symbols), work.given) + VANISHING * int(region.far)
            work.deduce(self.left, value, reason, DriftOn(self.checked, region, changes), case=case)
        self._coefficient_signs(orthant, region.value, names, grows)

    @cached_property
    def _limit(self) -> Aside | None:
        """The limit of a drift in one variable, where that is not a polynomial."""
        (x, *others), given = self.rules.variables, self.checked.states.space.given
        far = [each for each in self.evidence.regions if not each.is_finite]
        if others or not x.is_nonnegative or len(far) != 1 or far[0].value.is_polynomial(x):
            return None
        try:
            limit = limit_in_each_case(far[0].value, x, sp.oo, -1, Known(given))
        except (OutOfReach, SymqError):
            return None
        chain = Chain(sp.Limit(far[0].value, x, sp.oo), tidy(limit, given))
        return Aside(chain, given, LimitTaken())

    def _coefficient_signs(
        self, orthant: Orthant, drift: sp.Expr, names: Mapping[sp.Symbol, sp.Expr], grows: bool
    ) -> None:
        """The signs of the coefficients that settle a polynomial drift on its region."""
        side, given, terms = self.side, self.work.given, orthant.terms(drift) or {}
        strict = [each for each in terms if orthant.is_positive(side * terms[each])]
        firsts = ([e for e in orthant.leaders(terms, u) if e in strict][:1] for u in orthant.free)
        leading = [each for found in firsts for each in found] if grows else [CONSTANT]
        signs = {
            (_STRICT if each in strict else _WEAK)[side](value, 0, evaluate=False): None
            for each in (leading if grows else sorted(terms, key=len))
            if not (value := tidy(terms[each].xreplace(names), given)).is_number or grows
        }
        sign, opposite = ("negative", "positive")[::-side]
        extreme = "highest" if side < 0 else "lowest"
        reason: str = (
            f"The drift is {extreme} at the corner of this region, as no coefficient is {opposite}:"
        )
        if grows:
            shapes = [sp.Mul(*(names[u] ** power for u, power in each)) for each in leading]
            subject = "coefficient of {} is" if len(shapes) == 1 else "coefficients of {} are"
            where = " in this region" * bool(orthant.cell.bounds)
            template = f"The drift tends to {{}}{where}, as the {subject} {sign}:"
            reason = prose(template, side * sp.oo, listed(shapes))
        if signs:
            constant = all(implies(orthant.cell.space.given, each) for each in signs)
            case = sp.true if constant else condition_on(orthant.cell)
            # A coefficient such as -mu shows its sign.
            is_evident = all(each.lhs.is_extended_nonzero for each in signs)
            self.work.state(
                sp.Tuple(*signs),
                reason,
                Kind.ALGEBRA,
                self.assumed,
                rule=AtEveryState(self.checked),
                case=case,
                level=Level.DETAIL if is_evident else Level.USUAL,
            )

    def _margin(self, finite_set: sp.Basic, is_short: bool) -> None:
        work, eps = self.work, tidy(self.evidence.eps, self.work.given)
        rule: Rule = KeepsMargin(self.checked)
        far = prose("")
        if self._limit:
            limit, rule = self._limit.chain.args[-1], Explained(rule, (self._limit,))
            far = prose("As {} grows, the drift tends to {}. ", self.rules.variables[0], limit)
        opening = prose("{}Hence", far)
        symbols = (*self.rules.variables, *self.rules.inputs, *work.scope.symbols.values())
        taken = {each.name for each in symbols}
        name = Quantity(next((each for each in "CFK" if each not in taken), r"\mathcal{C}"))
        if not eps.is_number:
            work.define(_MARGIN, eps, prose("{}We take", far), conditions=self.assumed)
            eps, opening = _MARGIN, prose("Then {}, and", sp.Gt(_MARGIN, 0, evaluate=False))
        is_polynomial = all(
            e.value.is_polynomial(*self.rules.variables) for e in self.evidence.regions
        )
        if finite_set is sp.false:
            reason = prose("{} at every state", opening)
        elif (states := _listed_states(finite_set, self.rules.variables)) is not None:
            reason = prose("{} outside the finite set {},", opening, equation(name, states))
        elif is_short or (is_polynomial and sp.count_ops(finite_set) <= _LONGEST_SET_SHOWN):
            template = "{} outside the finite set {} of states with {},"
            reason = prose(template, opening, name, self._solved(finite_set))
        else:
            template = "{} only finitely many states have {}. Outside the set {} of these,"
            misses = _STRICT[-self.side](self.left, self.side * eps, evaluate=False)
            reason = prose(template, opening, misses, name)
        work.state(
            self._beyond(eps), reason, Kind.ALGEBRA, self.assumed, rule=rule, level=Level.KEY
        )

    def _solved(self, condition: sp.Basic) -> sp.Basic:
        """Each inequality that is linear in one variable, as an upper bound on that variable."""
        bounds, given = {}, self.work.given
        for each in condition.atoms(sp.Lt, sp.Gt):
            difference, own = each.gts - each.lts, [e for e in self.rules.variables if each.has(e)]
            slope = (
                slopes(difference, tuple(own)) if len(own) == 1 and not each.has(Quantity) else None
            )
            if slope and implies(given, slope[0] < 0):
                bounds[each] = own[0] < tidy(sp.expand(own[0] - difference / slope[0]), given)
        return condition.xreplace(bounds)

    def _return_time(self) -> Prose:
        start = equation(as_state(self.rules.variables), as_state(self.rules.start))
        return prose("Let {} be the time to return to {}.", _RETURN_TIME, start)

    def _foster(self) -> None:
        work, evidence, rules = self.work, self.evidence, self.rules
        regular = prose("")
        if not rules.discrete:
            is_uniform = not any(move.rate.has(*rules.variables) for move in rules.moves)
            why = "{} tends to infinity and its drift is bounded above"
            why = "The total rate is bounded" if is_uniform or not evidence.growth else why
            regular = about_v(f"{why}, so the chain does not explode. ")
            left = Quantity(r"\mathbb{P}(\text{explosion})")
            work.apply(theorems.no_explosion(), left, regular, level=Level.DETAIL)
        if evidence.irreducible_if is sp.true:
            reason = prose("{} Every state leads back there:", self._return_time())
            returns = sp.Gt(Quantity(RETURN_PROBABILITY.name), 0, evaluate=False)
            rule = Irreducible(self.checked)
            work.state(returns, reason, Kind.ALGEBRA, rule=rule, level=Level.DETAIL)
            irreducible = prose(
                "From any other state some moves lead nearer to {}, so all the states that the "
                "chain can reach communicate, and it is irreducible. By",
                as_state(rules.start),
            )
        else:
            needs = evidence.irreducible_if
            enough = prose("") if needs is None else prose(", as it is if {}", needs)
            irreducible = prose("Suppose that the chain is irreducible{}. Then by", enough)
        reason = prose(
            "The drift is finite at every state. {}{} Foster's criterion it is",
            regular,
            irreducible,
        )
        work.apply(theorems.foster(MEAN_RETURN_TIME, evidence.eps), reason=reason, level=Level.KEY)

    def _converse(self) -> None:
        theorem = theorems.lamperti if self.evidence.claim == Claim.TRANSIENT else theorems.tweedie
        reason = about_v(
            "The mean square change in {} is bounded, and {} can rise from every state. So by "
            f"{theorem.name} the chain is"
        )
        if self.evidence.claim == Claim.TRANSIENT:
            applied = theorems.lamperti(RETURN_PROBABILITY, self.evidence.eps)
            self.work.apply(applied, reason=reason, level=Level.KEY)
        else:
            applied = theorems.tweedie(self.evidence.eps)
            self.work.apply(applied, MEAN_RETURN_TIME, reason, level=Level.KEY)


def _listed_states(condition: sp.Basic, variables: Sequence[sp.Symbol]) -> Quantity | None:
    """The set of the states that meet a condition, if that names each of them."""
    states = []
    for part in sp.Or.make_args(condition):
        tests = sp.And.make_args(part)
        values = {each.lhs: each.rhs for each in tests if isinstance(each, sp.Eq)}
        if len(values) < len(tests) or values.keys() != set(variables):
            return None
        states.append(as_state([values[each] for each in variables]))
    return Quantity(rf"\{{{', '.join(map(render.latex, sp.ordered(states)))}\}}")


def _coordinate_names(
    forms: Sequence[sp.Expr], scope: Scope, variables: tuple[sp.Symbol, ...]
) -> list[sp.Symbol]:
    """A name for each free coordinate; a variable keeps its own."""
    taken = {each.name[0] for each in (*variables, *scope.symbols.values())}
    stem = next((each for each in "uvwyrh" if each not in taken), "xi")
    fresh = [each for each in forms if each not in variables]
    marks = {e: "" if len(fresh) == 1 else f"_{place}" for place, e in enumerate(fresh, 1)}
    kinds = {e: {"integer": True} if e.is_integer else {} for e in fresh}
    return [
        sp.Symbol(stem + marks[e], nonnegative=True, **kinds[e]) if e in marks else e for e in forms
    ]
