"""Exact substitution that picks branches first and writes out sums with numeric limits."""

from collections.abc import Mapping

import sympy as sp

from symq.kernel.expressions.binary_splitting import sum_by_ratio
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.trees import rebound
from symq.kernel.expressions.walker import Walker, outermost
from symq.kernel.rational import guard

MOST_SYMBOLIC_TERMS = 12
_SELF_BINDING = (sp.Derivative, sp.Subs, sp.Lambda, sp.RootSum, sp.CRootOf)
"""SymPy's own `subs` respects the variables that these bind."""


def substitute(
    expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic], write_out: bool = True
) -> sp.Basic:
    """Put all `values` in at once.

    Unlike `subs`, this never evaluates a branch that is not taken, never captures a summation
    index, and refuses a power too large to hold. With `write_out`, a sum or product with numeric
    limits is carried out when its terms are numbers or are few.

    >>> x = sympy.Symbol("x")
    >>> substitute(sympy.Piecewise((1, sympy.Eq(x, 0) | (1 / x > 2)), (0, True)), {x: 0})
    1
    """
    return _Substitution(values, write_out)(sp.S(expr))


class _Substitution(Walker[sp.Basic]):
    __slots__ = ("values", "write_out")

    def __init__(self, values: Mapping[sp.Basic, sp.Basic], write_out: bool) -> None:
        super().__init__({key: sp.S(value) for key, value in values.items()})
        self.values, self.write_out = values, write_out

    def compute(self, node: sp.Basic) -> sp.Basic:
        return super().compute(node) if node.args else node

    def other(self, node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Limit):
            body, variable, point, side = node.args
            point = self(point)
            return sp.Limit(*self._under(node, body, variable, point), point, side)
        if isinstance(node, _SELF_BINDING):
            return node.subs(self.values, simultaneous=True)
        if isinstance(node, sp.MatrixBase):
            return node.applyfunc(self)
        return self._rebuilt(node)

    def _rebuilt(self, node: sp.Basic) -> sp.Basic:
        arguments = [self(argument) for argument in node.args]
        if all(new is old for new, old in zip(arguments, node.args, strict=True)):
            return node
        if node.is_Mul and sp.S.Zero in arguments and any(map(_has_open_pole, arguments)):
            return sp.nan  # SymPy takes 0 times any open sum for 0.
        return guard.build(node.func, *arguments)

    add = multiply = power = _rebuilt

    def connective(self, node: sp.And | sp.Or) -> sp.Basic:
        """A part that compares an undefined value does no harm if another settles the matter."""
        parts, failure = [], None
        for each in node.args:
            try:
                parts.append(self(each))
            except TypeError as error:
                failure = error
        if failure is not None and sp.S(node.func is sp.Or) not in parts:
            raise failure
        return node if parts == list(node.args) else node.func(*parts)

    def cases(self, node: sp.Piecewise) -> sp.Basic:
        kept = []
        for value, condition in node.args:
            holds = _equality(condition, self.known) if condition.func is sp.Eq else None
            holds = self(condition) if holds is None else holds
            if holds is not sp.false:
                kept.append((self(value), holds))
            if holds is sp.true:
                break
        return sp.Piecewise(*kept) if kept else sp.nan

    def over_range(self, node: sp.Expr) -> sp.Basic:
        term, index, *ends = outermost(node)
        if not ends:
            return node.subs(self.values, simultaneous=True)
        low, high = map(self, ends)
        return _carried_out(
            node, *self._under(node, term, index, low, high), low, high, self.write_out
        )

    def _under(
        self, node: sp.Expr, body: sp.Expr, variable: sp.Symbol, *ends: sp.Expr
    ) -> tuple[sp.Expr, sp.Symbol]:
        """The body with the values in, and its bound variable, renamed if a value has it too."""
        outer = {key: sp.S(value) for key, value in self.values.items() if not key.has(variable)}
        incoming = [*ends, *(value for key, value in outer.items() if body.has(key))]
        if any(value.has(variable) for value in incoming):
            renamed = fresh_index(node, *incoming)
            outer[variable] = variable = sp.Symbol(renamed.name, **variable.assumptions0)
        return substitute(body, outer, self.write_out), variable


def _has_open_pole(factor: sp.Basic) -> bool:
    """Whether a term of an open sum, product or integral in `factor` divides by 0."""
    for each in factor.atoms(sp.Sum, sp.Product, sp.Integral):
        ranges = (limits for limits in each.limits if len(limits) == 3 and limits[1].is_finite)
        within = {index: low + sp.Dummy(nonnegative=True) for index, low, _ in ranges}
        exponents = (e.exp.xreplace(within) for e in each.atoms(sp.Pow) if e.base == 0)
        if each.has(sp.zoo, sp.nan) or not all(e.is_nonnegative for e in exponents):
            return True
    return False


def _equality(condition: sp.Eq, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic | None:
    """A table's row is settled far sooner by comparing its numbers than by building an Eq."""
    left, right = values.get(condition.lhs), condition.rhs
    if left is None or not (left.is_Integer and right.is_Integer):
        return None
    return sp.true if left.p == right.p else sp.false


def _carried_out(
    node: sp.Expr, term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, write_out: bool
) -> sp.Basic:
    """A sum, product or integral like `node` with these parts, written out where it can be."""
    if write_out and not isinstance(node, sp.Integral) and (high - low).is_Integer:
        count = int(high - low) + 1
        if 0 <= count <= MOST_SYMBOLIC_TERMS or (count > 0 and term.free_symbols <= {index}):
            is_long = count > MOST_SYMBOLIC_TERMS and not term.has(sp.Piecewise)
            total = _long_sum(node, term, index, low, count) if is_long else None
            if total is not None:
                return total
            terms = [substitute(term, {index: low + step}) for step in range(count)]
            return guard.build(sp.Add if isinstance(node, sp.Sum) else sp.Mul, *terms)
    if isinstance(node, sp.Sum) and low == 0 and high.is_nonnegative and term.has(0**index):
        later = substitute(term, {index: sp.Dummy(positive=True, integer=True)}, write_out=False)
        if later == 0:
            return substitute(term, {index: low}, write_out)
    if term == 0 and not isinstance(node, sp.Product):
        return sp.S.Zero
    return rebound(node, term, (index, low, high))


def _long_sum(
    node: sp.Expr, term: sp.Expr, index: sp.Symbol, low: sp.Expr, count: int
) -> sp.Expr | None:
    """A sum of many numbers, each found from the one before, where their ratio is rational."""
    guard.check_bits(count * count.bit_length())
    is_integer_range = isinstance(node, sp.Sum) and low.is_Integer
    if not is_integer_range:
        return None
    places = range(int(low), int(low) + count)
    return sum_by_ratio(term, index, places, lambda expr, place: substitute(expr, {index: place}))
