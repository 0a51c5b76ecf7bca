"""Steps that integrate, differentiate, and collect the cases of a function."""

import sympy as sp

from symq.algebra.cases import usual_first
from symq.algebra.derivatives import in_pieces, smooth_slope
from symq.algebra.integration import Integrator, over_pieces
from symq.algebra.limits import find_limit
from symq.derivation.expansions import known_in, reaching
from symq.derivation.integral_reasons import (
    explained,
    intervals_of,
    on_each_interval,
    with_antiderivatives,
    with_factorials,
)
from symq.derivation.limits import take_limit as take_limit
from symq.derivation.working import Working
from symq.kernel import Condition, Level, Rule
from symq.kernel.analysis.jumps import with_atoms
from symq.kernel.analysis.limits import OneSided
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.cases.intervals import impulses, resolved
from symq.kernel.expressions.quantities import Member
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.rules.calculus import (
    Differentiated,
    Integrated,
    SameFunction,
    WrittenOut,
    integrands_written_out,
)
from symq.kernel.rules.series import written_out
from symq.kernel.rules.written import CarriedOut, Explained, ToCarryOut


def dummy_time(work: Working, *taken: sp.Basic) -> sp.Symbol:
    """A variable of integration whose name is not in use."""
    letter = fresh_index(*work.scope.symbols.values(), *taken, letters="txyuvw")
    return sp.Symbol(letter.name, nonnegative=True)


def integrate(
    work: Working,
    meaning: str = "the integral is finite",
    positive: sp.Symbol | None = None,
    one_sided: OneSided = find_limit,
) -> Working:
    """Write out the integrands of the last step, and do its integrals.

    An integral of a function that is known only by name is left as it is. `meaning` words the
    condition for the others to converge. The variable of a transform is taken as `positive`,
    since its value at 0 is a limit. `one_sided` takes an antiderivative at the ends.
    """
    variable, integrator = _variable(work), Integrator(one_sided)
    written = over_pieces(integrands_written_out(work.right, work.facts), known_in(work))
    if any(_is_only_named(each) for each in written.atoms(sp.Integral)):
        return work.algebra(written, "", WrittenOut())
    written = written.replace(sp.Integral, _with_one_exponential)
    also = () if positive is None else (positive > 0,)
    with reaching(work):
        value = integrator.closed(written, known_in(work).also(*also))
    intervals = intervals_of(written, variable, known_in(work).also(*also))
    work.algebra(written, "", WrittenOut(), level=Level.DETAIL if intervals else Level.USUAL)
    conditions, converging = [Condition(e, meaning) for e in integrator.conditions], work.branch()
    converging.requirements += conditions
    rule: Rule = Integrated(integrator.used, variable, also)
    if value in (sp.oo, -sp.oo):
        return work.algebra(value, "The integral diverges.", rule, conditions=conditions)
    value = with_factorials(value)
    value = value if value.has(sp.Sum) else usual_first(neat(converging, value, variable))
    known = known_in(converging).also(*also)
    if intervals:
        reason, asides = on_each_interval(intervals, value, known, converging.tidied)
    else:
        reason, asides = explained(written, integrator, known, work.scope)
    between = None if asides else with_antiderivatives(written, integrator, converging.tidied)
    if between is not None:
        work.algebra(between, reason, ToCarryOut(rule), conditions=conditions)
        return work.algebra(value, "", CarriedOut(variable))
    return work.algebra(value, reason, Explained(rule, asides), conditions=conditions)


def _with_one_exponential(body: sp.Expr, *limits: sp.Tuple) -> sp.Integral:
    """The integral, with e^(-(s + mu) t) for e^(-s t) e^(-mu t), and one power of its variable."""
    factors = sp.Mul.make_args(body)
    powers = [each for each in factors if each.as_base_exp()[0] == limits[0][0]]
    if len(powers) > 1:
        power = limits[0][0] ** sp.Add(*(each.as_base_exp()[1] for each in powers))
        body = sp.Mul(*(each for each in factors if each not in powers), power)
        factors = sp.Mul.make_args(body)
    modes = [each for each in factors if isinstance(each, sp.exp) and each.has(limits[0][0])]
    if len(modes) > 1:
        exponent = sp.factor_terms(sp.Add(*(each.exp for each in modes)))
        body = sp.Mul(*(each for each in factors if each not in modes), sp.exp(exponent))
    return sp.Integral(body, *limits)


def _is_only_named(integral: sp.Integral) -> bool:
    return any(each.has(*integral.variables) for each in integral.function.atoms(Opaque))


def differentiate(work: Working, of: sp.Expr, variable: sp.Symbol, before: int) -> Working:
    """Go on with the derivative of `of`, which is `before` until `variable` reaches 0."""
    with reaching(work):
        formula = written_out(of, variable, work.facts)
        found = with_atoms(
            formula, variable, sp.S(before), known_in(work), smooth_slope, find_limit
        )
        found = neat(work, found, variable)
    reason = (
        "Each jump gives the derivative an atom, so"
        if found.has(sp.DiracDelta)
        else "Differentiation gives"
    )
    return work.algebra(found, reason, Differentiated(of, variable, sp.S(before)))


def simplify(work: Working, reason: str = "Substitute and simplify.") -> Working:
    """As `Working.tidy`, and a function gets one case for each interval of its variable."""
    variable = _variable(work)
    opened = work.facts.open(work.right)
    if variable is None or not work.facts.unfold(opened).has(sp.Piecewise, sp.DiracDelta):
        return work.tidy()
    found = neat(work, written_out(opened, variable, work.facts), variable)
    return work.algebra(found, reason, SameFunction(variable))


def neat(work: Working, expr: sp.Expr, variable: sp.Symbol | None) -> sp.Expr:
    """The textbook form of `expr`, tidied case by case and atom by atom."""
    if expr.is_Atom:
        return expr
    known = known_in(work)
    expr = resolved(expr, known)
    if variable is None:
        return work.tidied(expr)
    try:
        expr = in_pieces(expr, variable, known)
    except OutOfReach:
        return work.tidied(expr)
    regular, atoms = impulses(expr, variable)
    weights = (work.tidied(resolved(w, known)) * sp.DiracDelta(variable - p) for p, w in atoms)
    return work.tidied(regular) + sp.Add(*weights)


def _variable(work: Working) -> sp.Symbol | None:
    arguments = work.left.arguments if isinstance(work.left, Member) else ()
    return arguments[0] if len(arguments) == 1 and arguments[0].is_Symbol else None
