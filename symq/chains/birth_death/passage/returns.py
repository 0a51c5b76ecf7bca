"""Returns to a state of a birth-death chain or a random walk, and the visits between them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from symq.chains.birth_death.balance import Balance
from symq.chains.birth_death.general_rates import numeric_rate
from symq.chains.birth_death.passage.hitting import HittingTime, hitting_probability
from symq.chains.birth_death.passage.stretch import Line, described, sides, stretch_of
from symq.chains.visits import Visits, in_parameters
from symq.derivation import Derivation, Point, Working
from symq.distributions import Distribution
from symq.distributions.moments import noun
from symq.errors import ModelError
from symq.kernel import Application, prose
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.prose import title_of
from symq.kernel.signs.decider import decide, implies
from symq.kernel.sums.terms import at
from symq.oracle.distribution import NumericDistribution
from symq.oracle.line import NumericReturn
from symq.theorems import probability, renewal


def return_probability(line: Line, state: sp.Expr, avoided: list[sp.Expr]) -> Derivation:
    """The probability of being at `state` again, before any state that is `avoided`."""
    line, moves = _first_moves(_between(line, state, avoided), state)
    route = described([state]) + (f" before {described(avoided)}" if avoided else "")
    work, left = line.working(f"Probability of returning to {route}"), Quantity("f")
    cases, onward = [], []
    for following, share in moves.items():
        back = None
        if following == state:
            cases.append((share, sp.S.One))
        elif (line.down if following - state == 1 else line.up) != 0:
            label = "T_{+}" if following - state == 1 else "T_{-}"
            behind = [
                e for e in avoided if implies(line.given, (e - state) * (following - state) > 0)
            ]
            back = hitting_probability(stretch_of(line, following, [state], behind), label)
            cases.append((share, work.use(back)))
        onward.append((share, following == state, back))
    cause: str = "Conditioning on the first move gives"
    if len(moves) == 1:
        cause = prose("The first move is to state {}, so", *moves)
    reason = prose("Let {} be the probability of a return. {}", left, cause)
    work.apply(probability.total_probability(cases), left, reason)
    in_parameters(work)

    def oracle(point: Point) -> float | None:
        total = 0.0
        for share, stays, back in onward:
            value = back.oracle(point) if back is not None and back.oracle else float(stays)
            if value is None:
                return None
            total += numeric_rate(share, line.state, point, line.scope)(0) * value
        return total

    return work.done(oracle)


def _between(line: Line, state: sp.Expr, avoided: list[sp.Expr]) -> Line:
    """The chain under the conditions that put each avoided state on one side of `state`."""
    line, below, above = sides(line, state, sorted(avoided, key=sp.default_sort_key))
    for apart in (*(each < state for each in below), *(each > state for each in above)):
        line = line.requiring(apart, f"state {state} is not one to avoid")
    return line


def _first_moves(line: Line, state: sp.Expr) -> tuple[Line, dict[sp.Expr, sp.Expr]]:
    """Where the first move from `state` leads, and with what probability."""
    moves = {}
    for way, end, rate in ((1, line.top, line.up), (-1, line.bottom, line.down)):
        if not implies(line.given, sp.Eq(state, end)) and state not in line.absorbing:
            line = line.requiring(
                way * (end - state) > 0, "the state is not at the end of the range"
            )
            moves[state + way] = at(rate, line.state, state)
    total = sp.Add(*moves.values())
    if line.discrete:
        moves[state] = sp.expand(1 - total)
    return line, {k: e if line.discrete else e / total for k, e in moves.items() if e != 0}


def visits(line: Line, start: sp.Expr, state: sp.Expr, avoided: list[sp.Expr]) -> Distribution:
    """The number of visits to `state` before any that is `avoided`, the start included."""
    route = f"{described([state])} from {described([start])}"
    route += f" before {described(avoided)}" if avoided else ""
    line = _between(line, state, avoided)
    if start in avoided:
        hit = _reached_in_excursion(line, start, state, avoided)
    else:
        for each in avoided:
            way = 1 if implies(line.given, each > state) else -1
            if decide(way * (each - start) >= 0, line.given) is None:
                line = line.requiring(way * (each - start) >= 0, "the start is not beyond an end")
        line = sides(line, start, [state])[0]
        hit = hitting_probability(stretch_of(line, start, [state], avoided), "T")
    again = return_probability(replace(line, conditions=hit.requirements), state, avoided)
    return Visits(hit, again, f"the number of visits to {route}")


def _reached_in_excursion(
    line: Line, start: sp.Expr, state: sp.Expr, avoided: list[sp.Expr]
) -> Derivation:
    """The probability of reaching `state` after the first move from `start`, which is avoided."""
    way = -1 if implies(line.given, state <= start) else 1
    line = line.requiring(way * (state - start) > 0, "the two states differ (see assume=)")
    line, moves = _first_moves(line, start)
    work = line.working(f"Probability of reaching {described([state])} before a return")
    onward = hitting_probability(stretch_of(line, start + way, [state], avoided), "T_{1}")
    share = moves.get(start + way, sp.S.Zero)
    step: Application = probability.total_probability([(share, work.use(onward))])
    work.apply(step, Quantity("g"), "The first move must be towards the state.")
    in_parameters(work)

    def oracle(point: Point) -> float | None:
        value = onward.oracle(point) if onward.oracle else None
        return (
            None if value is None else numeric_rate(share, line.state, point, line.scope)(0) * value
        )

    return work.done(oracle)


class ReturnTime(Distribution):
    """The first move from a state, and then the passage back from where it leads."""

    def __init__(self, line: Line, state: sp.Expr, long_run: Callable[[], Balance | None]) -> None:
        self._long_run = long_run
        line, self.moves = _first_moves(line, state)
        description = f"the time to return to {described([state])}"
        super().__init__("R", description, line.scope, line.discrete)
        ways = {1: (line.up, line.down), -1: (line.down, line.up)}
        taken = [way for way in ways if state + way in self.moves]
        if not taken or any(ways[way][1] == 0 for way in taken):
            raise ModelError(f"the chain cannot leave {described([state])} and then return")
        self.line, self.state = line, state
        self.rate = sp.Add(*(at(ways[way][0], line.state, state) for way in taken))
        self.back = {
            state + way: HittingTime(
                stretch_of(line, state + way, [state], []), "T_{+}" if way > 0 else "T_{-}"
            )
            for way in taken
        }
        self.defective = any(each.defective for each in self.back.values())

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        def number(expr: sp.Expr) -> float:
            return numeric_rate(expr, self.line.state, point, self.scope)(0)

        sides = [
            (number(self.moves[k]), each.numeric_distribution(point))
            for k, each in self.back.items()
        ]
        known = [(share, each) for share, each in sides if each is not None]
        rate = None if self.discrete else number(self.rate)
        return NumericReturn(rate, known) if len(known) == len(sides) else None

    def _supplies(self, form: str) -> bool:
        return form != ("lst" if self.discrete else "pgf") and super()._supplies(form)

    def _averaged(
        self, work: Working, ask: Callable[[Distribution], Derivation], at_once: int
    ) -> sp.Expr:
        """The mean over the first move of a function of the time that is left."""
        return sp.Add(
            *(
                share * (work.use(ask(self.back[k])) if k in self.back else at_once)
                for k, share in self.moves.items()
            )
        )

    def _from_steady_state(self, balance: Balance) -> Derivation:
        """The mean, as one over the long-run rate of visits."""
        work, left = self.line.working(title_of("Mean", self.description)), self.moment_symbol(1)
        there = balance.totals.probabilities(work)(self.state)
        visits = there if self.discrete else self.rate * there
        reason = prose(
            "In the long run the chain {} state {} at rate {}. By the renewal-reward theorem, the "
            "mean time between two visits is one over that rate.",
            *("visits" if self.discrete else "leaves", self.state, visits),
        )
        cycles = renewal.renewal_reward(left, 1 / visits)
        return balance.totals.finish(work.apply(cycles, sp.S.One, reason, solved_for=left)).done()

    def _derive_moment(self, order: int) -> Derivation:
        is_plain = order == 1 and self.state.is_Integer
        if is_plain and (balance := self._long_run()):
            return self._from_steady_state(balance)
        work, orders = (
            self.line.working(title_of(noun(order), self.description)),
            range(1, order + 1),
        )
        holding = [1 if self.discrete else sp.factorial(k) / self.rate**k for k in orders]
        rest = [self._averaged(work, partial(Distribution.moment, order=k), 0) for k in orders]
        first = "one step" if self.discrete else "the holding time"
        reason = f"A return takes {first}, and then the passage back from the next state."
        work.apply(
            probability.moment_of_sum(order, holding, rest), self.moment_symbol(order), reason
        )
        return in_parameters(work).done()

    def _transform(
        self, left: Member, first: sp.Expr, ask: Callable[[Distribution], Derivation]
    ) -> Derivation:
        work = self.line.working(f"Transform of {self.description}")
        reason = "The first move is independent of the passage back from where it leads."
        work.apply(probability.independence(first, self._averaged(work, ask, 1)), left, reason)
        return in_parameters(work).done()

    def _derive_pgf(self) -> Derivation:
        z = self.scope.variable("z")
        return (
            self._transform(self.symbols.pgf(z), z, Distribution.pgf)
            if self.discrete
            else super()._derive_pgf()
        )

    def _derive_lst(self) -> Derivation:
        if self.discrete:
            return super()._derive_lst()
        s = self.scope.variable("s")
        return self._transform(self.symbols.lst(s), self.rate / (self.rate + s), Distribution.lst)
