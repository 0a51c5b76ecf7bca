"""What the special kinds of result share: being made from a plain one, and closing on words."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import sympy as sp

from symq import render
from symq.derivation import Derivation

Special = TypeVar("Special", bound=Derivation)


def recast(done: Derivation, kind: type[Special], **details: Any) -> Special:
    """The same result as one of a special `kind`, with the `details` that this needs."""
    parts = {each.name: getattr(done, each.name) for each in fields(Derivation) if each.init}
    return kind(**(parts | details))


def after(shown: Derivation, result: Derivation) -> Derivation:
    """`result` without the steps that it shares with one that is `shown`, to be recalled."""
    known = set(shown.steps)
    return replace(result, steps=tuple(each for each in result.steps if each not in known))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InWords(Derivation):
    """The last step is checked as it stands, and printed as `closing` if there is one."""

    closing: sp.Basic | None = None

    @property
    def page(self) -> render.Page:
        if self.closing is None:
            return super().page
        *earlier, last = self.steps
        steps = (*earlier, replace(last, statement=self.closing))
        return replace(super().page, steps=steps, result=self.closing, where=())
