"""Rules for the value of a parameter at which a function is least (`way` -1) or greatest (1)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symq.kernel.analysis.limits import one_sided_limit
from symq.kernel.analysis.smoothness import is_smooth, slope
from symq.kernel.balls.certainty import Certifier
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.branches import Given, in_range, settle
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.proving import establish, prove
from symq.kernel.rules.targets import Solutions, is_allowed
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import implies, is_impossible
from symq.kernel.signs.zeros import Range
from symq.kernel.step import Step
from symq.kernel.verdict import Counterexample, Status, Verdict, refuted, undecided, weakest

_PROVED = Verdict(Status.PROVED)


@dataclass(frozen=True)
class RealOptimum:
    """No allowed value gives `function` a better value than the stated one does.

    The function is smooth between the ends of the range, and `critical` lists all the zeros of its
    derivative there. So it is enough to compare those and the limits at the ends.
    """

    function: sp.Expr
    values: Range
    way: int
    critical: tuple[sp.Expr, ...]

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        best, function = facts.unfold(step.statement.rhs), facts.unfold(self.function)
        try:
            return weakest(self._verdicts(self.way * function, best, step.given))
        except OutOfReach as reason:
            return undecided(reason)

    def _verdicts(self, gain: sp.Expr, best: sp.Expr, given: Given) -> Iterator[Verdict]:
        values, x = self.values, self.values.x
        strict = tuple(each for each in (x > values.low, x < values.high) if each is not sp.true)
        if not (values.is_within_ends(given) and is_smooth(gain, x, Known((*given, *strict)))):
            raise OutOfReach("the function may not be smooth in the range")
        yield is_allowed(values, best, given)
        derivative = slope(gain, x)
        if self.critical or not is_impossible([*given, *strict, sp.Eq(derivative, 0)]):
            zeros = Solutions(self.way * derivative, replace(values, allowed=strict))
            yield from zeros.verdicts(list(self.critical), given)
        for end in (each for each in (values.low, values.high) if each.is_finite):
            is_barred = is_impossible([*given, *values.allowed, sp.Eq(x, end)])
            if not (is_barred or is_smooth(gain, x, Known(given), at=end)):
                yield establish(substitute(gain, {x: best}) >= substitute(gain, {x: end}), given)
        if self.critical == (best,):
            curvature = substitute(slope(derivative, x), {x: best})
            if prove(sp.Lt(curvature, 0, evaluate=False), given):
                return
        top = substitute(gain, {x: best})
        for other in (each for each in self.critical if each != best):
            yield _is_at_least(top, substitute(gain, {x: other}), given)
        for end, side in ((values.low, 1), (values.high, -1)):

            def job(known: Known, end: sp.Expr = end, side: int = side) -> Verdict:
                return _is_at_least(top, one_sided_limit(gain, x, end, side, known), known.given)

            yield from (each for each, _ in by_cases(job, Known(given)))


def _is_at_least(first: sp.Expr, second: sp.Expr, given: Given) -> Verdict:
    if second is sp.oo or first.has(sp.nan, sp.zoo):
        return refuted("the function does better near an end")
    if second is -sp.oo:
        return _PROVED
    return establish(sp.Ge(first, second, evaluate=False), given)


@dataclass(frozen=True)
class IntegerOptimum:
    """No allowed integer gives `function` a better value than the stated one does.

    Each one below `cut` is compared with it. From `cut` on the function is no better than `level`,
    which is no better than the optimum. Without a cut, the range is finite.
    """

    function: sp.Expr
    values: Range
    way: int
    cut: sp.Expr | None
    level: sp.Expr

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        best, function = facts.unfold(step.statement.rhs), facts.unfold(self.function)
        return weakest(self._verdicts(function, best, step.given))

    def _verdicts(self, function: sp.Expr, best: sp.Expr, given: Given) -> Iterator[Verdict]:
        values, x, certifier = self.values, self.values.x, Certifier()
        stop = sp.floor(values.high) + 1 if self.cut is None else self.cut
        start = sp.Max(sp.ceiling(values.low), *[1] * bool(x.is_positive))
        if not (start.is_Integer and stop.is_Integer and values.is_within_ends(given)):
            yield undecided("the range is not known to be finite")
            return
        yield is_allowed(values, best, given)
        ours = sp.Dummy(**x.assumptions0)
        gain = self.way * (function.xreplace({x: ours}) - function)
        for place in (sp.Integer(each) for each in range(start, stop) if each != best):
            if any(certifier.truth(each, {x: place}) is False for each in values.allowed):
                continue
            truth = certifier.truth(sp.Ge(gain, 0, evaluate=False), {x: place, ours: best})
            if truth is False:
                yield Verdict(
                    Status.REFUTED, "another value is better", Counterexample({x.name: place})
                )
            elif truth is None:
                yield establish(substitute(gain, {x: place, ours: best}) >= 0, given)
        if self.cut is not None:
            beats = sp.Ge(self.way * (function - self.level), 0, evaluate=False)
            is_bounded = is_no_better_beyond(function, values, self.way, self.cut, self.level)
            if not (is_bounded and certifier.truth(beats, {x: best})):
                yield Verdict(Status.TESTED, f"only the values below {self.cut} were compared")


def is_no_better_beyond(
    function: sp.Expr, values: Range, way: int, start: sp.Expr, level: sp.Expr
) -> bool:
    """True only if `function` is no better than `level` for all allowed values from `start` on.

    All that is used of a sum of positive terms is that it is at least its last term.

    >>> n = sympy.Symbol("n", integer=True, positive=True)
    >>> is_no_better_beyond(n + 9 / n, Range(n, (), 0, sympy.oo), -1, sympy.S(4), sympy.S(6))
    True
    """
    given = [*values.allowed, values.x >= start]
    function, marks = settle(function, given), {}
    for total in (each for each in function.atoms(sp.Sum) if len(each.limits) == 1):
        index, low, high = total.limits[0]
        inside = (*given, *in_range(index, low, high))
        has_terms = (
            high.is_finite and total.free_symbols <= {values.x} and implies(given, high >= low)
        )
        if has_terms and implies(inside, total.function > 0):
            marks[total] = sp.Dummy(positive=True)
            given.append(marks[total] >= substitute(total.function, {index: high}))
    return implies(given, sp.Le(way * (function.xreplace(marks) - level), 0, evaluate=False))
