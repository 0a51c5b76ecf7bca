"""Linear systems with numbers for coefficients: over polynomials in one variable, and in balls."""

from collections.abc import Iterable, Sequence
from itertools import count as integers

import sympy as sp
from flint import arb, fmpq, fmpq_mat, fmpq_poly

from symq.algebra.series import taylor
from symq.budget import checkpoint
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.rational.functions import RationalField, parts_of
from symq.kernel.rational.guard import check_elimination

Grid = Sequence[Sequence[fmpq_poly]]

_DIGITS = 60
_TOLERANCE = sp.Rational(1, 10**45)
_ORDERS = (24, 48, 96, 192)


def solve_polynomial(matrix: Grid, right: Grid) -> tuple[fmpq_poly, list[list[fmpq_poly]]]:
    """The determinant D of `matrix`, and D times the solution X of `matrix` X = `right`.

    Both are interpolated from their values at integers. The second is empty if D is 0.

    >>> solve_polynomial([[fmpq_poly([1, 1])]], [[fmpq_poly([3])]])
    (x + 1, [[3]])
    """
    size, width = len(matrix), len(right[0])
    rows = zip(matrix, right, strict=True)
    degree = sum(max(each.degree() for each in (*left, *rest, fmpq_poly(1))) for left, rest in rows)
    height = max(each.numer().height_bits() for row in (*matrix, *right) for each in row)
    check_elimination(size, width, height + degree / size * degree.bit_length())
    check_elimination(degree + 1, size * width, degree.bit_length())
    points: list[int] = []
    values: list[fmpq] = []
    for trial in integers():
        checkpoint()
        if len(points) > degree:
            break
        if trial - len(points) > degree:
            return fmpq_poly(), []
        point = (trial + 1) // 2 * (-1) ** trial
        square = fmpq_mat([[each(point) for each in row] for row in matrix])
        if (determinant := square.det()) != 0:
            solved = square.solve(fmpq_mat([[each(point) for each in row] for row in right]))
            values += [determinant, *(solved * determinant).entries()]
            points.append(point)
    powers = fmpq_mat([[point**power for power in range(degree + 1)] for point in points])
    digits = (powers.inv() * fmpq_mat(degree + 1, 1 + size * width, values)).transpose()
    first, *others = map(fmpq_poly, digits.tolist())
    return first, [others[row * width : (row + 1) * width] for row in range(size)]


def solve_in_balls(equations: Iterable[Sequence[arb]], count: int) -> list[arb] | None:
    """Balls that hold the solution of consistent equations; None if it is not seen to be unique.

    Each equation has `count` coefficients and a constant, and their sum is 0. No more are read
    than are needed.

    >>> solve_in_balls([[arb(2), arb(-1)]], 1)[0] == arb(0.5)
    True
    """
    pivots: dict[int, list[arb]] = {}
    waiting = iter(equations)
    while len(pivots) < count:
        checkpoint()
        row = list(next(waiting, ()))
        if not row:
            return None
        for column, earlier in pivots.items():
            if not (weight := row[column]).is_zero():
                row = [a - weight * b for a, b in zip(row, earlier, strict=True)]
        sure = [k for k in range(count) if k not in pivots and not row[k].contains(0)]
        if sure:
            column = max(sure, key=lambda k: abs(row[k]).mid())
            pivots[column] = [each / row[column] for each in row]
    values: dict[int, arb] = {}
    for column, row in reversed(pivots.items()):
        values[column] = -row[-1] - sum((row[k] * value for k, value in values.items()), arb(0))
    return [values[column] for column in range(count)]


def rational_approximation(expr: sp.Expr, z: sp.Symbol) -> tuple[fmpq_poly, fmpq_poly]:
    """The numerator and the denominator of `expr`, which is exact if it is rational in `z`.

    Any other part must be a power series with no negative coefficient. It is replaced by a
    polynomial that is within 1e-45 of it on the unit disk.

    >>> z = sympy.Symbol("z")
    >>> rational_approximation(2 - 1 / z, z)
    (2*x + (-1), x)
    """
    expr = expr.xreplace({each: _polynomial_for(each, z) for each in parts_of([expr]) - {z}})
    sides = []
    for side in RationalField(expr, z).ratio(expr):
        digits = {int(powers[0]): number for powers, number in side.terms()}
        sides.append(fmpq_poly([digits.get(k, 0) for k in range(max(digits, default=0) + 1)]))
    return sides[0], sides[1]


def _polynomial_for(part: sp.Expr, z: sp.Symbol) -> sp.Expr:
    total = part.xreplace({z: sp.S.One}).evalf(_DIGITS)
    for order in _ORDERS if total.is_Float else ():
        series = taylor(part, z, sp.S.Zero, order, Known()) if part.has(z) else [part]
        digits = [each if each.is_Rational else sp.Rational(each.evalf(_DIGITS)) for each in series]
        if abs(sp.Add(*digits) - total) <= _TOLERANCE * abs(total):
            return sp.Add(*(each * z**power for power, each in enumerate(digits)))
    raise OutOfReach(f"the series of {part} converges too slowly")
