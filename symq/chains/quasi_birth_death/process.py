"""Long-run averages of a quasi-birth-death process.

A function of the state must give a SymPy expression, also when the level in the state is a symbol.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.matrix_values import Evaluator
from symq.chains.quasi_birth_death import drift
from symq.chains.quasi_birth_death.boundary import Boundary, solve_boundary
from symq.chains.quasi_birth_death.forms import settle
from symq.chains.quasi_birth_death.rate_matrix import RateMatrix, rate_matrix
from symq.chains.quasi_birth_death.structure import State, Structure
from symq.chains.quasi_birth_death.tail_form import eventually
from symq.derivation import Derivation, Working, derived
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.matrix_terms import ONES, Dot, Power, Resolvent
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rules.matrices import Numbers, WorkedOut

Function = Callable[[State], Any]

MOST_PHASES = 24
_INSTEAD = "a finite capacity gives an exact answer"


class QuasiBirthDeath:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.scope = structure.scope
        self.phases = structure.states(structure.first)

    @derived
    def stability(self) -> Derivation:
        return drift.stability(self.structure)

    @cached_property
    def rate(self) -> RateMatrix:
        if len(self.phases) > MOST_PHASES:
            raise LimitError(
                f"a level has {len(self.phases)} phases, and the limit is {MOST_PHASES}; {_INSTEAD}"
            )
        try:
            return rate_matrix(self.structure)
        except OutOfReach as reason:
            raise NoClosedFormError(
                f"no exact form for the long run: {reason}; {_INSTEAD}"
            ) from None

    @cached_property
    def boundary(self) -> Boundary:
        return solve_boundary(self.structure, self.rate)

    @property
    def numbers(self) -> Numbers:
        return self.rate.numbers

    def begin(self, title: str) -> Working:
        work = Working(title, self.scope)
        work.include(self.boundary.steps)
        return work

    def average(
        self, work: Working, left: sp.Basic, function: Function, reason: str, over: Any = 1
    ) -> Working:
        """Add the steps that give `left`: the long-run mean of a function, divided by `over`."""
        structure, boundary, matrix = self.structure, self.boundary, self.rate.name
        base, n = structure.base, fresh_index(*work.scope.symbols.values(), letters="nijkm")
        try:
            forms = [eventually(sp.S(function(structure.at(e, n))), n, base) for e in self.phases]
            start = max(level for _, level in forms)
            column = [form for form, _ in forms]
            series = self._closed(column, n, start)
        except OutOfReach as why:
            what = work.title[:1].lower() + work.title[1:]
            raise NoClosedFormError(f"no exact form for the {what}: {why}; {_INSTEAD}") from None
        low = sp.Add(
            *(
                function(e) * p
                for e, p in boundary.probabilities.items()
                if e[structure.level] < base
            )
        )
        for level in range(base, start):
            values = [sp.S(function(each)) for each in structure.states(level)]
            low += _weighed(boundary.row, [Power(matrix, level - base)], values)
        term = _weighed(boundary.row, [Power(matrix, n - base)], column)
        high = sp.Sum(term, (n, start, sp.oo)) if term != 0 else sp.S.Zero
        work.define(left, (low + high) / over, reason)
        rule = WorkedOut(self.rate.numbers)
        reason = prose("Summing the geometric series in {} gives", matrix)
        if any(each.args[3] > 1 for each in series.atoms(Resolvent)):
            reason = prose("Differentiating the geometric series in {} gives", matrix)
        work.algebra((low + series) / over, reason, rule)
        return self.settle(work)

    def _closed(self, column: list[sp.Expr], n: sp.Symbol, start: int) -> sp.Expr:
        """The sum over the levels from `start`, for entries that are polynomial or geometric."""
        row, matrix, lift = self.boundary.row, self.rate.name, start - self.structure.base
        columns: dict[tuple[sp.Expr, int], list[sp.Expr]] = {}
        rising: dict[int, list[sp.Expr]] = {}
        # SymPy combines the powers of a letter only if it cannot be 0.
        z, positive = self.scope.variable("z"), sp.Dummy(positive=True)
        for place, entry in enumerate(each.xreplace({z: positive}) for each in column):
            if entry.is_polynomial(n):
                # In the binomials C(j, k), whose sums against R^j are powers of one inverse.
                order, ratio = 0, sp.S.One
            else:
                order, ratio = 0, sp.expand(entry.subs(n, n + 1) / entry)
                base, power = ratio.as_base_exp()
                if base != positive or not (power.is_Integer and power > 0):
                    raise OutOfReach(f"{column[place]} is not a polynomial in the level")
            while entry != 0:
                key = ratio.xreplace({positive: z}), order
                first = entry.subs(n, start).xreplace({positive: z})
                columns.setdefault(key, [sp.S.Zero] * len(column))[place] = first
                entry, order = sp.expand(entry.subs(n, n + 1) - ratio * entry), order + 1
        if all(each.is_polynomial(n) for each in column):
            # The binomials C(j + k, k) have such sums too, and may be fewer.
            for order in range(len(columns) + 1):
                rising[order] = [sp.expand(each.subs(n, start - 1)) for each in column]
                column = [sp.expand(each - each.subs(n, n - 1)) for each in column]
            rising = {k: values for k, values in rising.items() if any(values)}
            if len(rising) < sum(map(any, columns.values())):
                return sp.Add(
                    *(
                        _weighed(row, [Power(matrix, lift), Resolvent(matrix, 1, 1, k + 1)], values)
                        for k, values in rising.items()
                    )
                )
        return sp.Add(
            *(
                _weighed(row, [Power(matrix, lift + k), Resolvent(matrix, 1, ratio, k + 1)], values)
                for (ratio, k), values in columns.items()
            )
        )

    def evaluator(self, work: Working) -> Evaluator:
        values = self.rate.values
        values.form_of = work.facts.form_of
        return values

    def settle(self, work: Working, reason: str = "Substitute and simplify.") -> Working:
        """Work out the last right side, with the equations of the roots."""
        return settle(work, self.rate.numbers, self.evaluator(work), reason)


def _weighed(row: sp.Expr, matrices: list[sp.Expr], column: list[sp.Expr]) -> sp.Expr:
    if len(set(column)) > 1:
        return Dot(row, *matrices, sp.Matrix(column))
    sign = -1 if column[0].could_extract_minus_sign() else 1
    return sp.S.Zero if column[0] == 0 else sign * Dot(sign * column[0], row, *matrices, ONES)
