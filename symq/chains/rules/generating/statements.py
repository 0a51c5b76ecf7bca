"""The steps that introduce the probabilities, state the balance equations, and sum them."""

from itertools import groupby

import sympy as sp

from symq import render
from symq.chains.rules.balance import BalanceEquation, equations_of, plain_range
from symq.chains.rules.description import indicator, next_value
from symq.chains.rules.generating.balance import Balance
from symq.chains.rules.generating.elimination import Group
from symq.chains.rules.generating.phases import ARRIVAL, BASE
from symq.chains.wording import listed
from symq.derivation import Working
from symq.derivation.equations import together
from symq.errors import NoClosedFormError
from symq.kernel import Kind, Level, prose
from symq.kernel.drift.stationary import ZeroMeanDrift
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Terms
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import CONSTANT, coefficients
from symq.theorems.markov import flows_through

_MOST_BANDS_SHOWN = 6
_MOST_EQUATIONS_SHOWN = 10
_LONGEST_FLOW_SHOWN = 60


def _general_state(balance: Balance) -> Member:
    """The probability of a state whose level and phase are symbols."""
    size = len(balance.model.variables)
    names = [f"j_{k}" if size > 2 else "j" for k in range(1, size)]
    return balance.probability(balance.index, tuple(sp.Symbol(e, integer=True) for e in names))


def define_probabilities(work: Working, balance: Balance, label: str, is_named: bool) -> None:
    """Introduce the stationary probability of the general state, whose level has this `label`.

    If the level `is_named`, the page has already said what the label stands for.
    """
    state, name = balance.model.variables, _general_state(balance)
    # A queue that has described the state introduces its own label only where a result needs it.
    is_described = any(getattr(e, "legend", "") for e in balance.model.rules.inputs.values())
    if is_described or label in work.scope.symbols:
        label = render.latex(balance.phases.level)
    names = (label if each == balance.phases.level else render.latex(each) for each in state)
    event = ", ".join(
        f"{a} = {render.latex(b)}" for a, b in zip(names, name.arguments, strict=True)
    )
    meaning = Quantity(rf"\mathbb{{P}}({{{event}}})")
    reason: str = "In the steady state, we write"
    if not is_named and label != render.latex(level := balance.phases.level):
        reason = prose("Let {} be the stationary value of {}. We write", Quantity(label), level)
    work.define(meaning, name, reason)


def define_functions(work: Working, balance: Balance) -> None:
    """Introduce the generating function of each band."""
    n, z, series = balance.index, balance.z, []
    for band, name in balance.function.items():
        term = balance.probability(n, band.phase) * z**n
        series.append(equation(name(z), sp.Sum(term, (n, band.low, band.high))))
    reason = "The generating function is" if len(series) == 1 else "The generating functions are"
    work.state(together(series), reason, Kind.DEFINITION)


def balance_at(work: Working, balance: Balance, level: sp.Expr) -> Group:
    """The balance equation of each state at one level."""
    phases, statements, functions = balance.phases, [], []
    here = indicator(sp.Eq(phases.level, level))
    for mark, flow in balance.mean_drift(here * ARRIVAL(*phases.others, 0)).items():
        phase = phases.band_of(mark).phase
        statements.append(_sides(balance, flow, balance.probability(level, phase)))
        functions.append(here * indicator(phases.in_phase(phase)))

    def state(places: list[int]) -> None:
        noun = "equation is" if len(places) == 1 else "equations are"
        reason = prose(f"At {{}} the balance {noun}", equation(phases.level, level))
        rule = ZeroMeanDrift(balance.means, [functions[k] for k in places])
        work.state(together([statements[k] for k in places]), reason, Kind.ALGEBRA, rule=rule)

    return Group(state, statements)


def _sides(balance: Balance, flow: sp.Expr, own: sp.Expr) -> sp.Basic:
    """A net flow of 0, as the flow out of `own` equal to the flow in."""
    names = [own, *(each for each in flow.atoms(Member) if each != own)]
    shares = {place: factored(e) for place, e in coefficients(flow, names).items()}
    staying = shares.pop(0, sp.S.Zero)
    rest = sp.Add(*(e if k == CONSTANT else e * names[k] for k, e in shares.items()))
    if balance.model.discrete:
        return equation(own, rest + factored(1 + staying) * own)
    return equation(factored(-staying) * own, rest)


def state_equations(work: Working, balance: Balance) -> list[sp.Basic] | None:
    """State the balance equations, if they are few and the inputs have known distributions.

    Returns the values of the thresholds that have equations of their own, which are details.
    """
    model, phases = balance.model, balance.phases
    if len(phases.bands) > _MOST_BANDS_SHOWN or any(
        e.is_general for e in model.rules.inputs.values()
    ):
        return None
    try:
        equations = equations_of(model, balance.family)
    except NoClosedFormError:
        return None
    has_cases_of_sums = model.discrete and sum(each.into.has(sp.Sum) for each in equations) > 1
    is_long = any(sp.count_ops(each.into) > _LONGEST_FLOW_SHOWN for each in equations)
    if len(equations) > _MOST_EQUATIONS_SHOWN or (
        (has_cases_of_sums or is_long) and len(phases.bands) == 1
    ):
        return None
    general = dict(zip(model.variables, _general_state(balance).arguments, strict=True))
    reason = "The balance equations, which equate the flow out of each state with the flow in, are"
    lines = []
    others = [place for place in range(len(model.variables)) if place != phases.place]

    def position(each: BalanceEquation) -> tuple[list[str], int]:
        lows = [e.lts + int(e.rel_op in "<>") for e in _bounds(each.case) if e.gts == phases.level]
        own = [each.state[phases.place]] if each.state[phases.place] != phases.level else lows
        levels = (phases.at(e) for e in own if not e.has(*model.variables))
        return [str(each.state[place]) for place in others], max(levels, default=0)

    for each in sorted(equations, key=position):
        pairs = zip(model.variables, each.state, strict=True)
        here = sp.And(*(sp.Eq(variable, at.xreplace(general)) for variable, at in pairs))
        # A variable may be known not to be negative, where the index that stands for it is not.
        free = (general[e] >= 0 for e in each.state if e in general and e.is_nonnegative)
        case = plain_range(sp.And(each.case.xreplace(general), *free), work.given)
        statement = equation(each.out.xreplace(general), each.into.xreplace(general))
        lines.append((statement, case, here))
    special = []
    for _, group in groupby(lines, key=lambda e: (e[1] is sp.true and not e[0].has(sp.Sum)) or e):
        statements, (case, *_), states = zip(*group, strict=True)
        statement = together(statements)
        # A threshold's least values may merge some equations.
        least = [e for e in _bounds(case) if e.gts.is_Integer] + [*case.atoms(sp.Eq)]
        pinned = [e for e in least if not e.has(*general.values())]
        special += pinned
        level = Level.DETAIL if pinned else Level.KEY
        if statement.has(sp.Sum):
            work.apply(flows_through(*statement.args), reason=reason, case=case, level=level)
        else:
            rule = ZeroMeanDrift(balance.means, [*map(indicator, states)])
            work.state(statement, reason, Kind.ALGEBRA, rule=rule, case=case, level=level)
    return list(dict.fromkeys(special))


def _bounds(case: sp.Basic) -> list[sp.Basic]:
    return [e for e in sp.And.make_args(case) if isinstance(e, sp.Lt | sp.Le | sp.Gt | sp.Ge)]


def _conditioned(work: Working, balance: Balance, summed: sp.Basic) -> sp.Basic:
    """A recursion's summed equation, with a term for each low state and one for all the others."""
    function, z = balance.total(balance.z), balance.z
    factor, low = work.tidied(1 - summed.lhs / function), balance.unknowns_in(summed.rhs)
    shares = coefficients(summed.rhs, low)
    constant, powers = shares.pop(CONSTANT, sp.S.Zero), [z ** balance.state_of(e)[0] for e in low]
    terms = [work.tidied(e + factor * powers[k]) * low[k] for k, e in sorted(shares.items())]
    rest = Terms(function, *(-power * name for power, name in zip(powers, low, strict=True)))
    high = factor * (rest if low else function)
    return equation(function, Terms(*(e for e in (constant, *terms, high) if e != 0)))


def state_sums(work: Working, balance: Balance, special: list[sp.Basic] | None) -> list[sp.Basic]:
    """State the summed equation of each band, after `state_equations` has given `special`."""
    after_equations = special is not None
    phases, z, stated, tests = balance.phases, balance.z, [], []
    functions = [
        name[band](z) for name in (balance.function, balance.slope) for band in balance.summed
    ]
    for band in balance.summed:
        names = [*functions, *balance.unknowns_in(balance.sums[band])]
        sides = [sp.S.Zero, sp.S.Zero]
        for place, share in coefficients(balance.sums[band], names).items():
            name = sp.S.One if place == CONSTANT else names[place]
            if name in (balance.function[band](z), balance.slope[band](z)):
                sides[0] += work.tidied(-share) * name
            else:
                sides[1] += work.tidied(share) * name
        stated.append(equation(*sides))
        tests.append(BASE**phases.level * indicator(phases.in_band(band)))
    subject = prose("the equation for level {}", balance.index)
    if len(balance.model.variables) == 1:
        kind = "equation" if after_equations else "balance equation"
        subject = prose(f"the {kind} for state {{}}", balance.index)
    elif not after_equations:
        subject = prose("the balance equation of each state at level {}", balance.index)
    reason = prose(
        "Multiplying {} by {} and summing over {} gives", subject, z**balance.index, balance.index
    )
    is_free = not any(each.state for each in balance.model.rules.inputs.values())
    if not after_equations and balance.model.discrete and len(phases.bands) == 1 and is_free:
        reason = prose(
            "In the steady state {} and {} have the same generating function, and the inputs are "
            "independent of {}. Conditioning on {} gives {}. That is,",
            *(next_value(phases.level), phases.level, phases.level, phases.level),
            _conditioned(work, balance, stated[0]),
        )
    elif not after_equations and len(phases.bands) == 1 and not balance.model.discrete:
        size = fresh_index(*balance.model.variables, *work.scope.symbols.values(), letters="kjm")
        reason = prose(
            "A jump of size {} multiplies {} by {}, and in the steady state the mean rate of "
            "change of {} is 0. So",
            *(size, z**phases.level, z**size, z**phases.level),
        )
    general = [e.symbol for e in balance.model.rules.inputs.values() if e.is_general]
    for symbol in general:
        name = Quantity(f"G_{{{render.latex(symbol)}}}(#1)")(z)
        reason = prose("We write {} for the generating function of {}. {}", name, symbol, reason)
    masses = [each for each in balance.mass.values() if each != 1 and sp.Tuple(*stated).has(each)]
    if masses:
        reason = prose("{}, in terms of {},", reason, listed(masses))
    if special:
        template = "The equations for {} differ slightly, but have the same sums. {}"
        reason = prose(template, listed(special, "or"), reason)
    rule = ZeroMeanDrift(balance.means, tests)
    work.state(together(stated), reason, Kind.ALGEBRA, rule=rule, level=Level.KEY)
    return stated
