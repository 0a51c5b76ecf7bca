"""A theorem is a function that builds its own conclusion."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symq.kernel.conditions import Condition

_CITED = re.compile(
    r"'s\b|PASTA|\b(theorem|law|criterion|test|insensitivity|conservation)\b"
    r"|[A-Z].* (equations?|property|formula|identity|inequality|lemma)$"
)


@dataclass(frozen=True)
class Conclusion:
    """What a theorem gives, with the hypotheses that the parameters must meet for it.

    `value` is the right side of an equation or of an equivalence, or else a whole statement.
    """

    value: sp.Basic
    hypotheses: tuple[Condition, ...] = ()


@dataclass(frozen=True, eq=False)
class Theorem:
    """A named result about a class of processes. Calling it applies it to formulas."""

    name: str
    says: str
    hypotheses: str = ""
    """The class of processes for which it holds, in words."""
    conclude: Callable[..., Any] | None = field(default=None, repr=False)
    quoted: bool = False
    """Whether it is a published result for one model, which symq does not derive."""
    named: bool = True
    """Whether a working cites it by name. An elementary principle is only put in words."""

    def __call__(self, *arguments: Any, **options: Any) -> "Application":
        return Application(self, arguments, options)


@dataclass(frozen=True, eq=False)
class Application:
    """A theorem with its arguments. It keeps no conclusion: each reader builds that anew."""

    theorem: Theorem
    arguments: tuple[Any, ...]
    options: dict[str, Any]

    def conclusion(self) -> Conclusion:
        assert self.theorem.conclude is not None
        found = self.theorem.conclude(*self.arguments, **self.options)
        return found if isinstance(found, Conclusion) else Conclusion(sp.S(found))


def theorem(
    name: str, says: str, holds_for: str = "", quoted: bool = False, named: bool | None = None
) -> Callable[[Callable[..., Any]], Theorem]:
    """Make a theorem of a function that returns a formula, a statement or a `Conclusion`.

    Unless `named` says otherwise, it is cited by name if it bears a person's name or is called a
    theorem, a law, a criterion or a test.
    """
    is_named = quoted or bool(_CITED.search(name)) if named is None else named
    return lambda conclude: Theorem(name, says, holds_for, conclude, quoted, is_named)
