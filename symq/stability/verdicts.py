"""Turns the attempts at a proof into a verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symq import render
from symq.budget import attempt, limits
from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.numeric_chain import described
from symq.chains.rules.points import Values, named
from symq.errors import NoClosedFormError
from symq.kernel import Counterexample, Status, Verdict
from symq.kernel.drift.checker import Checked
from symq.kernel.drift.evidence import Claim
from symq.kernel.drift.orthants import Rejected
from symq.stability.certificate import Certificate, WrittenProof
from symq.stability.prover import Prover
from symq.stability.refutation import Ray, failing_ray, negative_value, point_of_no_return

_DEPTH = 3


@dataclass(frozen=True, repr=False)
class DriftVerdict(Verdict):
    """The outcome of a drift test. `refuted` is about the function, never about the system.

    >>> verdict = sq.JumpProcess(["x"], [("lam", (1,)), ("mu", (-1,), "x > 0")]).foster("x")
    >>> verdict.claim, verdict.conditions
    ('positive recurrent', lam < mu)
    """

    certificate: Certificate | WrittenProof | None = None
    ray: Ray | None = None

    @property
    def claim(self) -> Claim | None:
        """What was proved; None where there is no proof."""
        return None if self.certificate is None else self.certificate.claim

    @property
    def conditions(self) -> sp.Basic:
        """What the proof assumes of the parameters; false where there is no proof."""
        return sp.false if self.certificate is None else self.certificate.conditions

    def latex(self, *arguments: Any, **options: Any) -> str:
        """The proof as amsmath source, or else the outcome in words."""
        if self.certificate is None:
            return rf"\text{{{render.escape_latex(f'{self.status}: {self.message}')}}}"
        return self.certificate.latex(*arguments, **options)

    def __str__(self) -> str:
        """The outcome in one line, and under it the proof if there is one."""
        return repr(self) if self.certificate is None else f"{self!r}\n\n{self.certificate}"

    def text(self, *arguments: Any, **options: Any) -> str:
        """The proof as Unicode text, or else the outcome in words."""
        if self.certificate is None:
            return repr(self)
        return self.certificate.text(*arguments, **options)

    def _repr_markdown_(self) -> str | None:
        return None if self.certificate is None else self.certificate.markdown()


def undecided(message: str, hint: str | None = None) -> DriftVerdict:
    """The verdict where there is neither a proof nor a refutation."""
    return DriftVerdict(Status.UNDECIDED, message, hint=hint)


def in_time(job: Callable[[], DriftVerdict]) -> DriftVerdict:
    """The verdict of `job`; undecided if it runs out of time or of methods."""
    late = f"no proof was found in {limits.seconds:g} s; symq.limits.seconds allows more"
    try:
        return attempt(limits.seconds, job, undecided(late))
    except (NoClosedFormError, Rejected) as error:
        return undecided(str(error))


def judge(prover: Prover, find_conditions: bool) -> DriftVerdict:
    """Prove, or else refute. With `find_conditions`, assume whatever the proof needs."""
    try:
        return proved(prover)
    except Rejected as error:
        fault = str(error)
    needs = prover.needs()
    conditions = None if needs is None else prover.conditions(needs)
    hint = None
    if conditions:
        try:
            verdict = proved(prover, conditions)
        except Rejected as error:
            if find_conditions:
                # V is judged where it has a hope, not at parameters that would be ruled out.
                fault, prover = str(error), prover.assuming(conditions)
        else:
            if find_conditions:
                return verdict
            hint = f"this V gives a proof if also {as_typed(*conditions)}" if verdict else None
    refuted = _refuted(prover)
    if refuted is not None:
        return replace(refuted, hint=hint)
    try:
        return proved(prover, depth=_DEPTH)
    except Rejected:
        return undecided(fault, hint)


def proved(prover: Prover, conditions: Sequence[sp.Basic] = (), depth: int = 0) -> DriftVerdict:
    """The verdict for a certificate that the checker accepts. Raises Rejected if there is none."""
    certificate = prover.certificate(conditions, depth)
    verdict = Checked(certificate).verdict
    if not verdict:
        raise Rejected(verdict.message)
    provisos = [as_typed(*certificate.assumptions)] if certificate.assumptions else []
    notes = []
    if certificate.claim == Claim.STABLE and certificate.irreducible_if is not sp.true:
        trap = point_of_no_return(prover.setting.assuming(conditions))
        if trap is not None:
            state = described(prover.rules.variables, trap[1])
            return undecided(
                f"the drift is as the theorem needs, but the chain is not irreducible: {state} "
                f"never leads back to the start{_at(trap[0])}",
                "choose a start= to which the chain returns",
            )
        provisos.append("the chain is irreducible")
        shown = certificate.irreducible_if
        enough = "could not be checked" if shown is None else f"holds if {as_typed(shown)}"
        notes.append(f"irreducibility is a condition of this result; it {enough}")
    message = f"{certificate.claim}{' if ' * bool(provisos)}{' and '.join(provisos)}"
    message += f", by V = {as_typed(certificate.function)}"
    return verdict.recast(
        DriftVerdict, message=message, notes=tuple(notes), certificate=certificate
    )


def _at(point: Values) -> str:
    ordered = sorted(point, key=str)
    return f" at {described(ordered, [point[each] for each in ordered])}" if point else ""


def _refuted(prover: Prover) -> DriftVerdict | None:
    variables = prover.rules.variables
    names = [each.name for each in variables]
    note = ("this is about V alone: another function may still give a proof",)
    fails = f"V = {as_typed(prover.function)} fails"
    if not prover.is_nonnegative(prover.setting.space) and (found := negative_value(prover)):
        point, state, value = found
        example = Counterexample(named(point) | dict(zip(names, state, strict=True)))
        message = f"{fails}: it is negative, {value}, at {described(variables, state)}"
        return DriftVerdict(Status.REFUTED, message, example, notes=note)
    if (along := failing_ray(prover)) is None:
        return None
    point, ray = along
    example = Counterexample(named(point) | dict(zip(names, ray.start, strict=True)))
    drift = f"tends to {ray.limit}" if ray.far else f"is {as_typed(ray.drift)}"
    sign = "below -eps" if prover.side < 0 else "above eps"
    lack = f"does not stay {sign} for any eps > 0" if prover.strict else "is negative far out"
    message = (
        f"{fails}{_at(point)}: along {described(variables, ray.state(ray.k))} for {ray.k} = 0, 1, "
        f"... the drift {drift}, which {lack}"
    )
    return DriftVerdict(Status.REFUTED, message, example, notes=note, ray=ray)
