"""A result whose page closes on words, such as "positive recurrent"."""

from dataclasses import dataclass, fields, replace

import sympy as sp

from symq import render
from symq.derivation import Derivation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InWords(Derivation):
    """The last step is checked as it stands, and printed as `closing`."""

    closing: sp.Basic

    @property
    def page(self) -> render.Page:
        *earlier, last = self.steps
        steps = (*earlier, replace(last, statement=self.closing))
        return replace(super().page, steps=steps, result=self.closing, where=())


def in_words(done: Derivation, closing: sp.Basic) -> InWords:
    """The same result, with `closing` printed for its last step."""
    parts = {each.name: getattr(done, each.name) for each in fields(Derivation) if each.init}
    return InWords(**parts, closing=closing)
