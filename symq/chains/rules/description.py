"""The opening of a derivation: a model's rules, and the distributions of its inputs, in words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, groupby

import sympy as sp

from symq import render
from symq.chains.rules.inputs import RandomInput
from symq.chains.wording import listed
from symq.derivation import Scope, Working
from symq.derivation.equations import together
from symq.kernel import Kind, Level, Prose, prose
from symq.kernel.drift.rules import Input, Move, Rules
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.signs.decider import implies

_MOST_RULES_SHOWN = 12
_MOST_VALUES_NAMED = 4


def as_state(values: Sequence[sp.Expr | int]) -> sp.Basic:
    """One value as it is, and several as a tuple."""
    return sp.S(values[0]) if len(values) == 1 else sp.Tuple(*values)


def next_value(variable: sp.Symbol) -> Quantity:
    """The name of a variable one slot later."""
    name = render.latex(variable)
    return Quantity(rf"{name}{'^' if '_' in name else '_'}{{\text{{next}}}}")


def indicator(event: sp.Basic) -> sp.Expr:
    """1 where `event` holds, and 0 elsewhere."""
    return sp.Piecewise((1, event), (0, True))


def state_rules(work: Working, rules: Rules, noun: str = "rates") -> None:
    """State the model: the updates of a recursion, or the rates or probabilities of the moves."""
    # The model has a working of its own, so that it stands under no heading.
    inputs, model = _inputs_in_words(rules), Working("", work.scope)
    if rules.discrete:
        reason, updates = recursion_in_words(rules)
        work.include(model.state(together(updates), reason, Kind.DEFINITION).done())
    elif len(rules.moves) <= _MOST_RULES_SHOWN:
        taken = {*work.scope.symbols, *(each.name for each in rules.variables)}
        stem = r"\text{rate}" if "q" in taken and noun == "rates" else "P" if "q" in taken else "q"
        state, rate = as_state(rules.variables), Quantity(rf"{stem}(#1 \to #2)")
        reason = prose(
            "{}The state {} is a {}Markov chain with the transition {}",
            *(inputs, state, "continuous-time " * (noun == "rates"), noun),
        )
        lines = []
        for case, total, target in _transitions(rules):
            tests = (e for e in sp.And.make_args(case) if isinstance(e, sp.Eq))
            fixed = {e.lhs: e.rhs for e in tests if e.lhs in rules.variables and e.rhs.is_Integer}
            name, total, case = (
                e.xreplace(fixed) for e in (rate(state, as_state(target)), total, case)
            )
            lines.append((case, equation(name, total)))
        # Lines without a range are set as one column; each of the others keeps its own range.
        for _, group in groupby(lines, key=lambda line: line[0] is sp.true or line):
            (case, *_), statements = zip(*group, strict=True)
            stated = together(statements)
            model.state(stated, reason, Kind.DEFINITION, case=case, level=Level.KEY)
            reason = ""
        if rules.moves:
            work.include(model.done())


def recursion_in_words(rules: Rules) -> tuple[str, list[sp.Basic]]:
    """The sentences that lead to the updates of a recursion, and those updates."""
    pairs = zip(rules.variables, rules.moves[0].target, strict=True)
    updates = [equation(next_value(variable), update) for variable, update in pairs]
    for each in rules.inputs.values():
        if isinstance(each, RandomInput) and each.legend:
            return each.legend, updates
    state = as_state(rules.variables)
    return prose("{}In one step, the state {} becomes", _inputs_in_words(rules), state), updates


def _transitions(rules: Rules) -> Iterator[tuple[sp.Basic, sp.Expr, tuple[sp.Expr, ...]]]:
    """The states, the rate and the target of each line of a table of transitions."""
    moves = [
        each for move in rules.moves for each in ([move] if rules.inputs else _by_target(move))
    ]
    for target in dict.fromkeys(move.target for move in moves):
        rates: dict[sp.Basic, sp.Expr] = {}
        for move in (each for each in moves if each.target == target):
            rates[move.guard] = rates.get(move.guard, 0) + move.rate
        if all(implies((*rules.given, a), sp.Not(b)) for a, b in combinations(rates, 2)):
            yield from ((guard, rate, target) for guard, rate in rates.items())
        else:
            yield sp.true, sp.Add(*(rate * indicator(e) for e, rate in rates.items())), target


def _by_target(move: Move) -> list[Move]:
    """A move whose target rests on one test of the state, as a move for each outcome."""
    cases = sp.Tuple(*move.target).atoms(sp.Piecewise)
    tests = {test for each in cases for _, test in each.args} - {sp.true}
    if len(tests) != 1:
        return [move]
    (test,) = tests
    otherwise = move.guard & sp.to_nnf(~test)
    # Nothing moves down from 0, so there n != 1 means n > 1.
    if isinstance(test, sp.Eq) and test.rhs == 1 and test.lhs - 1 in move.target:
        n = test.lhs
        if n.is_nonnegative:
            others = set(sp.And.make_args(move.guard)) - {n > 0, n >= 1}
            otherwise = sp.And(*others, n > 1)
    return [
        replace(move, guard=guard, target=tuple(e.subs(test, truth) for e in move.target))
        for guard, truth in ((otherwise, sp.false), (move.guard & test, sp.true))
    ]


def _inputs_in_words(rules: Rules) -> Prose:
    if not rules.inputs:
        return prose("")
    drawn = rules.inputs.values()
    several, symbols = len(drawn) > 1, listed([each.symbol for each in drawn])
    how = "independently of each other and of the past" if several else "independently of the past"
    if any(each.state for each in drawn):
        how = "independently given the state"
    when = f"at each {'step' if rules.discrete else 'jump'}, {how}"
    if all(map(_is_unspecified, drawn)):
        subject = "general random variables {} are" if several else "general random variable {} is"
        return prose(f"The {subject} drawn {when}. ", symbols)
    phrases = [_distribution_in_words(each, rules) for each in drawn]
    if not several:
        return prose(f"The input {{}}. It is drawn {when}. ", *phrases)
    is_long = any(" and " in each for each in phrases)
    said = prose("; ".join(["{}"] * len(phrases)), *phrases) if is_long else listed(phrases)
    return prose(f"The inputs {{}} are drawn {when}: {{}}. ", symbols, said)


def _is_unspecified(drawn: Input) -> bool:
    return drawn.is_general and str(drawn.moment(1)) == f"E{drawn.symbol}"


def _distribution_in_words(drawn: Input, rules: Rules) -> Prose:
    outcomes = dict(drawn.outcomes or ())
    meaning = getattr(drawn.distribution, "meaning", "") if isinstance(drawn, RandomInput) else ""
    most = _MOST_VALUES_NAMED if all(each.is_Atom for each in outcomes.values()) else 2
    if meaning and not (0 < len(outcomes) <= most or drawn.is_general):
        return prose("{} is {}", drawn.symbol, meaning)
    if _is_unspecified(drawn):
        return prose("{} has a general distribution", drawn.symbol)
    if drawn.is_general or not (outcomes or drawn.symbol.is_integer):
        mean = drawn.moment(1) if drawn.has_moment(1) else sp.oo
        return prose("{} has mean {}", drawn.symbol, mean)
    if outcomes.keys() == {0, 1}:
        return prose("{} is 1 with probability {} (otherwise 0)", drawn.symbol, outcomes[1])
    if 0 < len(outcomes) <= _MOST_VALUES_NAMED:
        cases = [prose("{} with probability {}", *pair) for pair in outcomes.items()]
        return prose("{} is {}", drawn.symbol, listed(cases))
    value = fresh_index(*rules.variables, *drawn.parameters, letters="kjil")
    value = sp.Symbol(value.name, integer=True)
    span = sp.And(*(e for e in (value >= drawn.low, value <= drawn.high) if not e.has(sp.oo)))
    return prose(
        "{} takes the value {} with probability {} for {}",
        drawn.symbol,
        value,
        drawn.mass(value),
        span,
    )


def label_of(rules: Rules, scope: Scope, expr: sp.Expr) -> str:
    """The LaTeX name of a function of the state, as a random variable."""
    # These are the arguments of a distribution, and P(n = n) says nothing.
    if expr.is_Symbol and expr.name not in ("n", "z"):
        return render.latex(expr)
    taken = {each.name for each in (*rules.variables, *rules.inputs, *scope.symbols.values())}
    options = "NZWUR" if expr.is_Symbol and expr.name == "n" else "ZWUR"
    free = (e for e in options if e not in taken and (e == "N" or e.lower() not in taken))
    return next(free, r"\Xi")
