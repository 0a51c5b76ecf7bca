"""What a row of factors means: products, quotients, calls, and the reach of a sum sign."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.algebra.symbols import name_key
from symq.reading.builder import extent, kind, members
from symq.reading.functions import FUNCTIONS, power, product

if TYPE_CHECKING:
    from symq.reading.builder import Builder


def read_term(builder: "Builder", row: list[Any]) -> Any:
    if len(row) == 1 and kind(row[0]) not in ("big", "FUNCTION"):
        return builder.value(row[0])
    factors = []
    while row:
        operator, sign = None, 1
        while row and kind(row[0]) in ("OPERATOR", "SIGN"):
            mark = row.pop(0)
            operator = mark if kind(mark) == "OPERATOR" else operator
            sign *= -1 if mark.value == "-" else 1
        first = row[0]
        value = sign * _factor(builder, row)
        if operator is not None and operator.value == "/":
            value = power(_divisor(builder, value, first, row), sp.S.NegativeOne)
        factors.append(value)
    return product(factors)


def _divisor(builder: "Builder", value: sp.Expr, first: Any, row: list[Any]) -> sp.Expr:
    """In `1/2mu` the factors that follow with no sign between may stand under the line."""
    count = next((at for at, node in enumerate(row) if kind(node) == "OPERATOR"), len(row))
    if count == 0 or kind(row[0]) == "DIFFERENTIAL":
        return value
    start, middle, end = extent(first)[0], extent(row[0])[0], extent(row[count - 1])[1]
    near, far = builder.text[start:middle].strip(), builder.text[start:end].strip()
    tight = not builder.text[middle - 1].isspace() and kind(first) != "postfix"
    if builder.vocabulary.parameter:
        if tight:
            raise builder.error(
                f"'/{far}' has two meanings: write /({far}), or put * after {near}", first
            )
        return value
    meanings = [f"only {near} divides", f"all of {far} divides"]
    if builder.choose(f"/{far}", meanings[::-1] if tight else meanings) != tight:
        under, row[:count] = row[:count], []
        return value * read_term(builder, under)
    return value


def _factor(builder: "Builder", row: list[Any]) -> sp.Expr:
    """Take one factor from the front of `row`, with whatever it applies to."""
    node = row.pop(0)
    if kind(node) == "FUNCTION":
        if not row or kind(row[0]) in ("OPERATOR", "SIGN"):
            raise builder.error(f"{node.value} needs an argument", node)
        return FUNCTIONS[node.value][0](_factor(builder, row))
    if kind(node) == "NUMBER" and row and kind(row[0]) == "NUMBER":
        raise builder.error("two numbers stand side by side", row[0])
    if kind(node) == "NAME" and row and (group := _leading_group(row[0])) is not None:
        name = node.value
        if name_key(name.text) in builder.vocabulary.functions:
            pass
        elif not builder.is_letter(name) and extent(group)[0] == node.end_pos:
            raise builder.error(
                f"{name.text} is not a known function; a product is written {name.text}*(...)", node
            )
        elif len(members(group)) > 1:
            raise builder.error(f"{name.text} is not a known function", node)
    return builder.expression(node)


def _leading_group(node: Any) -> Any:
    while kind(node) in ("power", "postfix"):
        node = node.children[0]
    return node if kind(node) == "group" and node.children[0].value == "(" else None
