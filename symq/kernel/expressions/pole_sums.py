"""Sums over the roots of a polynomial that is too high in degree to solve in radicals."""

from typing import Any

import sympy as sp

from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.rational.field import Field
from symq.kernel.rational.guard import Polynomial
from symq.kernel.rational.ratio import Ratio, divide, horner

Coefficients = list[Ratio]
"""A polynomial in the field's variable, from the constant term up."""


class PoleSum(sp.RootSum):
    """The sum of `function` over all roots of a real polynomial, which is real.

    Unlike SymPy's class it keeps the polynomial as it was written, and sums a rational function
    by Euclid's algorithm, which stays quick at high degree.
    """

    __slots__ = ("_written",)

    is_real = is_extended_real = is_finite = is_complex = True
    sums_rational_terms = True

    def __new__(cls, polynomial: sp.Expr, function: sp.Lambda, root: Any = None, **_: Any) -> Any:
        (bound,), body = function.variables, function.expr
        if root is not None and root != bound:
            polynomial = polynomial.xreplace({root: bound})
        poly = sp.PurePoly(polynomial, bound)
        if body == 0 or poly.degree() < 1:
            return sp.S.Zero
        if body.has(sp.nan, sp.zoo) or _divides_by_zero(poly, body, bound):
            return sp.nan
        if cls.sums_rational_terms and body.is_rational_function(bound):
            return trace(polynomial, body, bound)
        made = sp.Expr.__new__(cls)
        made.poly, made.fun, made.auto, made._written = poly, function, True, polynomial
        return made

    @classmethod
    def new(cls, poly: sp.Poly, function: sp.Lambda, auto: bool = True) -> Any:
        return cls(poly.as_expr(), function, poly.gen)

    @property
    def expr(self) -> sp.Expr:
        return self._written

    @property
    def root(self) -> sp.Symbol:
        return self.fun.variables[0]

    @property
    def body(self) -> sp.Expr:
        return self.fun.expr

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set((self._written.free_symbols | self.fun.free_symbols) - {self.root})

    def over(self, body: sp.Expr) -> sp.Expr:
        """The sum of another term over the same roots."""
        return PoleSum(self._written, sp.Lambda(self.root, body))

    def doit(self, **hints: Any) -> sp.Expr:
        return self

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        # Near roots cancel, so the digits are doubled until two values agree.
        digits, last = sp.core.evalf.prec_to_dps(prec), None
        for working in (digits + 15 << doubling for doubling in range(5)):
            roots = self.poly.nroots(n=working, maxsteps=50 + 10 * working)
            terms = (self.body.xreplace({self.root: each}).evalf(working) for each in roots)
            total = sp.Add(*(sp.re(each) for each in terms))
            if last is not None and abs(total - last) <= abs(total) * sp.Rational(1, 10**digits):
                break
            last = total
        return sp.Float(total, precision=prec)

    def _sympystr(self, printer: Any) -> str:
        return f"RootSum({printer._print(self._written)}, {printer._print(self.fun)})"

    def _latex(self, printer: Any) -> str:
        body = printer.parenthesize(self.body, sp.printing.precedence.PRECEDENCE["Mul"], True)
        where = rf"{printer._print(self.root)}:\, {printer._print(self._written)} = 0"
        return rf"\sum_{{{where}}} {body}"


class HeldPoleSum(PoleSum):
    """Partial fractions over the roots, which are not to be added up again."""

    __slots__ = ()

    sums_rational_terms = False


def _divides_by_zero(poly: sp.Poly, body: sp.Expr, root: sp.Symbol) -> bool:
    """Whether values that went in have made two poles coincide."""
    if not (poly.domain.is_ZZ or poly.domain.is_QQ):
        return False
    below = (each.base for each in body.atoms(sp.Pow) if each.exp.is_negative)
    return any(
        poly.gcd(sp.PurePoly(each, root)).degree() > 0
        for each in below
        if each.free_symbols == {root} and each.is_polynomial(root)
    )


def trace(polynomial: sp.Expr, body: sp.Expr, root: sp.Symbol) -> sp.Expr:
    """The sum of the rational function `body` over the roots of `polynomial`."""
    field = Field(root, polynomial, body)
    modulus = field.ratio(polynomial).top
    top = numerator_over(field, field.ratio(body), modulus)
    bottom = field.coefficients(modulus)
    return field.expr(top[-1] / bottom[-1] if len(top) == len(bottom) - 1 else field.zero)


def numerator_over(field: Field, residue: Ratio, modulus: Polynomial) -> Coefficients:
    """The P with P(x)/modulus(x) = the sum of residue(r)/(x - r) over the roots r."""
    return in_lowest_degree(field, residue * Ratio.of(modulus.derivative(0)), modulus)


def in_lowest_degree(field: Field, value: Ratio, modulus: Polynomial) -> Coefficients:
    """The polynomial of degree below that of `modulus` which equals `value` at all its roots."""
    divisor = field.coefficients(modulus)

    def remainder(of: Ratio) -> Coefficients:
        scale = Ratio.of(of.bottom)
        return divide([each / scale for each in field.coefficients(of.top)], divisor)[1]

    # Euclid's algorithm, keeping each remainder as a multiple of the denominator.
    old, new = divisor, remainder(Ratio.of(value.bottom))
    before, multiple = field.zero, field.one
    while len(new) > 1:
        quotient, rest = divide(old, new)
        old, new = new, rest
        before, multiple = multiple, before - horner(quotient, field.variable) * multiple
    if not new:
        raise OutOfReach("a term divides by zero at a root")
    top = horner(remainder(Ratio.of(value.top)), field.variable)
    return remainder(top * multiple / new[0])
