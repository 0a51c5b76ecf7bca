"""The one walk over a formula, which each kind of arithmetic fills in.

| A value is | Subclass |
|---|---|
| a formula, after an exact substitution | `kernel.expressions.substitution` |
| a fraction or a ball | `kernel.balls.evaluator` |
| an array of floats with error bounds | `numeric.arrays` |
| a float | `tidy.typical_point` |
| a function of a point, for a formula that is needed at thousands | `Compiler`, below |
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, ClassVar, Generic, TypeVar

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

Value = TypeVar("Value")
Function = Callable[[Any], Any]
"""A compiled formula: its argument holds the values of the symbols."""

_METHODS: dict[str, Any] = {
    "add": sp.Add,
    "multiply": sp.Mul,
    "power": sp.Pow,
    "number": (sp.Number, sp.NumberSymbol, BooleanAtom),
    "symbol": sp.Symbol,
    "cases": sp.Piecewise,
    "connective": (sp.And, sp.Or),
    "over_range": (sp.Sum, sp.Product, sp.Integral),
}


@lru_cache(maxsize=4096)
def _method_for(kind: type) -> str:
    return next((name for name, kinds in _METHODS.items() if issubclass(kind, kinds)), "other")


@lru_cache(maxsize=50_000)
def symbols_in(node: sp.Basic) -> frozenset[sp.Symbol]:
    """`free_symbols`, remembered."""
    if node.args and (node.is_Add or node.is_Mul or node.is_Pow):
        return frozenset().union(*map(symbols_in, node.args))
    return frozenset(node.free_symbols)


def outermost(node: sp.Expr) -> tuple[sp.Expr, ...]:
    """The term, the index and the ends of the outermost sum, product or integral.

    >>> i, j = sympy.symbols("i j")
    >>> outermost(sympy.Sum(i * j, (i, 0, j), (j, 1, 5)))
    (Sum(i*j, (i, 0, j)), j, 1, 5)
    """
    *inner, outer = node.limits
    return (node.func(node.function, *inner) if inner else node.function, *outer)


class Walker(Generic[Value]):
    """The value of each part of a formula, computed once, given the `values` of some parts.

    A node whose class is among `operations` gets that function of the values of its arguments.
    Any other goes to the method for its kind, and each of those leaves it to `other` by default.

    >>> class Floats(Walker):
    ...     operations = {sympy.Add: lambda *terms: sum(terms), sympy.Pow: pow}
    ...     number = staticmethod(float)
    >>> x = sympy.Symbol("x")
    >>> Floats({x: 3.0})(x**2 + 1)
    10.0
    """

    __slots__ = ("index", "known", "outer")

    operations: ClassVar[Mapping[type, Callable[..., Any]]] = {}

    def __init__(self, values: Mapping[sp.Basic, Value]) -> None:
        self.known = dict(values)
        self.index: sp.Symbol | None = None
        self.outer: Any = None
        """Inside a sum, the walker outside it, which evaluates all that is free of `index`."""

    def __call__(self, node: sp.Basic) -> Value:
        found = self.known.get(node)
        if found is None:
            if self.outer is not None and self.index not in symbols_in(node):
                return self.outer(node)  # type: ignore[no-any-return]
            found = self.known[node] = self.compute(node)
        return found

    def compute(self, node: sp.Basic) -> Value:
        """The value of a node that has not been met before."""
        kind: type = type(node)
        operation = self.operations.get(kind)
        if operation is not None:
            return self.apply(operation, [self(each) for each in node.args])
        return getattr(self, _method_for(kind))(node)  # type: ignore[no-any-return]

    def apply(self, operation: Callable[..., Any], values: Sequence[Value]) -> Value:
        """One of the `operations`, on the values of a node's arguments."""
        return operation(*values)  # type: ignore[no-any-return]

    def other(self, node: Any) -> Value:
        """The value of a node for which there is neither an operation nor a method."""
        raise NotImplementedError

    def _by_default(self, node: Any) -> Value:
        return self.other(node)

    add = multiply = power = number = symbol = cases = connective = over_range = _by_default


class Compiler(Walker[Function]):
    """Turns a formula into nested closures, so that it is walked once for any number of points."""

    __slots__ = ()

    def apply(self, operation: Callable[..., Any], values: Sequence[Function]) -> Function:
        if len(values) == 2:
            first, second = values
            return lambda at: operation(first(at), second(at))
        return lambda at: operation(*[each(at) for each in values])

    def multiply(self, node: sp.Mul) -> Function:
        def times(first: Function, second: Function) -> Function:
            return lambda at: first(at) * second(at)

        return reduce(times, map(self, node.args))

    def connective(self, node: sp.And | sp.Or) -> Function:
        tests, join = [self(each) for each in node.args], all if node.func is sp.And else any
        return lambda at: join(each(at) for each in tests)

    def cases(self, node: sp.Piecewise) -> Function:
        pairs = [(self(when), self(value)) for value, when in node.args]
        return lambda at: next((value for when, value in pairs if when(at)), self.undefined)(at)

    def undefined(self, at: Any) -> Any:
        """The value at a point where no case holds."""
        return math.nan
