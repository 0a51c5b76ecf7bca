"""The distribution of a finite chain at a given time, through its transform."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import sympy as sp

from symq.algebra.linear import CONSTANT, Equation, row_times_power, solve
from symq.chains import wording
from symq.chains.dynamics.linear import derivative_of
from symq.chains.eigenvalues import Spectrum
from symq.chains.lazy_vector import long_vector
from symq.chains.results import InWords, after, recast
from symq.chains.start import Start
from symq.chains.systems import MOST_EQUATIONS_SHOWN, SUBSTITUTED, Solved, describe, is_short
from symq.chains.transitions import Transitions
from symq.chains.two_states import solve_two_states, total_rate
from symq.chains.vector import StateVector, row, vector
from symq.derivation import Derivation, Point, Working, number_at
from symq.derivation.equations import readable, state_solution
from symq.derivation.inversions import invert_generating, invert_laplace
from symq.derivation.systems import Ranged
from symq.kernel import Condition, Level, Rule, Step, prose
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import is_zero
from symq.kernel.rational.guard import gcd
from symq.kernel.rational.ratio import Ratio
from symq.kernel.rational.ring import Ring
from symq.kernel.rules.linear import MultipliesOut
from symq.theorems import markov

MOST_STEPS_MULTIPLIED = 2_000
MOST_STEPS_SHOWN = 4
_MOST_ENTRIES_INVERTED = 12
_SOLVING = "Solving these linear equations gives"
_DISTINCT = "values that make poles coincide go into the chain's own subs(); this form holds"


class Transient:
    """The distribution at every time, from one start.

    With an `origin`, the label of that start, it is a row of a matrix, and its symbols say which.
    """

    def __init__(
        self, chain: Transitions, start: Start, time: sp.Symbol | None = None, origin: str = ""
    ) -> None:
        self.origin = origin
        self._families: dict[str, Quantity] = {}
        self._entries: dict[int, Derivation] = {}
        self.chain = chain
        self.start = start
        self.time = time or start.scope.variable("n" if chain.discrete else "t")
        self.variable = start.scope.variable("z" if chain.discrete else "s")
        self.reached = sorted(chain.reached(start.weights))
        # A distribution called p beside a parameter p would be misread.
        self.letter = "p" if "p" not in start.scope.symbols else r"\pi"
        self.capital = "G" if chain.discrete else "P^{*}"
        self._unit = "step" if chain.discrete else "time"
        self.when = f"{self._unit} {self.time}"

    def _working(self, title: str) -> Working:
        return Working(title, self.start.scope)

    def _named(self, letter: str, place: int | None, argument: sp.Expr) -> Member:
        marks = [self.origin, "" if place is None else self.chain.states.label(place)]
        return self._subscripted(letter, [each for each in marks if each])(argument)

    def _subscripted(self, letter: str, marks: Sequence[str]) -> Quantity:
        joint = "," if any(len(each) > 1 for each in marks) else ""
        label = f"{letter}_{{{joint.join(marks)}}}(#1)" if marks else f"{letter}(#1)"
        return self._families.setdefault(label, Quantity(label))

    def _opening(self) -> str:
        """The sentence that introduces the probabilities."""
        i, j, _ = self._in_general()
        if self.origin:
            general = self._subscripted(self.letter, [i.name, j.name])(self.time)
            template = "Let {} be the probability of state {} at {} {}, starting from state {}."
            return prose(template, general, j, self._unit, self.time, i)
        general = self._subscripted(self.letter, [i.name])(self.time)
        return prose(
            "Let {} be the probability of state {} at {} {}, starting from {}.",
            *(general, i, self._unit, self.time, self.start.description),
        )

    def _equation(self, place: int, numbers: dict[int, int]) -> Equation:
        inflow = {numbers[i]: e for i, e in self.chain.arrivals[place].items() if i in numbers}
        if self.chain.stays is None:
            own = self.variable + self.chain.leaving(place)
        else:
            inflow = {i: self.variable * entry for i, entry in inflow.items()}
            own = 1 - self.variable * self.chain.stays[place]
        return inflow | {numbers[place]: -own, CONSTANT: self.start.weights.get(place, sp.S.Zero)}

    @cached_property
    def solved(self) -> Solved:
        chain, x = self.chain, self.variable
        numbers = {place: number for number, place in enumerate(self.reached)}
        equations = [self._equation(place, numbers) for place in self.reached]
        solution = solve(equations, len(equations))
        work = self._working("")
        if not is_short(solution):
            i, j, transform = self._in_general()
            initial = Quantity(f"{self.letter}_{{#1}}(0)")
            rates = markov.NamedRates(len(chain), i, chain.discrete)
            work.apply(
                markov.transformed_equations(rates, lambda k: transform(k, x), initial, x, [j])
            )
            shape = Quantity("a_{#1}(#2)")(j, x) / Quantity("d(#1)")(x)
            describe(work, transform(j, x), shape, equations, solution)
            return Solved(work.done(), solution, numbers, None)
        listed, states = chain.rates(self.reached), self.reached
        now = {place: self._named(self.letter, place, self.time) for place in states}
        motion = markov.chapman_kolmogorov if chain.discrete else markov.forward_equations
        reason = prose("{} {} are", self._opening(), motion.name[0].upper() + motion.name[1:])
        work.apply(
            motion(listed, now.get, self._changes.get, states), reason=reason, level=Level.KEY
        )
        names = {place: self._named(self.capital, place, x) for place in states}
        first = {place: self.start.weights.get(place, sp.S.Zero) for place in states}.get
        shown = next(iter(states))
        reason = prose(
            "Let {} be the {} of {}, and likewise for the other states. With {}, the equations "
            "become",
            names[shown],
            "generating function" if chain.discrete else "Laplace transform",
            now[shown],
            self._initially(),
        )
        work.apply(markov.transformed_equations(listed, names.get, first, x, states), reason=reason)
        state_solution(work, list(names.values()), solution, _SOLVING)
        return Solved(work.done(), solution, numbers, names)

    @cached_property
    def _changes(self) -> dict[int, Member]:
        """The derivative of each probability, or its value one step later."""
        now = {each: self._named(self.letter, each, self.time) for each in self.reached}
        return {place: derivative_of(each, self.chain.discrete) for place, each in now.items()}

    def _initially(self) -> str:
        """The initial probabilities, in a phrase."""
        weights = self.start.weights.items()
        known = [equation(self._named(self.letter, i, sp.S.Zero), each) for i, each in weights]
        return wording.listed(known)

    def _in_general(self) -> tuple[sp.Symbol, sp.Symbol, Quantity]:
        """Two indices of states, and a family for the transforms."""
        taken = tuple(self.start.scope.symbols.values())
        if self._spectrum and self._spectrum.is_complex:
            taken += (sp.Symbol("i"),)
        i = fresh_index(*taken)
        return i, fresh_index(*taken, i), Quantity(f"{self.capital}_{{#1}}(#2)")

    def _printed(self, place: int | None) -> sp.Expr | None:
        """The transform of one entry, if the solution writes it out."""
        return None if place is None else (self.solved.names or {}).get(place)

    def _transform(self, title: str, place: int | None) -> Working:
        """A working that ends in the transform of one entry, or of the whole row."""
        work, solved = self._working(title), self.solved
        left = self._named(self.capital, place, self.variable)
        if place is not None and place not in solved.numbers:
            return work.define(left, 0, "This state cannot be reached from the start, so")
        if place is not None:
            reason = f"For {self.chain.states.described([place])},"
            return solved.conclude(work, left, {place: sp.S.One}, reason)
        work.include(solved.steps)
        ones = [{each: sp.S.One} for each in range(len(self.chain))]
        values = row([solved.value(work, each) for each in ones])
        if solved.names is None:
            return work.deduce(
                left, values, "Solving these equations exactly gives", solved.reads(ones)
            )
        work.define(left, row([*map(solved.written, ones)]), "In a row vector,")
        return work.algebra(values, SUBSTITUTED, level=Level.DETAIL)

    def transform(self) -> StateVector:
        name = "Generating function" if self.chain.discrete else "Laplace transform"

        def derive(place: int | None) -> Derivation:
            work = self._transform(f"{name} of the {self._subject(place)}", place)
            if self.chain.discrete:
                work.assume(sp.And(self.variable > -1, self.variable < 1), "the series converges")
            else:
                work.scope.constraints += self.chain.positive([self.variable])
            return work.done()

        def oracle(point: Point) -> Any:
            at = float(number_at(self.variable, point))
            return self.chain.numeric(point).transform(self.start.numeric(point), at)

        return vector(derive(None), self.chain.states, derive, oracle=oracle)

    def _subject(self, place: int | None) -> str:
        of = (
            "distribution"
            if place is None
            else f"probability of {self.chain.states.described([place])}"
        )
        return f"{of} at {self.when}, from {self.start.description}"

    @property
    def _is_first_order(self) -> bool:
        """Whether there are two states, and the distribution does not settle in a single step."""
        if len(self.reached) != 2:
            return False
        return not (self.chain.discrete and is_zero(total_rate(self.chain, self.reached) - 1))

    @cached_property
    def _spectrum(self) -> Spectrum | None:
        return Spectrum.of(self.chain, self.start) if len(self.reached) > 2 else None

    @cached_property
    def _polynomial(self) -> Derivation:
        assert self._spectrum is not None
        return self._spectrum.polynomial(self._opening(), self.time, bool(self.origin))

    def _titled(self, place: int | None) -> Working:
        subject = self._subject(place)
        return self._working(subject[0].upper() + subject[1:])

    def entry(self, place: int) -> Derivation:
        """The probability of one state. Its steps are made once, so that results can share them."""
        if place not in self._entries:
            self._entries[place] = self._derive_entry(place)
        return self._entries[place]

    def _derive_entry(self, place: int) -> Derivation:
        work, chain = self._titled(place), self.chain
        now = {each: self._named(self.letter, each, self.time) for each in self.reached}
        if place in now and self._is_first_order:
            work.requirements += chain.compound([total_rate(chain, now)])
            solve_two_states(work, chain, self.start, now, place, self._changes, self._opening())
        elif place in now and self._spectrum:
            work.include(self._polynomial)
            self._spectrum.solve(work, place, now[place])
        else:
            return self._inverted(place)
        return work.done()

    def _entry_by_entry(self) -> Derivation:
        """The whole row, with the working of its first entry only."""
        work, (first, *others) = self._titled(None), self.reached
        own, left = work.use(self.entry(first)), self._named(self.letter, None, self.time)
        names, values = {first: own}, {first: self.entry(first).form}
        if self._is_first_order:
            constant, decaying = values[first].as_independent(self.time, as_Add=True)
            names[others[0]], values[others[0]] = 1 - own, work.tidied(1 - constant) - decaying
        else:
            for place in others:
                found = self.entry(place)
                work.recall(after(self._polynomial, found), quietly=True)
                names[place], values[place] = found.quantity, found.form
        written, whole = (
            row([e.get(k, 0) for k in range(len(self.chain))]) for e in (names, values)
        )
        reason = "The distribution is therefore"
        if not self._is_first_order:
            reason = "The other probabilities are found in the same way, and the distribution is"
        return work.define(left, written, reason, level=Level.DETAIL).algebra(whole, reason).done()

    def _inverted(self, place: int | None) -> Derivation:
        subject = self._subject(place)
        invert = invert_generating if self.chain.discrete else invert_laplace

        def under(conditions: list[Condition]) -> Derivation:
            title, own = subject[0].upper() + subject[1:], self._printed(place)
            work = self._transform(title, place) if own is None else self._working(title)
            if own is not None:
                work.include(self.solved.only(own))
            work.requirements += conditions
            known = len(work.requirements)
            invert(
                work, work.left if own is None else own, self._named(self.letter, place, self.time)
            )
            work.requirements[known:] = [
                replace(each, meaning=_DISTINCT) for each in work.requirements[known:]
            ]
            return work.done()

        found = under([])
        # Cases in which a symbolic move cannot happen are not worth their room.
        moves = (entry for i in self.reached for entry in self.chain.moves[i].values())
        if any(not each.has(self.time) for each in found.form.atoms(sp.Eq)):
            conditions = self.chain.compound(moves)
            return under(conditions) if conditions else found
        return found

    def distribution(self) -> StateVector:
        def oracle(point: Point) -> Any:
            at = float(number_at(self.time, point))
            return self.chain.numeric(point).distribution_at(self.start.numeric(point), at)

        states = self.chain.states
        if self._is_first_order or self._spectrum:
            return vector(self._entry_by_entry(), states, self.entry, oracle=oracle)
        if len(self.reached) <= _MOST_ENTRIES_INVERTED:
            return vector(self._inverted(None), states, self.entry, oracle=oracle)
        work = self._titled(None)
        work.include(self.solved.steps)
        self._by_residues(work)
        left = self._named(self.letter, None, self.time)
        return long_vector(work.done(), left, states, self.entry, oracle)

    def _by_residues(self, work: Working) -> None:
        (_, j, transform), x, time = self._in_general(), self.variable, self.time
        reason: str = f"{markov.residues.says} An entry shows the terms written out."
        if self.chain.discrete:
            reason = prose("{} This holds from {} on.", reason, sp.Eq(time, len(self.reached)))
        inverse = markov.residues(transform(j, x), x, time, self.chain.discrete)
        work.apply(inverse, Quantity(f"{self.letter}_{{#1}}(#2)")(j, time), reason)

    def settles(self, members: Sequence[int], period: int) -> bool:
        """Whether a periodic class has a limit: no root of unity but 1 is a pole."""
        solution, z = self.solved.solution, self.variable
        waves = solution.ring.ratio(sp.Add(*(z**k for k in range(period)))).top
        bottoms = (solution.quotient(self.solved.numbers[each]).bottom for each in members)
        return all(gcd(each, waves).is_constant() for each in bottoms)

    def after(self, count: int) -> StateVector:
        """The distribution after a given number of steps, which needs no roots."""
        chain, distribution = self.chain, self._named(self.letter, None, self.time).family
        matrix = [chain.row(place) for place in range(len(chain))]
        is_listed, power = len(chain) <= MOST_EQUATIONS_SHOWN, chain.letter
        self.when = f"step {count}"

        @cache
        def product(steps: int) -> tuple[Ring, Sequence[Ratio]]:
            return row_times_power(self.start.weights, matrix, steps)

        def multiplied(work: Working, steps: int, place: int | None) -> tuple[sp.Basic, Rule]:
            ring, entries = product(steps)
            chosen = entries if place is None else [entries[place]]
            values = [readable(work, ring.expr(each), each.terms) for each in chosen]
            rule = MultipliesOut(self.start.weights, matrix, steps, place)
            return row(values) if place is None else values[0], rule

        @cache
        def derive(place: int | None) -> Derivation:
            work, reason = self._titled(place), self._stepping(distribution)
            if place is None:
                is_stepwise = is_listed and 0 < count <= MOST_STEPS_SHOWN
                for before, steps in pairwise(range(count + 1) if is_stepwise else (0, count)):
                    later = markov.after_steps(distribution(before), power, steps - before)
                    work.apply(later, distribution(steps), reason)
                    value, rule = multiplied(work, steps, None)
                    work.algebra(value, SUBSTITUTED, rule)
                return work.done()
            left = self._named(self.letter, place, sp.Integer(count))
            if is_listed:
                work.include(derive(None))
            else:
                column = Quantity(f"e_{{{chain.states.label(place)}}}")
                reason = prose("Let the column {} pick out one state. {}", column, reason)
                work.apply(markov.after_steps(distribution(0), power, count, column), left, reason)
            value, rule = multiplied(work, count, place)
            reason = f"The entry for {chain.states.described([place])} is"
            return work.deduce(left, value, reason, rule).done()

        def oracle(point: Point) -> Any:
            return chain.numeric(point).distribution_at(self.start.numeric(point), count)

        return vector(derive(None), chain.states, derive, oracle=oracle)

    def _stepping(self, distribution: Quantity) -> str:
        """The sentences that introduce the distribution as a row, and multiply it by the matrix."""
        first = prose("the chain starts from {}", self.start.description)
        if len(self.chain) <= MOST_EQUATIONS_SHOWN:
            initial = row([self.start.weights.get(each, 0) for each in range(len(self.chain))])
            first = prose("{}", equation(distribution(0), initial))
        return prose(
            "Let the row vector {} be the distribution at step {}, where {}. By the "
            "Chapman-Kolmogorov equations, each step multiplies it by the transition matrix:",
            *(distribution(self.time), self.time, first),
        )


def _from_some_step(power: Derivation) -> Derivation:
    """With one range in print, where the entries have cases of their own for the first steps."""
    (n,), cases = power.variables, power.form.atoms(sp.Piecewise)
    tests = {test for each in cases for _, when in each.args for test in when.atoms(sp.Rel)}
    if not tests or any(each.lhs != n or not each.rhs.is_Integer for each in tests):
        return power
    first = max(each.rhs + int(each.rel_op not in (">=", "<")) for each in tests)
    later = power.form.xreplace({each: each.xreplace({n: first}) for each in tests})
    return recast(power, InWords, closing=Ranged(equation(power.quantity, later), n >= first))


def transition_function(
    chain: Transitions, rows: list[StateVector], label: str, lower: Derivation | None = None
) -> Derivation:
    """The matrix whose rows are the distributions from each state.

    The page derives one entry, or none if the matrix is a power that is just multiplied out.
    Such a power may follow a `lower` one.
    """
    over = "over several steps" if chain.discrete else "over time"
    work = Working(f"Transition probabilities {over}", chain.scope)
    variables = rows[0].variables
    left = Quantity(label)(*variables) if variables else Quantity(label)
    shown: Sequence[Step] = ()
    if any(isinstance(each.rule, MultipliesOut) for each in rows[0].steps):
        reason: str = prose(
            "By the Chapman-Kolmogorov equations, the probability of going from one state to "
            "another in a given number of steps is an entry of that power of {}. Multiplying out,",
            chain.letter,
        )
        if lower is not None:
            work.include(lower)
            (count,) = rows[0].quantity.arguments
            reason = prose("Multiplying by {} once more gives", chain.letter)
            reason = reason if count % 2 else "Squaring this gives"
    else:
        reached = [[k for k, entry in enumerate(each.form) if entry != 0] for each in rows]
        widest = max(reached, key=len)
        sample = rows[reached.index(widest)].at(widest[0])
        shown = sample.steps
        work.include(sample)
        reason = "The other entries are found in the same way, and so"
    whole = Working(work.title, chain.scope)
    for each in rows:
        whole.include(each)
    done = whole.define(left, sp.Matrix.vstack(*(sp.Matrix(e.form) for e in rows)), reason).done()
    work.recall(
        replace(done, steps=tuple(each for each in done.steps if each not in shown)), reason
    )

    def oracle(point: Point) -> Any:
        found = [each.oracle and each.oracle(point) for each in rows]
        return None if any(each is None for each in found) else found

    return _from_some_step(work.done(oracle)) if chain.discrete and variables else work.done(oracle)
