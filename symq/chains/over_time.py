"""Means over the states of a finite chain at a given time, and their totals up to that time."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import render
from symq.chains.dynamics.linear import invert_to
from symq.chains.dynamics.times import Time
from symq.chains.results import after
from symq.chains.start import Start
from symq.chains.systems import SUBSTITUTED, Weights
from symq.chains.transient import MOST_STEPS_MULTIPLIED, MOST_STEPS_SHOWN, Transient
from symq.chains.transitions import Transitions
from symq.chains.vector import StateVector
from symq.derivation import Derivation, Point, Working, number_at
from symq.derivation.calculus import integrate
from symq.derivation.equations import simplified
from symq.kernel import prose
from symq.kernel.expressions.pole_sums import PoleSum
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.theorems.dynamics import accumulated, total_of_means

_MOST_STATES_INTEGRATED = 3


class AtTime:
    """The distribution over the states at `time`. It stands where a long run would."""

    def __init__(self, chain: Transitions, start: Start, time: Time) -> None:
        self.chain, self.time, self.scope = chain, time, time.scope
        self.start = replace(start, scope=time.scope)
        self.motion = Transient(chain, self.start, time.symbol)
        self.support = frozenset(self.motion.reached)
        steps = time.value
        self.steps = (
            int(steps)
            if chain.discrete and steps.is_Integer and steps <= MOST_STEPS_MULTIPLIED
            else None
        )
        """A number of steps, which is multiplied out."""

    @property
    def _is_added_up(self) -> bool:
        return self.steps is not None and 0 < self.steps <= MOST_STEPS_SHOWN + 1

    @property
    def period(self) -> str:
        """Words for all the time before this one, as a total is derived for it."""
        end = self.time.value if self._is_added_up else self.time.symbol
        if not self.chain.discrete:
            return f"during [0, {render.text(end)}]"
        return "at step 0" if end == 1 else f"over steps 0 to {render.text(end - 1)}"

    def numeric(self, point: Point) -> Any:
        at = float(number_at(self.time.symbol, point)) if self.steps is None else self.steps
        return self.chain.numeric(point).distribution_at(self.start.numeric(point), at)

    @cached_property
    def vector(self) -> StateVector:
        return self._distribution if self.steps is None else self.motion.after(self.steps)

    def average(self, work: Working, left: sp.Basic, weights: Weights, reason: str) -> Working:
        """Add the steps that give `left`, the mean of a value for each state."""
        weights = {place: each for place, each in weights.items() if place in self.support}
        if self.steps is None and len(weights) > 1 and all(e.is_number for e in weights.values()):
            reason = prose("{} a sum over the states, with the transform", reason)
            return self._inverted(work, left, self._transform(work, weights, reason))
        entries = [self.vector.at(place) for place in weights]
        if self.steps is not None and len(entries) > 1:
            work.include(self.vector)
            for entry in entries:
                work.recall(after(self.vector, entry), "In particular,")
        total = sp.Add(*(w * work.use(e) for w, e in zip(weights.values(), entries, strict=True)))
        work.define(left, total, reason)
        value = work.opened() if total.is_Function else work.tidied(work.opened())
        return work.algebra(value, SUBSTITUTED)

    def total(
        self, title: str, left: sp.Basic, weights: Weights, opening: str, earned: str
    ) -> Derivation:
        """The mean of a reward, per step or per unit of time, that is earned before this time.

        `opening` defines the total, and `earned` says what is earned at each time.
        """

        def oracle(point: Point) -> Any:
            rewards = {place: float(number_at(each, point)) for place, each in weights.items()}
            until = float(number_at(self.time.value, point))
            return self.chain.numeric(point).earned(self.start.numeric(point), rewards, until)

        work, x = Working(title, self.scope), self.motion.variable
        if self.steps is not None and self._is_added_up:
            return self._step_by_step(work, left, weights, opening, self.steps).done(oracle)
        discrete, t = self.chain.discrete, self.time.symbol
        weights = {place: each for place, each in weights.items() if place in self.support}
        how = "sum over the steps" if discrete else "integral over time"
        reason = prose("{} It is the {} of {}.", opening, how, earned)
        if (len(weights) == 1 or len(self.support) == len(weights) == 2) and self._is_elementary(
            weights
        ):
            u = fresh_index(*work.scope.symbols.values(), letters="jlm" if discrete else "uvx")
            u = sp.Symbol(u.name, **t.assumptions0)
            first, *others = weights
            rest = sp.Add(*(weights[each] for each in others))
            mean = rest + sp.Mul(weights[first] - rest, work.use(self.motion.entry(first), u))
            reason = prose("{}{}", reason, " The two probabilities sum to 1." * bool(others))
            reason = prose(
                "{} Taking the mean inside, by {},",
                reason,
                "linearity" if discrete else "Fubini's theorem",
            )
            work.apply(total_of_means(mean, u, t, discrete), left, reason)
            work.substitute().sum_up() if discrete else integrate(work)
            work.rework(self._by_modes(work))
            return self.time.put_in(work.done(oracle))
        rate = self._transform(
            work, weights, prose("{} The mean of that has the transform", reason)
        )
        whole = Quantity("C(#1)")(x)
        reason = prose(
            "{} multiplies the transform by {}, so that of {} is",
            "Summing over the steps" if discrete else "Integrating over time",
            *(x / (1 - x) if discrete else 1 / x, left),
        )
        work.apply(accumulated(rate, x, discrete), whole, reason)
        work.algebra(simplified(work, work.right), SUBSTITUTED)

        return self.time.put_in(self._inverted(work, left, whole).done(oracle))

    @cached_property
    def _distribution(self) -> StateVector:
        return self.motion.distribution()

    def _by_modes(self, work: Working) -> sp.Expr:
        """The last total, which starts at 0, with a factor 1 - exp(-rt) for each mode."""
        t, value = self.time.symbol, work.facts.unfold(work.right)
        powers = [e for e in value.atoms(sp.exp, sp.Pow) if e.exp.has(t)]
        modes = {e: e.base ** e.exp.as_independent(t, as_Add=True)[1] for e in powers}
        masks = {each: sp.Dummy() for each in modes.values()}
        masked = value.xreplace(
            {e: e.base ** e.exp.xreplace({t: sp.S.Zero}) * masks[mode] for e, mode in modes.items()}
        )
        sizes = {mode: simplified(work, -masked.diff(mask)) for mode, mask in masks.items()}
        if value.has(sp.Piecewise) or any(e.has(t, *masks.values()) for e in sizes.values()):
            return work.tidied(value)
        rest = simplified(work, masked.xreplace(dict.fromkeys(masks.values(), sp.S.One)))
        return rest + sp.Add(*(size * (1 - mode) for mode, size in sizes.items()))

    def _is_elementary(self, weights: Weights) -> bool:
        """Whether these probabilities are sums of exponentials, with no cases or named roots."""
        if len(self.support) > _MOST_STATES_INTEGRATED:
            return False
        forms = sp.Tuple(*(self.motion.entry(place).form for place in weights))
        return not forms.has(sp.Piecewise, PoleSum, Quantity, sp.cos, sp.sin)

    def _step_by_step(
        self, work: Working, left: sp.Basic, weights: Weights, opening: str, count: int
    ) -> Working:
        """The total over a few steps, from the distribution at each."""
        distributions, terms = [self.motion.after(step) for step in range(count)], []
        work.include(last := distributions[-1])
        lead: str = "In particular,"
        if len(weights) > 1:
            template = (
                "{} Weighting the states by their probabilities gives the mean {} due to step {}:"
            )
            lead, opening = prose(template, opening, Quantity("y_{k}"), Quantity("k")), ""
        for step, distribution in enumerate(distributions):
            part = Working(work.title, self.scope)
            total = sp.Add(*(e * part.use(distribution.at(i)) for i, e in weights.items()))
            if len(weights) > 1:
                name = Quantity(f"y_{{{step}}}")
                total = part.define(name, total, "").algebra(simplified(part, total), "").left
            if weights:
                work.recall(after(last, part.done()), lead)
            terms.append(total)
        work.scope.symbols.pop(self.time.symbol.name, None)
        work.define(
            left,
            sp.Add(*terms),
            prose("{}Summing over the steps,", opening and prose("{} ", opening)),
        )
        return work.algebra(simplified(work, work.right), SUBSTITUTED)

    def _transform(self, work: Working, weights: Weights, reason: str) -> sp.Expr:
        transform = Quantity("F(#1)")(self.motion.variable)
        self.motion.solved.conclude(work, transform, weights, reason)
        return transform

    def _inverted(self, work: Working, left: sp.Basic, transform: sp.Expr) -> Working:
        chain = self.chain
        work.requirements += chain.compound(
            e for i in self.support for e in chain.moves[i].values()
        )
        return invert_to(work, transform, left, self.time.symbol, chain.discrete)
