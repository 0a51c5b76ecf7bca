"""A few linear equations, solved as by hand: one unknown at a time is substituted away."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symq.algebra.linear import CONSTANT
from symq.chains.wording import ORDINALS, listed
from symq.derivation import Working
from symq.derivation.equations import readable, together
from symq.kernel import Kind, prose
from symq.kernel.expressions.quantities import equation, family_of
from symq.kernel.rational.ratio import Ratio
from symq.kernel.rational.ring import Ring
from symq.kernel.rational.systems import coefficients
from symq.kernel.rules.generating import Combination

MOST_SUBSTITUTED = len(ORDINALS)
"""The most equations that are solved in this way."""

Terms = Mapping[int, Ratio]


def _added(first: Terms, factor: Ratio, second: Terms) -> Terms:
    total = dict(first)
    for key, each in second.items():
        total[key] = (total[key] + factor * each if key in total else factor * each).reduced()
    return {key: each for key, each in total.items() if each}


@dataclass(frozen=True)
class _Row:
    """An equation whose `terms` add up to 0. It is the sum of the given ones with `weights`."""

    terms: Terms
    weights: Terms
    substituted: tuple[int, ...] = ()
    """The unknowns that have been replaced in it."""

    def plus(self, factor: Ratio, other: "_Row") -> "_Row":
        return _Row(
            _added(self.terms, factor, other.terms), _added(self.weights, factor, other.weights)
        )

    @property
    def unknowns(self) -> set[int]:
        return self.terms.keys() - {CONSTANT}


class Substitution:
    """Equation k is that of unknown k. The one that is `kept` is the last to be found.

    An equation is solved for its own unknown, or for the only one in it beside the kept one. For
    the equations of a Markov chain, no choice of rates then makes the divisor 0.
    """

    def __init__(
        self, work: Working, equations: Sequence[sp.Basic], unknowns: Sequence[sp.Expr], kept: int
    ) -> None:
        self.work, self.equations, self.unknowns, self.kept = work, equations, unknowns, kept
        self._families = tuple(filter(None, map(family_of, unknowns)))
        differences = (work.facts.unfold(each.lhs - each.rhs, self._families) for each in equations)
        rows = [coefficients(each, unknowns) for each in differences]
        self._ring = ring = Ring(each for row in rows for each in row.values())
        self._unused = {
            k: _Row({at: r for at, e in row.items() if (r := ring.ratio(e))}, {k: ring.one})
            for k, row in enumerate(rows)
        }
        self._solved: dict[int, _Row] = {}
        self._opening = ""

    def eliminate(self, opening: str = "") -> None:
        """Add a line for each unknown but the kept one. `opening` stands before the first."""
        self._opening = opening
        while len(self._solved) < len(self.unknowns) - 1:
            number, place = min(self._choices(), key=self._effort)
            row = self._unused.pop(number)
            self._solved[place] = solved = self._scaled(row, self._ring.one / row.terms[place])
            given = self.equations[number]
            if (
                len(row.weights) > 1
                or given.lhs != self.unknowns[place]
                or given.rhs.has(given.lhs)
            ):
                self._state({place: solved}, self._source(number, row))
            self._unused = {k: self._without(place, each) for k, each in self._unused.items()}

    def state_last(self) -> Mapping[sp.Basic, sp.Expr]:
        """Add the equation that is left in the kept unknown, unless it is as good as solved.

        Returns the multiples of the given equations whose sum is the solution for that unknown.
        """
        row, given = self._unused[self.kept], self.equations[self.kept]
        if not any(self.kept in each.terms for each in self._solved.values()):
            self.substitute_back()
        elif len(row.weights) > 1:
            left = coefficients(given.lhs, self.unknowns).get(self.kept, sp.S.Zero)
            right = _added({self.kept: self._ring.ratio(left)}, -self._ring.one, row.terms)
            if self.kept in right:
                statement = equation(given.lhs, self._sum(right))
                reason, rule = self._source(self.kept, row), self._rule([row])
                self.work.state(statement, reason, Kind.ALGEBRA, rule=rule)
        return self._weights(self._scaled(row, self._ring.one / row.terms[self.kept]))

    def substitute_back(self) -> list[sp.Expr]:
        """Add the lines that give every unknown in terms of the kept one, and return them all."""
        changed = {}
        for place in reversed(self._solved):
            for other in self._solved[place].unknowns - {place, self.kept}:
                changed[place] = self._solved[place] = self._without(other, self._solved[place])
        if changed:
            self._state(dict(sorted(changed.items())), "Substituting back,")
        return [
            self._value(place, self._solved[place]) if place != self.kept else unknown
            for place, unknown in enumerate(self.unknowns)
        ]

    def _choices(self) -> list[tuple[int, int]]:
        """The pairs (equation, unknown) that may be solved next."""
        pairs = [(k, at) for k, row in self._unused.items() for at in row.unknowns - {self.kept}]
        # Where there are constants, the kept unknown needs its own equation at the end.
        is_homogeneous = all(CONSTANT not in row.terms for row in self._unused.values())
        return [
            (k, at)
            for k, at in pairs
            if k == at or (is_homogeneous and self._unused[k].unknowns == {at, self.kept})
        ] or pairs

    def _effort(self, choice: tuple[int, int]) -> tuple[int, ...]:
        row, given = self._unused[choice[0]], self.equations[choice[0]]
        is_open = given.lhs != self.unknowns[choice[1]] or given.rhs.has(given.lhs)
        is_open = is_open or len(self.equations) > 2
        return len(row.unknowns - {self.kept}), is_open, sum(map(given.has, self.unknowns)), *choice

    def _without(self, place: int, row: _Row) -> _Row:
        if place not in row.terms:
            return row
        found = row.plus(-row.terms[place], self._solved[place])
        return replace(found, substituted=(*row.substituted, place))

    def _scaled(self, row: _Row, factor: Ratio) -> _Row:
        return _Row({}, {}).plus(factor, row)

    def _source(self, number: int, row: _Row) -> str:
        opening, self._opening = self._opening, ""
        if len(self.equations) == 1:
            return "Hence"
        if len(row.weights) > 1:
            what = prose("for {} in", listed([self.unknowns[k] for k in sorted(row.substituted)]))
            return prose(
                f"{{}}Substituting {{}} the {ORDINALS[number]} equation gives", opening, what
            )
        return f"{opening}The {ORDINALS[number]} equation gives"

    def _sum(self, terms: Terms) -> sp.Expr:
        return sp.Add(
            *(
                readable(self.work, self._ring.expr(each), each.terms)
                * (1 if at == CONSTANT else self.unknowns[at])
                for at, each in terms.items()
            )
        )

    def _value(self, place: int, row: _Row) -> sp.Expr:
        return self._sum({at: -each for at, each in row.terms.items() if at != place})

    def _state(self, rows: Mapping[int, _Row], reason: str) -> None:
        stated = [equation(self.unknowns[at], self._value(at, row)) for at, row in rows.items()]
        self.work.state(together(stated), reason, Kind.ALGEBRA, rule=self._rule(rows.values()))

    def _weights(self, row: _Row) -> dict[sp.Basic, sp.Expr]:
        return {self.equations[k]: self._ring.expr(each) for k, each in row.weights.items()}

    def _rule(self, rows: Iterable[_Row]) -> Combination:
        return Combination([*map(self._weights, rows)], self._families)
