"""One pass over an expression for a block of points, in rounded arithmetic.

Parts that are the same at every point are evaluated once, in Arb. So is, point by point, any part
that has no form on arrays.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from symq.kernel.balls import roots
from symq.kernel.balls.arithmetic import NoValue
from symq.kernel.balls.evaluator import Evaluator
from symq.kernel.balls.ratios import in_gammas
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.walker import Walker, symbols_in
from symq.numeric import special, sums
from symq.numeric.floats import Array, Floats, Rounded, as_fraction
from symq.numeric.root_finding import named_root

_BORDER = 2.0**-50
"""Two values this close may differ only because decimals were rounded to floats."""
_STEPS = (sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.sign, sp.Heaviside, sp.KroneckerDelta)
_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


@lru_cache(maxsize=50_000)
def _is_finite_repeat(node: sp.Basic) -> bool:
    if not isinstance(node, sp.Sum | sp.Product):
        return False
    return not any(end.has(sp.oo, -sp.oo) for end in node.limits[-1][1:])


@lru_cache(maxsize=50_000)
def _suits_arb(node: sp.Basic) -> bool:
    """False for a long sum, which arrays do faster, and for a jump, whose border needs care."""
    if isinstance(node, Root | sp.Integral | sp.CRootOf) or not symbols_in(node):
        return True
    if isinstance(node, (sp.Piecewise, *_STEPS)) or _is_finite_repeat(node):
        return False
    return all(map(_suits_arb, node.args))


@lru_cache(maxsize=1024)
def _in_plainer_terms(node: sp.Basic) -> sp.Expr | None:
    if isinstance(node, sp.binomial | sp.RisingFactorial | sp.FallingFactorial):
        return in_gammas(node)
    if isinstance(node, sp.factorial):
        return sp.gamma(node.args[0] + 1, evaluate=False)
    if isinstance(node, sp.DiracDelta):
        return sp.S.Zero
    if isinstance(node, sp.UnevaluatedExpr):
        return node.args[0]
    if isinstance(node, sp.ceiling):
        return sp.Mul(-1, sp.floor(-node.args[0], evaluate=False), evaluate=False)
    if isinstance(node, sp.KroneckerDelta):
        return sp.Piecewise((1, sp.Eq(*node.args[:2])), (0, True))
    if isinstance(node, sp.Heaviside | sp.sign):
        parts = [
            -each for each in sp.Add.make_args(node.args[0]) if each.could_extract_minus_sign()
        ]
        left, right = node.args[0] + sp.Add(*parts), sp.Add(*parts)
        below, on = (-1, 0) if isinstance(node, sp.sign) else (0, node.args[1])
        return sp.Piecewise((below, left < right), (1, left > right), (on, True))
    return node.definition() if hasattr(node, "definition") else None


@dataclass
class Pass:
    """What the evaluators of one block share."""

    floats: Floats
    constants: dict[sp.Basic, Rounded]
    """Kept from one block to the next."""
    border: Array = False
    """The points at which a case could not be told from its neighbour."""


class ArrayEvaluator(Walker[Rounded]):
    """`arrays` holds the symbols that vary, along the last axis; `fixed` knows the others."""

    def __init__(self, arrays: Mapping[sp.Symbol, Rounded], fixed: Evaluator, shared: Pass) -> None:
        super().__init__(arrays)
        self.arrays, self.fixed, self.shared = arrays, fixed, shared
        self.floats = shared.floats
        self.axes = max([1, *(np.ndim(each.value) for each in arrays.values())])

    def binding(self, index: sp.Symbol, value: Rounded) -> "ArrayEvaluator":
        return self._inner(index, {**self.arrays, index: value}, self.fixed)

    def _inner(self, index: sp.Symbol, arrays: Any, fixed: Evaluator) -> "ArrayEvaluator":
        inner = ArrayEvaluator(arrays, fixed, self.shared)
        inner.outer, inner.index, inner.axes = self, index, max(inner.axes, self.axes)
        return inner

    def width(self, term: sp.Expr, index: sp.Symbol, start: Array) -> int:
        """How many different values one term of a sum has."""
        used = (self.arrays[each].value for each in symbols_in(term) - {index} & self.arrays.keys())
        return math.prod(np.broadcast_shapes(np.shape(start), *map(np.shape, used)))

    def compute(self, node: sp.Basic) -> Rounded:
        if symbols_in(node).isdisjoint(self.arrays) and _suits_arb(node):
            return self._constant(node)
        return super().compute(node)

    def add(self, node: sp.Add) -> Rounded:
        return self.floats.add(sorted(map(self, node.args), key=_size))

    def multiply(self, node: sp.Mul) -> Rounded:
        return reduce(self.floats.multiply, sorted(map(self, node.args), key=_size))

    def cases(self, node: sp.Piecewise) -> Rounded:
        return self._branch(node.args)

    def over_range(self, node: sp.Expr) -> Rounded:
        return sums.repeat(self, node) if _is_finite_repeat(node) else self._point_by_point(node)

    def _constant(self, node: sp.Basic) -> Rounded:
        kept = self.shared.constants if self.outer is None else {}
        if node not in kept:
            kept[node] = self._by_arb(self.fixed, node)
        return kept[node]

    def _by_arb(self, at: Evaluator, node: sp.Basic) -> Rounded:
        try:
            return self.floats.constant(at(node))
        except NoValue:
            return Rounded(self.floats.kind(np.nan))

    def real(self, node: sp.Expr) -> Rounded:
        """The value as plain real floats."""
        return self.floats.plain(self.floats.real(self(node)))

    def power(self, node: sp.Pow) -> Rounded:
        base, exponent = node.args
        if exponent == -1 and isinstance(base, sp.gamma | sp.factorial):
            argument = base.args[0] + int(isinstance(base, sp.factorial))
            return special.inverse_gamma(self.floats, self.real(argument))
        return self.floats.power(self(base), self(exponent))

    def other(self, node: sp.Basic) -> Rounded:
        if (plainer := _in_plainer_terms(node)) is not None:
            return self(plainer)
        floats, name = self.floats, type(node).__name__
        if isinstance(node, sp.exp | sp.log):
            return getattr(floats, name)(self(node.args[0]))  # type: ignore[no-any-return]
        if isinstance(node, sp.gamma):
            return special.gamma(floats, self.real(node.args[0]))
        if isinstance(node, sp.floor):
            return self._floor(self.real(node.args[0]))
        if isinstance(node, sp.re | sp.im):
            number = self(node.args[0])
            part = number.value.real if name == "re" else number.value.imag
            return floats.from_absolute(part, abs(number.value) * number.error, number.scale)
        if name in special.FUNCTIONS:
            return special.FUNCTIONS[name](floats, *map(self.real, node.args))
        if name in special.DOUBLE_FUNCTIONS and type(floats) is Floats:
            return special.DOUBLE_FUNCTIONS[name](floats, *map(self.real, node.args))
        if isinstance(node, sp.RootSum):
            return self._over_roots(node)
        found = named_root(self, node) if isinstance(node, Root) else None
        return self._point_by_point(node) if found is None else found

    def _over_roots(self, node: sp.RootSum) -> Rounded:
        (variable,), term = node.fun.variables, node.fun.expr
        if not (symbols_in(roots.polynomial_of(node)) - {variable}).isdisjoint(self.arrays):
            return self._point_by_point(node)
        try:
            found = roots.all_roots(self.fixed, node)
        except NoValue:
            return self.floats.integers(np.nan)
        arrays = {key: each for key, each in self.arrays.items() if key != variable}
        terms = []
        for root, times in found:
            terms += [
                self._inner(variable, arrays, self.fixed.binding(variable, root))(term)
            ] * times
        return self.floats.add(terms)

    def _point_by_point(self, node: sp.Basic) -> Rounded:
        varying = [each for each in symbols_in(node) if each in self.arrays]
        if not varying:
            return self._constant(node)
        columns = np.broadcast_arrays(*(self.arrays[each].value for each in varying))
        table = np.stack([each.ravel() for each in columns], axis=1).astype(np.float64)
        exact = np.all(table == np.stack([each.ravel() for each in columns], axis=1), axis=1)
        distinct, places = np.unique(
            np.where(exact[:, None], table, 0), axis=0, return_inverse=True
        )
        found = []
        for row in distinct.tolist():
            at = self.fixed
            for symbol, value in zip(varying, row, strict=True):
                at = at.binding(symbol, as_fraction(value))
            found.append(self._by_arb(at, node))
        value, error, scale = (
            np.array([getattr(each, name) for each in found])[places].reshape(columns[0].shape)
            for name in ("value", "error", "scale")
        )
        made = Rounded(value, error, scale if scale.any() else 0)
        return self.floats.without(~exact.reshape(value.shape), made)

    def _floor(self, number: Rounded) -> Rounded:
        value = np.floor(number.value)
        if not number.is_exact:
            difference = abs(number.value - np.rint(number.value))
            unsure = ~(difference >= abs(number.value) * (number.error + _BORDER))
            value = np.where(self._noted(unsure), np.nan, value)
        return self.floats.integers(np.where(abs(value) < 2**53, value, np.nan))

    def _noted(self, unsure: Array) -> Array:
        if np.any(unsure):
            by_point = np.any(unsure, axis=tuple(range(np.ndim(unsure) - 1)))
            self.shared.border = self.shared.border | by_point
        return unsure

    def _branch(self, pairs: tuple[Any, ...]) -> Rounded:
        if not pairs:
            return self.floats.integers(np.nan)
        value, condition = pairs[0]
        holds, unsure = self.holds(condition)
        if np.all(holds):
            found = self(value)
        elif not np.any(holds):
            found = self._branch(pairs[1:])
        else:
            found = self.floats.choose(holds, self(value), self._branch(pairs[1:]))
        return self.floats.without(unsure, found)

    def holds(self, condition: sp.Basic) -> tuple[Array, Array]:
        """Where the condition holds, and where that is not sure."""
        if condition is sp.true or condition is sp.false:
            return np.bool_(condition is sp.true), np.False_
        if condition.is_Relational:
            return self._compare(condition)
        if isinstance(condition, sp.Not):
            holds, unsure = self.holds(condition.args[0])
            return ~holds, unsure
        if not isinstance(condition, sp.And | sp.Or):
            return np.False_, np.True_
        both = isinstance(condition, sp.And)
        parts = [self.holds(each) for each in condition.args]
        decisive = reduce(np.logical_or, ((holds != both) & ~unsure for holds, unsure in parts))
        return decisive != both, reduce(np.logical_or, (each for _, each in parts)) & ~decisive

    def _compare(self, relation: sp.Basic) -> tuple[Array, Array]:
        left, right = sorted(relation.args, key=lambda each: -_size(self(each)))
        relation = relation if left is relation.lhs else relation.reversed
        one, other = self.real(left), self.real(right)
        holds = _COMPARISONS[relation.rel_op](one.value, other.value)
        exact = one.is_exact and other.is_exact
        if (exact and left.is_Atom and right.is_Atom) or (one.is_integer and other.is_integer):
            return holds, np.isnan(one.value) | np.isnan(other.value)
        difference = abs(one.value - other.value)
        reach = abs(other.value) * (2 * (one.error + other.error) + _BORDER)
        unsure = ~(difference >= reach) & (difference != 0) if exact else ~(difference >= reach)
        return holds, self._noted(unsure)


def _size(number: Rounded) -> int:
    return int(np.size(number.value))
