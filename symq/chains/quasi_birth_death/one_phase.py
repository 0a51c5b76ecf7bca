"""A quasi-birth-death process with one state at each high level, which needs no matrices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.linear import solve
from symq.chains.quasi_birth_death.drift import refuse_rising
from symq.chains.quasi_birth_death.process import Function, QuasiBirthDeath
from symq.chains.quasi_birth_death.structure import State
from symq.chains.quasi_birth_death.tail_form import eventually
from symq.chains.states import label
from symq.chains.steady_state import assume_stable
from symq.derivation import Derivation, Working
from symq.derivation.equations import simplified, state_solution
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.systems import coefficients
from symq.theorems.markov import ListedRates, flows_across, normalisation
from symq.theorems.quasi_birth_death import boundary_balance, mean_drift


@dataclass(frozen=True)
class _Solved:
    steps: Derivation
    low: dict[State, Quantity]
    """The probabilities of the states below the base level."""
    base: Quantity
    ratio: Quantity


class OnePhase(QuasiBirthDeath):
    """From the base level on, the probabilities are geometric."""

    @cached_property
    def _solved(self) -> _Solved:
        structure, work = self.structure, Working("The lowest levels", self.scope)
        (ratio, opening), level = self._state_tail(work), structure.base
        states = [each for k in range(level + 1) for each in structure.states(k)]
        names = {each: Quantity(rf"\pi_{{{label(each)}}}") for each in states}
        *low, base = names.values()
        if low:
            moves = ListedRates({each: structure.out_of(each) for each in states})
            balance = boundary_balance(moves, names, states[:-1])
            reason, opening = prose("{}The balance equations of the lower states are", opening), ""
            work.apply(balance, reason=reason, level=Level.KEY)
            free = _state_ratios(work, [*names.values()])
        else:
            free = base
        reason = prose("{}The probabilities sum to 1, so by the geometric series", opening)
        total = sp.Add(*low) + base / (1 - ratio)
        work.apply(normalisation([total]), reason=reason)
        row = coefficients(work.facts.unfold(total) - 1, [free])
        state_solution(work, [free], solve([row], 1), "Hence")
        return _Solved(work.done(), {each: names[each] for each in states[:-1]}, base, ratio)

    def _state_tail(self, work: Working) -> tuple[Quantity, str]:
        """State the model, its stability and its cuts. Returns the ratio, and what follows."""
        structure, n = self.structure, self.scope.variable("n")
        (up,), _, (down,) = structure.blocks
        refuse_rising(work, up, down)
        for each in structure.names:
            work.include(each)
        how = "with probability" if structure.discrete else "at rate"
        opening = prose(
            f"{{}} {{}} From level {{}} on, the process moves up {how} {{}} and comes back {how} "
            "{}. Their ratio is",
            *(structure.legend, structure.levels_in_words(), structure.base, up, down),
        )
        ratio = Quantity(r"\rho" if "rho" not in self.scope.symbols else r"\sigma", positive=True)
        work.define(ratio, work.tidied(up / down), opening)
        assume_stable(work, mean_drift([(ratio, sp.S.One)]), "By the mean drift condition")
        marks = ("#1" if k == structure.level else label(e) for k, e in enumerate(self.phases[0]))
        family, high = Quantity(rf"\pi_{{{','.join(marks)}}}"), n >= structure.base
        reason = prose(
            "Let {} be the stationary distribution. The flows between neighbouring levels balance:",
            Quantity(r"\pi"),
        )
        cut = flows_across(up * family(n), down * family(n + 1))
        work.apply(cut, reason=reason, case=high, level=Level.KEY)
        form = equation(family(n), family(structure.base) * ratio ** (n - structure.base))
        return ratio, prose("So {} for {}. ", form, high)

    def begin(self, title: str) -> Working:
        work = Working(title, self.scope)
        work.include(self._solved.steps)
        return work

    def average(
        self, work: Working, left: sp.Basic, function: Function, reason: str, over: Any = 1
    ) -> Working:
        """Add the steps that give `left`: the long-run mean of a function, divided by `over`."""
        structure, solved, base = self.structure, self._solved, self.structure.base
        n = fresh_index(*work.scope.symbols.values(), letters="nijkm")
        try:
            form, start = eventually(sp.S(function(structure.at(self.phases[0], n))), n, base)
        except OutOfReach as why:
            raise NoClosedFormError(f"no exact form for this mean: {why}") from None
        early = (
            function(structure.states(k)[0]) * solved.ratio ** (k - base)
            for k in range(base, start)
        )
        high = sp.Add(*early)
        if form != 0:
            high += sp.Sum(form * solved.ratio ** (n - base), (n, start, sp.oo))
        low = sp.Add(*(function(each) * name for each, name in solved.low.items()))
        work.define(left, (low + solved.base * high) / over, reason)
        return self.settle(work.sum_up() if form != 0 else work)

    def settle(self, work: Working, reason: str = "Substitute and simplify.") -> Working:
        """Work out the last right side."""
        return work.algebra(simplified(work, work.right), reason)


def _state_ratios(work: Working, names: list[Quantity]) -> Quantity:
    """Solve the last equations in terms of the first probability, or the last, and return that."""
    equations = work.done().steps[-1].statements
    for free in (names[0], names[-1]):
        others = [each for each in names if each != free]
        try:
            solution = solve([coefficients(each, others) for each in equations], len(others))
        except ModelError:
            continue
        state_solution(work, others, solution, "They give")
        return free
    raise ModelError("the long run depends on the start, since there are several closed classes")
