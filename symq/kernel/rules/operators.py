"""Rules that carry a computation on one part of a formula over to the whole formula."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy as sp

from symq.kernel.analysis.limits import holds_near, outside_of, sides_of
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.branches import Given, in_range, without
from symq.kernel.expressions.named_functions import OPERATORS
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import name_key
from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.replay import replay
from symq.kernel.signs.decider import implies, is_at_least
from symq.kernel.step import Kind, Step
from symq.kernel.verdict import Status, Verdict


@dataclass(frozen=True)
class Place:
    """One part of a formula: `path` lists which argument to take at each level."""

    whole: sp.Basic
    path: tuple[int, ...] = ()

    @property
    def part(self) -> sp.Basic:
        found = self.whole
        for position in self.path:
            found = found.args[position]
        return found

    @property
    def is_in_a_case(self) -> bool:
        """Whether the place is in one branch of a `Piecewise`."""
        return any(isinstance(node, sp.Piecewise) for node, _ in self._levels())

    def filled(self, new: sp.Basic) -> sp.Basic:
        """The formula with `new` in this place."""
        for node, position in reversed(list(self._levels())):
            new = node.func(*node.args[:position], new, *node.args[position + 1 :])
        return new

    def _levels(self) -> Iterator[tuple[sp.Basic, int]]:
        node = self.whole
        for position in self.path:
            yield node, position
            node = node.args[position]

    def known_here(self, given: Given) -> Given:
        """What holds at this place, if `given` holds outside the formula."""
        for node, position in self._levels():
            given = _known_inside(node, position, given)
        return given

    def admits_infinity(self, given: Given) -> bool:
        """Whether an infinite value here meets no factor that may be 0, and no operator."""
        for node, position in self._levels():
            others = (*node.args[:position], *node.args[position + 1 :])
            if isinstance(node, OPERATORS) or (node.is_Pow and position == 1):
                return False
            if (node.is_Add or node.is_Mul) and any(map(_may_diverge, others)):
                # The other operand is computed first, or else SymPy would absorb it.
                return False
            factors = others if node.is_Mul else ()
            if not all(implies(given, sp.Ne(each, 0)) or each == 0 for each in factors):
                return False
        return True

    def needs_outside(self, needs: Iterable[sp.Basic], given: Given) -> list[sp.Basic]:
        """What must hold outside, besides `given`, for `needs` to hold at this place.

        Raises OutOfReach if they fail for some value of a bound variable.
        """
        levels = []
        for node, position in self._levels():
            levels.append((node, position, given))
            given = _known_inside(node, position, given)
        left = [each for each in needs if not implies(given, each)]
        for node, position, outer in reversed(levels):
            if isinstance(node, OPERATORS) and position == 0:
                left = [_for_operator(each, node, outer) for each in left]
                left = [each for each in left if not implies(outer, each)]
        return left


def is_infinite(value: sp.Basic) -> bool:
    """Whether `value` is infinite in some case. An infinite end of a range does not count."""
    if isinstance(value, OPERATORS):
        return False
    return value in (sp.oo, -sp.oo) or any(map(is_infinite, value.args))


def _may_diverge(expr: sp.Basic) -> bool:
    return any(
        not isinstance(each, sp.Sum | sp.Product) or each.has(sp.oo, -sp.oo)
        for each in expr.atoms(*OPERATORS)
    )


def _known_inside(node: sp.Basic, position: int, given: Given) -> Given:
    if isinstance(node, sp.Piecewise):
        return (*given, *(sp.Not(when) for _, when in node.args[:position]))
    if isinstance(node, sp.functions.elementary.piecewise.ExprCondPair) and position == 0:
        return given if node.cond is sp.true else (*given, node.cond)
    if not isinstance(node, OPERATORS) or position != 0 or isinstance(node, sp.Limit):
        return given
    if isinstance(node, sp.Derivative):
        return tuple(e for e in given if not (e.has(sp.Eq) and e.has(*node.variables)))
    for index, *ends in reversed(node.limits):
        outer, given = given, without(index, given)
        if len(ends) == 2 and not sp.Tuple(*ends).has(index):
            given = (*given, *_range(node, index, ends[0], ends[1], outer))
    return given


def _range(node: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, given: Given) -> Given:
    """The bounds on the index, if its ends are known to be in order."""
    is_integral = isinstance(node, sp.Integral)
    if not (high is sp.oo or low is -sp.oo or is_at_least(given, high, low - int(not is_integral))):
        return ()
    if not is_integral:
        return in_range(index, low, high)
    return tuple(each for each in (index > low, index < high) if each is not sp.true)


def _for_operator(need: sp.Basic, operator: sp.Expr, given: Given) -> sp.Basic:
    """A condition outside `operator` that makes `need` hold wherever its body is read."""
    variables = operator.args[1:2] if isinstance(operator, sp.Limit) else operator.variables
    if not need.free_symbols & set(variables):
        return need
    if isinstance(operator, sp.Derivative) and isinstance(need, sp.Lt | sp.Gt | sp.Ne):
        return need
    if isinstance(operator, sp.Limit):
        _, x, point, _ = operator.args

        def job(here: Known) -> bool:
            sides = sides_of(operator, here)
            return all(holds_near(need, x, point, e, outside_of(x, here)) for e in sides)

        cases, earlier = [], sp.true
        for holds, when in by_cases(job, Known(given)):
            cases += [earlier & when] * holds
            earlier &= ~when
        if cases:
            return sp.Or(*cases)
    raise OutOfReach(f"{need} does not hold for all the values of {variables[0]}")


def _variables_in(expr: sp.Basic) -> set[sp.Basic]:
    """The variables of all its operators."""
    nodes = expr.atoms(*OPERATORS)
    return {x for e in nodes for x in (e.args[1:2] if isinstance(e, sp.Limit) else e.variables)}


def _chain(steps: tuple[Step, ...]) -> tuple[sp.Basic, sp.Basic, Given] | None:
    """The first and last forms of a name, and all that was assumed, if only algebra joins them."""
    first, *rest = steps
    name = first.statement.lhs
    statements = [each.statement for each in steps]
    if not isinstance(name, Quantity) or first.rule is not None or first.kind != Kind.DEFINITION:
        return None
    if any(not isinstance(e, sp.Eq) or e.lhs != name or e.rhs.has(name) for e in statements):
        return None
    if any(each.kind != Kind.ALGEBRA for each in rest):
        return None
    assumed = dict.fromkeys(each for step in steps for each in step.given)
    return statements[0].rhs, statements[-1].rhs, tuple(assumed)


@dataclass(frozen=True)
class Computation:
    """The `steps` define a name as a formula and go on by algebra, so it equals their last form.

    The formula stands at `place` in the line before; by default it is all of that line, or else
    the left side of the step.
    """

    steps: tuple[Step, ...]
    place: Place | None = None

    def replay(self, step: Step, facts: Facts) -> Verdict:
        left, chain = step.statement.lhs, _chain(self.steps)
        if chain is None:
            return Verdict(Status.UNDECIDED, "these steps are not one computation")
        old, new, assumed = chain
        place, earlier = self.place or Place(old), facts.form_of(left)
        before = left if earlier is None else earlier
        if (before, step.statement.rhs) != (place.filled(old), place.filled(new)):
            return Verdict(Status.UNDECIDED, "the computation is about another formula")
        links = facts.links(place.part)
        names = {each.lhs for each in links if not each.free_symbols & _variables_in(before)}
        if self.place is not None and facts.unfold(place.part, names) != place.part:
            return Verdict(Status.UNDECIDED, "a named quantity may depend on the variable")
        if is_infinite(new) and not place.admits_infinity(step.given):
            return Verdict(
                Status.UNDECIDED, "it may be 0 times infinity, or infinity less infinity"
            )
        try:
            given = (*step.given, *(each for each in links if each.lhs in names))
            missing = place.needs_outside(assumed, given)
        except OutOfReach as reason:
            return Verdict(Status.UNDECIDED, str(reason))
        if missing:
            return Verdict(Status.UNDECIDED, f"the computation needs {missing[0]}")
        return replay(self.steps)


def with_plain_variables(expr: sp.Basic) -> sp.Basic:
    """`expr` with no sign on the variable of a sum or an integral that its range does not give.

    >>> x = sympy.Symbol("x", positive=True)
    >>> with_plain_variables(sympy.Integral(x, (x, -1, 1))).variables[0].is_positive is None
    True
    """
    if not expr.has(*OPERATORS):
        return expr
    if not isinstance(expr, sp.Sum | sp.Product | sp.Integral) or len(expr.limits[-1]) != 3:
        return expr.func(*map(with_plain_variables, expr.args))
    *inner, (index, low, high) = expr.limits
    body = expr.func(expr.function, *inner) if inner else expr.function
    kind = {"real": True} if isinstance(expr, sp.Integral) else {"integer": True}
    slack = int("integer" in kind)
    if low.is_extended_nonnegative and (high + slack).is_extended_nonnegative:
        kind["nonnegative"] = True
    own = (sp.Dummy if index.is_Dummy or sp.Tuple(low, high).has(index) else sp.Symbol)(
        index.name, **kind
    )
    if own.assumptions0 == index.assumptions0 and not sp.Tuple(low, high).has(index):
        own = index
    elif body.has(own):
        own = sp.Dummy(index.name, **kind)
    ends = map(with_plain_variables, (low, high))
    return expr.func(with_plain_variables(body.xreplace({index: own})), (own, *ends))


@dataclass(frozen=True)
class Spelled:
    """The right side is the earlier one in the parameters alone, with plain bound variables."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        actual = with_plain_variables(facts.unfold(step.statement.lhs))
        if _by_names(facts.unfold(step.statement.rhs)) == _by_names(actual):
            return Verdict(Status.PROVED)
        return Verdict(Status.UNDECIDED, "it is another formula")


def _by_names(expr: sp.Basic) -> sp.Basic:
    """A form that does not depend on which dummies were made for the bound variables."""
    return expr.as_dummy() if expr.has(sp.Dummy) else expr


@dataclass(frozen=True)
class Opened:
    """The right side is the earlier one with an equal formula for the body of its operator.

    Symbols with the name of `variable` are one. With no operator, the body is the whole side.
    """

    variable: sp.Symbol

    def replay(self, step: Step, facts: Facts) -> Verdict:
        old, new = facts.form_of(step.statement.lhs), step.statement.rhs
        place = Place(new)
        if isinstance(old, OPERATORS):
            if old.func is not new.func or old.args[1:] != new.args[-len(old.args[1:]) :]:
                return Verdict(Status.UNDECIDED, "it is another operator")
            inner = new.args[1 : len(new.args) - len(old.args) + 1]
            place = Place(old, (0,))
            old, new = old.args[0], new.func(new.args[0], *inner) if inner else new.args[0]
        actual, key = facts.unfold(old), name_key(self.variable.name)
        twins = {e: self.variable for e in actual.free_symbols if name_key(e.name) == key}
        return compare(facts.unfold(new), actual.xreplace(twins), place.known_here(step.given))
