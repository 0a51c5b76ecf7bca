"""A stability proof as data: it can be checked again, and printed."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from symq.budget import attempt, limits
from symq.derivation import Derivation, Scope
from symq.kernel import Status, Step, Verdict, replay
from symq.kernel.drift.checker import Checked
from symq.kernel.drift.evidence import Claim, Evidence
from symq.stability.proofs import exceptional_states, write_proof


class Printable:
    """A proof that prints as its `proof` does."""

    @property
    def proof(self) -> Derivation:
        """The proof, step by step."""
        raise NotImplementedError

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps of the proof.

        >>> found = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate
        >>> found.steps == found.proof.steps
        True
        """
        return self.proof.steps

    def latex(self, steps: bool = True, **options: Any) -> str:
        r"""The proof as amsmath source.

        >>> found = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate
        >>> r"\begin{align" in found.latex()
        True
        """
        return self.proof.latex(steps, **options)

    def markdown(self, steps: bool = True, **options: Any) -> str:
        """The proof as Markdown.

        >>> found = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate
        >>> "Foster" in found.markdown()
        True
        """
        return self.proof.markdown(steps, **options)

    def text(self, steps: bool = True, **options: Any) -> str:
        """The proof as Unicode text.

        >>> found = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate
        >>> "Foster" in found.text()
        True
        """
        return self.proof.text(steps, **options)

    def __str__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()


class WrittenProof(Printable):
    """The proof that a recursion on the reals is stable. Its steps are its evidence."""

    claim = Claim.STABLE

    def __init__(self, proof: Derivation, function: sp.Expr) -> None:
        self._proof, self.V, self.conditions = (
            proof,
            proof.scope.restore(function),
            proof.conditions,
        )

    @property
    def proof(self) -> Derivation:
        """The proof, step by step."""
        return self._proof

    def verify(self) -> Verdict:
        """Replay the steps."""
        return replay(self.steps)


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Evidence, Printable):
    """V, eps, and for each region the drift with the coordinates that show its sign.

    >>> queue = sq.JumpProcess(["x"], [("lam", (1,)), ("mu", (-1,), "x > 0")])
    >>> found = queue.foster().certificate
    >>> found.V, found.eps, found.finite_set, found.verify().status
    (x, -lam + mu, Eq(x, 0), 'proved')
    """

    scope: Scope = field(default_factory=Scope)

    @property
    def V(self) -> sp.Expr:
        """The Lyapunov function, in the user's symbols.

        >>> sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate.V
        x
        """
        return self.scope.restore(self.function)

    @property
    def conditions(self) -> sp.Basic:
        """What the proof assumes of the parameters.

        >>> sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate.conditions
        True
        """
        return self.scope.restore(sp.And(*self.assumptions))

    @cached_property
    def finite_set(self) -> sp.Basic:
        """The condition for a state to be in the finite set. Outside it the drift keeps to eps.

        >>> found = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate
        >>> [found.finite_set.subs(found.V, x) for x in (0, 1)]
        [True, False]
        """
        return self.scope.restore(exceptional_states(self))

    def verify(self) -> Verdict:
        """Replay the proof against the model's rules. `refuted` means that it does not hold up.

        >>> found = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate
        >>> found.verify().status
        'proved'
        """
        late = Verdict(Status.UNDECIDED, "it ran out of time")
        verdict = attempt(limits.seconds, lambda: Checked(self).verdict, late)
        if verdict.status is Status.REFUTED:
            return verdict.reworded(f"the certificate is rejected: {verdict.message}")
        return verdict.reworded("the certificate is replayed exactly") if verdict else verdict

    check = verify

    @cached_property
    def proof(self) -> Derivation:
        """The proof, step by step.

        >>> found = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")]).foster().certificate
        >>> "Foster" in found.proof.text()
        True
        """
        return write_proof(self, self.scope)

    def __repr__(self) -> str:
        return f"Certificate({self.claim}, V = {self.V}, eps = {self.eps})"
