"""The opening of a derivation: a model's rules, and the distributions of its inputs, in words."""

from collections.abc import Sequence

import sympy as sp

from symq import render
from symq.chains.rules.inputs import RandomInput
from symq.chains.wording import listed
from symq.derivation import Scope, Working
from symq.derivation.equations import together
from symq.kernel import Kind, Level, Prose, prose
from symq.kernel.drift.rules import Input, Rules
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index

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
        pairs = zip(rules.variables, rules.moves[0].target, strict=True)
        updates = [equation(next_value(variable), update) for variable, update in pairs]
        reason: str = prose("{}The state after the step is", inputs)
        work.include(model.state(together(updates), reason, Kind.DEFINITION).done())
    elif len(rules.moves) <= _MOST_RULES_SHOWN:
        state, rate = as_state(rules.variables), Quantity(r"q(#1 \to #2)")
        reason = prose(
            "{}The state {} is a {}Markov chain with the transition {}",
            *(inputs, state, "continuous-time " * (noun == "rates"), noun),
        )
        for target in dict.fromkeys(move.target for move in rules.moves):
            moves = [move for move in rules.moves if move.target == target]
            case = moves[0].guard if len(moves) == 1 else sp.true
            total = sp.Add(
                *(e.rate * (1 if e.guard == case else indicator(e.guard)) for e in moves)
            )
            tests = (e for e in sp.And.make_args(case) if isinstance(e, sp.Eq))
            fixed = {e.lhs: e.rhs for e in tests if e.lhs in rules.variables and e.rhs.is_Integer}
            name, total, case = (
                e.xreplace(fixed) for e in (rate(state, as_state(target)), total, case)
            )
            model.define(name, total, reason, case=case, level=Level.KEY)
            reason = ""
        if rules.moves:
            work.include(model.done())


def _inputs_in_words(rules: Rules) -> Prose:
    if not rules.inputs:
        return prose("")
    each_time = "At each step" if rules.discrete else "At each jump"
    phrases = [_distribution_in_words(each, rules) for each in rules.inputs.values()]
    ending = "independently" if len(phrases) > 1 else "independently of the past"
    if any(each.state for each in rules.inputs.values()):
        ending = "independently given the state"
    return prose(f"{each_time}, {ending}, {{}}. ", listed(phrases))


def _distribution_in_words(drawn: Input, rules: Rules) -> Prose:
    outcomes = dict(drawn.outcomes or ())
    meaning = getattr(drawn.distribution, "meaning", "") if isinstance(drawn, RandomInput) else ""
    if meaning and not (outcomes or drawn.is_general):
        return prose("{} is {}", drawn.symbol, meaning)
    if drawn.is_general and str(drawn.moment(1)) == f"E{drawn.symbol}":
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
    is_value = equation(drawn.symbol, value)
    span = sp.And(*(e for e in (value >= drawn.low, value <= drawn.high) if not e.has(sp.oo)))
    return prose("{} with probability {} for {}", is_value, drawn.mass(value), span)


def label_of(rules: Rules, scope: Scope, expr: sp.Expr) -> str:
    """The LaTeX name of a function of the state, as a random variable."""
    # These are the arguments of a distribution, and P(n = n) says nothing.
    if expr.is_Symbol and expr.name not in ("n", "z"):
        return render.latex(expr)
    taken = {each.name for each in (*rules.variables, *rules.inputs, *scope.symbols.values())}
    options = "NZWUR" if expr.is_Symbol and expr.name == "n" else "ZWUR"
    free = (e for e in options if e not in taken and (e == "N" or e.lower() not in taken))
    return next(free, r"\Xi")
