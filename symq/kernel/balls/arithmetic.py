"""Numbers that stay exact fractions while they are short, and are balls from then on."""

from typing import Any

from flint import acb, arb, ctx, fmpq

Value = Any
"""An `fmpq`, an `arb` or an `acb`."""

ZERO, ONE = fmpq(0), fmpq(1)


class NoValue(ArithmeticError):
    """The expression was not evaluated."""


class Undefined(NoValue):
    """It has no value at this point, as with a division by zero."""


class Imprecise(NoValue):
    """A decision could not be made at this precision."""


class Unsupported(NoValue):
    """No precision would help."""


class TooLong(Unsupported):
    """A sum or a product has too many terms."""


def exact_bits() -> int:
    """How long a fraction may grow. It rises with the precision, so exact zeros are found."""
    return 8 * int(ctx.prec)


def shortened(value: Value) -> Value:
    if type(value) is fmpq and value.height_bits() > exact_bits():
        return arb(value)
    return value


def ball(value: Value) -> Value:
    return arb(value) if type(value) is fmpq else value


def narrowed(value: Value) -> Value:
    """A complex ball that is certainly real, as a real one."""
    return value.real if type(value) is acb and value.imag.is_zero() else value


def real(value: Value) -> Value:
    """A value that has to be real, such as one side of an inequality."""
    if type(value) is not acb:
        return value
    if not value.imag.contains(0):
        raise Undefined("a value that is not real")
    return value.real


def is_zero(value: Value) -> bool:
    return bool(value == 0 if type(value) is fmpq else value.is_zero())


def is_infinite(value: Value) -> bool:
    """Certainly plus or minus infinity, as against a ball that has lost all its accuracy."""
    return type(value) is arb and not value.is_finite() and bool(value > 0 or value < 0)


def as_integer(value: Value) -> int | None:
    """The value as an integer, if it is certainly one."""
    if type(value) is fmpq:
        return int(value.p) if value.q == 1 else None
    value = narrowed(value)
    if type(value) is arb and value.is_integer() and abs(value) < 2**62:
        return int(value.unique_fmpz())
    return None


def sign(value: Value) -> int:
    value = real(value)
    if value > 0:
        return 1
    if value < 0:
        return -1
    if is_zero(value):
        return 0
    raise Imprecise("a sign")


def floor(value: Value) -> Value:
    value = real(value)
    if type(value) is fmpq:
        return fmpq(value.floor())
    found = value.floor().unique_fmpz() if value.is_finite() else None
    if found is None:
        raise Imprecise("a floor")
    return fmpq(found)


def power(base: Value, exponent: Value) -> Value:
    count = as_integer(exponent)
    if count == 0:
        return ONE
    if is_zero(base):
        if sign(exponent.real if type(exponent) is acb else exponent) <= 0:
            raise Undefined("a division by zero")
        return ZERO
    if count is not None:
        return _integer_power(base, count)
    if type(base) is fmpq and base == 1:
        return ONE
    if type(base) is fmpq and type(exponent) is fmpq and base > 0 and exponent.q < 64:
        degree = int(exponent.q)
        root = fmpq(base.p.root(degree), base.q.root(degree))
        if root**degree == base:
            return _integer_power(root, int(exponent.p))
    if is_infinite(exponent):
        return (exponent * ball(base).log()).exp()
    if type(base) is not acb and type(exponent) is not acb and base > 0:
        return ball(base) ** ball(exponent)
    if type(base) is arb and type(exponent) is not acb and base.contains(0) and exponent > 0:
        reach = arb(0, (base.abs_upper() ** ball(exponent)).upper())
        return acb(reach, reach)
    return acb(base) ** acb(exponent)


def _integer_power(base: Value, count: int) -> Value:
    if type(base) is fmpq:
        if abs(base) == 1:
            return base if count % 2 else ONE
        if base.height_bits() * abs(count) <= exact_bits():
            return base**count
        base = arb(base)
    if count == -1:
        return 1 / base
    if count > 0 and type(base) is arb and base.contains(0):
        return arb(0, (base.abs_upper() ** count).upper())
    return base**count


def fraction_of(value: arb) -> fmpq:
    """The midpoint, exactly."""
    mantissa, exponent = value.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)
