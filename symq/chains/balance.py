"""The balance equations of one closed class, and their solution."""

from collections.abc import Collection, Sequence

import sympy as sp

from symq.algebra.linear import CONSTANT, Equation, Solution, solve_shares
from symq.chains.substitution import Substitution
from symq.chains.systems import Solved, describe, is_by_hand, is_short
from symq.chains.transitions import Transitions
from symq.derivation import Working
from symq.derivation.equations import readable, together
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.matrix_terms import Dot
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.ratio import Ratio
from symq.kernel.rules.generating import Combination
from symq.kernel.rules.linear import Solves
from symq.theorems import markov

_LARGEST_DENOMINATOR_BY_HAND = 9_999


def balance_rows(chain: Transitions, members: Sequence[int]) -> list[Equation]:
    """The net flow into each state of a closed class, with the unknowns numbered in its order."""
    numbers = {place: number for number, place in enumerate(members)}
    return [
        {numbers[i]: entry for i, entry in chain.arrivals[j].items() if i in numbers}
        | {numbers[j]: -_outflow(chain, j)}
        for j in members
    ]


def solve_balance(chain: Transitions, members: Sequence[int], letter: str) -> Solved:
    """The distribution on a closed class. `letter` is its symbol in LaTeX."""
    numbers = {place: number for number, place in enumerate(members)}
    equations = balance_rows(chain, members)
    solution = solve_shares(equations, len(members))
    work = chain.working("", chain.non_zero())
    if not is_short(solution):
        equations.append(
            dict.fromkeys(range(len(members)), sp.S.One) | {CONSTANT: sp.S.NegativeOne}
        )
        _in_general(work, chain, members, letter, equations, solution)
        return Solved(work.done(), solution, numbers, None)
    names = {i: Quantity(f"{letter}_{{{chain.states.label(i)}}}", positive=True) for i in members}
    _written_out(work, chain, letter, names, solution)
    return Solved(work.done(), solution, numbers, names, is_shared=not chain.stands_alone)


def _outflow(chain: Transitions, place: int) -> sp.Expr:
    # The solver drops one equation, so the columns must cancel as polynomials in its generators.
    moves = chain.moves[place].values()
    symbolic = chain.discrete and not all(each.is_Rational for each in moves)
    return sp.Add(*moves) if symbolic else chain.leaving(place)


def _written_out(
    work: Working, chain: Transitions, letter: str, names: dict[int, Quantity], solution: Solution
) -> None:
    """The equations, each probability as a multiple of the first, and then that one."""
    first, *others = unknowns = tuple(names.values())
    if not others:
        state = chain.states.described(names)
        rest = ", and every other state is transient" * (len(chain.closed) == 1 < len(chain))
        work.apply(
            markov.normalisation([first]), reason=f"The chain never leaves {state}{rest}, so"
        )
        return
    # Between two states in continuous time, the second equation is the first one again.
    states = list(names)[: 1 if _has_one_equation(chain, names) else None]
    balance = markov.global_balance(chain.rates(names), names.__getitem__, states)
    work.apply(balance, reason=_reason(chain, list(names), letter), level=Level.KEY)
    share = solution.quotient(0)
    value = readable(work, solution.ring.expr(share), share.terms)
    if value.is_Rational and value.q > _LARGEST_DENOMINATOR_BY_HAND:
        reason: str = "One of them is redundant, and in its place the probabilities sum to 1:"
        work.apply(markov.normalisation(unknowns), reason=reason)
        values = (solution.ring.expr(solution.quotient(k)) for k in range(len(unknowns)))
        stated, reason = sp.Tuple(*map(equation, unknowns, values)), "Solving these equations gives"
        work.state(stated, reason, Kind.ALGEBRA, rule=Solves(unknowns), level=Level.DETAIL)
        return
    is_uniform = not _has_one_equation(chain, names) and all(
        solution.numerator(k) == solution.numerator(0) for k in range(len(names))
    )
    if is_uniform:
        reason = prose(
            "The columns of {} also sum to {}{}, so equal probabilities satisfy them:",
            chain.letter,
            int(chain.discrete),
            " within this class" * (len(names) < len(chain)),
        )
        reason = reason if chain.stands_alone else "Equal probabilities satisfy them:"
        multiples = _state_multiples(work, unknowns, solution, reason)
    elif is_by_hand(solution):
        steps = Substitution(work, work.finished().steps[-1].statements, unknowns, 0)
        steps.eliminate(f"One of {'the two' if len(others) == 1 else 'them'} is redundant. ")
        multiples = steps.substitute_back()
    else:
        template = "One of them is redundant. The rest give each probability in terms of {}:"
        multiples = _state_multiples(work, unknowns, solution, prose(template, first))
    total = equation(sp.Add(*unknowns), 1)
    work.apply(markov.normalisation(unknowns), level=Level.DETAIL)
    factors = [each / first for each in multiples]
    summed = equation(sp.Mul(sp.Add(*factors, evaluate=is_uniform), first, evaluate=False), 1)
    rule = Combination([{total: sp.S.One}], (first,))
    work.state(summed, "The probabilities sum to 1, so", Kind.ALGEBRA, rule=rule)
    work.deduce(first, value, "Hence", Combination([{summed: value}], (first,)))


def _has_one_equation(chain: Transitions, members: Collection[int]) -> bool:
    return len(members) == 2 and not chain.discrete


def _state_multiples(
    work: Working, unknowns: tuple[Quantity, ...], solution: Solution, reason: str
) -> list[sp.Expr]:
    first, tops = unknowns[0], [solution.numerator(at) for at in range(len(unknowns))]
    ratios = [Ratio(each, tops[0]).reduced() for each in tops]
    multiples = [readable(work, solution.ring.expr(e), e.terms) * first for e in ratios]
    stated = together([equation(*pair) for pair in zip(unknowns, multiples, strict=True)][1:])
    work.state(stated, reason, Kind.ALGEBRA, rule=Solves(unknowns))
    return multiples


def _reason(chain: Transitions, members: Sequence[int], letter: str) -> str:
    distribution, states, opening, where = Quantity(letter), chain.states, "", ""
    if len(chain.closed) > 1:
        where = f" on the closed class of {states.described(members)}"
    elif others := set(range(len(chain))) - set(members):
        verb = "is transient, so it has" if len(others) == 1 else "are transient, so they have"
        opening = f"{states.described(others)} {verb} probability 0 in the long run. "
    equations = prose(", which equate the flow out of each state with the flow into it, are")
    if _has_one_equation(chain, members):
        equations = prose(" both say that the flows between the two states are equal:")
    if chain.discrete:
        is_named = chain.stands_alone and not where
        product = equation(distribution, Dot(distribution, chain.letter))
        equations = prose(" {} are", product) if is_named else prose(" are")
    if chain.stands_alone and not (opening or where):
        opening = "The chain is finite and irreducible, so it has a unique stationary distribution"
        periodic = ""
        if chain.discrete and (period := chain.period(members)) != 1:
            periodic = prose(
                " It has period {}, so its distribution need not converge, but {} still gives the "
                "long-run fractions of time.",
                *(period, distribution),
            )
        template = "{} {}.{} The global balance equations{}"
        return prose(template, opening, distribution, periodic, equations)
    return prose(
        "{}Let {} be the stationary distribution{}. The global balance equations{}",
        *(opening[:1].upper() + opening[1:], distribution, where, equations),
    )


def general_distribution(chain: Transitions, letter: str) -> tuple[sp.Symbol, sp.Symbol, Quantity]:
    """Two indices of states, and a family for the distribution."""
    taken = tuple(chain.scope.symbols.values())
    i = fresh_index(*taken)
    return i, fresh_index(*taken, i), Quantity(f"{letter}_{{#1}}")


def _in_general(
    work: Working,
    chain: Transitions,
    members: Sequence[int],
    letter: str,
    equations: Sequence[Equation],
    solution: Solution,
) -> None:
    i, j, distribution = general_distribution(chain, letter)
    weight, every = Quantity("w_{#1}"), (i, 0, len(members) - 1)
    reason = prose("The states are numbered in order from 0. {}", _reason(chain, members, letter))
    rates = markov.NamedRates(len(members), i, chain.discrete)
    work.apply(markov.global_balance(rates, distribution, [j]), reason=reason)
    work.apply(markov.normalisation([distribution(i)], every))
    describe(work, distribution(j), weight(j) / sp.Sum(weight(i), every), equations, solution)
