"""Disciplines other than the order of arrival, priority classes, and exact schedules."""

from importlib import import_module
from typing import Any

_HOMES = {"PriorityQueue": "priority", "Schedule": "schedule"}

__all__ = ["PriorityQueue", "Schedule"]


def __getattr__(name: str) -> Any:
    # On first use, because the M/G/1 queue that they build on imports this package's theorems.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
