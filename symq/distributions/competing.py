"""Which of several independent variables is the least, or the greatest."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.derivation import Derivation, Domain, Point, Working
from symq.derivation.calculus import dummy_time, integrate, simplify
from symq.derivation.expansions import settle
from symq.derivation.scope import exact
from symq.distributions.base import Distribution
from symq.distributions.counts import summed
from symq.distributions.moments import begin_moment
from symq.distributions.standard import floats
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.kernel.expressions.symbols import fresh_index
from symq.theorems import transforms
from symq.theorems.probability import (
    complement,
    first_to_end,
    independence,
    total_probability,
    total_probability_integral,
)

if TYPE_CHECKING:
    from symq.distributions.extremes import Extreme


def against_exponentials(extreme: "Extreme") -> tuple[Distribution, sp.Expr] | None:
    """The one variable of a minimum that is not exponential, and the total rate of the rest.

    It is None for any other case, and where that variable's transform is not the easier way.
    """
    others = [each for each in extreme.parts if each.exponential_rate is None]
    if not extreme.least or extreme.copies != 1 or len(others) != 1 or len(extreme.parts) == 1:
        return None
    rate = sp.Add(*(each.exponential_rate for each in extreme.parts if each is not others[0]))
    plain = others[0].masses() is not None or not others[0]._supplies("lst")
    return None if plain else (others[0], rate)


def mean(extreme: "Extreme") -> Derivation:
    """The mean of a minimum with exponential times, as the area under its tail."""
    work = begin_moment(extreme, 1)
    _discounted_area(work, extreme, extreme.moment_symbol(1), sp.S.Zero)
    return work.tidy().done()


def transform(extreme: "Extreme") -> Derivation:
    """The transform of a minimum with exponential times, from that of its tail."""
    work, s = begin(extreme, "lst"), variable_of(extreme, "lst")
    area = Quantity(rf"\bar{{F}}_{{{extreme.label}}}^{{*}}(#1)")(s)
    _discounted_area(work, extreme, area, s).tidy()
    return settle(work.apply(transforms.lst_from_tail(area, s), extreme.symbols.lst(s))).done()


def _discounted_area(work: Working, extreme: "Extreme", left: sp.Basic, s: sp.Expr) -> Working:
    """State `left` as the Laplace transform at `s` of the tail of the minimum."""
    found = against_exponentials(extreme)
    assert found is not None
    (runner, rate), t = found, dummy_time(work, s)
    value = work.use(runner.lst(), s + rate)
    reason = prose(
        "The minimum {} exceeds {} exactly when {}, and {} with probability {}. By independence,",
        *(Quantity(extreme.label), t, "both do" if len(extreme.parts) == 2 else "all of them do"),
        "the exponential time does so"
        if len(extreme.parts) == 2
        else "the exponential times do so",
        sp.exp(-rate * t),
    )
    both = independence(sp.exp(-rate * t), runner.symbols.tail(t))
    work.apply(both, Restated(extreme.symbols.tail.name)(t), reason)
    reason = prose(
        "The {} is the Laplace transform of the tail of {} at {}. Integrating by parts,",
        "transform of this tail" if s else "mean, which is the area under this tail,",
        Quantity(runner.label),
        s + rate,
    )
    return work.apply(transforms.tail_transform(value, s + rate), left, reason)


def prob_wins(extreme: "Extreme", runner: Any, after: Any) -> Derivation:
    """The probability that one variable is strictly the least, or the greatest."""
    place = _place(extreme, runner)
    winner, start = extreme.parts[place], None
    title = prose("Probability that {} is {}", Quantity(winner.label), _first(extreme))
    work = Working(title, extreme.scope)
    event = _wins(extreme, winner)
    if after is not None:
        domain = Domain.NONNEGATIVE_INTEGER if extreme.discrete else Domain.NONNEGATIVE
        start = work.scope.read(after, "the time", domain)
        event += f",\\ {extreme.label} > {sp.latex(start)}"
    left, found = extreme.symbols.probability(event), against_exponentials(extreme)
    if found is None or start is not None:
        _by_conditioning(work, extreme, place, left, start)
    else:
        _by_transform(work, extreme, winner, left, *found)

    def numerically(dist: Any, point: Point) -> float | None:
        value: float | None = dist.wins(place, None if start is None else floats(point, start)[0])
        return value

    question = f"prob_wins({place}{'' if start is None else f', {start}'})"
    opening = extreme.competitors if start is None else extreme.introduction
    return extreme._checked(replace(work.done(), introduction=opening), question, numerically)


def _first(extreme: "Extreme") -> str:
    return "the least" if extreme.least else "the greatest"


def _wins(extreme: "Extreme", winner: Distribution) -> str:
    """The event that `winner` beats the others, in LaTeX."""
    others = [each.label for each in extreme.parts if each is not winner]
    if len(others) == 1 and extreme.copies == 1:
        return f"{winner.label} {'<' if extreme.least else '>'} {others[0]}"
    return rf"{winner.label} \text{{ is {_first(extreme)}}}"


def _by_transform(
    work: Working,
    extreme: "Extreme",
    winner: Distribution,
    left: sp.Basic,
    other: Distribution,
    rate: sp.Expr,
) -> None:
    """For a minimum of `other` and exponential times whose rates sum to `rate`."""
    first = transforms.before_exponential(work.use(other.lst(), rate).family, rate)
    time = Quantity(other.label)
    reason: str = prose(
        "Given {}, {} longer with probability {}. Averaging over {} gives its transform at {}:",
        time,
        "the exponential time is" if len(extreme.parts) == 2 else "the exponential times are all",
        *(sp.exp(-rate * time), time, rate),
    )
    if winner is other:
        work.apply(first, left, reason).tidy()
        return
    earlier = extreme.symbols.probability(_wins(extreme, other))
    work.apply(first, earlier, reason).tidy()
    if winner.exponential_rate == rate:
        settle(work.apply(complement(earlier), left))
        return
    share = extreme.symbols.probability(rf"{winner.label} \text{{ is the least exponential time}}")
    work.apply(first_to_end(winner.exponential_rate, rate), share)
    reason = "Which exponential time ends first is independent of when it ends."
    settle(work.apply(independence(share, 1 - earlier), left, reason))


def _by_conditioning(
    work: Working, extreme: "Extreme", place: int, left: sp.Basic, start: sp.Expr | None
) -> None:
    winner, taken = extreme.parts[place], work.scope.symbols.values()
    x = fresh_index(*taken, letters="nkmj") if extreme.discrete else dummy_time(work)
    rivals = [(each, extreme.copies - int(k == place)) for k, each in enumerate(extreme.parts)]
    rivals = [(each, copies) for each, copies in rivals if copies != 0]
    work.use(winner.pmf() if extreme.discrete else winner.pdf())
    beaten = sp.Mul(*(_beaten(work, extreme, each, x) ** copies for each, copies in rivals))
    reason = prose("Conditioning on {}, and using independence,", Quantity(winner.label))
    rest = []
    if winner.defective and not extreme.least:
        # An infinite value is greater than every finite one.
        finite = (work.use(e.cdf(sp.oo)) ** copies for e, copies in rivals if e.defective)
        rest.append((work.use(winner.tail(sp.oo)), sp.Mul(*finite)))
    if extreme.discrete:
        limits = (x, winner.support[0] if start is None else start + 1, winner.support[1])
        total = total_probability([(work.use(winner.pmf(), x), beaten)], limits, rest)
        summed(work.apply(total, left, reason))
        return
    if start == 0 and winner.atom(0).value != 0:
        rest.append((-work.use(winner.atom(0)), beaten.xreplace({x: start})))
    density = work.use(winner.pdf(), x)
    total = total_probability_integral(density, beaten, (x, start or 0, sp.oo), rest)
    simplify(integrate(work.apply(total, left, reason)))


def _beaten(work: Working, extreme: "Extreme", other: Distribution, x: sp.Symbol) -> sp.Expr:
    """The probability that `other` loses to the value x."""
    if extreme.least:
        return work.use(other.tail(), x)
    within = work.use(other.cdf(), x)
    if extreme.discrete:
        return within - work.use(other.pmf(), x)
    with_atoms = sum(each.pdf().value.has(sp.DiracDelta) for each in extreme.parts)
    if with_atoms * extreme.copies not in (0, 1):
        raise NoClosedFormError("times with atoms may tie for last; race them with minimum()")
    return within


def _place(extreme: "Extreme", runner: Any) -> int:
    if isinstance(runner, Distribution):
        places = [k for k, each in enumerate(extreme.dists) if each in (runner, runner.as_time())]
        if places:
            return places[0]
    elif exact(runner, "the place of a variable") in range(len(extreme.dists)):
        return int(runner)
    raise ModelError(
        f"the variables are numbered from 0 to {len(extreme.dists) - 1}, not {runner!r}"
    )
