"""Getting from one place to another: the probability of it, and the time that it takes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.linear import CONSTANT
from symq.chains.first_step import FirstStep, Layer, moment_gains
from symq.chains.start import Start
from symq.chains.systems import SUBSTITUTED, Solved
from symq.chains.transitions import Transitions
from symq.chains.wording import listed
from symq.derivation import Derivation, Point, Scope, Working
from symq.derivation.equations import simplified
from symq.distributions.base import Distribution
from symq.distributions.moments import noun
from symq.errors import ModelError
from symq.kernel import Application, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Terms
from symq.oracle.distribution import NumericDistribution
from symq.theorems import finite_chains

MOST_ENDS_LISTED = 4


class Passage:
    """The first visit to `target`. With `returning`, the first after the chain has moved.

    The chain gives up at any state that is `avoided`.
    """

    def __init__(
        self,
        chain: Transitions,
        start: Start,
        target: Collection[int],
        returning: bool = False,
        avoided: Collection[int] = (),
    ) -> None:
        if both := set(target) & set(avoided):
            raise ModelError(f"{chain.states.described(both)} cannot be a target and in before=")
        chain = chain.stopped_at(avoided)
        self.chain = chain
        self.start = start
        self.target = frozenset(target)
        self.returning = returning
        first = {place for place in start.weights if returning or place not in self.target}
        following = {j for i in first for j in chain.moves[i]}
        self._moves = chain.moves
        self._after = following if returning else first
        passed = first | (chain.reached(following, self.target) - self.target)
        hopeful = chain.reaching(self.target)
        if not chain.discrete:
            hopeful -= {place for place in first if not chain.moves[place]}
        self.lost = sorted(passed - hopeful)
        """The states on the way from which the target cannot be reached."""
        self.equations = FirstStep(chain, sorted(passed & hopeful), self.target, start.weights)
        self.conditions = chain.non_zero(sorted(passed))
        self.goal = chain.states.described(self.target, "or")
        if avoided:
            self.goal += f" before {chain.states.described(avoided, 'or')}"
        self.route = self.goal if returning else f"{self.goal} from {start.description}"

    @property
    def index(self) -> sp.Symbol:
        """The symbol for a general state."""
        return fresh_index(*self.start.scope.symbols.values(), letters="ijkl")

    def at_ends(self, layer: Layer) -> str:
        """A sentence for the values of the unknown in the states that have no equation."""
        states, next_to = (
            self.chain.states,
            {j for i in self.equations.inside for j in self._moves[i]},
        )
        ends = dict.fromkeys(() if self.returning else self.target, layer.boundary)
        ends |= dict.fromkeys(self.lost, sp.S.Zero)
        known = [
            equation(layer.unknown(states.label(i)), ends[i]) for i in sorted(next_to & ends.keys())
        ]
        if len(known) > MOST_ENDS_LISTED:
            lost = ", and 0 where the target cannot be reached" * bool(self.lost and layer.boundary)
            return prose(f" It is {{}} at the target{lost}.", layer.boundary)
        return prose(" Then {}.", listed(known)) if known else ""

    def solve(self, layers: Sequence[Layer], scope: Scope, before: Sequence[Solved] = ()) -> Solved:
        """Solve for the unknowns of the last layer, as `FirstStep.solve` does."""
        *earlier, last = layers
        last = replace(
            last, meaning=prose("{}{}", last.meaning, "" if earlier else self.at_ends(last))
        )
        return self.equations.solve(Working("", scope), [*earlier, last], before)

    def working(self, title: str) -> Working:
        return self.chain.working(title, self.conditions, self.start.scope)

    def missed(self) -> Application:
        """The theorem that the moments are infinite, if some state on the way is lost."""
        return finite_chains.missed_passage(self._moves, self.lost[0], self.target)

    @property
    def why_missed(self) -> str:
        """A clause for why the target may be missed, if some state on the way is lost."""
        first, described = self.start.weights, self.chain.states.described
        if not first.keys() <= set(self.lost):
            return (
                f"With positive probability the chain enters {described(self.lost, 'or')}, "
                f"from where it never reaches {self.goal}"
            )
        if (
            self.returning
            and not self.chain.discrete
            and not any(map(self._moves.__getitem__, first))
        ):
            return f"The chain never leaves {described(first)}, and so makes no return to it"
        return f"From {described(first, 'or')} the chain cannot reach {self.goal}"

    def numeric(self, point: Point) -> Any:
        chain = self.chain.numeric(point)
        return chain.passage(self.start.numeric(point), self.target, self.returning)

    def conclude(
        self, work: Working, left: sp.Basic, solved: Solved | None, there: int, opening: str = ""
    ) -> Working:
        """Average over the start; `there` is the value for a start in the target.

        `opening` says what `left` means, if there are no equations to have said so.
        """
        weights = dict(self.start.weights)
        inside = [] if self.returning else [weights.pop(i) for i in self.target & weights.keys()]
        at_once = there * sp.Add(*inside)
        if solved is None:
            reason = "The chain starts in the target, or where it cannot reach it, so"
            if not weights:
                reason = "The chain starts in the target, so"
            elif not inside:
                reason = f"{self.why_missed}. Hence"
            target = () if self.returning else self.target
            settled = finite_chains.immediate_passage(
                self._moves, self.start.weights, target, there
            )
            return work.apply(settled, left, prose("{}{}", opening, reason))
        return solved.conclude(work, left, weights | {CONSTANT: at_once}, self.start.averaging)

    def probability(self, mark: str = "") -> Derivation:
        """`mark` tells this target from others in one working."""
        verb = "returning to" if self.returning else "reaching"
        work = self.working(f"Probability of {verb} {self.route}")
        label = "f" if self.returning else "h"
        marked = f"^{{({mark})}}" * bool(mark)

        def oracle(point: Point) -> Any:
            return self.numeric(point).probability()

        left = Quantity(label + marked)
        opening = prose(f"Let {{}} be the probability of {verb} {{}}. ", left, self.route)
        if not self.lost:
            certain = finite_chains.certain_passage(self._moves, self._after, self.target)
            why = f"is finite, and can reach {self.goal} from every state on the way"
            why = why if self.equations.inside else "starts there"
            return work.apply(certain, left, prose("{}The chain {}, so", opening, why)).done(oracle)
        solved = None
        if self.equations.inside:
            layer = Layer(f"{label}_{{@}}{marked}", "", boundary=sp.S.One, is_timed=False)
            meaning = self.introduce(layer, "the probability of reaching")
            wanted = self.equations.wanted if len(self.start.weights) == 1 else None
            meaning = prose("{}{}", opening, meaning) if wanted is None else meaning
            solved = self.solve([replace(layer, meaning=meaning)], self.start.scope)
            if wanted is not None:
                own = layer.unknown(self.chain.states.label(wanted))
                left = (solved.names or {}).get(wanted, own)
        return self.conclude(work, left, solved, 1, opening).done(oracle)

    def introduce(self, layer: Layer, what: str) -> str:
        """The sentence that defines the unknown of a layer as `what` the goal."""
        later = ", after at least one transition" * self.returning
        unknown = layer.unknown(self.index.name)
        return prose(
            "Let {} be {} {} from state {}{}.", unknown, what, self.goal, self.index, later
        )


class PassageTime(Distribution):
    """The time of a passage. It is infinite when the target is missed."""

    def __init__(self, passage: Passage, label: str = "", description: str = "") -> None:
        label = label or ("R" if passage.returning else "T")
        verb = "return to" if passage.returning else "reach"
        description = description or f"the time to {verb} {passage.route}"
        super().__init__(label, description, passage.start.scope, passage.chain.discrete)
        self.passage = passage
        self.defective = bool(passage.lost)
        self._moments: list[Solved] = []

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.passage.numeric(point)  # type: ignore[no-any-return]

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        passage, inside = self.passage, self.passage.equations.inside
        if self.discrete or passage.lost or passage.returning or not inside:
            return None
        initial = sp.Matrix([[passage.start.weights.get(place, 0) for place in inside]])
        return initial, sp.Matrix(passage.chain.matrix.extract(inside, inside))

    @property
    def _opening(self) -> str:
        return prose("Let {} be {}. ", Quantity(self.label), self.description)

    def _supplies(self, form: str) -> bool:
        return form != ("lst" if self.discrete else "pgf") and super()._supplies(form)

    def _derive_moment(self, order: int) -> Derivation:
        passage, left = self.passage, self.moment_symbol(order)
        name = noun(order)
        work = passage.working(f"{name} of {self.description}")
        if passage.lost:
            work.requirements += passage.chain.positive(passage.start.weights.values())
            reason = prose("{}{}. The time is then infinite, so", self._opening, passage.why_missed)
            return work.apply(passage.missed(), left, reason).done()
        solved = self._solved(order) if passage.equations.inside else None
        return passage.conclude(work, left, solved, 0, self._opening).done()

    def _derive_variance(self) -> Derivation:
        passage = self.passage
        if passage.lost or not passage.equations.inside or self._solved(2).names is None:
            return super()._derive_variance()
        work = Working(f"Variance of {self.description}", self.scope)
        second, first = work.use(self.moment(2)), self._solved(1)
        ends = () if passage.returning else passage.target
        mean = first.written({i: e for i, e in passage.start.weights.items() if i not in ends})
        reason = prose(
            "Since {}, the variance is", equation(Quantity(self.moment_symbol(1).name), mean)
        )
        work.define(self.symbols.operator("Var"), second - mean**2, reason)
        return work.algebra(simplified(work, work.right), SUBSTITUTED).done()

    def _solved(self, order: int) -> Solved:
        while len(self._moments) < order:
            layers = [self._layer(k + 1) for k in range(len(self._moments) + 1)]
            self._moments.append(self.passage.solve(layers, self.scope, self._moments))
        return self._moments[order - 1]

    def _layer(self, order: int) -> Layer:
        label = "m_{@}" if order == 1 else f"m^{{({order})}}_{{@}}"
        signed = moment_gains(order, self.discrete)
        gain = sp.Integer(signed[0])
        layer = Layer(label, "", sp.S.Zero, lambda _: gain, lambda _: gain, earlier=signed[1:])
        meaning = self._introduce(layer, noun(order).lower(), is_first=order == 1)
        if order > 1:
            meaning = prose("{}{}", meaning, self._about_power(order))
        return replace(layer, meaning=meaning)

    def _introduce(self, layer: Layer, measure: str, is_first: bool = True) -> str:
        """The sentences that define the time, and the unknown of a layer as a `measure` of it."""
        passage, time = self.passage, Quantity(self.label)
        if not self.description.endswith(f" from {passage.start.description}"):
            what = "the mean time" if measure == "mean" else f"the {measure} of the time"
            return prose(
                "{}{}",
                self._opening if is_first else "",
                passage.introduce(layer, f"{what} to reach"),
            )
        unknown, index = layer.unknown(passage.index.name), passage.index
        if not is_first:
            return prose("Let {} be the {} of {} from state {}.", unknown, measure, time, index)
        template = "Let {} be {}, and {} the {} of that time from state {}."
        return prose(template, time, self.description, unknown, measure, index)

    def _about_power(self, order: int) -> str:
        """Why the equations for a higher moment hold the lower ones."""
        time = Quantity(self.label)
        taken = {*self.passage.chain.states, *self.scope.symbols, self.label}
        held, later = (
            next((e for e in options if e not in taken), options[0]) for options in ("HJZ", "UVY")
        )
        if self.discrete:
            rest = Quantity(later)
            whole = equation(time, 1 + rest)
            split = equation(
                time**order,
                Terms(
                    rest**order, *sp.expand(time**order - (time - 1) ** order).as_ordered_terms()
                ),
            )
            template = " Write {}, where {} is the time that remains after the first step. Then {}."
            return prose(template, whole, rest, split)
        if order == 2:
            means = (
                Quantity(rf"\mathbb{{E}}[{each}]")
                for each in (held, f"{held}^{{2}}", f"{later}^{{2}}")
            )
            hold, square, rest = means
            mean, second = (Quantity(self.moment_symbol(k).name) for k in (1, 2))
            return prose(
                " Write {}, where the first holding time {} is independent of the time {} that "
                "remains. Since the holding time is exponential, {}, and hence {}.",
                equation(time, Quantity(held) + Quantity(later)),
                *(Quantity(held), Quantity(later), equation(square, 2 * hold**2)),
                equation(second, Terms(2 * hold * mean, rest)),
            )
        u = fresh_index(*self.scope.symbols.values(), letters="uvxy")
        return prose(
            " Since {}, this is the total of a reward that is earned at the mean rate {}.",
            equation(time**order, sp.Integral(order * (time - u) ** (order - 1), (u, 0, time))),
            order * self._layer(order - 1).unknown(self.passage.index.name),
        )

    @cached_property
    def _transform(self) -> Derivation:
        passage = self.passage
        if self.discrete:
            variable, name, label = self.scope.variable("z"), "generating function", "G_{@}(#1)"
            left = self.symbols.pgf(variable)
        else:
            variable, name, label = self.scope.variable("s"), "Laplace transform", r"\phi_{@}(#1)"
            left = self.symbols.lst(variable)
        solved = None
        if passage.equations.inside:
            layer = Layer(label, "", boundary=sp.S.One, variable=variable)
            meaning = self._introduce(layer, name)
            solved = passage.solve([replace(layer, meaning=meaning)], self.scope)
        # Without these, the inverse would have a case for each entry that might vanish.
        chain, inside = passage.chain, passage.equations.inside
        needs = chain.compound(entry for place in inside for entry in chain.moves[place].values())
        work = chain.working(f"{name.capitalize()} of {self.description}", needs, self.scope)
        if self.discrete:
            work.assume(sp.And(variable >= -1, variable <= 1), "the series converges")
        return passage.conclude(work, left, solved, 1, self._opening).done()

    def _derive_lst(self) -> Derivation:
        return super()._derive_lst() if self.discrete else self._transform

    def _derive_pgf(self) -> Derivation:
        return self._transform if self.discrete else super()._derive_pgf()
