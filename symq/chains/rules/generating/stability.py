"""The condition for a steady state: at high levels, the level must fall on average."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import sympy as sp

from symq.algebra.linear import solve_shares
from symq.chains.balance import balance_rows
from symq.chains.rules.description import as_state, state_rules
from symq.chains.rules.generating.balance import split_mean
from symq.chains.rules.generating.phases import ARRIVAL, BASE, Band, Obstacle, Phase, Phases
from symq.chains.rules.generator import in_case
from symq.chains.rules.input_syntax import as_typed
from symq.chains.steady_state import assume_stable
from symq.chains.transitions import Transitions
from symq.chains.wording import listed
from symq.derivation import Derivation, Working
from symq.errors import UnstableError
from symq.kernel import Level, prose
from symq.kernel.drift.stationary import AveragedDrift, LeadingTerm
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.functions import coefficients as powers_of
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import CONSTANT, coefficients
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems.markov import finite_stability
from symq.theorems.stability import negative_drift, regeneration

_MOST_SHARES_SHOWN = 4


class HighLevels:
    """The moves from the unbounded bands, beyond the last level at which the rules change."""

    def __init__(self, phases: Phases) -> None:
        self.phases, level = phases, phases.level
        self.bands = {each.phase: each for each in phases.bands if each.is_unbounded}
        self.rates: dict[Phase, dict[Phase, sp.Expr]] = {}
        """The rate from each phase to each other, of the moves that keep the level high."""
        self.resets: dict[Phase, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        """The rate of the jumps to a fixed level."""
        starts = []
        for phase, band in self.bands.items():
            runs = phases.drift(band, phases.marked_power)
            starts.append(runs[-1].low)
            rates: dict[Phase, sp.Expr] = defaultdict(lambda: sp.S.Zero)
            for (power, ratio), value in split_mean(phases, band, runs)[0].items():
                marks = list(value.atoms(ARRIVAL))
                for place, share in coefficients(value, marks).items():
                    rate = level**power * share.xreplace({BASE: sp.S.One})
                    if ratio == 1:
                        self.resets[phase] += rate
                    elif place != CONSTANT:
                        rates[tuple(map(int, marks[place].args[:-1]))] += rate
            totals = {target: factored(rate) for target, rate in rates.items() if target != phase}
            self.rates[phase] = {target: rate for target, rate in totals.items() if rate != 0}
        self.first = max(starts, key=phases.at)

    @cached_property
    def _chain(self) -> Transitions:
        """The phase as a Markov chain, with the level held fixed."""
        if any(target not in self.bands for row in self.rates.values() for target in row):
            raise Obstacle("the phases at its high levels could not be found")
        return Transitions.of_rates(self.rates, self.phases.model.scope)

    def closed_sets(self) -> list[list[Phase]]:
        """The smallest sets of phases that no move leaves, but for jumps to a fixed level."""
        return [[self._chain.states.names[i] for i in each] for each in self._chain.closed]

    def shares(self, closed: list[Phase]) -> list[sp.Expr]:
        """The stationary distribution of the phase in a closed set."""
        if len(closed) == 1:
            return [sp.S.One]
        rows = balance_rows(self._chain, [*map(self._chain.states.place, closed)])
        return [*map(solve_shares(rows, len(closed)).expression, range(len(closed)))]

    def drift(self, band: Band) -> sp.Expr:
        """The drift of the level in one phase."""
        return self.phases.drift(band, self.phases.level)[-1].value


def derive_stability(phases: Phases, required: bool) -> Derivation:
    """The condition for a steady state. If it is `required`, the result carries it."""
    work, stable = Working("Stability", phases.model.scope), Quantity(r"\text{stable}")
    state_rules(work, phases.model.rules)
    if not any(each.is_unbounded for each in phases.bands):
        size = sp.Add(*(each.high - each.low + 1 for each in phases.bands))
        return work.apply(finite_stability(size), stable).done()
    high = HighLevels(phases)
    closed = high.closed_sets()
    resets = [factored(sp.Add(*(high.resets[phase] for phase in each))) for each in closed]
    free = [each for each, rate in zip(closed, resets, strict=True) if rate == 0]
    drifts = list(_drifts(work, high, free))
    if not drifts:
        applied = regeneration(resets)
        reason = prose(
            "From every high level, {} jumps to a fixed level with {} {}, and the process then "
            "starts afresh. So by regeneration",
            *(phases.level, "probability" if phases.model.discrete else "rate", listed(resets)),
        )
        if any(len(each) > 1 for each in closed):
            reason = prose(
                "However high {} is, it can jump to a fixed level, and the process then starts "
                "afresh. So by regeneration",
                phases.level,
            )
    else:
        applied, reason = negative_drift(drifts), prose("By the mean drift condition")
    holds = work.facts.unfold(applied.conclusion().value)
    known = decide(holds, work.given)
    if required and known is False:
        values = as_typed(*(e for e in map(work.facts.unfold, drifts) if not e.is_negative))
        raise UnstableError(
            f"there is a steady state only if the mean drift of {phases.level} at high levels is "
            f"negative, and it is {values}"
        )
    if required and (drifts or not known):
        assume_stable(work, applied, reason, exact=bool(drifts))
        return work.done()
    if known is None or (known is False and not drifts):
        when = "exactly when this is negative" if drifts else "if such jumps are possible"
        reason = prose(f"{{}} there is a steady state {when}:", reason)
    elif drifts:
        sign = "Each drift is negative" if known else "Not every drift is negative"
        if len(drifts) == 1:
            sign = "This is negative" if known else "This is not negative"
        reason = prose(f"{sign}, so by the mean drift condition the system is")
    else:
        reason = prose("{} the system is", reason)
    work.apply(applied, stable, reason, level=Level.DETAIL)
    work.algebra(plain_condition(holds, work.given) if known is None else sp.S(known), reason)
    return work.done()


def _drifts(work: Working, high: HighLevels, sets: list[list[Phase]]) -> Iterator[Quantity]:
    """State the mean drift in each closed set of phases, and name what decides its sign."""
    phases, level = high.phases, high.phases.level
    far = level >= high.first
    for number, closed in enumerate(sets, 1):
        stem = "d" if "d" not in work.scope.symbols else r"\bar{d}"
        label = stem + f"_{{{number}}}" * (len(sets) > 1)
        shares = high.shares(closed)
        drifts = [high.drift(high.bands[phase]) for phase in closed]
        total = factored(sp.Add(*map(sp.Mul, shares, drifts)))
        name = Quantity(f"{label}(#1)")(level) if total.has(level) else Quantity(label)
        weights = {phases.in_phase(e): share for e, share in zip(closed, shares, strict=True)}
        rule = AveragedDrift(phases.model.setting.states, level, high.first, weights)
        if len(closed) == 1:
            where = sp.And(far, phases.in_phase(closed[0]))
            reason = in_case(where, prose("the drift of {} is", level))
        elif len(closed) > _MOST_SHARES_SHOWN:
            reason = in_case(far, prose("the drift of {}, averaged over the phases, is", level))
        else:
            shares, drifts = ([work.tidied(e) for e in each] for each in (shares, drifts))
            reason = prose(
                "If {} were held at a high level, the phases {} would have the probabilities {}. "
                "The drift of {} in them is {}, so its mean is",
                level,
                prose(
                    "{}",
                    listed(
                        [
                            equation(as_state(phases.others), as_state(closed[0])),
                            *map(as_state, closed[1:]),
                        ]
                    ),
                ),
                *(listed(shares), level, listed(drifts)),
            )
        work.deduce(name, _without_minus(work, total), reason, rule)
        limit = Quantity(stem + rf"_{{{f'{number},' * (len(sets) > 1)}\infty}}")
        yield _leading(work, name, limit, level) if total.has(level) else name


def _without_minus(work: Working, drift: sp.Expr) -> sp.Expr:
    """The tidy form, but a rise less a fall where that would be minus a fraction."""
    shown = work.tidied(drift)
    top, bottom = sp.fraction(drift)
    if bottom.is_number or not shown.could_extract_minus_sign():
        return shown
    terms = sp.Add.make_args(sp.expand(top))
    rise = sp.Add(*(each for each in terms if not each.could_extract_minus_sign()))
    fall = rise - sp.expand(top)
    if not factored(rise / bottom).is_polynomial():
        return (work.tidied(rise) - work.tidied(fall)) / work.tidied(bottom)
    return work.tidied(rise / bottom) - work.tidied(fall / bottom)


def _leading(work: Working, drift: sp.Expr, name: Quantity, level: sp.Symbol) -> Quantity:
    """Name the coefficient of the highest power of the level in a drift that depends on it."""
    top, bottom = (
        powers_of(e, level) or [] for e in sp.fraction(factored(work.facts.unfold(drift)))
    )
    excess = len(top) - len(bottom)
    if not top or not bottom or excess < 0:
        raise Obstacle(f"its mean drift tends to 0 as {level} grows")
    if excess:
        reason = prose(
            "For large {} it has the sign of the coefficient of {}, which is", level, level**excess
        )
    else:
        reason = prose("As {} grows, this tends to", level)
    work.deduce(name, work.tidied(top[-1] / bottom[-1]), reason, LeadingTerm(drift, level, excess))
    return name
