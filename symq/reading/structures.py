"""Calls whose arguments are not plain values: ind, Piecewise, matrices and logic."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.reading.operators import call
from symq.reading.trees import bare, kind, members

if TYPE_CHECKING:
    from symq.reading.builder import Builder


def _indicator(builder: "Builder", head: Any, arguments: list[Any]) -> sp.Expr:
    if not arguments:
        raise builder.error("ind takes a condition", head)
    return sp.Piecewise((1, sp.And(*map(builder.condition, arguments))), (0, True))


def _piecewise(builder: "Builder", head: Any, arguments: list[Any]) -> sp.Expr:
    branches = []
    for argument in map(bare, arguments):
        if kind(argument) != "group" or len(members(argument)) != 2:
            raise builder.error("each branch is a pair (value, condition)", argument)
        value, condition = members(argument)
        branches.append((builder.expression(value), builder.condition(condition)))
    if not branches:
        raise builder.error("Piecewise takes pairs (value, condition)", head)
    return sp.Piecewise(*branches)


def _logic(builder: "Builder", head: Any, arguments: list[Any]) -> sp.Basic:
    count = {"Eq": 2, "Ne": 2, "Not": 1}.get(head.value, len(arguments))
    if len(arguments) != count:
        raise builder.error(f"{head.value} takes {count} argument(s)", head)
    read = builder.expression if head.value in ("Eq", "Ne") else builder.condition
    return getattr(sp, head.value)(*map(read, arguments))


def _matrix(builder: "Builder", head: Any, rows: list[Any]) -> sp.Expr:
    """From a list of rows, each a bracketed list; or from one list of such rows."""
    rows = [bare(each) for each in rows]
    if len(rows) == 1 and kind(rows[0]) == "group":
        inner = [bare(each) for each in members(rows[0])]
        if inner and all(kind(each) == "group" and len(members(each)) > 1 for each in inner):
            rows = inner
    if not rows or any(kind(each) != "group" for each in rows):
        raise builder.error("a matrix is a list of rows", head)
    entries = [[builder.expression(cell) for cell in members(row)] for row in rows]
    if len({len(row) for row in entries}) > 1:
        raise builder.error("the rows of this matrix differ in length", head)
    return sp.ImmutableMatrix(entries)


def _hypergeometric(builder: "Builder", head: Any, arguments: list[Any]) -> sp.Expr:
    lists = [bare(each) for each in arguments[:2]]
    if len(arguments) != 3 or any(kind(each) != "group" for each in lists):
        raise builder.error("hyper takes two lists and a value", head)
    upper, lower = ([builder.expression(e) for e in members(each)] for each in lists)
    return sp.hyper(upper, lower, builder.expression(arguments[2]))


def _unread(builder: "Builder", head: Any, arguments: list[Any]) -> sp.Basic:
    raise builder.error(f"{head.value} cannot stand here", head)


STRUCTURES: dict[str, Callable[["Builder", Any, list[Any]], Any]] = {
    "ind": _indicator,
    "Piecewise": _piecewise,
    **dict.fromkeys(("Eq", "Ne", "And", "Or", "Not"), _logic),
    **dict.fromkeys(("sum", "prod", "int"), call),
    "matrix": _matrix,
    "hyper": _hypergeometric,
    "range": _unread,
}
