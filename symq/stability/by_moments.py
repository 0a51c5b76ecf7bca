"""Bounds for a recursion such as Lindley's, from the first moments of its inputs.

Each update is one of a few polynomials, such as w + S - A or 0. So a function V >= 0 of the next
state is at most the sum of its values at all of them, and the mean of that needs only moments.
Without a given V this takes the sum of (x + c)^2, with the shifts c that give the least bound.
"""

import itertools
from functools import cached_property
from typing import Any

import sympy as sp

from symq import render
from symq.algebra.linear import solve_linear
from symq.chains.results import InWords, recast
from symq.chains.rules.description import next_value
from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.inputs import RandomInput
from symq.chains.rules.numeric_chain import compiled, parameters_of
from symq.chains.rules.setting import Setting
from symq.chains.wording import listed
from symq.derivation import Derivation, Point, Working, number_at
from symq.derivation.equations import together
from symq.errors import ModelError, NoClosedFormError, UnstableError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.drift.bounds import at_least, slopes
from symq.kernel.drift.cells import Cell, cases
from symq.kernel.drift.domination import Dominates, MeanOfBound, StableOnReals, is_continuous
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.orthants import Rejected
from symq.kernel.drift.resolver import Resolver
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored
from symq.kernel.rules.equations import Rearranged
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.oracle import rules as numerical
from symq.stability import margins
from symq.stability.drift import about_v, concluded, define_drift, drift_name
from symq.theorems.finite_chains import words
from symq.theorems.stability import comparison, foster_on_reals


class MomentBound:
    """A drift of at most `top` - `slope` * `size`. Raises Rejected if none is found.

    With `find_conditions`, the slope is assumed to be positive where that is open.
    """

    def __init__(
        self, setting: Setting, function: sp.Expr | None, size: sp.Expr, find_conditions: bool
    ) -> None:
        self.rules, self.size = setting.rules, size
        self.setting, variables = setting, setting.rules.variables
        if not self.rules.discrete:
            raise Rejected("a bound from moments is for a Recursion")
        self.shifts: dict[sp.Symbol, sp.Expr] = {}
        if function is None:
            stem = "c" if "c" not in setting.scope.symbols else r"\gamma"
            names = [
                Quantity(stem + f"_{{{k + 1}}}" * (len(variables) > 1))
                for k in range(len(variables))
            ]
            function = sp.Add(*((a + b) ** 2 for a, b in zip(variables, names, strict=True)))
            constant = self._line(function)[0]
            try:
                self.shifts = solve_linear([sp.expand(constant.diff(e)) for e in names], names)
            except ModelError:
                self.shifts = dict.fromkeys(names, sp.S.Zero)
        self.named_function, self.function = function, function.xreplace(self.shifts)
        self.top, falls = self._line(self.function)
        weights = slopes(size, variables)
        if weights is None or size.xreplace(dict.fromkeys(variables, 0)) != 0:
            raise Rejected("only a weighted sum of the variables is bounded this way")
        if not all(setting.space.all_states.entails(at_least(each)) for each in variables):
            raise Rejected("a variable can be negative")
        self._assume_falling(falls, weights, find_conditions)
        ratios = (factored(a / b) for a, b in zip(falls, weights, strict=True) if b != 0)
        self.slope, self.falls = margins.least(ratios, self.setting.given), falls

    def _assume_falling(self, falls: list[sp.Expr], weights: Any, find_conditions: bool) -> None:
        given = self.setting.given
        if not any(weights) or not all(implies(given, each >= 0) for each in weights):
            raise Rejected("that may be negative")
        needs = [plain_condition(sp.Gt(each, 0), given) for each in falls]
        needs = [each.reversed if isinstance(each, sp.Gt) else each for each in needs]
        if any(decide(each, given) is False for each in needs):
            raise (
                UnstableError(
                    "the bound needs a negative drift, and the mean change far from 0 is "
                    + as_typed(*(factored(-each / 2) for each in falls))
                )
                if self.shifts
                else Rejected("its drift does not fall")
            )
        needs = [each for each in needs if not implies(given, each)]
        if needs and not find_conditions:
            raise Rejected(f"its drift is shown to fall only if {as_typed(*needs)}")
        self.setting = self.setting.assuming(needs)

    @cached_property
    def _branches(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """The polynomials that each update may equal."""
        rules, found = self.rules, {}
        cell = Cell(self.setting.space, ())
        for variable, update in zip(rules.variables, rules.moves[0].target, strict=True):
            values = {each: each for each in rules.inputs}
            parts = cases(cell, lambda part: Resolver(part, values).value(update))  # noqa: B023
            found[variable] = list(dict.fromkeys(value for _, value in parts))
        return found

    def _polynomial(self, function: sp.Expr) -> sp.Expr:
        """The sum of each term of `function` over the values that its variables may take."""
        terms = []
        for term in sp.Add.make_args(function):
            own = [each for each in self.rules.variables if term.has(each)]
            for values in itertools.product(*(self._branches[each] for each in own)):
                terms.append(substitute(term, dict(zip(own, values, strict=True))))
        return sp.Add(*terms)

    def _line(self, function: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
        """The constant in the bound on the drift, and the rate at which each variable lowers it."""
        variables, change = self.rules.variables, self._polynomial(function) - function
        if not change.is_polynomial(*variables, *self.rules.inputs):
            raise Rejected("it is not a polynomial")
        mean = MoveMean(self.rules, change)(self.setting.space.all_states)
        rises = slopes(mean, variables)
        if rises is None:
            raise Rejected("the bound on its drift is not linear")
        constant = mean.xreplace(dict.fromkeys(variables, sp.S.Zero))
        return sp.expand(constant), [factored(-each) for each in rises]

    def _drift(self, title: str) -> tuple[Working, sp.Expr]:
        """A working up to the bound on the drift, and the constant in that bound as printed."""
        rules, work, left = self.rules, Working(title, self.setting.scope), drift_name(self.rules)
        name = define_drift(work, rules, self.named_function, left, self._name_shifts)
        polynomial = self._polynomial(self.named_function)
        dominates = Dominates(self.setting.states, self.named_function)
        if not dominates.verdict(work.facts.unfold(polynomial), work.facts):
            raise Rejected("it can be negative at a value of an update")
        options = [
            prose("{} is {}", next_value(k), listed(v, "or")) for k, v in self._branches.items()
        ]
        after = name(*map(next_value, rules.variables))
        reason: str = prose(
            "Since {}, each term of {} is at most the sum of the values that it can take:",
            *(listed(options), after),
        )
        bound = sp.Le(after, polynomial, evaluate=False)
        work.state(bound, reason, Kind.ALGEBRA, self._assumed, rule=dominates, level=Level.KEY)
        top = self._in_variances(work, self.top)
        falling = sp.Add(
            *(work.tidied(a) * b for a, b in zip(self.falls, rules.variables, strict=True))
        )
        reason = "The inputs are independent of each other and of the state, so taking means gives"
        bound = sp.Le(left, top - falling, evaluate=False)
        work.state(
            bound, reason, Kind.ALGEBRA, rule=MeanOfBound(dominates, polynomial), level=Level.KEY
        )
        return work, top

    @property
    def _assumed(self) -> list[Condition]:
        meaning = "there is a steady state"
        return [Condition(each, meaning, UnstableError) for each in self.setting.assumptions]

    def _name_shifts(self, work: Working) -> None:
        if self.shifts:
            stated = [equation(name, work.tidied(value)) for name, value in self.shifts.items()]
            reason = "We use a sum of shifted squares. The bound below is least for the shifts"
            if len(stated) == 1:
                reason = "We use a shifted square. The bound below is least for the shift"
            work.state(together(stated), reason, Kind.DEFINITION, self._assumed)

    def _in_variances(self, work: Working, constant: sp.Expr) -> sp.Expr:
        """The constant in terms of the variances of general inputs, where that is shorter."""
        names, values = {}, {}
        for symbol, each in self.rules.inputs.items():
            if each.is_general and (second := each.moment(2)).is_Symbol:
                # The braces keep the printer from taking the input for a parameter.
                name = Quantity(rf"\operatorname{{Var}}({{{render.latex(symbol)}}})")
                names[name], values[second] = (
                    second - each.moment(1) ** 2,
                    name + each.moment(1) ** 2,
                )
        plain, named = work.tidied(constant), sp.expand(constant.xreplace(values))
        if not names or sp.count_ops(named) >= sp.count_ops(plain):
            return plain
        stated = together([equation(*pair) for pair in names.items()])
        work.state(stated, "The variances of the inputs are", Kind.DEFINITION)
        return named

    def mean_bound(self) -> Derivation:
        """The bound on the stationary mean of `size`."""
        work, top = self._drift("Bound on the stationary mean")
        mean = Quantity(rf"\mathbb{{E}}[{{{render.latex(self.size)}}}]")
        slope = self.slope if self.slope.has(sp.Min) else work.tidied(self.slope)
        reason = about_v(
            "In a steady state {} cannot keep falling. So by the comparison theorem the right side "
            "has a mean of at least 0:"
        )
        work.apply(comparison(mean, top, slope), reason=reason, level=Level.KEY)
        if not top.has(Quantity) and not slope.has(sp.Min):
            work.algebra(work.tidied(top / slope), "That is,", Rearranged(), level=Level.KEY)
        return work.done(self._oracle)

    def stability(self) -> Derivation:
        """The proof that there is a stationary distribution."""
        if not is_continuous(self.rules):
            raise Rejected("the next state is not shown to be a continuous function of the state")
        work, _ = self._drift("Proof that the chain has a stationary distribution")
        reason = (
            "The next state is a continuous function of the state, and the drift is at most {} "
            "outside a bounded set. So by Foster's criterion for real states, the chain has"
        )
        stable = Quantity(r"\text{stable}")
        work.apply(foster_on_reals(self.falls), stable, prose(reason, sp.S(-1)), level=Level.KEY)
        done = concluded(work.done(), StableOnReals, states=self.setting.states)
        return recast(done, InWords, closing=words("a stationary distribution"))

    def _oracle(self, point: Point) -> float | None:
        """The bound itself unless a simulated mean is clearly above it."""
        rules = self.rules
        drawn = [each for each in rules.inputs.values() if isinstance(each, RandomInput)]
        distributions = [
            found
            for each in drawn
            if (found := each.distribution.numeric_distribution(point)) is not None
        ]
        if len(distributions) < len(rules.inputs) or any(
            each.state for each in rules.inputs.values()
        ):
            return None
        values = {
            e: sp.Rational(*number_at(e, point).as_integer_ratio())
            for e in parameters_of(rules, self.size)
            if any(t.has(e) for t in (*rules.moves[0].target, *rules.start, self.size))
        }
        both = (*rules.variables, *rules.inputs)
        updates = [compiled(substitute(each, values), both) for each in rules.moves[0].target]
        start = tuple(float(substitute(each, values)) for each in rules.start)
        size = compiled(substitute(self.size, values), rules.variables)
        least = numerical.least_plausible_mean(updates, distributions, start, size)
        return None if least is None else max(least, float(number_at(self.top / self.slope, point)))


def bound_by_moments(
    setting: Setting, function: sp.Expr | None, size: sp.Expr, find_conditions: bool
) -> Derivation:
    """A bound on the stationary mean of `size`, or an error that says why there is none."""
    try:
        return MomentBound(setting, function, size, find_conditions).mean_bound()
    except Rejected as fault:
        subject = "a sum of squares" if function is None else f"V = {as_typed(function)}"
        raise NoClosedFormError(
            f"{subject} gives no bound on the mean of {as_typed(size)}: {fault}"
        ) from None
