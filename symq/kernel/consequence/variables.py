"""Inferences from statements that hold for every value of a variable."""

from dataclasses import dataclass

import sympy as sp

from symq.kernel.analysis.smoothness import is_smooth
from symq.kernel.cases.assumptions import Known
from symq.kernel.consequence.algebra import UNDEFINED, divisors
from symq.kernel.consequence.evidence import Context, Established, Evidence, Unsupported
from symq.kernel.expressions.named_functions import (
    OPERATORS,
    Unknown,
    variable_of,
    with_body,
)
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.functions import coefficients, is_zero
from symq.kernel.replay import replay
from symq.kernel.signs.decider import implies
from symq.kernel.step import Kind, Step
from symq.kernel.verdict import Status


def at(expr: sp.Basic, variable: sp.Symbol, value: sp.Expr) -> sp.Basic:
    """`expr` where the variable has the value. A relation is left as written."""
    if expr.is_Relational:
        return expr.func(*(at(side, variable, value) for side in expr.args), evaluate=False)
    bound = {variable_of(each) for each in expr.atoms(*OPERATORS)}
    if bound & (value.free_symbols - {variable}):
        raise Unsupported("the value would be captured by an operator")
    found = (
        expr.subs({variable: value}, simultaneous=True)
        if bound
        else expr.xreplace({variable: value})
    )
    if found.has(*UNDEFINED):
        raise Unsupported(f"it is not defined at {variable} = {value}")
    return found


def _range_of(variable: sp.Symbol, value: sp.Expr) -> list[sp.Basic]:
    """What the variable's own assumptions ask of a value for it."""
    if variable.is_integer and not value.is_integer:
        raise Unsupported(f"{value} is not an integer")
    if variable.is_positive:
        return [sp.Gt(value, 0)]
    return [sp.Ge(value, 0)] if variable.is_nonnegative else []


def _evaluated(condition: sp.Basic) -> sp.Basic:
    is_plain = condition.is_Relational and not condition.has(Unknown)
    return condition.func(*condition.args) if is_plain else condition


@dataclass(frozen=True, eq=False)
class Instance(Evidence):
    """A general statement at one value of its variable."""

    general: Evidence
    variable: sp.Symbol
    value: sp.Expr

    def conclude(self, context: Context) -> Established:
        if self.variable not in context.variables:
            raise Unsupported(f"{self.variable} is a parameter, and has one value")
        found = context.established(self.general)
        defined = (sp.Ne(e, 0) for e in divisors(found.statement) if e.has(self.variable))
        needs = [_evaluated(at(e, self.variable, self.value)) for e in (*found.needs, *defined)]
        needs += _range_of(self.variable, self.value)
        statement = at(found.statement, self.variable, self.value)
        return Established(statement, context.still_open(needs))


@dataclass(frozen=True, eq=False)
class Differentiated(Evidence):
    """Both sides of an equation between smooth functions, differentiated."""

    general: Evidence
    variable: sp.Symbol

    def conclude(self, context: Context) -> Established:
        found = context.established(self.general)
        is_isolated = any(isinstance(e, sp.Eq) and e.has(self.variable) for e in found.needs)
        is_rough = found.difference.has(sp.Piecewise, sp.Abs, sp.floor, sp.Min, sp.Max, *OPERATORS)
        if self.variable not in context.variables or self.variable.is_integer:
            raise Unsupported(f"{self.variable} is not a continuous variable")
        if is_isolated or is_rough:
            raise Unsupported("it does not hold between smooth functions on an interval")
        left, right = (side.diff(self.variable) for side in found.statement.args)
        return Established(equation(left, right), found.needs)


@dataclass(frozen=True, eq=False)
class Inside(Evidence):
    """An equation for the body of a sum, product, integral, derivative or limit, put into it."""

    operator: sp.Expr
    body: Evidence

    def conclude(self, context: Context) -> Established:
        found, variable = context.established(self.body), variable_of(self.operator)
        if found.difference is None or found.statement.lhs != self.operator.args[0]:
            raise Unsupported("the equation is not about the body")
        inner = [each for each in found.needs if each.has(variable)]
        outer = [each for each in found.needs if not each.has(variable)]
        if isinstance(self.operator, sp.Derivative):
            if not all(isinstance(each, sp.Ne | sp.Lt | sp.Gt) for each in inner):
                raise Unsupported("the equation may hold at an end of its range only")
            outer += inner
        elif isinstance(self.operator, sp.Limit):
            if not all(_excludes_points(each, variable) for each in inner):
                raise Unsupported("the equation was not shown to hold near the point")
        else:
            _, low, high = self.operator.limits[-1]
            within = [variable >= low, *([] if high is sp.oo else [variable <= high])]
            if isinstance(self.operator, sp.Integral):
                inner = [each for each in inner if not _excludes_points(each, variable)]
                outer += [sp.Le(low, high)] * bool(inner)
            if context.still_open(inner, (*outer, *within)) or len(self.operator.limits) > 1:
                raise Unsupported("the equation does not hold throughout the range")
        statement = equation(self.operator, with_body(self.operator, found.statement.rhs))
        return Established(statement, context.still_open(outer))


def _excludes_points(condition: sp.Basic, variable: sp.Symbol) -> bool:
    """Whether it says that a polynomial is not 0, which fails at finitely many points."""
    if not isinstance(condition, sp.Ne) or condition.has(Unknown):
        return False
    found = coefficients(condition.lhs - condition.rhs, variable)
    return found is not None and any(each.is_nonzero for each in found)


@dataclass(frozen=True, eq=False)
class FirstTerms(Evidence):
    """A sum as its first `count` terms and the sum of the rest."""

    total: sp.Sum
    count: int

    def conclude(self, context: Context) -> Established:
        (index, low, high), *others = self.total.limits
        if others or not low.is_integer or self.count < 0:
            raise Unsupported("this is not a single sum from an integer")
        terms = (at(self.total.function, index, low + k) for k in range(self.count))
        is_empty = high - low + 1 == self.count
        rest = 0 if is_empty else sp.Sum(self.total.function, (index, low + self.count, high))
        needs = [] if high is sp.oo else [sp.Ge(high, low + self.count - 1)]
        return Established(equation(self.total, sp.Add(*terms, rest)), context.still_open(needs))


@dataclass(frozen=True, eq=False)
class Computed(Evidence):
    """A formula equals the last of `steps`, which define a quantity as it and go on by algebra."""

    steps: tuple[Step, ...]

    def conclude(self, context: Context) -> Established:
        first, *rest = self.steps
        name = first.statement.lhs
        is_chain = all(e.kind == Kind.ALGEBRA for e in rest) and all(
            isinstance(e.statement, sp.Eq) and e.statement.lhs == name for e in self.steps
        )
        if not isinstance(name, Quantity) or not is_chain:
            raise Unsupported("these steps are not one computation")
        if replay(self.steps).status is not Status.PROVED:
            raise Unsupported("the computation was not proved")
        statement = equation(first.statement.rhs, self.steps[-1].statement.rhs)
        # What is assumed of a bound variable belongs to the operator, and ends with it.
        bound = {variable_of(each) for each in statement.lhs.atoms(sp.Limit)}
        needs = [e for step in self.steps for e in step.given if not e.free_symbols & bound]
        return Established(statement, context.still_open(needs))


@dataclass(frozen=True, eq=False)
class Continuous(Evidence):
    """The value of an unknown function is its limit there: a function of a real is continuous."""

    value: Unknown
    variable: sp.Symbol

    def conclude(self, context: Context) -> Established:
        *subscripts, point = self.value.args
        if len(subscripts) < self.value.indices or self.value.has(self.variable):
            raise Unsupported("a sequence has no limit at an index")
        nearby = self.value.func(*subscripts, self.variable)
        return Established(equation(self.value, sp.Limit(nearby, self.variable, point, "+-")))


@dataclass(frozen=True, eq=False)
class LHopital(Evidence):
    """The limit of `top`/`bottom`, both smooth, as the quotient of their derivatives there.

    `zeros` shows in turn that each of them, and each of their lower derivatives, is 0 there.
    """

    limit: sp.Limit
    top: sp.Expr
    bottom: sp.Expr
    zeros: tuple[Evidence, ...]

    def conclude(self, context: Context) -> Established:
        body, variable, point, _ = self.limit.args
        parts = sp.Tuple(self.top, self.bottom)
        are_smooth = all(_is_entire(each, variable) for each in parts)
        if not (point.is_finite and are_smooth and is_zero(body - parts[0] / parts[1])):
            raise Unsupported("this is not a quotient of smooth functions")
        found, order = [context.established(each) for each in self.zeros], len(self.zeros) // 2
        values = [at(e.diff(variable, k), variable, point) for k in range(order + 1) for e in parts]
        if [each.statement for each in found] != [equation(each, 0) for each in values[:-2]]:
            raise Unsupported("the numerator and the denominator were not shown to vanish")
        needs = [sp.Ne(values[-1], 0), *(need for each in found for need in each.needs)]
        return Established(equation(self.limit, values[-2] / values[-1]), context.still_open(needs))


def _is_entire(expr: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether `expr` is smooth at every real value of the variable."""
    x = sp.Dummy(real=True)
    return is_smooth(_unknowns_as_entire(expr.xreplace({variable: x})), x, Known())


def _unknowns_as_entire(expr: sp.Expr) -> sp.Expr:
    """A user's function is taken to be smooth in its last argument, with any real values."""

    def entire(call: Unknown) -> sp.Expr:
        *subscripts, last = call.args
        jumps = sp.Add(*(sp.floor(each) for each in subscripts))
        return sp.Dummy(real=True) * sp.exp(last) + sp.Dummy(real=True) + jumps

    return expr.replace(lambda node: isinstance(node, Unknown), entire)


@dataclass(frozen=True, eq=False)
class Hypothesis(Evidence):
    """A statement that needs itself, until an induction discharges it."""

    statement: sp.Basic

    def conclude(self, context: Context) -> Established:
        return Established(self.statement, (self.statement,))


@dataclass(frozen=True, eq=False)
class Induction(Evidence):
    """A statement for every integer from `start` that is in the `case`.

    It is shown for the first d integers by the `bases`, and for n + d from n, ..., n + d - 1.
    """

    statement: sp.Basic
    variable: sp.Symbol
    start: sp.Expr
    bases: tuple[Evidence, ...]
    step: Evidence
    case: sp.Basic = sp.true

    def conclude(self, context: Context) -> Established:
        n, depth = self.variable, len(self.bases)
        if n not in context.variables or not (n.is_integer and self.start.is_integer):
            raise Unsupported("an induction is over an integer variable")
        shifted = [at(self.statement, n, n + k) for k in range(depth + 1)]
        wanted = [*(at(self.statement, n, self.start + k) for k in range(depth)), shifted[-1]]
        found = [context.established(each) for each in (*self.bases, self.step)]
        if [each.statement for each in found] != wanted or self.start.has(n):
            raise Unsupported("these are not the bases and the step of this statement")
        cases = [self.case.xreplace({n: n + k}) for k in range(depth + 1)]
        within = (n >= self.start, cases[-1])
        reaches_down = all(implies((*context.given, *within), each) for each in cases)
        if not reaches_down or not implies((*context.given, self.case), n >= self.start):
            raise Unsupported("the range is not an interval from the start")
        needs = context.still_open((e for e in found[-1].needs if e not in shifted[:-1]), within)
        needs += tuple(each for base in found[:-1] for each in base.needs)
        if any(each.has(n) for each in needs):
            raise Unsupported("the step does not hold throughout the range")
        return Established(self.statement, context.still_open([self.case, *needs]))


@dataclass(frozen=True, eq=False)
class ByCases(Evidence):
    """A statement in a `case` that the cases of its `parts` cover.

    A part is the statement in a narrower case, or else at one value of the variable.
    """

    statement: sp.Basic
    variable: sp.Symbol
    parts: tuple[tuple[sp.Expr | None, Evidence], ...]
    case: sp.Basic = sp.true

    def conclude(self, context: Context) -> Established:
        covered, needs = [], [self.case]
        for value, evidence in self.parts:
            found = context.established(evidence)
            wanted = self.statement if value is None else at(self.statement, self.variable, value)
            if found.statement != wanted:
                raise Unsupported("a case is about another statement")
            own = [each for each in found.needs if each.has(self.variable)]
            needs += [each for each in found.needs if each not in own]
            covered.append(sp.And(*own, *([] if value is None else [sp.Eq(self.variable, value)])))
        if not implies((*context.given, self.case), sp.Or(*covered)):
            raise Unsupported("the cases do not cover the range")
        return Established(self.statement, context.still_open(needs))


@dataclass(frozen=True, eq=False)
class UniqueSolution(Evidence):
    """The sides agree at `start`, and their difference d has d' = `rate` d, so it stays 0."""

    statement: sp.Basic
    variable: sp.Symbol
    start: sp.Expr
    rate: sp.Expr
    initial: Evidence
    slope: Evidence

    def conclude(self, context: Context) -> Established:
        t, difference = self.variable, Established(self.statement).difference
        if (
            t not in context.variables
            or self.rate.has(Unknown)
            or coefficients(self.rate, t) is None
        ):
            raise Unsupported("the rate is not a polynomial in the variable")
        initial, slope = context.established(self.initial), context.established(self.slope)
        wanted = (
            at(self.statement, t, self.start),
            equation(difference.diff(t), self.rate * difference),
        )
        needs = context.still_open([*initial.needs, *slope.needs])
        if (initial.statement, slope.statement) != wanted or any(e.has(t) for e in needs):
            raise Unsupported("these are not its initial value and its slope")
        if not is_smooth(_unknowns_as_entire(difference), t, Known(context.given)):
            raise Unsupported("the sides are not smooth")
        return Established(self.statement, needs)
