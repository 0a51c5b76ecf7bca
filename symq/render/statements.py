"""The parts of a statement, and what a step defines and mentions."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from symq.kernel import Step
from symq.kernel.expressions.quantities import Iff, Quantity, family_of
from symq.kernel.expressions.roots import Root
from symq.kernel.facts import named_in
from symq.kernel.rational.functions import coefficients
from symq.render.logic import SIGNS
from symq.render.typesetting import bracketed

_ROUTINE = re.compile(
    r"(Substitute( the results above| and simplify)?|Simplify|Evaluate)\.|Hence|This simplifies to|"
)
_ORDINALS = ("", "second ", "third ", "fourth ", "fifth ")


class RootPhrase(sp.Expr):
    """The words "the root in (low, high) of left = right", as the right side of a statement.

    >>> x = sympy.Symbol("x")
    >>> RootPhrase.of(Root(sympy.exp(-x) - x, x)).args[:2]
    (x, exp(-x))
    """

    @classmethod
    def of(
        cls, root: Root, change: Callable[[sp.Expr], sp.Expr] = lambda part: part
    ) -> "RootPhrase":
        """The phrase for `root`, after a `change` to its equation and its interval."""
        zero, x = root.written()
        zero, terms = change(zero), sp.Add.make_args(zero)
        if zero.is_polynomial(x):
            leading = (coefficients(zero, x) or [zero])[-1]
            left, right = -zero if leading.could_extract_minus_sign() else zero, sp.S.Zero
        elif x in terms or -x in terms:
            left, right = x, (x - zero if x in terms else x + zero)
        else:
            constant, left = zero.as_independent(x, as_Add=True)
            right = -constant
        has_more = not root.free_symbols and root.equation.is_polynomial(root.variable)
        has_more = has_more and root.func(*root.args[:4], root.index + 1) is not sp.nan
        ends = change(root.low), change(root.high)
        return cls(left, right, *ends, sp.Integer(root.index), sp.Integer(int(has_more)), x)

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """Those of its equation and its interval, but for the unknown."""
        return set().union(*(each.free_symbols for each in self.args)) - {self.args[-1]}

    def _latex_parts(self, printer: Any) -> list[sp.Basic | str]:
        left, right, low, high, index, has_more, x = self.args
        which = _ORDINALS[index] if index < len(_ORDINALS) else f"{index + 1}th "
        which = "smallest " if has_more and not index else which
        interval = bracketed(f"{printer.show(low)}, {printer.show(high)}")
        parts: list[sp.Basic | str] = [rf"\text{{the {which}root in }} {interval} \text{{ of }}"]
        if right != 0 or not left.is_polynomial(x):
            return [*parts, left, "=", right]
        # An equation for a root is written in falling powers.
        powers = reversed(list(enumerate(coefficients(left, x) or ())))
        terms = [printer.term(sp.Mul(each, x**k)) for k, each in powers if each != 0]
        signed = [terms[0], *(e if e.startswith("-") else f"+ {e}" for e in terms[1:])]
        return [*parts, *signed, "=", right]

    def _latex(self, printer: Any) -> str:
        parts = self._latex_parts(printer)
        return " ".join(each if isinstance(each, str) else printer.show(each) for each in parts)


def sides(statement: sp.Basic) -> tuple[sp.Basic, str, sp.Basic]:
    """The left side, the sign in LaTeX and the right side; no sign if it is not a relation.

    >>> sides(sympy.Symbol("x") <= 1)
    (x, '\\\\le', 1)
    """
    if isinstance(statement, Iff):
        return statement.lhs, r"\iff", statement.rhs
    if statement.is_Relational and isinstance(statement.rhs, RootPhrase):
        return statement.lhs, r"\text{ is }", statement.rhs
    if statement.is_Relational:
        return statement.lhs, SIGNS[statement.rel_op], statement.rhs
    return statement, "", statement


def appearance(source: str) -> str:
    """LaTeX without its spaces and braces, so that formulas which look alike are equal.

    >>> appearance("X^{k + 1}") == appearance("{X}^{k+1}")
    True
    """
    return re.sub(r"(?<![_^}a-z])\{([^{}]*)\}", r"\1", re.sub(r"\s|\\[,;!]", "", source))


def is_routine(reason: str) -> bool:
    """Whether a reason tells a reader nothing that its line does not.

    >>> is_routine("Simplify."), is_routine("By symmetry,")
    (True, False)
    """
    return bool(_ROUTINE.fullmatch(reason))


def defined_by(step: Step) -> list[sp.Basic]:
    """The quantities, and members of families, that stand alone on the left of its equations.

    >>> defined_by(sq.Exponential("mu").mean().steps[-1])
    [\\mathbb{E}[X]]
    """
    equations = (each for each in step.statements if isinstance(each, sp.Eq | Iff))
    return [each.lhs for each in equations if family_of(each.lhs) is not None]


def mentioned_by(step: Step, in_reason: bool = True) -> set[sp.Basic]:
    """The quantities and members that it uses, in its statements, its case or its reason.

    >>> mentioned_by(sq.queue("M/M/1").number.mean().steps[-1])
    {\\rho}
    """
    return set().union(*map(named_in, _used_formulas(step, in_reason)))


def _used_formulas(step: Step, in_reason: bool) -> Iterator[sp.Basic]:
    defined = defined_by(step)
    for statement in step.statements:
        left, sign, right = sides(statement)
        yield right if sign and left in defined else statement
    yield step.case
    pieces = getattr(step.reason, "pieces", ()) if in_reason else ()
    yield from (each for each in pieces if isinstance(each, sp.Basic))


def families(named: set[sp.Basic]) -> Iterator[Quantity]:
    """The quantity or family of each of these."""
    return filter(None, map(family_of, named))


def is_authors_line(step: Step) -> bool:
    """Whether a user wrote it, in a `Working` of their own."""
    return type(step.rule).__module__.startswith("symq.kernel.consequence")
