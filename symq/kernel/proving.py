"""The kernel's entry points for a single claim: an equality, an inequality or any condition.

The kernel proves a claim or leaves it undecided. Trying it at points is the work of a `Tester`,
which a caller may hand in, and whose outcome is never stronger than `tested`.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

import sympy as sp

from symq.kernel.equality.identity import proves_equal
from symq.kernel.signs.decider import implies
from symq.kernel.verdict import Status, Verdict, refuted, undecided, weakest

_NO_PROOF = undecided("no proof was found")


class Tester(Protocol):
    """Tries at points the claims that the kernel could not prove."""

    def equality(self, claimed: sp.Basic, actual: sp.Basic, given: Sequence[sp.Basic]) -> Verdict:
        """Whether the two sides agree at points that meet `given`."""

    def condition(self, claim: sp.Basic, given: Sequence[sp.Basic]) -> Verdict:
        """Whether `claim` holds at points that meet `given`."""


_tester: ContextVar[Tester | None] = ContextVar("tester", default=None)


@contextmanager
def using_tester(tester: Tester | None) -> Iterator[None]:
    """Within this block, `compare` and `establish` hand what they cannot prove to `tester`.

    >>> with using_tester(None):
    ...     compare(sympy.Symbol("x"), sympy.S.One)
    undecided: no proof was found
    """
    token = _tester.set(tester)
    try:
        yield
    finally:
        _tester.reset(token)


def prove_equal(claimed: sp.Basic, actual: sp.Basic, given: Sequence[sp.Basic] = ()) -> Verdict:
    """Proved if two expressions or matrices are equal wherever `given` holds; else undecided.

    >>> x = sympy.Symbol("x", real=True)
    >>> prove_equal(abs(x), x, [x > 0]).status, prove_equal(abs(x), x).status
    ('proved', 'undecided')
    """
    return Verdict(Status.PROVED) if proves_equal(claimed, actual, given) else _NO_PROOF


def prove(claim: sp.Basic, given: Sequence[sp.Basic] = ()) -> Verdict:
    """Proved if an inequality or other condition holds wherever `given` does; else undecided.

    >>> rho = sympy.Symbol("rho", positive=True)
    >>> prove(rho / (1 - rho) > rho, [rho < 1]).status
    'proved'
    """
    if isinstance(claim, sp.And):
        return weakest(prove(each, given) for each in claim.args)
    if isinstance(claim, sp.Eq | sp.Le | sp.Ge) and proves_equal(claim.lhs, claim.rhs, given):
        return Verdict(Status.PROVED)
    return Verdict(Status.PROVED) if implies(given, claim) else _NO_PROOF


def compare(claimed: sp.Basic, actual: sp.Basic, given: Sequence[sp.Basic] = ()) -> Verdict:
    """As `prove_equal`, for a rule: without a proof, the tester of the replay is asked.

    >>> x = sympy.Symbol("x")
    >>> compare((x + 1) ** 2, x**2 + 2 * x + 1).status
    'proved'
    """
    if isinstance(claimed, sp.MatrixBase) or isinstance(actual, sp.MatrixBase):
        if getattr(claimed, "shape", None) != getattr(actual, "shape", None):
            return refuted("the shapes differ")
        return weakest(compare(*pair, given) for pair in zip(claimed, actual, strict=True))
    verdict, tester = prove_equal(claimed, actual, given), _tester.get()
    if verdict or tester is None:
        return verdict
    return _at_most_tested(tester.equality(claimed, actual, given))


def establish(claim: sp.Basic, given: Sequence[sp.Basic] = ()) -> Verdict:
    """As `prove`, for a rule: without a proof, the tester of the replay is asked.

    >>> establish(sympy.Symbol("x", real=True) ** 2 + 1 > 0).status
    'proved'
    """
    verdict, tester = prove(claim, given), _tester.get()
    if verdict or tester is None:
        return verdict
    return _at_most_tested(tester.condition(sp.S(claim), given))


def _at_most_tested(verdict: Verdict) -> Verdict:
    return weakest([verdict, Verdict(Status.TESTED, verdict.message)])
