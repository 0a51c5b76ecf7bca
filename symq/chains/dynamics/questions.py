"""From a model and a time to the method that gives the distribution of a function of its state."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import sympy as sp

from symq import render
from symq.chains.birth_death.passage.hitting import finite_chain
from symq.chains.birth_death.passage.stretch import Line
from symq.chains.dynamics.distributions import FromGenerator, WalkPosition, numeric_table
from symq.chains.dynamics.generator import Generator, NotAffine
from symq.chains.dynamics.moments import Moments, closure
from symq.chains.dynamics.ranges import span
from symq.chains.dynamics.reflected import ReflectedWalk
from symq.chains.dynamics.state import Named
from symq.chains.dynamics.times import Time, read_time
from symq.chains.rules.regions import pieces_of
from symq.derivation import Derivation, Point, Scope
from symq.distributions import Distribution
from symq.errors import NoClosedFormError
from symq.kernel.drift.bounds import at_least
from symq.kernel.drift.cells import Space
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution

_MOST_STATES_INVERTED = 200


def by_moments(
    generator: Generator,
    time: sp.Symbol | None,
    expr: sp.Expr,
    label: str,
    description: str,
    obstacle: str = "",
) -> FromGenerator:
    """Raises NotAffine unless the equations close for the mean of `expr`."""
    state = None
    if time is not None and generator.variables == (expr,) and label != render.latex(expr):
        rates = _forward_rates(generator)
        is_forward = bool(rates) and not generator.discrete
        is_variable = description.partition(" at ")[0].isidentifier()
        words = f"the value of {description}" if is_variable else description
        state = Named(Quantity(label), words, expr, rates, is_forward)
    moments = Moments(generator, time, state)
    closure(generator, list(moments.terms(expr)))
    return FromGenerator(moments, expr, label, description, obstacle)


def _forward_rates(generator: Generator) -> tuple[sp.Expr, ...]:
    """The birth and death rates of a chain, if they vanish at its ends."""
    (n,), moves = generator.variables, generator.rules.moves
    if generator.rules.discrete or not moves or any(e.target[0] - n not in (1, -1) for e in moves):
        return ()
    up, down = (sp.Add(*(e.rate for e in moves if e.target[0] - n == way)) for way in (1, -1))
    if generator.rules.inputs or span(generator.space, n)[0] != 0:
        return ()
    drifts = (n, up - down), (n**2, up * (2 * n + 1) + down * (1 - 2 * n))
    try:
        holds = all(sp.expand(generator.drift(f) - generator.reduced(e)) == 0 for f, e in drifts)
    except NotAffine:
        return ()
    return (up, down) if holds else ()


def covariance_of(
    generator: Generator, time: Time | None, first: sp.Expr, second: sp.Expr
) -> Derivation:
    """The covariance of two polynomials in the state, at a time or in the steady state."""
    symbol = None if time is None else time.symbol
    left = Quantity(rf"\operatorname{{Cov}}({render.latex(first)}, {render.latex(second)})")
    title = f"Covariance of {first} and {second}" + ("" if time is None else f" at {time.words}")

    def oracle(point: Point) -> float | None:
        tables = [
            numeric_table(generator, symbol, e, point) for e in (first * second, first, second)
        ]
        means = [each.moment(1) for each in tables if each is not None]
        return means[0] - means[1] * means[2] if len(means) == len(tables) else None

    found = replace(
        Moments(generator, symbol).covariance(title, left, first, second), oracle=oracle
    )
    return found if time is None else time.put_in(found)


def line_generator(line: Line, start: sp.Expr) -> Generator:
    """A birth-death chain, or a random walk, as rules."""
    n, rates = line.state, {1: line.up, -1: line.down}
    guards = {
        1: sp.true if line.top is sp.oo else n < line.top,
        -1: sp.true if line.bottom is -sp.oo else n > 0,
    }
    moves = tuple(
        Move("", rate, guards[way], (n + way,)) for way, rate in rates.items() if rate != 0
    )
    ends = [each for each in (n - line.bottom, line.top - n) if not each.has(sp.oo)]
    domain = tuple((at_least(each),) for each in ends)
    rules = Rules((n,), moves, {}, (start,), domain, line.given, discrete=False)
    return Generator(
        rules, Space((n,), domain, line.given), line.scope, line.discrete, line.conditions
    )


def number_at(line: Line, at: Any, start: Any, label: str, description: str) -> Distribution:
    """The state of a birth-death chain at a time."""
    line, ((first,),) = line.reading(None, start=[start])
    time = read_time(at, line.scope, line.discrete)
    state = sp.Symbol(
        time.scope.variable("n").name,
        integer=True,
        **({"nonnegative": True} if line.bottom == 0 else {}),
    )
    up, down = (each.xreplace({line.state: state}) for each in (line.up, line.down))
    line = replace(line, scope=time.scope, state=state, up=up, down=down)
    if label in time.scope.symbols:
        label = next((each for each in "LXY" if each not in time.scope.symbols), label)
    stem, label = label, f"{label}({render.latex(time.symbol)})"
    generator, starting = line_generator(line, first), f"starting from {render.text(first)}"
    # A queue has words of its own for the state, and an introduction without these rates.
    generator = replace(generator, is_stated=description == "the state")
    words = f"{description} at {time.words}, {starting}"
    description = f"{description} at {time.in_general}, {starting}"
    if line.bottom is -sp.oo:
        moments = Moments(generator, time.symbol, Named(Quantity(label), description, state))
        general = time.of(WalkPosition(moments, state, label, description))
        if not time.value.is_Integer:
            return general
        fixed = Moments(replace(generator, scope=_without(time)), time.value)
        return WalkPosition(fixed, state, f"{stem}({time.value})", words, general=general)

    def state_by_state() -> Distribution | None:
        if not (line.top.is_Integer and first.is_Integer and line.top < _MOST_STATES_INVERTED):
            return None
        chain = finite_chain(replace(line, scope=_without(time)), 0, int(line.top))
        named = stem if line.discrete else label
        return chain.distribution(start=int(first), at=at, label=named, description=words)

    return in_time(generator, time, state, label, description, state_by_state)


def in_time(
    generator: Generator,
    time: Time,
    expr: sp.Expr,
    label: str,
    description: str,
    state_by_state: Callable[[], Distribution | None],
) -> Distribution:
    """From the generator; else as a finite chain; else as a walk that is held at 0."""
    # On a few states, polynomials can mimic any rates, but a book takes one state at a time.
    is_mimicked = generator.variables == (*generator.few,) == (expr,) and not generator.discrete
    if is_mimicked and not _forward_rates(generator) and (finite := state_by_state()) is not None:
        return finite
    try:
        found = by_moments(generator, time.symbol, expr, label, description)
    except NotAffine as reason:
        obstacle = reason
    else:
        return _WithFallback(time.of(found), state_by_state)
    if (finite := state_by_state()) is not None:
        return finite
    rates = _constant_rates(generator)
    if rates is not None and expr == generator.variables[0]:
        return time.of(ReflectedWalk(generator, *rates, time.symbol, label, description))
    raise NoClosedFormError(
        f"no exact form for the distribution of {description}: {obstacle}. A finite chain of a "
        "given size, from a given start, has one"
    )


def _constant_rates(generator: Generator) -> tuple[sp.Expr, sp.Expr] | None:
    """The rates up and down, if the chain is a walk in continuous time that is held at 0."""
    (x, *others), rules = generator.variables, generator.rules
    if others or generator.discrete or span(generator.space, x) != (0, sp.oo):
        return None
    rates = []
    for way in (1, -1):
        jump = sp.Piecewise((1, sp.Eq(rules.following[0], x + way)), (0, True))
        pieces = pieces_of(MoveMean(rules, jump), generator.space)
        values = {value for cell, value in pieces if way == 1 or cell.equalities.get(x) != 0}
        if len(values) > 1 or (rate := values.pop()) == 0 or rate.has(x):
            return None
        rates.append(rate)
    change = MoveMean(rules, (rules.following[0] - x) ** 2)
    steps = {rates[0], sp.expand(rates[0] + rates[1])}
    return (
        (rates[0], rates[1])
        if {e.value for e in pieces_of(change, generator.space)} == steps
        else None
    )


class _WithFallback(Distribution):
    """The generator's answers, and for a finite chain the rest state by state."""

    def __init__(self, first: Distribution, otherwise: Callable[[], Distribution | None]) -> None:
        super().__init__(first.label, first.description, first.scope, first.discrete)
        self.first, self.otherwise, self.signed = first, cache(otherwise), first.signed

    @property
    def introduction(self) -> str:
        return self.first.introduction

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.first.numeric_distribution(point)

    def _either(self, ask: Callable[[Distribution], Derivation]) -> Derivation:
        try:
            return ask(self.first)
        except NoClosedFormError:
            finite = self.otherwise()
            if finite is None:
                raise
        return ask(finite)

    def _derive_moment(self, order: int) -> Derivation:
        return self._either(lambda each: each.moment(order))

    def _derive_variance(self) -> Derivation:
        return self._either(lambda each: each.variance())

    def _derive_pgf(self) -> Derivation:
        return self._either(lambda each: each.pgf())

    def _derive_pmf(self) -> Derivation:
        return self._either(lambda each: each.pmf())

    def _derive_tail(self) -> Derivation:
        return self._either(lambda each: each.tail())

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        return self._either(lambda each: getattr(each, form)(n))


def _without(time: Time) -> Scope:
    scope = Scope(time.scope)
    del scope.symbols[time.symbol.name]
    return scope
