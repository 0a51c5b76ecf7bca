"""What the printers are given of a derivation."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symq.kernel import Condition, Step


@dataclass(frozen=True, eq=False)
class Recalled:
    """A result that a working states without its steps, unless `steps="all"` is asked for."""

    steps: tuple[Step, ...]
    sentence: str
    """Leads to the result, as in "S is exponential with rate μ."."""
    source: object = None
    """The model or distribution that it is about."""
    is_quiet: bool = False
    """Whether even its result is left out, unless a printed line mentions it."""


@dataclass(frozen=True)
class Page:
    """A result, its steps, and what is needed to set them."""

    title: str
    steps: tuple[Step, ...]
    result: sp.Basic
    """The statement of the last step."""
    where: tuple[sp.Basic, ...]
    """An equation for each short name in the result."""
    conditions: tuple[Condition, ...]
    given: tuple[sp.Basic, ...]
    """All that is known of the parameters, which settles the way round to write a difference."""
    value: Callable[[], sp.Basic]
    """The answer in the parameters alone."""
    recalled: tuple[Recalled, ...] = ()
    introduction: str = ""
    """The sentences that open the working: the model and its symbols."""


@dataclass(frozen=True)
class Closing:
    """What stands beside a result."""

    where: bool = True
    """The definitions of its short names."""
    conditions: bool = True
    decimals: bool = False
    """Decimals beside every long fraction, and not only beside a result that is one number."""
