"""Sums, products, integrals, limits and derivatives: their variable, limits and reach."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symq.errors import ParseError
from symq.kernel.expressions.trees import rebound
from symq.reading.roots import root_in, sum_over_roots
from symq.reading.tokens import Approach, Evaluated
from symq.reading.trees import bare, extent, kind, letter_of, members, mentions

if TYPE_CHECKING:
    from symq.reading.builder import Builder

ReadTerm = Callable[["Builder", list[Any]], sp.Expr]

OPERATORS = {"sum": sp.Sum, "prod": sp.Product, "int": sp.Integral}
_SIDES = {"lim": 0, "lim+": 1, "lim-": -1}
_USUAL_INDICES = "ijknm"


class Range(NamedTuple):
    letter: str
    low: sp.Expr
    high: sp.Expr

    def variable(self, operator: str) -> sp.Symbol:
        """The bound variable, with no sign that its limits do not give."""
        ends = (self.low, self.high) if operator == "int" else (self.low,)
        nonnegative = all(each.is_extended_nonnegative for each in ends)
        kind = {"real": True} if operator == "int" else {"integer": True}
        return sp.Symbol(self.letter, **kind, **{"nonnegative": True} if nonnegative else {})


def over(builder: "Builder", operator: str, span: Range, body: Callable[[], sp.Expr]) -> sp.Expr:
    if operator != "int" and any(e.is_Rational and not e.is_Integer for e in span[1:]):
        raise ParseError("the limits of a sum or product must be integers", builder.text, 0)
    variable = span.variable(operator)
    with builder.binding(variable):
        return rebound(OPERATORS[operator], body(), (variable, span.low, span.high))


def range_of(builder: "Builder", node: Any, high: sp.Expr = sp.oo) -> Range | None:
    """The range that `i=0`, `i=0..c`, `n >= 1` or `0 <= i < c` states."""
    node = bare(node)
    if kind(node) != "comparison":
        return None
    sides, marks = node.children[::2], [each.value for each in node.children[1::2]]
    letter = letter_of(sides[0] if len(sides) == 2 else sides[1])
    if letter is None:
        return None
    if len(sides) == 3 and set(marks) <= {"<", "<="}:
        low, high = builder.expression(sides[0]), builder.expression(sides[2])
        return Range(letter, low + int(marks[0] == "<"), high - int(marks[1] == "<"))
    if marks == ["="] and kind(sides[1]) == "span":
        return Range(letter, *map(builder.expression, sides[1].children[::2]))
    if marks in (["="], [">="], [">"]):
        return Range(letter, builder.expression(sides[1]) + int(marks == [">"]), high)
    if marks in (["<="], ["<"]):
        return Range(letter, sp.S.Zero, builder.expression(sides[1]) - int(marks == ["<"]))
    return None


def opens_operator(node: Any) -> bool:
    """Whether `node` acts on the factors after it, as `sum(i=0..c)` does in plain text."""
    if kind(node) == "call" and node.children[0].value in ("sum", "prod"):
        inside = members(node.children[1])
        return len(inside) == 1 and kind(inside[0]) == "comparison"
    return kind(node) in ("big", "DERIVATIVE")


def read_operator(builder: "Builder", node: Any, row: list[Any], read: ReadTerm) -> sp.Expr:
    """Apply `node` to the factors of `row` that it reaches, and take those out of `row`."""
    if kind(node) == "DERIVATIVE":
        return _derivative(builder, node, row, read)
    operator = node.children[0].value
    if kind(node) == "call":
        limits = {"BELOW": members(node.children[1])[0]}
    else:
        marks = node.children[1].children
        limits = {kind(m): members(g)[0] for m, g in zip(marks[::2], marks[1::2], strict=True)}
    if not limits and operator in ("sum", "prod") and row and _holds_limits(row[0]):
        inside = members(row.pop(0))
        if len(inside) != 1:
            return call(builder, node.children[0], inside)
        limits = {"BELOW": inside[0]}
    if operator == "int":
        return _integral(builder, node, limits, row, read)
    if operator.startswith("lim"):
        return _limit(builder, node, limits, row, read)
    if operator == "root":
        return root_in(builder, node, limits, _take(builder, node, row, 1)[0])
    if operator == "sum" and kind(limits.get("BELOW", node)) == "pair":
        term = _take(builder, node, row, len(row))
        return sum_over_roots(builder, limits["BELOW"], lambda: read(builder, term))
    span = _summation_range(builder, node, limits, row)
    count = _reach(builder, node, span.letter, row) if operator == "prod" else len(row)
    body = _take(builder, node, row, count)
    return over(builder, operator, span, lambda: read(builder, body))


def _holds_limits(node: Any) -> bool:
    """Whether the brackets after a bare sum sign hold its limits, and not its first factor."""
    inside = members(node) if kind(node) == "group" else []
    return len(inside) > 1 or any(kind(each) in ("comparison", "comprehension") for each in inside)


def _take(builder: "Builder", node: Any, row: list[Any], count: int) -> list[Any]:
    body, row[:count] = row[:count], []
    if not body or kind(body[0]) in ("OPERATOR", "SIGN"):
        raise builder.error("this sign has nothing to act on", node)
    return body


def _summation_range(
    builder: "Builder", node: Any, limits: dict[str, Any], row: list[Any]
) -> Range:
    high = builder.expression(limits["ABOVE"]) if "ABOVE" in limits else sp.oo
    letters = [i for i in _USUAL_INDICES if any(mentions(each, i) for each in row)]
    if not limits and len(letters) == 1:
        return Range(letters[0], sp.S.Zero, high)
    if "BELOW" in limits:
        below = limits["BELOW"]
        if span := range_of(builder, below, high):
            return span
        if "ABOVE" not in limits and (letter := letter_of(below)):
            return Range(letter, sp.S.Zero, high)
        if "ABOVE" in limits and len(letters) == 1:
            return Range(letters[0], builder.expression(below), high)
    raise builder.error("this sign needs its index and limits, as in _{i=0}^{c}", node)


def _reach(builder: "Builder", node: Any, letter: str, row: list[Any]) -> int:
    """Factors free of the index may stand inside a product, or after it."""
    uses = [at for at, each in enumerate(row) if mentions(each, letter)]
    second = next((at for at, each in enumerate(row) if kind(each) == "big"), len(row))
    count = max((at + 1 for at in uses if at < second), default=1)
    if count >= len(row):
        return len(row)
    if second < len(row):
        return count
    typed = builder.text[extent(node)[0] : extent(row[-1])[1]]
    near = builder.text[extent(row[0])[0] : extent(row[count - 1])[1]]
    meanings = [f"a product of {near} alone", "a product of all that follows"]
    return len(row) if builder.choose(typed, meanings) else count


def _integral(
    builder: "Builder", node: Any, limits: dict[str, Any], row: list[Any], read: ReadTerm
) -> sp.Expr:
    if len(limits) != 2:
        raise builder.error("an integral needs both of its limits", node)
    depth = 1
    for at, each in enumerate(row):
        depth += kind(each) == "big" and each.children[0].value == "int"
        depth -= kind(each) == "DIFFERENTIAL"
        if depth == 0:
            *body, differential = _take(builder, node, row, at + 1)
            start = range_of(builder, limits["BELOW"])
            low = start.low if start else builder.expression(limits["BELOW"])
            span = Range(differential.value, low, builder.expression(limits["ABOVE"]))
            return over(builder, "int", span, lambda: read(builder, body))  # noqa: B023
    raise builder.error("this integral needs a dt after it, and brackets round a sum", node)


def _point(builder: "Builder", node: Any, relation: str) -> tuple[str, Any] | None:
    node = bare(node)
    if kind(node) == "comparison" and len(node.children) == 3:
        letter = letter_of(node.children[0])
        if letter and node.children[1].value == relation:
            return letter, node.children[2]
    return None


def _limit(
    builder: "Builder", node: Any, limits: dict[str, Any], row: list[Any], read: ReadTerm
) -> sp.Expr:
    point = _point(builder, limits["BELOW"], "->") if "BELOW" in limits else None
    if point is None:
        raise builder.error(r"a limit needs its point, as in \lim_{z \to 1}", node)
    body = read(builder, _take(builder, node, row, len(row)))
    side = _SIDES[node.children[0].value]
    return Approach(body, builder.symbol(point[0]), builder.expression(point[1]), side)


def _derivative(builder: "Builder", node: Any, row: list[Any], read: ReadTerm) -> sp.Expr:
    letter, order = node.value
    variable, bar = builder.symbol(letter), None
    body = _take(builder, node, row, len(row))
    if kind(body[-1]) == "evaluated" and len(body[-1].children) == 3:
        body[-1], _, bar = body[-1].children
    slope = sp.Derivative(read(builder, body), (variable, order), evaluate=False)
    return slope if bar is None else at_point(builder, slope, bar)


def at_point(builder: "Builder", value: sp.Expr, bar: Any) -> sp.Expr:
    point = _point(builder, members(bar)[0], "=")
    if point is None:
        raise builder.error("a bar needs its point, as in |_{z=1}", bar)
    return Evaluated(value, builder.symbol(point[0]), builder.expression(point[1]), 0)


def evaluated(builder: "Builder", node: Any) -> sp.Expr:
    """`f|_{z=1}`, or `[F]_{t=0}^{1}` for a difference of two values."""
    operand, _, below, *above = node.children
    value = builder.expression(operand)
    if not above:
        return at_point(builder, value, below)
    point = _point(builder, members(below)[0], "=")
    letters = [point[0]] if point else [each for each in "xtuyz" if mentions(operand, each)]
    if len(letters) != 1:
        raise builder.error("say which variable these limits are for, as in _{t=0}", below)
    variable = builder.symbol(letters[0])
    low = builder.expression(point[1] if point else below)
    high = builder.expression(above[1])
    side = -1 if (high - low).is_extended_negative else 1
    return Evaluated(value, variable, high, -side) - Evaluated(value, variable, low, side)


def call(builder: "Builder", head: Any, arguments: list[Any]) -> sp.Expr:
    """`Sum(f, (i, 0, c))`, `sum(f, i=0..c)`, `sum(f, i, 0, c)` or `sum(f for i in range(c))`."""
    span, body = _call_parts(builder, arguments) if arguments else (None, None)
    if span is None:
        raise builder.error(f"write {head.value}(term, i=first..last)", head)
    return over(builder, head.value, span, lambda: builder.expression(body))


def _call_parts(builder: "Builder", arguments: list[Any]) -> tuple[Range | None, Any]:
    first, rest = arguments[0], [bare(each) for each in arguments[1:]]
    if kind(first) == "comprehension" and not rest:
        body, _, name, _, source = first.children
        source = bare(source)
        if kind(source) != "call" or source.children[0].value != "range":
            return None, body
        ends = [sp.S.Zero, *map(builder.expression, members(source.children[1]))]
        return Range(name.value.text, ends[-2], ends[-1] - 1) if len(ends) in (2, 3) else None, body
    if kind(first) == "comparison" and len(rest) in (1, 2):
        high = builder.expression(rest[0]) if len(rest) == 2 else sp.oo
        return range_of(builder, first, high), rest[-1]
    if len(rest) == 1 and kind(rest[0]) == "group":
        rest = members(rest[0])
    if len(rest) == 3 and (letter := letter_of(rest[0])):
        return Range(letter, *map(builder.expression, rest[1:])), first
    if len(rest) in (1, 2):
        high = builder.expression(rest[1]) if len(rest) == 2 else sp.oo
        return range_of(builder, rest[0], high), first
    return None, first
