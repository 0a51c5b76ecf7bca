"""The steps that introduce the probabilities, state the balance equations, and sum them."""

from collections import defaultdict

import sympy as sp

from symq import render
from symq.chains.rules.description import indicator
from symq.chains.rules.generating.balance import Balance
from symq.chains.rules.generating.elimination import Group
from symq.chains.rules.generating.phases import ARRIVAL, BASE, Band, Run
from symq.chains.wording import listed
from symq.derivation import Working
from symq.derivation.equations import together
from symq.kernel import Kind, Level, prose
from symq.kernel.cases.branches import settle
from symq.kernel.drift.stationary import ZeroMeanDrift
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import CONSTANT, coefficients

_LONGEST_JUMP_SHOWN = 40
_MOST_BANDS_SHOWN = 6
_MOST_SHOWN_SINGLY = 3


def define_probabilities(work: Working, balance: Balance) -> None:
    """Introduce the stationary probability of the general state."""
    state = balance.model.variables
    values = [sp.Symbol(f"j_{k}" if len(state) > 2 else "j") for k in range(1, len(state))]
    name = balance.probability(balance.index, tuple(values))
    event = ", ".join(
        f"{render.latex(a)} = {render.latex(b)}" for a, b in zip(state, name.arguments, strict=True)
    )
    meaning = Quantity(rf"\mathbb{{P}}({{{event}}})")
    work.define(meaning, name, "In the steady state, write")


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


def state_equations(work: Working, balance: Balance) -> bool:
    """State the balance equation of the general state of each band, if jumps are bounded."""
    phases, n = balance.phases, balance.index
    if len(phases.bands) > _MOST_BANDS_SHOWN:
        return False
    flows = {band: _coefficient(balance, band) for band in phases.bands}
    if None in flows.values():
        return False
    reason = "The balance equations equate the flow out of each state with the flow into it"
    reason += ", where a state that does not exist has probability 0:"
    for band, flow in flows.items():
        first = band.low + _own_equations(flow, n, band)
        singles = Run(band.low, band.high if band.low == band.high else first - 1, n).levels
        cases = [(at, sp.true) for at in singles]
        if band.low != band.high:
            cases.append((n, sp.And(n >= first, True if band.is_unbounded else n <= band.high)))
        for at, case in cases:
            here = indicator(sp.And(sp.Eq(phases.level, at), phases.in_phase(band.phase)))
            net = _without_absent(balance, settle(substitute(flow, {n: at}), (case,)))
            statement = _sides(balance, net, balance.probability(at, band.phase))
            rule = ZeroMeanDrift(balance.means, [here])
            work.state(statement, reason, Kind.ALGEBRA, rule=rule, case=case)
            reason = "and"
    return True


def _without_absent(balance: Balance, flow: sp.Expr) -> sp.Expr:
    """Without the probabilities of states below the lowest of their phase."""
    lowest = {band.phase: band.low for band in reversed(balance.phases.bands)}
    states = {e: balance.state_of(e) for e in flow.atoms(Member) if e.family == balance.family}
    absent = (e for e, (level, phase) in states.items() if (level - lowest[phase]).is_negative)
    return flow.xreplace(dict.fromkeys(absent, sp.S.Zero))


def _coefficient(balance: Balance, band: Band) -> sp.Expr | None:
    """The coefficient of z^n in a band's sum, for n in the band, if it is a finite sum."""
    n, z, terms = balance.index, balance.z, []
    sources = {balance.function[each](z): (each, 0) for each in balance.summed}
    sources |= {balance.slope[each](z): (each, 1) for each in balance.summed}
    names = [*sources, *balance.unknowns_in(balance.sums[band])]
    for place, share in coefficients(balance.sums[band], names).items():
        name = sp.S.One if place == CONSTANT else names[place]
        jumps = _laurent_terms(share, z)
        if jumps is None:
            return None
        for power, weight in jumps.items():
            if name in sources:
                source, order = sources[name]
                origin = n - power + order
                own = [e for e in balance.phases.bands if e.phase == source.phase]
                inside = [origin >= source.low] * (source != own[0])
                inside += [origin <= source.high] if source != own[-1] else []
                term = origin**order * balance.probability(origin, source.phase)
                terms.append(weight * term * indicator(sp.And(*inside)))
            elif not ((power - band.low).is_negative or (power - band.high).is_positive):
                terms.append(weight * name * indicator(sp.Eq(n, power)))
    return sp.Add(*terms)


def state_sums(work: Working, balance: Balance, after_equations: bool) -> list[sp.Basic]:
    """State the summed equation of each band that has a generating function."""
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
    if not after_equations:
        subject = prose("the balance equation of each state at level {}", balance.index)
    reason = prose(
        "Multiplying {} by {} and summing over {} gives", subject, z**balance.index, balance.index
    )
    masses = [each for each in balance.mass.values() if each != 1 and sp.Tuple(*stated).has(each)]
    if masses:
        reason = prose("{}, in terms of {},", reason, listed(masses))
    rule = ZeroMeanDrift(balance.means, tests)
    work.state(together(stated), reason, Kind.ALGEBRA, rule=rule, level=Level.KEY)
    return stated


def _own_equations(flow: sp.Expr, n: sp.Symbol, band: Band) -> int:
    """How many of the lowest states of a band are shown with an equation of their own."""
    offsets = [e.lhs + e.rhs - n - band.low for e in flow.atoms(sp.Eq) if n in e.args]
    count = max((int(each) + 1 for each in offsets if each.is_Integer), default=0)
    fits = band.is_unbounded or (band.high - band.low + 1 - count).is_nonnegative
    return count if count <= _MOST_SHOWN_SINGLY and fits else 0


def _laurent_terms(expr: sp.Expr, z: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """The coefficient of each power of z, if `expr` is a short sum of such powers."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(expr)):
        weight, rest = term.as_independent(z, as_Add=False)
        pairs = [each.as_base_exp() for each in sp.Mul.make_args(rest) if each.has(z)]
        if any(base != z for base, _ in pairs):
            return None
        found[sp.Add(*(power for _, power in pairs))] += weight
    return {k: v for k, v in found.items() if v != 0} if len(found) <= _LONGEST_JUMP_SHOWN else None
