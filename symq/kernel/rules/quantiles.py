"""Rules for where a tail comes down to a level."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.intervals import Piece, lowest, pieces
from symq.kernel.expressions.monomials import line, monomials
from symq.kernel.expressions.quantities import Member
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import folded
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish, prove, prove_equal
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import is_impossible
from symq.kernel.signs.zeros import has_jumps
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided, weakest

_PROVED = Verdict(Status.PROVED)
_UNPLACED = Verdict(Status.TESTED, "the point was not shown to be the least")


@dataclass(frozen=True)
class Crossing:
    """The right side is the least point x >= 0 at which the tail `of` is at most `level`.

    A tail never rises. So it is enough that it is above the level just before the point, and
    not above it at the point. Nothing is solved here: the stated point is put back in.
    """

    of: Member
    level: sp.Expr

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (x,), level = self.of.arguments, facts.unfold(self.level)
        if lowest(x, Known(step.given)) != 0:
            return undecided(f"{x} may be negative")
        tail, stated = facts.unfold(self.of), facts.unfold(step.statement.rhs)
        tail, x, scale = _on_its_lattice(tail, x)

        def job(known: Known) -> Verdict:
            point = _branch(stated, known) * scale
            if is_impossible(known.given):
                return _PROVED
            return _Tail(tail, x, level, known).first_reaches(point)

        try:
            return weakest(verdict for verdict, _ in by_cases(job, Known(step.given)))
        except OutOfReach as reason:
            return undecided(reason)


def _on_its_lattice(tail: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Symbol, sp.Expr]:
    """A function of floor(scale x) alone, as one of an integer; any other as it is."""
    for each in () if x.is_integer else tail.atoms(sp.floor):
        n, straight = sp.Dummy("n", integer=True, nonnegative=True), line(each.args[0], x)
        counted = tail.xreplace({each: n})
        if straight and straight[1] == 0 and straight[0].is_positive and not counted.has(x):
            return counted, n, straight[0]
    return tail, x, sp.S.One


def _branch(expr: sp.Expr, known: Known) -> sp.Expr:
    while isinstance(expr := folded(expr), sp.Piecewise):
        expr = next(value for value, when in expr.args if known.settle(when))
    return expr


@dataclass(frozen=True)
class _Tail:
    """A tail in one case of its parameters."""

    formula: sp.Expr
    x: sp.Symbol
    level: sp.Expr
    known: Known

    def first_reaches(self, point: sp.Expr) -> Verdict:
        given, parts = self.known.given, pieces(self.formula, self.x, self.known)
        if any(self._proofs(point, parts)):
            return _PROVED
        there = substitute(self.formula, {self.x: point})
        if self.x.is_integer:
            before = substitute(self.formula, {self.x: point - 1})
            claims = there <= self.level, sp.Or(point <= 0, before > self.level)
            return weakest(establish(each, given) for each in claims)
        if any(prove_equal(point, each.low, given) for each in parts):
            return weakest([establish(there <= self.level, given), _UNPLACED])
        return weakest([compare(there, self.level, given), _UNPLACED])

    def _proofs(self, point: sp.Expr, parts: list[Piece]) -> Iterator[bool]:
        given = self.known.given
        for before, part in zip([None, *parts], parts, strict=False):
            if prove_equal(point, part.low, given):
                is_reached = self._holds(self._at(part, part.low) <= self.level)
                yield is_reached and (before is None or self._stays_above(before))
            elif self.x.is_integer and prove_equal(point, part.low + 1, given):
                later = substitute(self.formula, {self.x: point})
                yield self._holds((self._at(part, part.low) > self.level) & (later <= self.level))
        for part in parts:
            if part.value.has(self.x):
                yield self._crosses_inside(part, point)

    def _at(self, part: Piece, place: sp.Expr) -> sp.Expr:
        return substitute(part.value, {self.x: place})

    def _last(self, part: Piece) -> sp.Expr:
        """The value at the last integer of a piece, or its limit at the open end."""
        return self._at(part, part.high - int(bool(self.x.is_integer)))

    def _holds(self, claim: sp.Basic) -> bool:
        return bool(prove(claim, self.known.given))

    def _stays_above(self, part: Piece) -> bool:
        if self._holds(self._last(part) > self.level):
            return True
        falls_strictly = not self.x.is_integer and _is_one_to_one(part.value, self.x)
        return falls_strictly and self._holds(self._last(part) >= self.level)

    def _crosses_inside(self, part: Piece, point: sp.Expr) -> bool:
        """Whether the piece passes through the level, and does so at `point` alone."""
        if isinstance(point, Root):
            named = Root(part.value - self.level, self.x, part.low, part.high)
            is_named = isinstance(named, Root) and named.args[1:] == point.args[1:]
            is_named = is_named and bool(prove_equal(named.equation, point.equation))
            return is_named and self._brackets(part, sp.Lt)
        solution = _before_rounding(point) if self.x.is_integer else point
        if solution is None:
            return False
        value = _undone(part.value.xreplace({self.x: solution}), self.known)
        if not prove_equal(value, self.level, self.known.given):
            return False
        if _is_one_to_one(part.value, self.x) and self._brackets(part, sp.Le):
            return True
        # Within a piece a real tail is analytic, and so falls strictly.
        is_analytic = not (self.x.is_integer or has_jumps(part.value))
        if not is_analytic or not (part.high is sp.oo or self._holds(solution < part.high)):
            return False
        if part.low == 0:
            return isinstance(solution, sp.exp) or self._holds(solution >= 0)
        return self._holds(part.low < solution)

    def _brackets(self, part: Piece, ends: type) -> bool:
        """Whether the piece starts above the level, and `ends` below it."""
        first = self._at(part, part.low)
        if first.has(sp.nan, sp.zoo) or not self._holds(first > self.level):
            return False
        return part.high is sp.oo or self._holds(ends(self._last(part), self.level))


def _before_rounding(point: sp.Expr) -> sp.Expr | None:
    """The number of which `point` is the ceiling. SymPy takes integers out of a ceiling."""
    ceilings = [each for each in sp.Add.make_args(point) if isinstance(each, sp.ceiling)]
    if len(ceilings) != 1 or not (point - ceilings[0]).is_integer:
        return None
    return ceilings[0].args[0] + point - ceilings[0]


def _is_one_to_one(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `expr` applies to x a chain of functions that are each one-to-one."""
    if expr.count(x) > 1:
        expr = sp.powsimp(sp.Add(*(key * each for key, each in monomials(expr, x).items())))
    if expr.count(x) != 1:
        return False
    while expr != x:
        (inner,) = (each for each in expr.args if each.has(x))
        if expr.is_Pow and inner == expr.base:
            if not (expr.exp.is_odd or inner.is_nonnegative or expr.exp.is_integer is None):
                return False
        elif not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log | sp.erf | sp.erfc):
            return False
        expr = inner
    return True


def _undone(value: sp.Expr, known: Known) -> sp.Expr:
    """`value` with each function of its own inverse taken out."""

    def plain(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.log) and isinstance(node.args[0], sp.exp):
            return node.args[0].exp
        if isinstance(node, sp.erfc):
            return 1 - sp.erf(sp.expand(node.args[0]))
        if node.is_Pow and node.exp.has(sp.log):
            return sp.exp(sp.expand_mul(node.exp * sp.log(node.base)))
        if node.is_Pow and node.base.is_Pow and known.decide(node.base.base >= 0):
            return node.base.base ** (node.base.exp * node.exp)
        return sp.exp(sp.cancel(node.exp)) if isinstance(node, sp.exp) else node

    return value.replace(lambda node: node.is_Pow or node.is_Function, plain)
