"""The exact mean, over one move, of a function of the states before and after it.

An input that no comparison depends on enters through its moments. Otherwise the mean is taken
given each of its values; for an unbounded input, given its least value and given the rest.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from symq.errors import NoClosedFormError
from symq.kernel.drift.bounds import Bound, at_least, expanded, slopes
from symq.kernel.drift.cells import Cell, SplitNeeded
from symq.kernel.drift.resolver import DependsOnInput, Range, Resolver
from symq.kernel.drift.rules import Input, Move, Rules
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import factored

_MOST_VALUES_PEELED = 100


class MoveMean:
    """The sum over the moves of rate * E[sum of `terms`], as a function of a cell."""

    def __init__(self, rules: Rules, *terms: sp.Expr) -> None:
        self.rules = rules
        self.terms = terms
        self.needs: set[sp.Basic] = set()
        """The conditions for the means taken so far to be finite."""
        self._ranges = {symbol: (each.low, each.high) for symbol, each in rules.inputs.items()}
        self._averages: dict[tuple[object, ...], sp.Expr] = {}
        # 0 * V(-1) is zero only if V has a value there.
        self._entire = all(is_piecewise_polynomial(each, exponentials=True) for each in terms)

    def __call__(self, cell: Cell, heading: tuple[sp.Expr, ...] | None = None) -> sp.Expr:
        parts = []
        for move in self.rules.moves:
            rate = rate_on(cell, move, positive=not self._entire)
            updates = dict(zip(self.rules.following, move.target, strict=True))
            resolver = Resolver(cell, {}, updates, self._ranges, heading)
            for term in self.terms if rate != 0 else ():
                key = (self, move, term, heading)
                if key not in cell.results:
                    cell.results[key] = expanded(rate * self._mean(term, resolver))
                parts.append(cell.results[key])
        return sp.Add(*parts)

    def has_finite_moments(self) -> bool:
        """Whether the terms grow as a polynomial, and the inputs have moments of its degree."""
        moves = self.rules.moves
        if any(each.state for each in self.rules.inputs.values()):
            return False
        targets, rates = [e for move in moves for e in move.target], [e.rate for e in moves]
        if not is_piecewise_polynomial(*self.terms, *targets, *rates):
            return False
        order = _degree(*self.terms) * max(_degree(*targets), 1) + _degree(*rates)
        return all(each.has_moment(max(order, 1)) for each in self.rules.inputs.values())

    def _mean(self, term: sp.Expr, resolver: Resolver) -> sp.Expr:
        """The mean over the inputs that are still random, counting only values in their ranges."""
        for symbol, (low, high) in resolver.ranges.items():
            moving = self.rules.inputs[symbol].state and high.is_finite
            if moving and resolver.cell.entails(at_least(low - high, True)):
                return sp.S.Zero
        try:
            plain = resolver.value(term)
        except DependsOnInput as question:
            return self._condition(term, resolver, question.sides)
        return self._average(plain, resolver)

    def _condition(self, term: sp.Expr, resolver: Resolver, sides: tuple[Bound, ...]) -> sp.Expr:
        cell = resolver.cell
        inputs = [self.rules.inputs[each] for each in resolver.ranges if sides[0].form.has(each)]
        listed = next((each for each in inputs if each.outcomes is not None), None)
        if listed is None and not all(each.symbol.is_integer for each in inputs):
            names = " and ".join(str(each.symbol) for each in inputs)
            raise NoClosedFormError(
                f"the exact mean depends on more than the moments of {names}; "
                "mean_bound() and foster() need only those"
            )
        for side in sides:
            worst = resolver.least(side)
            # Cutting off the states where the inputs cannot matter keeps their formula short.
            moving = worst is not None and worst.at(cell.equalities).form.has(*self.rules.variables)
            if worst is not None and moving and not cell.entails(~worst) and not listed:
                raise SplitNeeded(worst)
        if listed is not None:
            given = partial(self._given, term, resolver, listed)
            return sp.Add(*(mass * given(value) for value, mass in listed.outcomes or ()))
        first = min(inputs, key=lambda each: bool(each.state))
        low, high = resolver.ranges[first.symbol]
        for side in sides:
            worst = resolver.least(side)
            near = worst and cell.entails(at_least(worst.form + _MOST_VALUES_PEELED))
            taken = low.is_Integer and (high.is_infinite or self._has_values(first, cell, low))
            if near and taken and side.form.coeff(first.symbol).is_positive:
                rest = replace(resolver, ranges={**resolver.ranges, first.symbol: (low + 1, high)})
                lowest = first.mass(low) * self._given(term, resolver, first, low)
                return lowest + self._mean(term, rest)
        return self._as_sum(term, resolver, first)

    def _has_values(self, drawn: Input, cell: Cell, low: sp.Expr) -> bool:
        """Whether an input can be `low` or more. A range that varies may cut the cell."""
        room = at_least(drawn.high - low)
        return cell.holds(room) if drawn.state else cell.entails(room)

    def _given(self, term: sp.Expr, resolver: Resolver, known: Input, value: sp.Expr) -> sp.Expr:
        ranges = {key: each for key, each in resolver.ranges.items() if key != known.symbol}
        values = {**resolver.values, known.symbol: value}
        return self._mean(term, replace(resolver, values=values, ranges=ranges))

    def _as_sum(self, term: sp.Expr, resolver: Resolver, over: Input) -> sp.Expr:
        """The mean as sums over the values of one input, finite ones where that can be done."""
        rules, (low, high) = self.rules, resolver.ranges[over.symbol]
        taken = (*rules.variables, *over.parameters, *rules.given, term, over.mass(low))
        index = fresh_index(
            *taken, *resolver.values.values(), *resolver.updates.values(), letters="kjil"
        )
        index = sp.Symbol(index.name, integer=True)
        runs = self._runs(term, resolver, over, index, (low, high))
        usual, mean = runs[-1][2], sp.S.Zero
        try:
            if high.is_finite and usual.is_Number:
                raise NoClosedFormError
            alone = replace(resolver, ranges={over.symbol: (low, high)})
            mean = self._average(usual.xreplace({index: over.symbol}), alone)
        except NoClosedFormError:
            if high.is_infinite and not self.has_finite_moments():
                raise NoClosedFormError(
                    f"the mean over {over.symbol} cannot be shown to be finite"
                ) from None
            usual = sp.S.Zero
        for first, last, value in runs:
            extra = factored(value - usual)
            if first == last:
                mean += over.mass(first) * substitute(extra, {index: first})
            elif extra != 0:
                mean += sp.Sum(over.mass(index) * extra, (index, first, last))
        return mean

    def _runs(
        self, term: sp.Expr, resolver: Resolver, over: Input, index: sp.Symbol, span: Range
    ) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """The values in `span` as runs (first, last, formula), none of them empty."""
        (first, last), cell = span, resolver.cell
        ends = [at_least(index - first), *([at_least(last - index)] if last.is_finite else [])]
        try:
            return [
                (*span, self._given(term, replace(resolver, cell=cell.also(*ends)), over, index))
            ]
        except SplitNeeded as cut:
            if not cut.bound.form.has(index):
                raise
            rising = cut.bound if slopes(cut.bound.form, (index,)) == (1,) else ~cut.bound
        turn = sp.expand(index - rising.form)
        differences = [turn - 1 - first, *([last - turn] if last.is_finite else [])]
        exact = not turn.has(index) and turn.is_integer and not rising.strict
        if not exact or not all(cell.holds(at_least(each)) for each in differences):
            raise NoClosedFormError(f"the mean over {over.symbol} has no closed form here")
        before = self._runs(term, resolver, over, index, (first, turn - 1))
        after = self._runs(term, resolver, over, index, (turn, last))
        if before[-1][2] == after[0][2]:
            after[0] = (before.pop()[0], *after[0][1:])
        return before + after

    def _average(self, plain: sp.Expr, resolver: Resolver) -> sp.Expr:
        key = (plain, *resolver.ranges.items())
        if key not in self._averages:
            for symbol, (low, _) in resolver.ranges.items():
                plain = self._average_over(plain, self.rules.inputs[symbol], low)
            self._averages[key] = plain
        return self._averages[key]

    def _average_over(self, plain: sp.Expr, over: Input, low: sp.Expr) -> sp.Expr:
        """E[plain; input >= low]."""
        symbol = over.symbol
        if low != over.low:
            values = map(sp.Integer, range(int(over.low), int(low)))
            left_out = (over.mass(each) * plain.xreplace({symbol: each}) for each in values)
            return self._average_over(plain, over, over.low) - sp.Add(*left_out)
        if not plain.has(symbol):
            return plain
        if over.outcomes is not None:
            return sp.Add(*(p * plain.xreplace({symbol: value}) for value, p in over.outcomes))
        terms = []
        for term in sp.Add.make_args(expanded(plain)):
            coefficient, rest = term.as_independent(symbol, as_Add=False)
            terms.append(coefficient * self._elementary(rest, over) if term.has(symbol) else term)
        return sp.Add(*terms)

    def _elementary(self, shape: sp.Expr, over: Input) -> sp.Expr:
        base, power = shape.as_base_exp()
        if base == over.symbol and power.is_Integer and power > 0:
            return over.moment(int(power))
        z = growth_of(shape, over.symbol)
        if z is None:
            raise NoClosedFormError(f"the mean of {shape} has no closed form")
        mean, finite = over.generating(z)
        self.needs.add(finite)
        return mean


def growth_of(shape: sp.Expr, symbol: sp.Symbol) -> sp.Expr | None:
    """The positive z for which `shape` is z^symbol, if there is one."""
    z = sp.S.One
    for factor in sp.Mul.make_args(shape):
        base, power = factor.as_base_exp()
        rise = slopes(power, (symbol,))
        if base.has(symbol) or not base.is_positive or not rise or power.subs(symbol, 0) != 0:
            return None
        z *= base ** rise[0]
    return z


def is_piecewise_polynomial(*expressions: sp.Expr, exponentials: bool = False) -> bool:
    """Whether the integer symbols meet only sums, products, integer powers and comparisons."""

    def plain(node: sp.Basic) -> bool:
        if node.is_Atom or not any(each.is_integer for each in node.free_symbols):
            return True
        if node.is_Pow or isinstance(node, sp.exp):
            base, power = node.as_base_exp()
            if power.is_Integer and power > 0:
                return plain(base)
            fixed = not any(each.is_integer for each in base.free_symbols)
            return bool(exponentials and fixed and base.is_positive) and plain(power)
        is_cases = isinstance(node, sp.Piecewise | sp.Abs) or not isinstance(node, sp.Function)
        return (is_cases or not isinstance(node, sp.Expr)) and all(map(plain, node.args))

    return all(map(plain, expressions))


def _degree(*expressions: sp.Basic) -> int:
    """The highest degree of some piecewise polynomials in the integer symbols."""

    def degree(node: sp.Basic) -> int:
        if not isinstance(node, sp.Expr):
            return degree(node.expr) if hasattr(node, "cond") else 0
        if node.is_Atom:
            return int(bool(node.is_Symbol and node.is_integer))
        if node.is_Pow and node.exp.is_Integer:
            return degree(node.base) * int(node.exp)
        return (sum if node.is_Mul else max)(map(degree, node.args))

    return max(map(degree, expressions), default=0)


def rate_on(cell: Cell, move: Move, positive: bool = False) -> sp.Expr:
    """The rate of a move on a cell. With `positive`, the states where it vanishes are cut off."""
    resolver = Resolver(cell)
    if not resolver.truth(move.guard):
        return sp.S.Zero
    rate = resolver.value(move.rate)
    if positive and rate != 0:
        moving = sp.factor(rate).as_independent(*cell.space.variables, as_Add=False)[1]
        if resolver.is_zero(sp.numer(moving)):
            return sp.S.Zero
    return rate


def drift_of(rules: Rules, function: sp.Expr) -> MoveMean:
    """The mean change in `function` over one step, or per unit of time."""
    terms = sp.Add.make_args(sp.expand_mul(function, deep=False))
    moving = [each for each in terms if each.has(*rules.variables)]
    return MoveMean(rules, *(rules.afterwards(each) - each for each in moving))


def mean_square_change(rules: Rules, function: sp.Expr) -> MoveMean:
    """The mean square of the change in `function`."""
    return MoveMean(rules, (rules.afterwards(function) - function) ** 2)


def total_rate(rules: Rules) -> MoveMean:
    """The total rate of the moves from a state."""
    return MoveMean(rules, sp.S.One)


Measure = Callable[..., sp.Expr]
"""A function of the state, read on a cell and perhaps with a heading, as `MoveMean` is."""


def per_jump(rules: Rules, measure: Measure) -> Measure:
    """The same mean for the chain of jumps."""
    total = total_rate(rules)
    return lambda cell, heading=None: sp.cancel(measure(cell, heading) / total(cell))


def value_of(function: sp.Expr) -> Measure:
    """A function of the state, with its cases settled on each cell."""
    return lambda cell, heading=None: sp.expand(Resolver(cell).value(function))
