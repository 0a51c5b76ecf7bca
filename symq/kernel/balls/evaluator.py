"""The value of a formula in exact fractions and balls, at the working precision."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import sympy as sp
from flint import acb, arb, fmpq

from symq.kernel.balls import functions, roots
from symq.kernel.balls.arithmetic import (
    ONE,
    ZERO,
    Imprecise,
    TooLong,
    Undefined,
    Unsupported,
    Value,
    as_integer,
    ball,
    is_infinite,
    is_zero,
    power,
    real,
    shortened,
    sign,
)
from symq.kernel.balls.ratios import stepping
from symq.kernel.expressions.walker import Walker, outermost, symbols_in

MOST_TERMS = 5_000_000
_FEW_TERMS = 24

_CONSTANTS: dict[sp.Basic, Callable[[], Value]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
}
SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
"""The signs of left minus right at which each relation holds."""


@lru_cache(maxsize=5_000)
def peeled(node: sp.Expr) -> tuple[sp.Expr, ...]:
    """The term, the index and the two ends of the outermost sum, product or integral."""
    if len(node.limits[-1]) != 3:
        raise Unsupported("an integral without limits")
    return outermost(node)


@dataclass
class Record:
    """What one evaluation has relied on."""

    estimating: bool = False
    """Whether a sum or an integral may be estimated where no bound on it is found."""
    rigorous: bool = True
    refinable: bool = True
    """Whether much more precision is affordable."""


class Evaluator(Walker[Value]):
    """The values of expressions, given those of their symbols. Each is computed once."""

    __slots__ = ("partials", "record")

    operations: ClassVar = {getattr(sp, name): each for name, each in functions.FUNCTIONS.items()}

    def __init__(self, values: Mapping[sp.Basic, Value], record: Record | None = None) -> None:
        super().__init__(values)
        self.record = record or Record()
        self.partials: dict[Any, list[Value]] = {}

    def binding(self, index: sp.Symbol, value: Value) -> Self:
        """An evaluator with one more value, which shares all that does not depend on it."""
        inner = type(self)({index: value}, self.record)
        inner.outer, inner.index = self, index
        return inner

    def number(self, node: sp.Basic) -> Value:
        if node.is_Rational:
            return fmpq(node.p, node.q)
        return self(sp.Rational(node)) if node.is_Float else self.other(node)

    def add(self, node: sp.Add) -> Value:
        total = ZERO
        for each in node.args:
            total = total + self(each)
        return shortened(total)

    def multiply(self, node: sp.Mul) -> Value:
        made = ONE
        for each in node.args:
            factor = self(each)
            if is_zero(factor) and not is_infinite(made):
                made = ZERO
            elif made is not ZERO or is_infinite(factor):
                made = made * factor
        return shortened(made)

    def power(self, node: sp.Pow) -> Value:
        base, exponent = node.args
        if exponent.is_Integer and exponent.p < 0 and isinstance(base, sp.factorial | sp.gamma):
            shift = int(isinstance(base, sp.factorial))
            if functions.is_pole(self(base.args[0]) + shift):
                return ZERO
        return power(self(base), self(exponent))

    def cases(self, node: sp.Piecewise) -> Value:
        return self._branch(node.args)

    def _branch(self, pairs: tuple[Any, ...]) -> Value:
        for place, (value, condition) in enumerate(pairs):
            try:
                if not self.holds(condition):
                    continue
            except Imprecise:
                # On a border that no precision resolves, the two sides often agree.
                try:
                    return ball(real(self(value))).union(real(self._branch(pairs[place + 1 :])))
                except Undefined:
                    raise Imprecise("a branch") from None
            return self(value)
        raise Undefined("no branch holds")

    def holds(self, condition: sp.Basic) -> bool:
        if condition is sp.true or condition is sp.false:
            return bool(condition)
        if condition.is_Relational:
            left, right = self(condition.lhs), self(condition.rhs)
            return (0 if left == right else sign(left - right)) in SIGNS[condition.rel_op]
        if isinstance(condition, sp.And):
            return all(map(self.holds, condition.args))
        if isinstance(condition, sp.Or):
            return any(map(self.holds, condition.args))
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0])
        if isinstance(condition, sp.Contains) and condition.args[1] is sp.S.Integers:
            return not sign(functions.FUNCTIONS["frac"](self(condition.args[0])))
        if isinstance(condition, sp.ITE | sp.Implies | sp.Equivalent | sp.Xor):
            return self.holds(condition.to_nnf(simplify=False))
        raise Unsupported(f"the condition {condition}")

    def over_range(self, node: sp.Expr) -> Value:
        if isinstance(node, sp.Integral):
            return self.by_limit(node)
        term, index, low, high = peeled(node)
        adding = isinstance(node, sp.Sum)
        start, stop = self(low), self(high)
        if is_infinite(start) or is_infinite(stop):
            return self.by_limit(node)
        count = as_integer(stop - start + 1)
        if count is None:
            raise Undefined("limits that are not an integer apart")
        if count < 0:
            # A textbook takes this as empty and SymPy as reversed, so nothing may rest on it.
            self.record.rigorous = False
        return self.partial(term, index, start, max(count, 0), adding)

    def partial(
        self, term: sp.Expr, index: sp.Symbol, start: Value, count: int, adding: bool
    ) -> Value:
        """The sum or product of the first `count` terms. Shorter ones are kept for later calls."""
        if count > MOST_TERMS:
            raise TooLong(f"a sum passes the limit of {MOST_TERMS:,} terms")
        owner = self
        while owner.outer is not None and (
            owner.index == index or owner.index not in symbols_in(term)
        ):
            owner = owner.outer
        key = term, index, str(start), adding
        made = owner.partials.setdefault(key, [ZERO if adding else ONE])
        steps = range(len(made) - 1, count)
        if adding and len(steps) > _FEW_TERMS and (first := as_integer(start)) is not None:
            terms = owner._by_ratio(term, index, range(first + steps.start, first + count))
        else:
            terms = (owner.binding(index, start + step)(term) for step in steps)
        for _ in steps:
            if not adding and is_zero(made[-1]):
                return ZERO
            made.append(shortened(made[-1] + next(terms) if adding else made[-1] * next(terms)))
        return made[count]

    def _by_ratio(self, term: sp.Expr, index: sp.Symbol, places: range) -> Iterator[Value]:
        """The terms, each from the one before wherever that is not zero and no pole intervenes."""
        parts = stepping(term, index)
        try:
            constant = self(parts.constant)
        except Undefined:
            constant = ZERO
        lines = [(slope, self(intercept), count) for slope, intercept, count in parts.lines]
        core = None
        for place in places:
            if core is None or is_zero(core):
                core = self.binding(index, fmpq(place))(parts.core)
            plain = parts.rest is sp.S.One
            yield core if plain else core * self.binding(index, fmpq(place))(parts.rest)
            ratio = constant
            for slope, intercept, count in lines:
                line = intercept + slope * place
                ratio = ratio * line**count if line != 0 else ZERO
            core = shortened(core * ratio)

    def by_limit(self, node: sp.Expr) -> Value:
        """The value of an integral or an infinite sum, which the kernel does not compute."""
        raise Unsupported("an integral or an infinite sum")

    def other(self, node: sp.Basic) -> Value:
        if node in _CONSTANTS:
            return _CONSTANTS[node]()
        if node is sp.nan or node is sp.zoo:
            raise Undefined("a division by zero")
        if isinstance(node, sp.hyper):
            upper, lower = ([self(each) for each in part] for part in (node.ap, node.bq))
            return functions.hypergeometric(upper, lower, self(node.argument))
        if type(node).__name__ == "Root":
            return roots.named_root(self, node)
        if isinstance(node, sp.RootSum):
            return roots.sum_over_roots(self, node)
        if isinstance(node, sp.CRootOf):
            return roots.indexed_root(node)
        if isinstance(node, sp.exp_polar):
            return ball(self(node.args[0])).exp()
        if isinstance(node, sp.Derivative | sp.Subs):
            done = node.doit(deep=isinstance(node, sp.Subs))
            if not done.has(sp.Derivative, sp.Subs):
                return self(done)
        if hasattr(node, "definition"):
            return self(node.definition())
        raise Unsupported(f"no value for {node}" if node.is_Symbol else type(node).__name__)
