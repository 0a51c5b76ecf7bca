"""What the inference is given: the equations of a document, in passages."""

from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from symq.checking.chain import Term
from symq.checking.inference.instances import Model
from symq.checking.namespace import key_of, names_in
from symq.reading.tokens import Approach, Written


@dataclass(eq=False)
class Equation:
    """A chain a = b = c, with what the text round it says."""

    terms: tuple[Term, ...]
    lines: tuple[int, ...]
    """The line of each side."""
    conditions: tuple[sp.Basic, ...] = ()
    """The range that was typed with it."""
    nearby: tuple[sp.Basic, ...] = ()
    """Ranges that stand beside it, and may be meant for it."""
    models: tuple[Model, ...] = ()
    """Those that its paragraph names."""
    numbers: tuple[float, ...] = ()
    """The numbers in the prose since the equation before."""
    is_qualified: bool = False
    """A range or words that could not be read stand with it, so it may be meant more narrowly."""
    defines: bool = False
    """Its sign, such as `:=`, says that it is a definition."""

    @property
    def line(self) -> int:
        return self.lines[0]


@dataclass(eq=False)
class Passage:
    """The equations from one heading or one mention of a model to the next."""

    section: tuple[int, ...] = ()
    """A number for each heading that it stands under, the outermost first."""
    mentioned: tuple[Model, ...] = ()
    """The models that the text last named in this section."""
    titled: tuple[Model, ...] = ()
    """The models in the nearest heading that names any."""
    has_own_title: bool = False
    is_foreign: bool = False
    """It names a model that symq cannot solve."""
    equations: list[Equation] = field(default_factory=list)


@lru_cache(maxsize=8192)
def open_names(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """The names of a formula, without the variables of its limits."""
    bound = {each.args[1] for each in expr.atoms(Approach)} - expr.free_symbols
    return tuple(each for each in names_in(expr) if each not in bound)


def keys_in(*formulas: sp.Basic) -> set[str]:
    """The keys of the names in some formulas."""
    return {key_of(name) for each in formulas for name in open_names(each)}


def is_number(expr: sp.Basic) -> bool:
    """Whether a formula has no name in it."""
    return not open_names(expr)


@lru_cache(maxsize=8192)
def label_in(expr: sp.Basic) -> sp.Basic | None:
    """The name that a side is, or whose square it is if that is a variance, as in `sigma^2`."""
    if expr.is_Pow and expr.exp == 2 and isinstance(expr.base, Written):
        key = key_of(expr.base)
        return (
            expr.base if key.startswith("sigma") or key[0] == "C" or key[:1] == "c" != key else None
        )
    return expr if expr in open_names(expr) else None


@lru_cache(maxsize=8192)
def size_of(expr: sp.Basic) -> int:
    """The number of operations in a formula, not counting those inside a name."""
    if not expr.args or expr in open_names(expr):
        return 0
    is_quotient = expr.is_Pow and expr.exp == -1
    own = len(expr.args) - 1 if expr.is_Add or expr.is_Mul else int(not is_quotient)
    own -= expr.is_Mul and expr.args[0] == -1
    return int(own) + sum(map(size_of, expr.args))
