"""Calls whose arguments are conditions or limits: ind, Piecewise, and logic."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symq.reading.builder import Builder, bare, kind, members


def _indicator(builder: Builder, head: Any, arguments: list[Any]) -> sp.Expr:
    if not arguments:
        raise builder.error("ind takes a condition", head)
    return sp.Piecewise((1, sp.And(*map(builder.condition, arguments))), (0, True))


def _piecewise(builder: Builder, head: Any, arguments: list[Any]) -> sp.Expr:
    branches = []
    for argument in map(bare, arguments):
        if kind(argument) != "group" or len(members(argument)) != 2:
            raise builder.error("each branch is a pair (value, condition)", argument)
        value, condition = members(argument)
        branches.append((builder.expression(value), builder.condition(condition)))
    if not branches:
        raise builder.error("Piecewise takes pairs (value, condition)", head)
    return sp.Piecewise(*branches)


def _logic(builder: Builder, head: Any, arguments: list[Any]) -> sp.Basic:
    count = {"Eq": 2, "Ne": 2, "Not": 1}.get(head.value, len(arguments))
    if len(arguments) != count:
        raise builder.error(f"{head.value} takes {count} argument(s)", head)
    read = builder.expression if head.value in ("Eq", "Ne") else builder.condition
    return getattr(sp, head.value)(*map(read, arguments))


def _unread(builder: Builder, head: Any, arguments: list[Any]) -> sp.Basic:
    raise builder.error(f"{head.value} cannot stand here", head)


STRUCTURES: dict[str, Callable[[Builder, Any, list[Any]], Any]] = {
    "ind": _indicator,
    "Piecewise": _piecewise,
    **dict.fromkeys(("Eq", "Ne", "And", "Or", "Not"), _logic),
    **dict.fromkeys(("range", "sum", "prod", "int"), _unread),
}
