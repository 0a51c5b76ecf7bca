"""symq derives results of queueing theory and Markov chains step by step, and checks them."""

from importlib import import_module
from typing import Any

from symq.algebra.symbols import symbols
from symq.budget import limits
from symq.derivation import Derivation
from symq.errors import (
    LimitError,
    ModelError,
    NoClosedFormError,
    ParseError,
    SymqError,
    UnstableError,
)
from symq.steps import Step, Verdict

__version__ = "0.1.0"

__all__ = [
    "Derivation",
    "LimitError",
    "ModelError",
    "NoClosedFormError",
    "ParseError",
    "Step",
    "SymqError",
    "UnstableError",
    "Verdict",
    "limits",
    "symbols",
]

_PACKAGES = (
    "distributions",
    "chains",
    "chains.birth_death",
    "stability",
    "queues",
    "queues.slotted",
    "queues.networks",
    "queues.scheduling",
    "checking",
    "render",
    "notes",
)


def __getattr__(name: str) -> Any:
    if name not in (*_PACKAGES, "numeric", "reading", "oracle", "cli") and name[0] != "_":
        for package in _PACKAGES:
            try:
                module = import_module(f"symq.{package}")
            except ModuleNotFoundError as error:
                if error.name != f"symq.{package}":
                    raise
                continue
            if name in getattr(module, "__all__", ()):
                return getattr(module, name)
    raise AttributeError(f"module 'symq' has no attribute {name!r}")
