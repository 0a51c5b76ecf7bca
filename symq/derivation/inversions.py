"""Steps that invert a Laplace transform or a generating function."""

from collections.abc import Sequence
from dataclasses import replace

import flint
import sympy as sp

from symq.algebra.inversion import Branch, Inversion, first_order, first_order_term
from symq.derivation.expansions import known_in, reaching
from symq.derivation.working import Working
from symq.kernel import Condition, prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.pole_sums import PoleSum
from symq.kernel.expressions.quantities import Member, Quantity, Restated, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.field import factored
from symq.kernel.rational.isolation import complex_roots
from symq.kernel.rules.inversion import FirstOrder, Inverse, PartialFractions
from symq.kernel.rules.series import written_out

_MOST_ROOTS_LISTED = 6


def invert_laplace(work: Working, transform: Member, left: Member) -> Working:
    """Add the steps from `transform`, a number or a matrix, to the function `left` of time."""
    with reaching(work):
        return _by_partial_fractions(work, transform, left)


def invert_generating(work: Working, transform: Member, left: Member) -> Working:
    """Add the steps from `transform`, a number or a matrix, to the sequence `left`."""
    (z,), (n,) = transform.arguments, left.arguments
    with reaching(work):
        try:
            return _by_partial_fractions(work, transform, left)
        except OutOfReach:
            formula = written_out(transform, z, work.facts)
            found = (
                None if formula.is_Matrix or formula.has(sp.Piecewise) else first_order(formula, z)
            )
            if found is None:
                raise
    start, first, a, b = found
    term = work.tidied(first_order_term(first, a, b, n - start, known_in(work)))
    series = "exponential" if b == 0 else "binomial"
    return work.deduce(
        left,
        sp.Piecewise((term, n >= start), (0, True)),
        prose("The coefficient of {} in the {} series is", z**n, series),
        FirstOrder(transform, n, start, a, b),
    )


def _by_partial_fractions(work: Working, transform: Member, left: Member) -> Working:
    (variable,), (index,) = transform.arguments, left.arguments
    formula = written_out(transform, variable, work.facts)
    inversion = Inversion(variable, index, work.tidied)
    try:
        found = inversion.branches(
            list(formula) if formula.is_Matrix else [formula], known_in(work)
        )
    except ZeroDivisionError:
        raise OutOfReach("a denominator is zero") from None
    *special, general = found
    apart = [Condition(each, "the poles are distinct") for each in inversion.distinct]

    def shaped(entries: Sequence[sp.Expr]) -> sp.Basic:
        return sp.ImmutableMatrix(*formula.shape, entries) if formula.is_Matrix else entries[0]

    def show(branch: Branch, case: sp.Basic, reason: str) -> None:
        fractions = shaped(branch.fractions)
        is_same = not fractions.is_Add and _is_quadratic_below(fractions, variable)
        if fractions not in (formula, work.facts.form_of(transform)) and not (
            is_same and series is None
        ):
            split = Restated(transform.family.name)(variable)
            rule = PartialFractions(transform)
            work.deduce(split, fractions, reason, rule, case=case, conditions=apart)

    cases = (each for branch in special for each in sp.And.make_args(branch.when))
    first_level = [each for each in dict.fromkeys(cases) if any(b.when == each for b in special)]
    series = _geometric(work, formula, variable) if len(found) == 1 and index.is_integer else None
    if series is not None:
        general = replace(general, fractions=(series,))
    show(
        general, sp.And(*map(sp.Not, first_level)), _about_roots(general.fractions, variable, index)
    )
    if len(special) == 1:
        show(special[0], special[0].when, prose("If {}, two poles coincide, and", special[0].when))
    ordered = [(each, each.when) for each in found]
    if len(special) == 1 and isinstance(special[0].when, sp.Eq) and general.when is sp.true:
        ordered = [(general, sp.Not(special[0].when)), (special[0], sp.true)]
    inverse = shaped(
        [
            sp.Piecewise(
                *(
                    (_gathered(work, _unshifted(e.inverses[place], index)), when)
                    for e, when in ordered
                )
            )
            for place in range(len(general.inverses))
        ]
    )
    is_single = not any(each.is_Add or each.has(PoleSum) for each in general.fractions)
    if index.is_integer:
        words = "Expanding {}, and taking the coefficient of {}, gives"
        reason: str = prose(words, "this" if is_single else "each term", variable**index)
        if series is not None or all(
            _has_simple_poles(each, variable) for each in general.fractions
        ):
            words = "Expanding {} as a geometric series, and taking the coefficient of {}, gives"
            reason = prose(words, "it" if is_single else "each fraction", variable**index)
        if all(each.is_polynomial(variable) for each in general.fractions):
            reason = prose("The coefficient of {} is", variable**index)
    elif inverse.has(sp.floor):
        reason = "Expanding in powers of the delay, and inverting term by term, gives"
    else:
        reason = "Inverting gives" if is_single else "Inverting term by term gives"
        if _has_delay(formula, variable):
            reason = f"An exponential factor is a delay in time. {reason}"
    if series is None:
        is_plain = not inverse.has(sp.cos, sp.sin, sp.cosh, PoleSum) and not special
        reason = _about_quadratics(general.fractions, variable, index, is_plain) or reason
    named = _with_named_discriminants(work, inverse)
    if series is not None and sp.degree(sp.denom(sp.together(series)), variable) == 2:
        named = named.replace(lambda e: e.is_Pow and e.base.is_Integer, sp.expand_power_exp)
        is_odd = sp.degree(sp.numer(sp.together(series)), variable) % 2
        reason = prose(
            "As a geometric series in {}, it has only {} powers. The factor {} picks them out:",
            *(variable**2, "odd" if is_odd else "even", (1 + (-1) ** is_odd * (-1) ** index) / 2),
        )
    return work.deduce(left, named, reason, Inverse(transform, index), conditions=apart)


def _geometric(work: Working, formula: sp.Basic, z: sp.Symbol) -> sp.Expr | None:
    """The formula as c z^k/(1 - r z^d), which needs no partial fractions, if it has that form."""
    if formula.is_Matrix or formula.has(sp.Piecewise) or not formula.is_rational_function(z):
        return None
    top, bottom = (sp.Poly(each, z) for each in sp.fraction(sp.together(formula)))
    if not top.is_monomial or len(bottom.terms()) != 2 or bottom.nth(0) == 0:
        return None
    size, ratio = (work.tidied(each / bottom.nth(0)) for each in (top.LC(), -bottom.LC()))
    return size * z ** top.degree() / (1 - ratio * z ** bottom.degree())


def _denominators(fractions: Sequence[sp.Expr], variable: sp.Symbol) -> list[sp.Pow]:
    powers = {e for each in fractions for e in each.atoms(sp.Pow) if e.exp.is_negative}
    return sorted((e for e in powers if e.base.has(variable)), key=sp.default_sort_key)


def _is_quadratic_below(fraction: sp.Basic, x: sp.Symbol) -> bool:
    """Whether the one denominator is a quadratic, so that there is nothing to split."""
    below = _denominators([fraction], x) if fraction.is_Mul else []
    return len(below) == 1 and below[0].exp == -1 and _is_quadratic(below[0].base, x)


def _is_quadratic(expr: sp.Expr, x: sp.Symbol) -> bool:
    return bool(expr.is_polynomial(x) and sp.degree(expr, x) == 2)


def _has_simple_poles(fraction: sp.Expr, variable: sp.Symbol) -> bool:
    below = _denominators([fraction], variable)
    is_linear = all(e.exp == -1 and not e.base.diff(variable).has(variable) for e in below)
    return bool(below) and is_linear and not fraction.has(PoleSum)


def _about_quadratics(
    fractions: Sequence[sp.Expr], x: sp.Symbol, index: sp.Symbol, is_plain: bool
) -> str:
    """The reason for an inverse with a quadratic denominator. A plain inverse has one case."""
    said: str = ""
    for power in _denominators(fractions, x):
        base = power.base
        is_numeric = base.free_symbols == {x}
        if not (_is_quadratic(base, x) and (is_numeric or is_plain)):
            continue
        a, b, c = sp.Poly(base, x).all_coeffs()
        middle, square = -b / (2 * a), (b * b - 4 * a * c) / (4 * a * a)
        poles = (middle + sp.sqrt(square), middle - sp.sqrt(square))
        shown = sp.sign(c if index.is_integer else a) * base
        if is_numeric:
            said = prose("{}The zeros of {} are {} and {}. ", said, shown, *poles)
        else:
            said = prose(
                "{}The quadratic {} has two distinct zeros. ", said, sp.collect(sp.expand(base), x)
            )
        terms = [e for each in fractions for e in sp.Add.make_args(each) if e.has(power)]
        if square.is_negative:
            said = prose("{}{} ", said, _about_waves(middle, square, index, power.exp != -1))
        elif len(terms) == 1 and power.exp == -1:
            said = prose("{}{} ", said, _about_residues(terms[0], base, x, index))
    return said and prose("{}Adding the contributions of all the poles gives", said)


def _about_waves(middle: sp.Expr, square: sp.Expr, index: sp.Symbol, repeated: bool) -> str:
    """The terms that come from the poles `middle` ± sqrt(`square`), which are not real."""
    size, angle = sp.exp(middle * index), sp.sqrt(-square) * index
    cause: str = "They"
    if index.is_integer:
        modulus = 1 / sp.sqrt(middle**2 - square)
        turn = sp.acos(middle * modulus)
        size, angle = modulus**index, turn * index
        template = "Their reciprocals have modulus {} and arguments ±{}, so they"
        cause = prose(template, modulus, turn)
    waves = size * sp.cos(angle), size * sp.sin(angle)
    if repeated:
        template = "{} contribute {} and {} times polynomials in {}, being repeated."
        return prose(template, cause, *waves, index)
    return prose("{} contribute multiples of {} and {}.", cause, *waves)


def _about_residues(term: sp.Expr, base: sp.Expr, x: sp.Symbol, index: sp.Symbol) -> str:
    """What each simple zero of `base`, the denominator of a partial fraction, contributes."""
    root = sp.Symbol(fresh_index(index, *term.free_symbols, letters="rxy").name)
    residue = factored(term * base / base.diff(x)).xreplace({x: root})
    size = Quantity(fresh_index(index, *term.free_symbols, letters="cKA").name)
    fraction = size / (x - root)
    mode = -size / root ** (index + 1) if index.is_integer else size * sp.exp(root * index)
    return prose(
        "Each zero {} has the partial fraction {}, with {}, and so contributes {}.",
        *(root, fraction, equation(size, residue), mode),
    )


def _unshifted(inverse: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """A sum of multiples of r^(n - k), for fractions r, in the powers r^n of its expansion."""
    if inverse.is_Piecewise:
        return sp.Piecewise(*((_unshifted(value, n), when) for value, when in inverse.args))
    powers = [each for each in inverse.atoms(sp.Pow) if each.exp.has(n)]
    has_sum = any(each.is_Add and each.has(n) for each in sp.Mul.make_args(inverse))
    if not has_sum or not all(e.base.is_Rational and e.exp.is_integer for e in powers):
        return inverse
    parts = {each: each.exp.as_independent(n, as_Add=True) for each in powers}
    found = inverse.xreplace(
        {e: e.base**shift * e.base**rest for e, (shift, rest) in parts.items()}
    )
    return sp.factor_terms(found) if found.is_Mul else found


def _gathered(work: Working, inverse: sp.Expr) -> sp.Expr:
    """Two modes whose weights are opposite, with that weight outside."""
    is_pair = inverse.is_Add and len(inverse.args) == 2 and inverse.has(sp.exp)
    tidied = work.tidied(inverse) if is_pair else inverse
    return tidied if tidied.is_Mul else inverse


def _has_delay(formula: sp.Basic, variable: sp.Symbol) -> bool:
    return any(each.has(variable) for each in formula.atoms(sp.exp))


def _about_roots(fractions: Sequence[sp.Expr], variable: sp.Symbol, index: sp.Symbol) -> str:
    """The reason for the partial fractions, with the size of any named roots."""
    sums = {each.poly for entry in fractions for each in entry.atoms(PoleSum)}
    if all(each.is_polynomial(variable) for each in fractions) and not sums:
        return "Multiplying out,"
    if not sums and not any(each.is_Add for each in fractions):
        return "This can be written as"
    if not sums and _has_delay(sp.Tuple(*fractions), variable):
        return "With one term for each delay and each pole,"
    if not sums:
        return "In partial fractions,"
    which = "reciprocals of the " * bool(index.is_integer)
    reason = f"The partial fractions are over the {which}roots of the denominator"
    poly, *others = sums
    if others or poly.degree() > _MOST_ROOTS_LISTED or not (poly.domain.is_ZZ or poly.domain.is_QQ):
        return f"{reason}, taken as distinct."
    integers = flint.fmpz_poly(
        [int(each) for each in reversed(poly.clear_denoms()[1].all_coeffs())]
    )
    roots = sorted((complex(each) for each, _ in complex_roots(integers)), key=lambda r: -r.real)
    listed = (
        f"{r.real:.4g}" + (f" ± {r.imag:.4g}i" if r.imag else "") for r in roots if r.imag >= 0
    )
    return f"{reason}, which are about {', '.join(listed).replace('-', '−')}."


def _with_named_discriminants(work: Working, inverse: sp.Basic) -> sp.Basic:
    radicals = [e for e in inverse.atoms(sp.Pow) if abs(e.exp) == sp.S.Half and e.base.is_Add]
    tests = {each.lhs for each in inverse.atoms(sp.StrictGreaterThan)}
    bases = sorted(
        {e.base for e in radicals if e.base.free_symbols}, key=lambda e: (e not in tests, str(e))
    )
    bases = [each for place, each in enumerate(bases) if -each not in bases[:place]]
    for number, base in enumerate(bases, 1):
        name = Quantity(r"\Delta" if len(bases) == 1 else rf"\Delta_{{{number}}}")
        work.define(name, base, "The discriminant is")
        inverse = inverse.xreplace({base: name, -base: -name})
    return inverse
