"""Two independent checks of a result: of each step, and of the answer.

The kernel checks the steps. The answer is compared with a numerical solution of the model, for
which each general distribution is replaced by concrete ones, in the formula as in the model.
"""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from importlib import import_module
from itertools import chain
from typing import TYPE_CHECKING, Any, Protocol

import sympy as sp

from symq import render
from symq.budget import attempt, limits
from symq.errors import SymqError
from symq.kernel import Counterexample, Kind, Status, Verdict
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.unknown_functions import Opaque
from symq.numeric.conditions import truth_at
from symq.numeric.enclosures import enclose_derived, estimate
from symq.numeric.sampling import holds_at, sample_points, special_points
from symq.numeric.testing import check_steps

if TYPE_CHECKING:
    from symq.derivation.result import Derivation

Point = Mapping[str, sp.Expr]
"""Exact values by symbol name."""
Oracle = Callable[[Point], Any]
"""The numerical solution at a point: a float, a sequence of them for a matrix, or a bool for a
condition. None where it is not accurate to well within TOLERANCE."""

SHAPE = "shape of the stand-ins"
"""The entry of a point that says which concrete distributions replace the general ones."""
TOLERANCE = 1e-7
_NOISE = 1e-11
_WANTED = 5
_TRIED = 20
_SHAPES_TRIED = 3


class Unspecified(Protocol):
    """A general distribution of a model, as `Scope.unspecified` holds it."""

    name: str
    discrete: bool

    def settled(self, point: Point, free: Sequence[str]) -> dict[str, sp.Expr]:
        """The values that its stand-in at `point` gives to those of the `free` symbols."""

    def written_out(self, expr: sp.Basic, point: Point) -> sp.Basic | None:
        """`expr` with the formulas of that stand-in; None if it has none that suit."""


def number_at(expr: sp.Expr, point: Point) -> Fraction:
    """A model's parameter at a point, for the numerical solution. Exact if it is rational.

    >>> number_at(sympy.Symbol("mu") / 2, {"mu": sympy.Integer(3)})
    Fraction(3, 2)
    """
    values = {name_key(name): value for name, value in point.items()}
    expr = sp.S(expr)
    value = substitute(expr, {each: values[name_key(each.name)] for each in expr.free_symbols})
    rational = value if value.is_Rational else sp.Rational(value.evalf(30))
    return Fraction(int(rational.p), int(rational.q))


def verify(result: "Derivation") -> Verdict:
    """The verdict on a result, with the statements that it takes on trust.

    >>> verify(sq.Exponential("mu").mean()).status
    'proved'
    """
    cited = {step.theorem.name: step.kind for step in result.steps if step.theorem}
    quoted = tuple(name for name, kind in cited.items() if kind == Kind.QUOTED)
    premises = tuple(
        dict.fromkeys(render.text(e.statement) for e in result.steps if e.kind == Kind.PREMISE)
    )
    return replace(_judged(result, cited, quoted), quoted=quoted, premises=premises)


def _judged(result: "Derivation", cited: Mapping[str, Kind], quoted: Sequence[str]) -> Verdict:
    steps = check_steps(result.steps)
    if steps.status is Status.REFUTED:
        return steps
    with nullcontext() if sys.platform == "emscripten" else _libraries().limit(limits=1):
        opinion = _second_opinion(result)
    if opinion.status is Status.REFUTED:
        return opinion
    if steps.status is not Status.PROVED:
        status = Status.TESTED if opinion else steps.status
        message = f"{steps.message}; {opinion.message}"
        return replace(steps, status=status, message=message, points=opinion.points)
    count = sum(step.kind == Kind.ALGEBRA for step in result.steps)
    message = f"{count} algebra step{'' if count == 1 else 's'} replayed exactly; {opinion.message}"
    theorems = [name for name in cited if name not in quoted]
    notes = [f"cites {', '.join(theorems)}"] if theorems else []
    if quoted:
        notes.append(f"quotes {', '.join(quoted)}, which symq does not derive")
    if any(step.kind == Kind.PREMISE for step in result.steps):
        notes.append("rests on your premises, which are taken as stated")
    if quoted and not opinion.points:
        message += ", so nothing confirms the quoted result"
        return Verdict(Status.UNDECIDED, message, notes=tuple(notes))
    return steps.reworded(message, notes=tuple(notes), points=opinion.points)


@cache
def _libraries() -> Any:
    """BLAS, to be held to one thread: on small matrices more only spin, if the machine is busy."""
    from threadpoolctl import ThreadpoolController

    for name in ("numpy", "scipy.linalg"):  # Each brings a BLAS of its own.
        with suppress(ImportError):
            import_module(name)
    return ThreadpoolController()


def _second_opinion(result: "Derivation") -> Verdict:
    if result.oracle is None:
        return Verdict(Status.UNDECIDED, "there is no numerical solution for this result")
    agreed: list[Point] = []
    late = Verdict(Status.UNDECIDED, "the numerical solution ran out of time")
    try:
        outcome = attempt(limits.seconds, lambda: _compare(result, agreed), late)
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] != "scipy":
            raise
        outcome = Verdict(Status.UNDECIDED, "the numerical solution needs SciPy, which is missing")
    if outcome.status is Status.REFUTED or not agreed:
        return outcome
    count = len(agreed)
    message = f"the numerical solution agrees at {count} point{'s' * (count > 1)}"
    if names := sorted({each.name for each in result.scope.unspecified}):
        message += f", with concrete distributions for {', '.join(names)}"
    return Verdict(Status.TESTED, message, points=count)


def _compare(result: "Derivation", agreed: list[Point]) -> Verdict:
    """Look for a point at which the two differ; those at which they do not go into `agreed`."""
    assert result.oracle is not None
    # Two parts of a model may each have made a symbol of one name; the least restricted is kept.
    free = {*result.parameters.values(), *sp.Tuple(result.value, *result.given).free_symbols}
    kept = {e.name: e for e in sorted(free, key=lambda e: (bool(e.is_integer), not e.is_positive))}
    twins = {each: kept[each.name] for each in free if each != kept[each.name]}
    symbols = {
        kept[each.name] for each in (*result.parameters.values(), *result.value.free_symbols)
    }
    claim = sp.Tuple(result.value, *result.given).xreplace(twins)
    given = [each for each in claim[1:] if not each.has(Opaque)]
    special = list(special_points(claim[0], symbols, given))
    points = chain(special, sample_points(symbols, given, _TRIED))
    is_telling = False
    for point, named, value in _made_concrete(result, claim, points):
        expected = result.oracle(named)
        pairs = None if expected is None else _pairs(value, point, expected, value == claim[0])
        if pairs is None:
            continue
        for ours, theirs in pairs:
            if not _close(ours, theirs):
                found = Counterexample({e.name: at for e, at in point.items()}, ours, theirs)
                return Verdict(Status.REFUTED, "the numerical solution gives another value", found)
        agreed.append(named)
        # Beyond the support both sides are 0, which says little of a formula.
        is_telling = is_telling or not value.is_Piecewise or any(theirs != 0 for _, theirs in pairs)
        if len(agreed) >= _WANTED + len(special) and is_telling:
            break
    return Verdict(Status.UNDECIDED, "the numerical solution reached no point")


def _made_concrete(
    result: "Derivation", claim: sp.Tuple, points: Iterator[Any]
) -> Iterator[tuple[Any, Point, sp.Basic]]:
    """Each point by symbol and by name, and the answer there with no general distribution in it.

    `claim` holds the answer, and then its conditions.
    """
    # A distribution that was also read as a count is a count.
    by_name = {e.name: e for e in sorted(result.scope.unspecified, key=lambda e: e.discrete)}
    general: list[Unspecified] = [by_name[name] for name in sorted(by_name)]
    if not general:
        yield from ((e, {s.name: at for s, at in e.items()}, claim[0]) for e in points)
        return
    listed = list(points)
    # A model with no parameter has one point, which is tried with each shape.
    for turn, sampled in enumerate(listed * _SHAPES_TRIED if len(listed) == 1 else listed):
        named = {each.name: at for each, at in sampled.items()} | {SHAPE: sp.Integer(turn)}
        fixed = {e.name: substitute(at, sampled) for e, at in result.values.items()}
        concrete: Any = claim
        try:
            for each in general:
                named |= each.settled(named | fixed, list(named))
            for each in general:
                concrete = concrete and each.written_out(concrete, named | fixed)
        except (SymqError, KeyError):  # The stand-in lacks that form, or its mean has no value.
            continue
        if concrete is None:
            continue
        point = {each: named[each.name] for each in sampled}
        value, *given = concrete.replace(
            lambda e: isinstance(e, sp.Derivative | sp.Subs), _carried_out
        )
        if all(truth_at(each, point) for each in given):
            yield point, named, value


def _carried_out(node: sp.Expr) -> sp.Expr:
    return node.doit(deep=False)


def _pairs(value: sp.Basic, point: Any, expected: Any, own: bool) -> list[tuple[Any, Any]] | None:
    """Our value beside the oracle's, entry by entry; None if ours cannot be evaluated.

    Unless it is the result's `own` formula, a stand-in may have brought a removable singularity.
    """
    if isinstance(expected, bool):
        return [(holds_at(value, point), expected)]
    if isinstance(value, sp.MatrixBase):
        import numpy as np

        entries = zip(value, np.ravel(expected), strict=True)
    else:
        entries = zip([value], [expected], strict=True)
    pairs = [(_evaluate(ours, point, own), float(theirs)) for ours, theirs in entries]
    return None if any(ours is None for ours, _ in pairs) else pairs


def _evaluate(value: sp.Expr, point: Any, own: bool) -> float | None:
    ball = enclose_derived(value, point, 15)
    if ball is None and value.has(sp.Sum, sp.Integral):
        # No bound was found for a series of sums, whose terms may yet be seen to die out.
        ball = estimate(value, point, 15)
    if ball is not None or not own:
        return None if ball is None else float(ball)
    # A formula that is undefined where the model has an answer is wrong, not out of reach.
    exact = substitute(value, point)
    if exact.is_infinite or exact is sp.nan:
        return float(exact) if exact.is_extended_real else float("nan")
    return None


def _close(ours: float, theirs: float) -> bool:
    if ours == theirs or math.isinf(ours) or math.isinf(theirs):
        return ours == theirs
    return abs(ours - theirs) <= TOLERANCE * min(abs(ours), abs(theirs)) + _NOISE
