"""Recurrence of a birth-death chain, which two series decide, and explosion, which a third does."""

from functools import partial
from typing import Any

import sympy as sp

from symq import oracle
from symq.chains.birth_death.rates import Rates
from symq.chains.chain_type import Recurrence, as_recurrence
from symq.derivation import Working
from symq.errors import NoClosedFormError
from symq.kernel import prose
from symq.kernel.cases.branches import BRANCHING, branches, settle
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import factored, linear_root
from symq.kernel.signs.decider import decide
from symq.kernel.sums.terms import at
from symq.numeric.sampling import holds_at
from symq.theorems import recurrence as theorems
from symq.theorems.finite_chains import TYPE, words


def break_points(n: sp.Symbol, *rates: sp.Expr) -> list[sp.Expr]:
    """The states at which a rate changes its formula."""
    found: dict[sp.Expr | None, None] = {}
    for node in sp.Tuple(*rates).atoms(*BRANCHING):
        for _, when in branches(node) or ():
            for test in when.atoms(sp.Rel):
                if test.has(n):
                    found[linear_root(test.lhs - test.rhs, n)] = None
    return sorted((each for each in found if each is not None), key=sp.default_sort_key)


def far_states(n: sp.Symbol, *rates: sp.Expr) -> sp.Basic:
    """The states beyond every change in the formulas of the rates."""
    return sp.And(*(n > each + 1 for each in break_points(n, *rates)))


def classify(chain: Rates) -> Recurrence:
    """Whether the chain is positive recurrent, null recurrent, transient or explosive."""
    chain.require_irreducible(or_rising=True)
    work = Working("Recurrence", chain.scope)
    n, left = chain.state, Quantity(TYPE)
    work.requirements += chain.orders
    if chain.capacity is not sp.oo:
        work.apply(theorems.finite_recurrence(chain.capacity + 1), left)
        return as_recurrence(work.done(), lambda _: "positive recurrent")
    far = far_states(n, chain.birth, chain.death)
    if chain.death == 0:
        return _pure_birth(work, chain, far)
    birth, death = (eventually(work, rate, n, far) for rate in (chain.birth, chain.death))
    i = fresh_index(chain.birth, chain.death, n, *chain.scope.symbols.values())

    def series(label: str, factor: sp.Expr, ratio: sp.Expr, reason: str) -> sp.Basic:
        total = Quantity(label)
        term = sp.Product(factor, (i, 1, n)) if factor.has(i) else factor**n
        work.define(total, sp.Sum(term, (n, 0, sp.oo)), reason)
        return state_convergence(work, total, ratio, n, far)

    transient = series(
        "S_{1}",
        at(chain.death, n, i) / at(chain.birth, n, i),
        death / birth,
        "The chain is transient exactly when the following series converges:",
    )
    summable = series(
        "S_{2}",
        at(chain.birth, n, i - 1) / at(chain.death, n, i),
        at(birth, n, n - 1) / death,
        "The solution of the balance equations can be normalised exactly when a second series "
        "converges:",
    )
    explosive = sp.false
    if not chain.discrete and transient is not sp.false:
        explosive = _explosion(work, birth, factored(death / birth), n)
    work.apply(theorems.birth_death_type(transient, summable, explosive, work.given), left)
    return as_recurrence(work.done(), partial(_numeric_type, chain, far))


def _pure_birth(work: Working, chain: Rates, far: sp.Basic) -> Recurrence:
    n, explosive = chain.state, sp.false
    if not chain.discrete:
        birth, total = eventually(work, chain.birth, n, far), Quantity("S")
        work.define(
            total,
            sp.Sum(1 / chain.birth, (n, 0, sp.oo)),
            "The mean holding times add up to",
        )
        explosive = state_convergence(work, total, at(birth, n, n - 1) / birth, n, far)
    work.apply(theorems.pure_birth_type(explosive, work.given), Quantity(TYPE))
    return as_recurrence(work.done(), partial(_numeric_type, chain, far))


def _numeric_type(chain: Rates, far: sp.Basic, point: Any) -> str | None:
    n = chain.state
    if not holds_at(far, point | {n: sp.Integer(20)}):
        return None

    def logarithm(rate: sp.Expr, state: int) -> float:
        return float(sp.log(at(rate, n, state).evalf()))

    up, down = (partial(logarithm, substitute(e, point)) for e in (chain.birth, chain.death))
    return oracle.birth_death_type(up, None if chain.death == 0 else down, chain.discrete)


def eventually(work: Working, rate: sp.Expr, n: sp.Symbol, far: sp.Basic) -> sp.Expr:
    """The formula of a rate in the `far` states."""
    known = (*work.given, *sp.And.make_args(far), n > 1)
    found = settle(rate, tuple(each for each in known if each is not sp.true))
    if any(each.has(n) for each in found.atoms(*BRANCHING)) or found == 0:
        raise NoClosedFormError(f"cannot tell how the rate {rate} behaves in the far states")
    return found


def state_convergence(
    work: Working, total: Quantity, ratio: sp.Expr, n: sp.Symbol, far: sp.Basic
) -> sp.Basic:
    """Add the steps that say when a series is finite, from the ratio of its `far` terms."""
    ratio = factored(ratio)
    finite = Quantity(rf"{total.name} < \infty")
    if not ratio.has(n):
        terms = "The series is" if far is sp.true else "Its tail is"
        reason: str = prose("{} geometric with ratio {}, so", terms, work.tidied(ratio))
        return work.apply(theorems.geometric_convergence(ratio, work.given), finite, reason).right
    test, reason = ratio_test_in_words(work, ratio, n, far)
    return work.apply(test(ratio, n, work.given), finite, reason).right


def ratio_test_in_words(
    work: Working, ratio: sp.Expr, n: sp.Symbol, far: sp.Basic
) -> tuple[Any, str]:
    """The test that settles a series with this `ratio` of its terms, and why it does."""
    growth = theorems.growth_by_ratio(ratio, n, work.given)
    test = theorems.ratio_test
    reason = prose("The ratio of term {} to the one before is {}", n, work.tidied(ratio))
    reason = reason if far is sp.true else prose("{} for large {}", reason, n)
    if growth.base == 1 and growth.factorials == 0 and growth.power is not None:
        reason = prose("{}, which tends to {}", reason, work.tidied(growth.limit))
        if decide(sp.Eq(growth.limit, 1), work.given) is not False:
            test = theorems.gauss_test
            border = "The" if growth.limit == 1 else "Where that is 1, the"
            terms = (
                prose("are of order {}", n**growth.power) if growth.power != 0 else "do not shrink"
            )
            reason = prose("{}. {} terms {}", reason, border, terms)
    elif growth.factorials != 0 and growth.base == 1:
        reason = prose("{}, which tends to {}", reason, 0 if growth.factorials < 0 else sp.oo)
    return test, prose("{}.", reason)


def _explosion(work: Working, birth: sp.Expr, odds: sp.Expr, n: sp.Symbol) -> sp.Basic:
    reasons = [
        prose("{}{}", work.tidied(term), prose(" where {}", when) if when is not sp.true else "")
        for when, term in theorems.climbing_terms(birth, odds, n, work.given)
    ]
    like = reasons[0] if len(reasons) == 1 else prose("{}, and of {}", *reasons)
    reason = prose("{} That sum behaves like the sum of {}.", theorems.reuter.says, like)
    stated = theorems.reuter(birth, odds, n, work.given)
    if not birth.has(n):
        reason = prose("The birth rates are bounded, so by Reuter's criterion the chain is")
    elif stated.conclusion().value is sp.false:
        reason = prose("{} It diverges, so by Reuter's criterion the chain is", reason)
    return work.apply(stated, words("explosive"), reason).right
