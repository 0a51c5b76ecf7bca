"""What the printers are given of a derivation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import sympy as sp

from symq.kernel import Condition, Step, Theorem
from symq.render.decimals import Typed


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

    @property
    def is_elementary(self) -> bool:
        """Whether it is stated as a plain fact, without the theorems behind it."""
        return self.source is not None or self.is_quiet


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
    typed: Typed = field(default_factory=Typed)
    names: Mapping[str, str] = field(default_factory=dict)
    """The model's own notation, over which the user's is laid."""


@dataclass(eq=False)
class Entry:
    """A step, and how it stands on the page."""

    step: Step
    shown: bool = True
    reason: str = ""
    """Its own, unless it stands for steps that are left out."""
    theorems: list[Theorem] = field(default_factory=list)
    """Its own, and those of the steps left out before it."""
    recalled: bool = False
    """Whether it is the result of a working that is left out."""
    is_minor: bool = False
    """Whether a reason that only names routine algebra may be left out."""
    conditions: list[Condition] = field(default_factory=list)
    """Its own, and those of any step that only adds a condition to it."""
    opening: str = ""
    """The sentence that introduces the random variables which first appear here."""
    is_listed: bool = False
    """Whether it shares the sentence of the line before."""


@dataclass(frozen=True)
class Closing:
    """What stands beside a result."""

    where: bool = True
    """The definitions of its short names."""
    conditions: bool = True
    decimals: bool = False
    """Decimals beside every long fraction, and not only beside a result that is one number."""
