"""Chains made from a chain: reversed, watched at its jumps, uniformised, or at given values."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from symq.chains.stationary import ClassDistribution
from symq.chains.transitions import Row, Transitions
from symq.derivation import Derivation, Domain, Point, Scope, Working, number_at
from symq.derivation.equations import readable
from symq.derivation.scope import unknown_name
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.matrix_terms import Plus
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.rational.functions import factored
from symq.kernel.rational.guard import multiply
from symq.kernel.rational.ratio import Ratio
from symq.kernel.signs.decider import implies
from symq.theorems.finite_chains import jump_probabilities, time_reversal, uniformisation

Made = tuple[Transitions, Callable[[], Derivation], str]
"""A new chain, the way to derive its matrix, and words for it."""


def _made(old: Transitions, moves: list[Row], stays: Any, scope: Scope, letter: str) -> Transitions:
    new = Transitions(old.states, moves, stays, scope)
    new.stands_alone, new.letter = old.stands_alone, Quantity(letter)
    return new


def _with_every_move(chain: Transitions) -> Scope:
    scope = Scope(chain.scope)
    scope.constraints += chain.non_zero()
    return scope


def reversed_chain(chain: Transitions, distribution: ClassDistribution) -> Made:
    if len(chain.classes) > 1:
        raise ModelError("only an irreducible chain can be reversed; see classify()")
    solution, work = distribution.solved.solution, Working("", chain.scope)

    def backwards(i: int, j: int) -> sp.Expr:
        top, bottom = solution.ring.ratio(chain.moves[j][i])
        ratio = Ratio(
            multiply(top, solution.numerator(j)), multiply(bottom, solution.numerator(i))
        ).reduced()
        return readable(work, solution.ring.expr(ratio), ratio.terms)

    moves = [{j: backwards(i, j) for j in chain.arrivals[i]} for i in range(len(chain))]
    new = _made(chain, moves, chain.stays, _with_every_move(chain), rf"\hat{{{chain.letter.name}}}")
    new.outflows = [chain.leaving(place) for place in range(len(chain))]

    def derive() -> Derivation:
        work = Working("The reversed chain", new.scope)
        flows = time_reversal(chain.matrix, distribution.shares(work).__getitem__)
        letter = "p" if chain.discrete else "q"
        entry = Quantity(r"\pi_j") * Quantity(f"{letter}_{{ji}}") / Quantity(r"\pi_i")
        reason = prose(
            "Time reversal turns each flow round, so the reversed chain has the entries {}:",
            equation(Quantity(rf"\hat{{{letter}}}_{{ij}}"), entry),
        )
        work.apply(flows, new.letter, reason)
        return work.algebra(new.matrix, "Substitute and simplify.").done(
            lambda point: chain.numeric(point).backwards()
        )

    return new, derive, "the reversed chain"


def jump_chain(chain: Transitions) -> Made:
    work = Working("The jump chain", _with_every_move(chain))
    shares: dict[sp.Expr, sp.Expr] = {}

    def share(place: int, entry: sp.Expr) -> sp.Expr:
        ratio = entry / chain.leaving(place)
        if ratio not in shares:
            shares[ratio] = ratio if ratio.is_Atom else work.tidied(ratio)
        return shares[ratio]

    moves = [{j: share(i, e) for j, e in row.items()} for i, row in enumerate(chain.moves)]
    new = _made(chain, moves, [sp.Integer(not row) for row in moves], work.scope, "J")

    def derive() -> Derivation:
        steps = Working(work.title, work.scope)
        reason = (
            "The jump chain records only the changes of state. Dividing each entry off the "
            "diagonal by the total of such entries in its row gives its transition matrix"
        )
        steps.apply(jump_probabilities(chain.moves), new.letter, reason)
        steps.algebra(new.matrix, "Simplify.")
        return steps.done(lambda point: chain.numeric(point).jumps())

    return new, derive, "its jump chain"


def uniformised(chain: Transitions, rate: Any) -> tuple[Made, sp.Expr]:
    scope = Scope(chain.scope)
    leaving = {chain.leaving(place): place for place in reversed(range(len(chain)))}
    if rate is None:
        clock = _fast_enough(list(leaving), scope)
    else:
        clock = scope.read(rate, "the rate of the clock")
        for each, place in leaving.items():
            if (clock >= each) is sp.false:
                state = chain.states.described([place])
                raise ModelError(
                    f"the clock's rate {clock} is below {each}, at which {state} is left"
                )
            scope.constrain(clock >= each, "the clock is fast enough")
    stays = {each: factored(1 - each / clock) for each in leaving}
    moves = [{j: entry / clock for j, entry in row.items()} for row in chain.moves]
    new = _made(chain, moves, [stays[chain.leaving(i)] for i in range(len(chain))], scope, "P")
    name = Quantity(r"\Lambda")
    reason = prose(
        "No state is left at a rate above {}. Uniformisation lets the chain step at the events of "
        "a Poisson process of that rate, with the transition matrix {}:",
        *(equation(name, clock), Plus(Quantity("I"), Quantity("Q") / name)),
    )

    def derive() -> Derivation:
        work = Working("The uniformised chain", scope)
        work.apply(uniformisation(chain.matrix, clock), new.letter, reason)
        return work.algebra(new.matrix, "Simplify.").done(oracle)

    def oracle(point: Point) -> Any:
        return chain.numeric(point).at_ticks(float(number_at(clock, point)))

    return (new, derive, prose("the chain uniformised at rate {}", clock)), clock


def _fast_enough(rates: list[sp.Expr], scope: Scope) -> sp.Expr:
    """The largest rate if one is, else a simple bound: lam + mu serves for lam and mu."""
    if all(each.is_number for each in rates):
        return max(rates) or sp.S.One
    most: dict[sp.Expr, sp.Expr] = {}
    for rate in rates:
        for term, number in sp.expand(rate).as_coefficients_dict().items():
            most[term] = max(most.get(term, sp.S.Zero), number)
    bound = sp.Add(*(number * term for term, number in most.items()))
    for each in (*rates, bound):
        if all(implies(scope.given, each >= other) for other in rates):
            return each
    return sp.Add(*rates)


def at_values(chain: Transitions, named: Mapping[str, Any]) -> tuple[dict[Any, sp.Expr], Scope]:
    """The chain's transitions with values for some parameters, and the scope that is left."""
    old, scope = chain.scope, Scope()
    scope.originals = dict(old.originals)
    for name in named:
        if name_key(name) not in old.symbols:
            raise unknown_name(name, (each.name for each in old.symbols.values()))
    given = {name_key(name) for name in named}
    scope.symbols = {key: each for key, each in old.symbols.items() if key not in given}
    values = {}
    for name, value in named.items():
        target = old.symbols[name_key(name)]
        domain = Domain.NONNEGATIVE_INTEGER if target.is_integer else Domain.REAL
        values[target] = scope.formula(value, name)
        scope.read(values[target], name, Domain.NONNEGATIVE if target.is_positive else domain)
    names, put = chain.states.names, {}
    rows = [chain.steps_from(place) for place in range(len(chain))]
    for entry in {entry for row in rows for entry in row.values()}:
        put[entry] = substitute(entry, values)
    return {
        (names[i], names[j]): put[e] for i, row in enumerate(rows) for j, e in row.items()
    }, scope
