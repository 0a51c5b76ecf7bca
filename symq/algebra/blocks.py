"""Linear equations in rational numbers, solved one strongly connected component at a time.

Where equation i is the one for unknown i, as in first-step analysis, it depends on the other
unknowns that it holds. Those of an earlier component are numbers by the time that it is solved.
"""

from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq, fmpq_mat, fmpz

from symq.algebra.elimination import Row, Singular, null_vector, plan
from symq.kernel.rational.guard import Polynomial, check_bits, check_elimination
from symq.kernel.rational.systems import CONSTANT

Numbers = Mapping[int, fmpq]
"""An equation: its non-zero coefficients by unknown, and its constant under CONSTANT."""

_LARGEST_DENSE = 40
_MOST_BITS_DENSE = 20_000


def components(rows: Sequence[Mapping[int, object]]) -> Iterator[list[int]]:
    """The strongly connected components, each after all that it leads to (Tarjan's algorithm).

    Row i leads to each of its keys that is not negative.

    >>> list(components([{1: 1}, {0: 1, 2: 1}, {}]))
    [[2], [0, 1]]
    """
    done = len(rows) + 1
    # The last entry is for the key CONSTANT, which is -1.
    low = [0] * len(rows) + [done]
    stack: list[int] = []
    for root in range(len(rows)):
        if low[root]:
            continue
        stack.append(root)
        low[root] = 1
        path = [(root, 1, iter(rows[root]))]
        while path:
            node, height, following = path[-1]
            for other in following:
                if not low[other]:
                    stack.append(other)
                    low[other] = len(stack)
                    path.append((other, len(stack), iter(rows[other])))
                    break
                if low[other] < low[node]:
                    low[node] = low[other]
            else:
                path.pop()
                if low[node] == height:
                    members = stack[height - 1 :]
                    del stack[height - 1 :]
                    for each in members:
                        low[each] = done
                    yield members
                elif low[node] < low[path[-1][0]]:
                    low[path[-1][0]] = low[node]


def solve_by_components(rows: Sequence[Numbers], one: Polynomial) -> list[fmpq]:
    """The one solution, where row i holds unknown i. Raises Singular if there is none.

    `one` is the unit of a ring with no variables.
    """
    zero, one_number, minus_one = fmpq(0), fmpq(1), fmpq(-1)
    values = [zero] * len(rows) + [one_number]
    for members in components(rows):
        # The unknowns of this component are still zero, so each sum is its known part.
        if len(members) == 1:
            (place,) = members
            row, known = rows[place], None
            for j, entry in row.items():
                if j != place:
                    term = values[j] if entry == one_number else entry * values[j]
                    known = term if known is None else known + term
            if known is not None:
                values[place] = known if row[place] == minus_one else -known / row[place]
                check_bits(known.height_bits())
            continue
        constants = [sum((e * values[j] for j, e in rows[i].items()), zero) for i in members]
        found = _solve_block(rows, members, constants, one)
        for place, value in zip(members, found, strict=True):
            values[place] = value
    return values[:CONSTANT]


def _solve_block(
    rows: Sequence[Numbers], members: Sequence[int], constants: Sequence[fmpq], one: Polynomial
) -> list[fmpq]:
    size, numbers = len(members), {place: number for number, place in enumerate(members)}
    if size <= _LARGEST_DENSE:
        zero = fmpq(0)
        entries = [rows[i].get(j, zero) for i in members for j in members]
        bits = max(each.height_bits() for each in (*constants, *filter(None, entries)))
        if bits * size < _MOST_BITS_DENSE:
            check_elimination(size, 1, bits)
            try:
                found = fmpq_mat(size, size, entries).solve(fmpq_mat(size, 1, constants))
            except ZeroDivisionError:
                raise Singular from None
            return [-each for each in found.entries()]
    # The constants may be long. Scaling the unknowns keeps their denominator out of the matrix.
    scale = common_denominator(constants)
    cleared: list[Row] = []
    for place, constant in zip(members, constants, strict=True):
        own = {numbers[j]: entry for j, entry in rows[place].items() if j in numbers}
        bottom = common_denominator(list(own.values()))
        cleared.append({j: one * (entry * bottom).p for j, entry in own.items()})
        if constant:
            cleared[-1][size] = one * (constant * scale * bottom).p
    *tops, bottom = null_vector(cleared, plan(cleared, size + 1, [size]), one)
    if bottom.is_zero():
        raise Singular
    divisor = bottom.leading_coefficient() * scale
    return [fmpq(top.leading_coefficient(), divisor) for top in tops]


def common_denominator(numbers: Sequence[fmpq]) -> fmpz:
    """The least common multiple of the denominators.

    >>> common_denominator([fmpq(1, 4), fmpq(5, 6)])
    12
    """
    found = fmpz(1)
    for each in dict.fromkeys(number.q for number in numbers):
        if found % each:
            found = found.lcm(each)
            check_bits(found.bit_length())
    return found
