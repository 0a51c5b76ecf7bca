"""A bound on a stationary mean, from a drift that falls at least as fast as the quantity grows."""

from contextlib import suppress
from typing import Any

import sympy as sp

from symq import render
from symq.chains.rules.generator import by_powers
from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.process import Process
from symq.chains.rules.regions import pieces_of
from symq.chains.rules.setting import Setting
from symq.derivation import Derivation, Point, Working
from symq.derivation.verification import number_at
from symq.errors import NoClosedFormError, UnstableError
from symq.kernel import Level
from symq.kernel.drift.evidence import Claim
from symq.kernel.drift.expectation import drift_of
from symq.kernel.drift.orthants import Rejected
from symq.kernel.drift.steps import OnRegions
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rules.equations import Rearranged
from symq.stability.by_moments import MomentBound, bound_by_moments
from symq.stability.certificate import Certificate
from symq.stability.drift import about_v, define_drift, drift_name, state_drift
from symq.stability.linear_bound import LinearBound
from symq.stability.prover import Prover
from symq.stability.search import Search
from symq.stability.verdicts import in_time, judge, undecided
from symq.theorems.stability import comparison


def _certified(setting: Setting, function: sp.Expr | None, find: bool) -> Certificate:
    if function is None:
        found = Search(setting, Claim.STABLE, quadratic=True).run(find)
        verdict = found or undecided("no quadratic V was found that proves stability")
    else:
        verdict = in_time(lambda: judge(Prover(setting, function, Claim.STABLE), find))
    if isinstance(verdict.certificate, Certificate):
        return verdict.certificate
    if converse := Search(setting, Claim.UNSTABLE).run(False):
        raise UnstableError(f"there is no stationary mean: the chain is {converse.message}")
    raise NoClosedFormError(f"no bound without a proof of stability: {verdict.message}")


def derive_mean_bound(model: Process, written: Any, assume: Any, of: Any) -> Derivation:
    """An upper bound on the stationary mean of `of`, by the function `written` if given."""
    setting, rules = model.setting.for_question(), model.rules
    function = None if written is None else setting.read_function(written)
    usual = sp.Add(*map(sp.Abs, rules.variables))
    size = usual if of is None else setting.read_function(of, "the quantity")
    setting, find = setting.read_assumptions(assume), assume is None
    if not rules.on_integers:
        total = sp.Add(*rules.variables) if of is None else size
        return bound_by_moments(setting, function, total, find)
    try:
        return _by_regions(model, setting, function, size, find)
    except NoClosedFormError:
        with suppress(Rejected, NoClosedFormError):
            return MomentBound(setting, function, size, find).mean_bound()
        raise


def _by_regions(
    model: Process, setting: Setting, function: sp.Expr | None, size: sp.Expr, find: bool
) -> Derivation:
    """The bound from the exact drift on each region."""
    rules, certificate = model.rules, _certified(setting, function, find)
    setting, function = setting.assuming(certificate.assumptions), certificate.function
    try:
        line = LinearBound(setting.states, function, size)
    except Rejected as fault:
        raise NoClosedFormError(
            f"V = {as_typed(function)} gives no bound on the mean of {as_typed(size)}: {fault}; "
            "a quadratic V suits a linear quantity, and distribution() gives exact means"
        ) from None
    work, left = Working("Bound on the stationary mean", setting.scope), drift_name(rules)
    define_drift(work, rules, function, left)
    drift = drift_of(rules, function)
    rule = OnRegions(rules, setting.space, drift.terms)
    pieces = pieces_of(drift, setting.space)
    for place, (cell, value) in enumerate(pieces):
        shown = by_powers(value, rules.variables, setting.given)
        state_drift(work, left, rules, function, cell, shown, rule, place)
    top, slope = line.state(work, left, pieces)
    mean = Quantity(rf"\mathbb{{E}}[{{{render.latex(size)}}}]")
    proviso = "" if certificate.irreducible_if is sp.true else ", if it is irreducible"
    reason = about_v(
        f"By Foster's criterion the chain has a steady state{proviso}. There {{}} cannot keep "
        "falling, so by the comparison theorem the right side has a mean of at least 0:"
    )
    work.apply(comparison(mean, top, slope), reason=reason, level=Level.KEY)
    whole = work.facts.unfold(top / slope)
    if not whole.has(sp.Min, sp.Max):
        work.algebra(work.tidied(whole), "That is,", Rearranged(), level=Level.KEY)

    def oracle(point: Point) -> float | None:
        """The bound itself if the true mean is within it, so that only an excess differs."""
        distribution = model.numeric_distribution(size, point)
        true = None if distribution is None else distribution.moment(1)
        return None if true is None else max(true, float(number_at(whole, point)))

    return work.done(oracle)
