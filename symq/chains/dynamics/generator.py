"""The generator of a chain on integer vectors, applied to monomials and to powers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq import render
from symq.chains.dynamics.ranges import span
from symq.chains.rules.description import state_rules
from symq.chains.rules.generator import by_powers
from symq.chains.rules.numeric_chain import numeric_chain
from symq.derivation import Derivation, Point, Scope, Working, derived
from symq.derivation.equations import together
from symq.errors import NoClosedFormError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.drift.bounds import at_least
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rules.evolution import Few, Generated, changing, fix_values, mean_change
from symq.oracle.evolution import evolve
from symq.oracle.rules import long_run

_MOST_FEW = 6
_MOST_TRUNCATED = 4
"""With more unbounded variables, no truncation holds enough of the probability."""
MOST_SHOWN = 10

Shares = dict[tuple[Move, ...], sp.Expr]


class NotAffine(NoClosedFormError):
    """A feature of the rules keeps the equations from closing. The message names it."""


@dataclass(frozen=True, eq=False)
class Generator:
    """The `rules` on the states of `space`. In discrete time the rates are probabilities."""

    rules: Rules
    space: Space
    scope: Scope
    discrete: bool
    conditions: tuple[Condition, ...] = ()
    is_stated: bool = False
    """Whether the sentence that opens a working gives the rates."""

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        return self.rules.variables

    @cached_property
    def few(self) -> Few:
        """The variables with so few values that their powers reduce to lower ones."""
        ends = {each: span(self.space, each) for each in self.variables if each.is_integer}
        return {
            each: range(low, high + 1)
            for each, (low, high) in ends.items()
            if low.is_Integer and high.is_Integer and high - low < _MOST_FEW
        }

    @cached_property
    def unbounded(self) -> list[sp.Symbol]:
        spans = {each: sp.Tuple(*span(self.space, each)) for each in self.variables}
        return [each for each, ends in spans.items() if ends.has(sp.oo, -sp.oo)]

    @property
    def has_fixed_jumps(self) -> bool:
        """Whether the size of each jump is the same from every state."""
        jumps = (
            y - x for m in self.rules.moves for x, y in zip(self.variables, m.target, strict=True)
        )
        return not sp.Tuple(*jumps).has(*self.variables) and not any(
            e.state for e in self.rules.inputs.values()
        )

    def is_nonnegative(self, variable: sp.Symbol) -> bool:
        return bool(span(self.space, variable)[0].is_nonnegative)

    def degree(self, expr: sp.Expr) -> int:
        """The total degree in the variables that have many values."""
        many = [each for each in self.variables if each not in self.few]
        return int(sp.Poly(expr, *many).total_degree()) if many and expr != 0 else 0

    def reduced(self, expr: sp.Expr) -> sp.Expr:
        """A polynomial with what is conserved put in, and the powers of `few` made lower."""
        expr = sp.expand(substitute(expr, self.space.all_states.equalities))
        for variable, values in self.few.items():
            if expr.is_polynomial(variable) and sp.degree(expr, variable) >= len(values):
                vanishing = sp.Mul(*(variable - each for each in values))
                expr = sp.expand(sp.rem(expr, vanishing, variable))
        return expr

    def introduce(self, work: Working) -> None:
        """Take in the statement of the model, unless its rules are too many to print."""
        if not self.is_stated and (stated := self._model()) is not None:
            work.include(stated)

    @derived
    def _model(self) -> Derivation | None:
        work = self.working("The model")
        state_rules(work, self.rules, "probabilities" if self.discrete else "rates")
        return work.done() if work.facts.forms else None

    def working(self, title: str) -> Working:
        work = Working(title, self.scope)
        work.requirements += self.conditions
        return work

    def drift(self, function: sp.Expr) -> sp.Expr:
        """Qf as one formula for all states. Raises NotAffine if it has none."""
        return sp.Add(*self._shares(function).values())

    def state_drifts(
        self, work: Working, functions: Sequence[sp.Expr], opening: str = "", quietly: bool = False
    ) -> None:
        """Add the step that applies the generator to some functions, after an `opening`."""
        mark, few = r"\Delta" if self.discrete else "Q", len(functions) <= MOST_SHOWN
        drifts = (sp.expand(self.drift(each)) for each in functions)
        statements = [
            equation(
                Quantity(f"{mark}[{render.latex(f)}]"),
                self._shown(work, f, drift) if few else drift,
            )
            for f, drift in zip(functions, drifts, strict=True)
        ]
        rule = Generated(
            self.rules, self.space, self.few, functions, [*map(self._shares, functions)]
        )
        what = "change in one step" if self.discrete else "rate of change"
        reason = prose(
            "{}The drift {} of a function {} of the state is its mean {}. Summing over the "
            "transitions gives",
            *(opening, Quantity(f"{mark}[f]"), Quantity("f"), what),
        )
        level = Level.KEY if few and not quietly else Level.DETAIL
        work.state(together(statements), reason, Kind.ALGEBRA, rule=rule, level=level)

    def _shown(self, work: Working, function: sp.Expr, drift: sp.Expr) -> sp.Expr:
        scale = sp.S.One if function.is_polynomial(*self.variables) else function
        return scale * by_powers(sp.expand(drift / scale), self.variables, work.given)

    @derived
    def _shares(self, function: sp.Expr) -> Shares:
        """Each move on its own, which splits the states least; those that fail so, together."""
        found: Shares = {}
        left: list[Move] = []
        for move in changing(self.rules, function):
            share = None if (move,) in found else self._share(function, (move,))
            if share is None:
                left.append(move)
            else:
                found[move,] = share
        share = self._share(function, tuple(left)) if left else sp.S.Zero
        if share is None:
            raise NotAffine(
                f"the drift of {function} is not one polynomial at all states, as happens where a "
                "constant rate stops at a boundary"
            )
        return found | ({tuple(left): share} if left else {})

    def _share(self, function: sp.Expr, moves: tuple[Move, ...]) -> sp.Expr | None:
        mean = mean_change(self.rules, moves, function)
        involved = sp.Tuple(function, *(e for m in moves for e in (m.rate, m.guard)))
        fixed = {each: values for each, values in self.few.items() if involved.has(each)}

        def on(cell: Cell) -> sp.Expr:
            fix_values(cell, fixed, involved)
            return sp.expand(mean(cell))

        groups: dict[tuple[sp.Expr, ...], list[tuple[Cell, sp.Expr]]] = {}
        for cell, value in cases(self.space.all_states, on):
            key = tuple(_value_on(cell, each, values) for each, values in fixed.items())
            groups.setdefault(key, []).append((cell, value))
        if mean.needs:
            return None
        total, scale = sp.S.Zero, sp.S.One if function.is_polynomial(*self.variables) else function
        for key, pieces in groups.items():
            widest = sorted(pieces, key=lambda each: len(each[0].equalities))
            fits = (v for _, v in widest if all(c.vanishes(v - other) for c, other in pieces))
            value = next(fits, None)
            if value is None or not sp.expand(value / scale).is_polynomial(*self.variables):
                return None
            values = dict(zip(fixed, key, strict=True))
            total += _indicator(values, fixed) * sp.expand(value / scale).xreplace(values)
        return scale * self.reduced(total)

    def numeric(self, point: Point, time: float | None) -> dict[tuple[int, ...], float] | None:
        """The probability of each state at a time; with none, in the steady state."""
        return self._numeric(tuple(point.items()), time)

    @derived
    def _numeric(
        self, values: tuple[tuple[str, sp.Expr], ...], time: float | None
    ) -> dict[tuple[int, ...], float] | None:
        instance = numeric_chain(self.rules, dict(values))
        if instance is None or len(self.unbounded) > _MOST_TRUNCATED:
            return None
        if time is None:
            return long_run(instance.moves, instance.start)
        return evolve(instance.moves, instance.start, time, self.discrete)


def _value_on(cell: Cell, variable: sp.Symbol, values: range) -> sp.Expr:
    return sp.Integer(
        max(e for e in values if e == values[0] or cell.holds(at_least(variable - e)))
    )


def _indicator(values: dict[sp.Symbol, sp.Expr], few: Few) -> sp.Expr:
    """The polynomial that is 1 at these values of the variables, and 0 at their others."""
    return sp.Mul(
        *((x - k) / (value - k) for x, value in values.items() for k in few[x] if k != value)
    )


def monomials(polynomial: sp.Expr, variables: Iterable[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each monomial, with the constant under 1."""
    found: dict[sp.Expr, sp.Expr] = {}
    symbols = tuple(variables)
    for term in sp.Add.make_args(sp.expand(polynomial)):
        coefficient, monomial = term.as_independent(*symbols, as_Add=False)
        found[monomial] = found.get(monomial, sp.S.Zero) + coefficient
    return {key: each for key, each in found.items() if key != 0 and each != 0}
