"""Replays a derivation: each step is checked by its rule, from the steps' own data."""

from collections.abc import Iterator, Sequence
from functools import partial

import sympy as sp

from symq.budget import attempt, limits
from symq.kernel.expressions.quantities import Approximation, Member
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.prose import prose
from symq.kernel.proving import Tester, using_tester
from symq.kernel.rules.application import Applied
from symq.kernel.rules.identity import Identity
from symq.kernel.shapes import Shape
from symq.kernel.step import Kind, Rule, Step
from symq.kernel.verdict import Status, Verdict, is_kernel_module, undecided, weakest

_OUT_OF_TIME = undecided("its check ran out of time")
_BARE_CITATION = undecided("it names a theorem without applying it")
_APPROXIMATE = undecided("it is an approximation, which has no proof")
_FOREIGN_RULE = Verdict(Status.TESTED, "it was checked by a rule that is not the kernel's")


def replay(steps: Sequence[Step], tester: Tester | None = None) -> Verdict:
    """The weakest verdict of any step. Definitions and premises are taken as stated.

    A theorem step must be the conclusion that its theorem builds. The verdict lists the premises
    and the quoted results. What a rule cannot prove is undecided, unless a `tester` is handed in
    to try it at points.

    >>> replay(sq.queue("M/M/1").number.mean().steps).status
    'proved'
    """
    with using_tester(tester):
        verdict = weakest(_verdicts(steps))
    quoted = (each.theorem.name for each in steps if each.theorem and each.theorem.quoted)
    premises = (str(prose("{}", each.statement)) for each in steps if each.kind == Kind.PREMISE)
    return verdict.reworded(
        quoted=tuple(dict.fromkeys(quoted)), premises=tuple(dict.fromkeys(premises))
    )


class _FactsInRange(Facts):
    """A formula that was stated for n >= 1 says nothing of the member at 0."""

    def __init__(self) -> None:
        super().__init__()
        self._ranges: dict[sp.Basic, tuple[Member, sp.Basic]] = {}

    def record(self, step: Step) -> None:
        super().record(step)
        for left in (each.lhs for each in step.statements if isinstance(each, sp.Eq)):
            if isinstance(left, Member) and self._general.get(left.family) == left:
                self._ranges[left.family] = left, step.case

    def form_of(self, left: sp.Basic) -> sp.Basic | None:
        if isinstance(left, Member) and left not in self.forms and left.family in self._ranges:
            general, case = self._ranges[left.family]
            values = dict(zip(general.arguments, left.arguments, strict=True))
            if case is not sp.true and substitute(case, values) is sp.false:
                return None
        return super().form_of(left)


def _verdicts(steps: Sequence[Step]) -> Iterator[Verdict]:
    facts = _FactsInRange()
    for number, step in enumerate(steps, 1):
        if step.kind == Kind.ALGEBRA or step.rule is not None or _cites(step):
            verdict = attempt(limits.seconds / 3, partial(_checked, step, facts), _OUT_OF_TIME)
            yield verdict.reworded(f"step {number} ({step.reason.rstrip('.')}): {verdict.message}")
        if isinstance(step.statement, Approximation):
            yield _APPROXIMATE
        facts.record(step)


def _cites(step: Step) -> bool:
    return step.kind in (Kind.THEOREM, Kind.QUOTED)


def _checked(step: Step, facts: Facts) -> Verdict:
    applies = isinstance(step.rule, Applied) and step.rule.application.theorem is step.theorem
    if _cites(step) and not applies:
        return _BARE_CITATION
    return checked_by(step.rule, step, facts)


def checked_by(rule: Rule | None, step: Step, facts: Facts) -> Verdict:
    """The verdict of `rule` on a step; at most `tested`, unless the rule is the kernel's."""
    rule = rule or Identity()
    shape = getattr(rule, "shape", Shape.EQUATION)
    is_trusted = is_kernel_module(type(rule).__module__)
    if is_trusted and not shape.fits(step.statement):
        return undecided(f"its rule shows only {shape.value}")
    verdict = rule.replay(step, facts)
    return verdict if is_trusted else weakest([verdict, _FOREIGN_RULE])
