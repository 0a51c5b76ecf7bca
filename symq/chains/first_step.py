"""First-step analysis: an unknown for each starting state, found by conditioning on one move."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import comb

import sympy as sp

from symq.algebra.linear import CONSTANT, Equation, solve
from symq.chains.substitution import Substitution
from symq.chains.systems import Solved, describe, is_by_hand, is_short
from symq.chains.transitions import Transitions
from symq.derivation import Working
from symq.derivation.equations import state_solution
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.theorems import finite_chains, markov


@dataclass(frozen=True)
class Layer:
    """Equations x_i = gain_i + discount * (the average of x after one step), for some states i.

    In continuous time that reads (nu_i + decay) x_i = gain_i + (the sum of q_ij x_j).
    """

    label: str
    """LaTeX for the unknown, with `@` for the state and `#1` for the variable, if there is one."""
    meaning: str
    """The sentences that define the unknown."""
    boundary: sp.Expr = sp.S.Zero
    """The value of x on the target."""
    gain: Callable[[int], sp.Expr] = lambda place: sp.S.Zero
    general_gain: Callable[[sp.Symbol], sp.Expr] = lambda index: sp.S.Zero
    variable: sp.Symbol | None = None
    """The discount z, or the decay s."""
    earlier: Sequence[int] = ()
    """The multiple of each earlier layer's unknown that is added to the gain."""
    is_timed: bool = True
    """Whether the unknown depends on the holding times, and not only on the jumps."""

    def unknown(self, state: str) -> sp.Expr:
        name = Quantity(self.label.replace("@", state))
        return name if self.variable is None else name(self.variable)


def moment_gains(order: int, discrete: bool) -> list[int]:
    """What a moment of a passage time gains at each state, as multiples of moments 0, 1, ...

    >>> moment_gains(2, discrete=True), moment_gains(2, discrete=False)
    ([-1, 2], [0, 2])
    """
    if discrete:
        # After one step T - 1 is left; the binomial theorem opens its power.
        return [(-1) ** (order - k + 1) * comb(order, k) for k in range(order)]
    return [0] * (order - 1) + [order]


class FirstStep:
    """Equations for the states `inside`. A move to `target` ends them; any other gains nothing."""

    def __init__(
        self,
        chain: Transitions,
        inside: Sequence[int],
        target: Collection[int],
        starts: Collection[int],
    ) -> None:
        self.chain = chain
        self.inside = inside
        self.target = target
        self.numbers = {place: number for number, place in enumerate(inside)}
        self.wanted = next((each for each in starts if each in self.numbers), None)

    def solve(
        self, work: Working, layers: Sequence[Layer], before: Sequence[Solved] = ()
    ) -> Solved:
        """Solve the last of `layers`. `before` holds the solutions of the others."""
        size, layer = len(self.inside), layers[-1]
        equations = [
            self._equation(each, place, level * size)
            for level, each in enumerate(layers)
            for place in self.inside
        ]
        solution = solve(equations, len(equations))
        last = solution.part(len(equations) - size, len(equations))
        if not is_short(last) or any(each.names is None for each in before):
            i, unknown = self._in_general(work, layers)
            describe(work, unknown, Quantity("a_{#1}")(i) / Quantity("d"), equations, solution)
            numbers = {place: len(equations) - size + at for place, at in self.numbers.items()}
            return Solved(work.done(), solution, numbers, None)
        for each in before:
            work.include(each.in_full)
        names = {place: layer.unknown(self.chain.states.label(place)) for place in self.inside}
        lower = [each.names or {} for each in before]
        stated, unknowns = self._in_full(work, layer, names, lower), list(names.values())
        if self.wanted is None or not is_by_hand(last):
            state_solution(work, unknowns, last, "Solving these linear equations gives")
            solved = Solved(work.done(), last, self.numbers, names)
            is_long = last.ring.variables and work.finished().steps[-1].kind == Kind.ALGEBRA
            if self.wanted is None or layer.is_timed or not is_long:
                return solved
            return replace(solved, steps=solved.only(names[self.wanted]))
        steps = Substitution(work, stated, unknowns, self.numbers[self.wanted])
        steps.eliminate()
        rest = self.wanted, steps.state_last()
        return Solved(work.done(), last, self.numbers, names, rest)

    def _equation(self, layer: Layer, place: int, offset: int) -> Equation:
        chain, number = self.chain, self.numbers[place]
        own, discount, steps = sp.S.NegativeOne, layer.variable, chain.moves[place]
        if chain.stays is None:
            own, discount = -chain.leaving(place) - (layer.variable or 0), None
        elif chain.stays[place] is not sp.S.Zero:
            steps = chain.steps_from(place)
        terms = {offset + number: own, CONSTANT: layer.gain(place)}
        for level, multiple in enumerate(layer.earlier):
            terms[level * len(self.inside) + number] = sp.Integer(multiple)
        for following, entry in steps.items():
            entry = entry if discount is None else discount * entry
            if following in self.target:
                terms[CONSTANT] += entry * layer.boundary
            elif following in self.numbers:
                at = offset + self.numbers[following]
                terms[at] = terms[at] + entry if at in terms else entry
        return terms

    def _in_full(
        self,
        work: Working,
        layer: Layer,
        names: Mapping[int, sp.Expr],
        lower: Sequence[Mapping[int, sp.Expr]],
    ) -> Sequence[sp.Basic]:
        def value(place: int) -> sp.Expr:
            return names.get(place, sp.S.Zero)

        def reward(place: int) -> sp.Expr:
            gains = (k * each[place] for k, each in zip(layer.earlier, lower, strict=True))
            return sp.Add(layer.gain(place), *gains)

        # A return leaves its own state, so a move back to that state must have another name.
        rates = self.chain.rates(self.inside)
        rows = {
            i: {("end", j) if j in self.target else j: entry for j, entry in row.items()}
            for i, row in rates.rows.items()
        }
        theorem = markov.first_step if self.chain.discrete else finite_chains.first_jump
        equations = theorem(
            replace(rates, rows=rows),
            lambda state: layer.boundary if isinstance(state, tuple) else value(state),
            self.inside,
            reward,
            layer.variable,
        )
        work.apply(equations, reason=_reason(layer, self.chain.discrete), level=Level.KEY)
        return work.finished().steps[-1].statements

    def _in_general(self, work: Working, layers: Sequence[Layer]) -> tuple[sp.Symbol, sp.Expr]:
        """State each layer's equation for a general state; give that state and the last unknown."""
        taken = tuple(self.chain.scope.symbols.values())
        i = fresh_index(*taken)
        rates = markov.NamedRates(len(self.chain), fresh_index(*taken, i), self.chain.discrete)
        families = [Quantity(each.label.replace("#1", "#2").replace("@", "#1")) for each in layers]

        def state(layer: Layer, family: Quantity) -> sp.Expr:
            rest = () if layer.variable is None else (layer.variable,)
            gains = (k * each(i) for k, each in zip(layer.earlier, families, strict=False))
            gain = sp.Add(layer.general_gain(i), *gains)
            equation = markov.first_step(
                rates, lambda place: family(place, *rest), [i], lambda _: gain, layer.variable
            )
            entry = Quantity(f"{'p' if self.chain.discrete else 'q'}_{{#1#2}}")(i, rates.index)
            template = (
                "{} With {} for the entries of the matrix, first-step analysis gives, for each "
                "state {} on the way,"
            )
            work.apply(equation, reason=prose(template, layer.meaning, entry, i))
            return family(i, *rest)

        return i, [state(*pair) for pair in zip(layers, families, strict=True)][-1]


def _reason(layer: Layer, discrete: bool) -> str:
    if discrete or layer.earlier:
        return prose("{} First-step analysis gives", layer.meaning)
    how = "the first holding time and the jump that ends it" if layer.is_timed else "the first jump"
    return prose("{} By first-step analysis, conditioning on {},", layer.meaning, how)
