"""Dixon's p-adic lifting, for square linear equations with integer coefficients.

The matrix is inverted modulo one prime, and each round then gives one more digit of the solution in
that base. FLINT has the same method as a single call, which no time limit could interrupt.
"""

import operator
from collections.abc import Callable, Mapping, Sequence

from flint import fmpz, fmpz_mat, nmod_mat

from symq.budget import checkpoint
from symq.kernel.rational.guard import check_bits, check_elimination, check_size

Rows = Sequence[Mapping[int, int]]
"""The non-zero coefficients of each equation, by unknown."""

_PRIME = 2**61 - 1
_LARGEST_BLOCK = 1000
"""FLINT inverts a matrix of this size in about a second."""
_DENSE = 12
"""A matrix is multiplied as a dense one if more than one entry in this many is not zero."""


def solve_integers(rows: Rows, right: Sequence[int]) -> tuple[list[fmpz], fmpz]:
    """The numerators and the denominator of the solution.

    Raises ZeroDivisionError if the matrix, or a leading block of a large one, is singular modulo
    the prime.

    >>> solve_integers([{0: 2, 1: 1}, {1: 3}], [1, 1])
    ([1, 1], 3)
    """
    size = len(rows)
    check_size(size * size)
    modular_solution, times = _inverse(rows), _multiplier(rows)
    residual, digits = list(right), []
    total, modulus = fmpz_mat(size, 1), fmpz(1)
    rounds, next_try = 0, 2
    while True:
        found = modular_solution([each % _PRIME for each in residual])
        residual = [(a - b) // _PRIME for a, b in zip(residual, times(found), strict=True)]
        digits.append(fmpz_mat(size, 1, found))
        if (rounds := rounds + 1) < next_try:
            continue
        total += _in_base(digits) * modulus
        modulus *= fmpz(_PRIME) ** len(digits)
        check_bits(modulus.bit_length() / 2)
        check_size(size * modulus.bit_length() / 1024)
        digits, next_try = [], rounds * 5 // 4 + 2
        if (fractions := _reconstructed(total.entries(), modulus)) is not None:
            tops, bottom = fractions
            sums = (sum(entry * tops[j] for j, entry in row.items()) for row in rows)
            if all(ours == bottom * wanted for ours, wanted in zip(sums, right, strict=True)):
                return fractions


def _inverse(rows: Rows) -> Callable[[list[int]], list[int]]:
    """A solver modulo the prime, by Gauss-Jordan elimination on blocks that FLINT does quickly."""
    count = -(-len(rows) // _LARGEST_BLOCK)
    side = -(-len(rows) // count)
    spans = [slice(k * side, min((k + 1) * side, len(rows))) for k in range(count)]
    blocks = [[nmod_mat(i.stop - i.start, j.stop - j.start, _PRIME) for j in spans] for i in spans]
    for i, row in enumerate(rows):
        for j, entry in row.items():
            blocks[i // side][j // side][i % side, j % side] = entry % _PRIME
    for k, own in enumerate(blocks):
        check_elimination(side, side, bits=0)
        checkpoint()
        pivot = own[k] = own[k].inv()
        others = [j for j in range(count) if j != k]
        for j in others:
            own[j] = _product(pivot, own[j])
        for band in (blocks[i] for i in others):
            for j in others:
                band[j] -= _product(band[k], own[j])
            band[k] = -_product(band[k], pivot)

    def solution(right: list[int]) -> list[int]:
        parts = [nmod_mat(each.stop - each.start, 1, right[each], _PRIME) for each in spans]
        found: list[int] = []
        for row in blocks:
            first, *others = map(operator.mul, row, parts)
            found += map(int, sum(others, first).entries())
        return found

    return solution


def _product(left: nmod_mat, right: nmod_mat) -> nmod_mat:
    checkpoint()
    return left * right


def _multiplier(rows: Rows) -> Callable[[list[int]], list[int]]:
    """The product of the matrix with a column."""
    size = len(rows)
    if sum(map(len, rows)) * _DENSE < size * size:
        return lambda column: [sum([e * column[j] for j, e in row.items()]) for row in rows]
    matrix = fmpz_mat(size, size)
    for i, row in enumerate(rows):
        for j, entry in row.items():
            matrix[i, j] = entry
    return lambda column: list(map(int, (matrix * fmpz_mat(size, 1, column)).entries()))


def _in_base(digits: Sequence[fmpz_mat]) -> fmpz_mat:
    """The column with these digits, the lowest first."""
    if len(digits) == 1:
        return digits[0]
    half = len(digits) // 2
    return _in_base(digits[:half]) + _in_base(digits[half:]) * fmpz(_PRIME) ** half


def _reconstructed(residues: Sequence[fmpz], modulus: fmpz) -> tuple[list[fmpz], fmpz] | None:
    """Fractions with these residues, over one denominator, if they are short enough to tell."""
    bound = (modulus // 2).isqrt()
    bottom = fmpz(1)
    tops: list[fmpz] = []
    for residue in residues:
        top = (residue * bottom + bound) % modulus - bound
        if top > bound:
            # Euclid's algorithm, stopped half way (Wang).
            before, old, factor = modulus, fmpz(0), fmpz(1)
            while top > bound:
                quotient, rest = divmod(before, top)
                before, top, old, factor = top, rest, factor, old - quotient * factor
            bottom *= factor
            if abs(bottom) > bound:
                return None
            tops = [each * factor for each in tops]
        tops.append(top)
    return (tops, bottom) if bottom > 0 else ([-each for each in tops], -bottom)
