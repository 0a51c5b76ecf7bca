"""Steps that find the derivatives of a transform at a point, or the terms of its series."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import sympy as sp

from symq.algebra.derivatives import by_chain_rule
from symq.algebra.series import taylor
from symq.derivation.working import Working
from symq.errors import ModelError, NoClosedFormError, NoValueError
from symq.kernel import Kind, Level, prose
from symq.kernel.analysis.limits import NoValue
from symq.kernel.analysis.series import Remainder, parameter_cases
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.expressions.quantities import Member, Quantity, Restated, equation
from symq.kernel.expressions.unknown_functions import OpaqueSeries
from symq.kernel.expressions.written import Chain
from symq.kernel.rules.series import Coefficients, Expansion, SeriesOf, written_out
from symq.kernel.rules.transform_derivatives import TransformDerivative, is_differentiable, primed
from symq.kernel.rules.written import Aside, Explained
from symq.tidy import size

_TIMES = {1: "", 2: " twice", 3: " three times"}
_LONGEST_DIFFERENTIATED = 32
_LONGEST_DERIVATIVE = 30
_LONGEST_QUOTIENT = 70


def known_in(work: Working) -> Known:
    return Known(work.given, work.facts.unfold)


@contextmanager
def reaching(work: Working) -> Iterator[None]:
    """Turn the algebra's "out of reach" into an error about what `work` is deriving."""
    try:
        yield
    except NoValue as reason:
        raise NoValueError(str(reason)) from None
    except OutOfReach as reason:
        what = work.title[:1].lower() + work.title[1:]
        raise NoClosedFormError(f"no exact form for the {what}: {reason}") from None


def derivatives(work: Working, of: Member, at: int, orders: Sequence[int]) -> list[sp.Expr]:
    """Name the derivatives of `of` at `at`: by differentiating if that is short, else by series."""
    (variable,), point = of.arguments, sp.S(at)
    formula, found = _expanded(work, of, point, max(orders))
    slopes = _short_derivatives(work, formula, variable, point, orders)
    if slopes is None:
        labels = (primed(of.family.name, order).replace("#1", str(at)) for order in orders)
        names = [Quantity(each) for each in labels]
        _read_off(work, of, point, formula, found, dict(zip(names, orders, strict=True)))
        return list(names)
    members: list[sp.Expr] = []
    is_equation = any(each.label == of.family.name for each in formula.atoms(OpaqueSeries))
    for order, value in zip(orders, slopes, strict=True):
        family = Quantity(primed(of.family.name, order))
        times = _TIMES[order] if not members else " again"
        reason = f"Differentiating{' both sides' * (is_equation and not members)}{times} gives"
        work.deduce(family(variable), value, reason, TransformDerivative(of, order, point))
        members.append(family(point))
        if formula.has(OpaqueSeries):
            there = work.tidied(sp.factorial(order) * found[order])
            work.deduce(members[-1], there, prose("At {},", equation(variable, point)))
    return members


def limit(work: Working, of: Member, at: sp.Expr | int, left: sp.Basic | None = None) -> sp.Basic:
    """State `left`, by default the member at `at`, as the limit of `of` there."""
    left = of.family(at) if left is None else left
    _read_off(work, of, sp.S(at), *_expanded(work, of, sp.S(at), 0), {left: 0})
    return left


def coefficients(work: Working, of: Member, wanted: Mapping[sp.Basic, int]) -> None:
    """State each of `wanted` as the coefficient of its power in the series of `of` about 0."""
    expanded = _expanded(work, of, sp.S.Zero, max(wanted.values()))
    _read_off(work, of, sp.S.Zero, *expanded, dict(wanted), as_derivatives=False)


def settle(work: Working, reason: str = "") -> Working:
    """Write out the derivatives in the current right side, and simplify."""
    return work.algebra(work.tidied(work.facts.open(work.right)), reason)


def _expanded(
    work: Working, of: Member, at: sp.Expr, highest: int
) -> tuple[sp.Expr, Sequence[sp.Expr]]:
    """The formula of `of`, and its Taylor coefficients about `at`."""
    (variable,) = of.arguments
    with reaching(work):
        formula = written_out(of, variable, work.facts)
        found = taylor(formula, variable, at, highest, known_in(work))
    for function in formula.atoms(OpaqueSeries):
        for holds, meaning in function.constraints(sp.Tuple(*found).free_symbols):
            work.assume(holds, meaning)
    return formula, found


def _short_derivatives(
    work: Working, formula: sp.Expr, x: sp.Symbol, at: sp.Expr, orders: Sequence[int]
) -> list[sp.Expr] | None:
    """The derivatives as formulas, unless one is long or has no value at the point."""
    known, slopes = known_in(work), []
    if not set(orders) <= _TIMES.keys() or size(formula) > _LONGEST_DIFFERENTIATED:
        return None
    if not is_differentiable(formula, x, at, known):
        return None
    for order in orders:
        found = by_chain_rule(formula, x, order)
        # A named function keeps its argument as written, to be recognised in the next line.
        found = found if formula.has(OpaqueSeries) else work.tidied(found)
        longest = _LONGEST_DERIVATIVE * (2 if formula.has(OpaqueSeries) else 1)
        opened = written_out(found, x, work.facts)
        if size(found) > longest or not is_differentiable(opened, x, at, known):
            return None
        slopes.append(found)
    return slopes


def _read_off(
    work: Working,
    of: Member,
    at: sp.Expr,
    formula: sp.Expr,
    found: Sequence[sp.Expr],
    orders: dict[sp.Basic, int],
    as_derivatives: bool = True,
) -> None:
    (variable,) = of.arguments
    highest = max(orders.values())
    terms = [work.tidied(each) for each in found]
    small = variable if at == 0 else _small(work, formula)
    left = Restated(of.family.name)(at + small)
    powers = prose("powers of {}", small if at == 0 else equation(small, variable - at))
    asides = _vanishing_sides(work, formula.xreplace({variable: at + small}), small, highest)
    reason: str = prose("In {},", powers)
    if asides:
        reason = prose(
            "The numerator and the denominator both vanish at {}. In {}, {}. {}",
            equation(variable, at),
            powers,
            prose(" and ".join(["{}"] * len(asides)), *(each.chain for each in asides)),
            "Division gives" if highest else "The ratio of the leading terms is",
        )
    work.deduce(
        left,
        _series(terms, small),
        reason,
        Explained(Expansion(of, at, small), asides),
        level=Level.DETAIL if asides and not highest else Level.USUAL,
    )
    read = [
        equation(
            name, work.tidied(sp.factorial(k) * terms[k]) if k > 1 and as_derivatives else terms[k]
        )
        for name, k in orders.items()
    ]
    if highest:
        reason = (
            "The coefficients give"
            if len(read) > 1
            else prose("The term in {} gives", small**highest)
        )
    work.state(
        read[0] if len(read) == 1 else sp.Tuple(*read),
        reason if highest or asides else "The constant term gives",
        Kind.ALGEBRA,
        rule=Coefficients(left, small, tuple(orders.items()), as_derivatives),
        level=Level.DETAIL if as_derivatives and highest and len(read) == 1 else Level.USUAL,
    )


def _series(terms: Sequence[sp.Expr], small: sp.Symbol) -> sp.Expr:
    known = sp.Add(*(each * small**k for k, each in enumerate(terms)))
    return known + Remainder(small ** len(terms))


def _vanishing_sides(
    work: Working, formula: sp.Expr, small: sp.Symbol, highest: int
) -> tuple[Aside, ...]:
    """Where a quotient is 0/0 at 0, the series of those of its sides that are not polynomials."""
    if size(formula) > _LONGEST_QUOTIENT or formula.has(sp.Sum, sp.Integral):
        return ()
    usual, *others = parameter_cases(formula, small)
    sides, known = sp.fraction(usual[0]), known_in(work)
    if others or not sides[1].has(small):
        return ()
    try:
        first = taylor(sides[1], small, sp.S.Zero, 0, known)
        if work.tidied(first[0]) != 0:
            return ()
        slope = work.tidied(taylor(sides[1], small, sp.S.Zero, 1, known)[1])
        order = highest + (1 if slope != 0 else 2)
        expanded = {
            each: _series([*map(work.tidied, taylor(each, small, sp.S.Zero, order, known))], small)
            for each in sides
            if not each.is_polynomial(small) or each.has(OpaqueSeries)
        }
    except (OutOfReach, ModelError):  # One side may need a moment that the quotient does not.
        return ()
    if sum(map(size, expanded.values())) > _LONGEST_QUOTIENT:
        return ()
    rule = SeriesOf(small, sp.S.Zero)
    return tuple(Aside(Chain(*pair), work.given, rule) for pair in expanded.items())


def _small(work: Working, formula: sp.Expr) -> sp.Symbol:
    taken = {each.name for each in formula.free_symbols} | set(work.scope.symbols)
    names = (*"uhxyw", *(f"u{k}" for k in range(len(taken))))
    return sp.Symbol(next(each for each in names if each not in taken), real=True)
