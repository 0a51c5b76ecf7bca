"""The sampler of test points: exact rational points that meet a set of assumptions.

Every function gives the same points on every run. Symbols are matched by name, and an equation
among the assumptions is solved for one of its symbols, since random points would never meet it.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from functools import lru_cache
from itertools import chain, islice

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.errors import LimitError
from symq.kernel.cases.branches import solution
from symq.kernel.expressions.substitution import substitute
from symq.kernel.signs.smt import suggest_solution
from symq.numeric.conditions import truth_at

Point = dict[sp.Symbol, sp.Rational]
Given = Sequence[sp.Basic]
Draw = Callable[[sp.Symbol, random.Random, int], sp.Rational]

_TRIES_PER_POINT = 150
_SIMPLE_TRIES = 400
_MOST_BORDERS = 12
_LARGEST_LANDMARK = 2000
_SIZES = (0, 1, 13, 40, 200, 1000)
_SIMPLE_INTEGERS = (1, 2, 3, 0, 4, 5, -1)
_SIMPLE_REALS = ("1", "2", "3", "1/2", "4", "1/3", "0", "-1", "1/4", "5", "-2", "10")


def holds_at(condition: sp.Basic, point: Point) -> bool:
    """Whether a condition is sure to hold at a point, short of evaluating an infinite sum.

    >>> x = sympy.Symbol("x")
    >>> holds_at(x < 1, {x: sympy.Rational(1, 2)})
    True
    """
    return bool(truth_at(condition, point, finite=True))


def is_valid(point: Point, given: Given, rational: bool = True) -> bool:
    """Whether each value is in the domain of its symbol, and the point meets `given`.

    >>> is_valid({sympy.Symbol("n", integer=True): sympy.Rational(1, 2)}, [])
    False
    """
    if rational and not all(value.is_Rational for value in point.values()):
        return False
    in_domain = all(_in_domain(symbol, value) for symbol, value in point.items())
    return in_domain and all(holds_at(each, point) for each in given)


def _in_domain(symbol: sp.Symbol, value: sp.Expr) -> bool:
    if not value.is_real or (symbol.is_integer and not value.is_Integer):
        return False
    if value.is_zero:
        return symbol.is_zero is not False
    return (symbol.is_positive if value.is_positive else symbol.is_negative) is not False


def sample_points(
    symbols: Iterable[sp.Symbol], given: Given = (), count: int = 8, rational: bool = True
) -> Iterator[Point]:
    """Up to `count` distinct points with small numerators and denominators.

    Unless they must be `rational`, an equation may give a symbol any real value.

    >>> lam, mu = sympy.symbols("lam mu", positive=True)
    >>> [point[mu] / point[lam] for point in sample_points([lam, mu], [sympy.Eq(mu, 2 * lam)], 2)]
    [2, 2]
    """
    return _drawn(symbols, given, count, _draw_small, rational)


def generic_points(
    symbols: Iterable[sp.Symbol], given: Given = (), count: int = 16
) -> Iterator[Point]:
    """Points with no simple relation between their values, so that nothing agrees by accident.

    >>> len(list(generic_points([sympy.Symbol("x")], count=3)))
    3
    """
    return _drawn(symbols, given, count, _draw_generic)


def _draw_small(symbol: sp.Symbol, source: random.Random, trial: int) -> sp.Rational:
    if symbol.is_integer:
        value = sp.Integer(source.randint(1 if symbol.is_positive else 0, 6 + trial // 60))
    else:
        denominator = source.choice((2, 3, 4, 5, 7, 10, 10 + trial // 20))
        top = denominator - 1 if source.random() < 0.6 else (4 + trial // 100) * denominator
        value = sp.Rational(source.randint(1, top), denominator)
    return -value if symbol.is_nonpositive else value


def _draw_generic(symbol: sp.Symbol, source: random.Random, trial: int) -> sp.Rational:
    if symbol.is_integer:
        return sp.Integer(source.randint(2 if trial < 60 else 0, 8 + trial // 25))
    denominator = source.choice((37, 41, 53, 59, 71))
    top = denominator if source.random() < 0.6 else (4 + trial // 20) * denominator
    value = sp.Rational(source.randint(3, top - 1), denominator * (1 + trial // 300))
    negative = symbol.is_negative or (not symbol.is_nonnegative and source.random() < 0.25)
    return -value if negative else value


def _all_symbols(symbols: Iterable[sp.Symbol], given: Given) -> list[sp.Symbol]:
    free = set(symbols).union(*(each.free_symbols for each in given))
    return sorted(free, key=lambda each: each.name)


def _drawn(
    symbols: Iterable[sp.Symbol], given: Given, count: int, draw: Draw, rational: bool = True
) -> Iterator[Point]:
    if any(each.atoms(AppliedUndef) for each in given):
        return
    ordered = _all_symbols(symbols, given)
    # Two symbols of one name get one value, which the integer among them chooses.
    integers_last = sorted(ordered, key=lambda each: bool(each.is_integer))
    source, seen = random.Random(0), set()
    for trial in range(count * _TRIES_PER_POINT if ordered else 1):
        named = {each.name: draw(each, source, trial) for each in integers_last}
        point = _completed({each: named[each.name] for each in ordered}, given, rational)
        if point is not None and tuple(point.values()) not in seen:
            seen.add(tuple(point.values()))
            yield point
            if len(seen) == count:
                return
    if ordered and not seen and (last := solver_point(ordered, given)) is not None:
        yield last


def _completed(point: Point, given: Given, rational: bool = True) -> Point | None:
    """`point` moved on to the equations among `given`; None if it is then not valid."""
    for symbol, value in _solved(tuple(given)):
        try:
            there = substitute(value, point)
        except (TypeError, LimitError):
            return None
        point = {each: there if each.name == symbol.name else old for each, old in point.items()}
    return point if is_valid(point, given, rational) else None


@lru_cache(maxsize=512)
def _solved(given: tuple[sp.Basic, ...]) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
    """For each equation that can be solved, one symbol in terms of those that stay free."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for part in chain.from_iterable(map(sp.And.make_args, given)):
        if isinstance(part, sp.Eq) and (found := solution(part.xreplace(solved), given)):
            solved = {each: value.xreplace(found) for each, value in solved.items()} | found
    return tuple(solved.items())


def solver_point(symbols: Iterable[sp.Symbol], given: Given) -> Point | None:
    """A point from z3, which reaches the thin and distant sets that random points miss.

    >>> n = sympy.Symbol("n", integer=True)
    >>> solver_point([n], [n > 499, n < 501])
    {n: 500}
    """
    point = suggest_solution(_all_symbols(symbols, given), given)
    return point if point is not None and is_valid(point, given) else None


def simple_points(
    symbols: Iterable[sp.Symbol], given: Given = (), count: int = 24
) -> Iterator[Point]:
    """The simplest points, simplest first: the ones to show a reader.

    >>> lam, mu = sympy.symbols("lam mu", positive=True)
    >>> next(simple_points([lam, mu], [lam < mu]))
    {lam: 1, mu: 2}
    """
    ordered, menus = _all_symbols(symbols, given), []
    for symbol in ordered:
        own = [each for each in given if each.free_symbols == {symbol}]
        values = map(sp.Rational, _SIMPLE_INTEGERS if symbol.is_integer else _SIMPLE_REALS)
        menus.append([each for each in values if is_valid({symbol: each}, own)])
    ranked = chain.from_iterable(_picks(menus, rank) for rank in range(13) if all(menus))
    tried = (dict(zip(ordered, each, strict=True)) for each in islice(ranked, _SIMPLE_TRIES))
    valid = islice((each for each in tried if is_valid(each, given)), count)
    first = next(valid, None)
    return sample_points(ordered, given, min(count, 6)) if first is None else chain([first], valid)


def _picks(menus: Sequence[list[sp.Expr]], rank: int) -> Iterator[tuple[sp.Expr, ...]]:
    """One value from each menu, their positions adding up to `rank`."""
    if not menus:
        yield from [()] * (rank == 0)
        return
    for position, value in enumerate(menus[0][: rank + 1]):
        for rest in _picks(menus[1:], rank - position):
            yield (value, *rest)


def extreme_points(
    symbols: Iterable[sp.Symbol], given: Given = (), sizes: Sequence[int] = _SIZES
) -> Iterator[Point]:
    """Each integer at each of `sizes`, and each rate far out or at the border of `given`.

    Then both at once, for a large system under heavy or light load.

    >>> rho = sympy.Symbol("rho", positive=True)
    >>> max(point[rho] for point in extreme_points([rho], [rho < 1])) > 0.999
    True
    """
    for base in generic_points(symbols, given, 1):
        integers = [each for each in base if each.is_integer]
        loads = [
            _towards(base, symbol, base[symbol] * scale, given)
            for symbol in base
            if not symbol.is_integer
            for scale in (sp.Integer(1024), sp.Rational(1, 1024))
        ]
        yield from loads
        for start, values in ((base, sizes), *((each, sizes[-2:-1]) for each in loads)):
            for symbol in integers:
                yield from _with_integer(start, symbol, values, given)


def _towards(base: Point, symbol: sp.Symbol, far: sp.Expr, given: Given) -> Point:
    """`base` with `symbol` at `far`, or as near to that as `given` allows."""
    if (point := _completed(base | {symbol: far}, given)) is not None:
        return point
    near = base[symbol]
    for _ in range(22):
        middle = (near + far) / 2
        if (point := _completed(base | {symbol: middle}, given)) is None:
            far = middle
        else:
            base, near = point, middle
    return base


def _with_integer(
    base: Point, symbol: sp.Symbol, values: Iterable[int], given: Given
) -> Iterator[Point]:
    """`base` with an integer symbol at each value; the other integers move too if they must."""
    integers = [each for each in base if each.is_integer]
    for value in map(sp.Integer, values):
        tries = [base, *(base | dict.fromkeys(integers, value + k) for k in (2, 0, 1))]
        moved = (_completed(each | {symbol: value}, given) for each in tries)
        yield from islice((each for each in moved if each is not None), 1)


def _borders(expr: sp.Basic) -> list[sp.Expr]:
    """Expressions that are zero where `expr` changes from one case to another."""
    relations = (each for each in expr.atoms(sp.Rel) if isinstance(each.lhs, sp.Expr))
    found = {each.lhs - each.rhs for each in relations}
    found |= {each.args[0] - each.args[1] for each in expr.atoms(sp.Min, sp.Max, sp.KroneckerDelta)}
    found |= {each.args[0] for each in expr.atoms(sp.Abs, sp.sign, sp.Heaviside)}
    return sorted(found, key=sp.default_sort_key)


def special_cases(expr: sp.Basic, free: Set[sp.Symbol]) -> list[sp.Basic]:
    """The equalities among `free` real symbols, such as lam = mu, that have a branch of their own.

    >>> x, n = sympy.Symbol("x"), sympy.Symbol("n", integer=True)
    >>> special_cases(sympy.Piecewise((0, sympy.Ne(x, 1)), (1, sympy.Eq(n, 0))), {x, n})
    [Eq(x, 1)]
    """
    cases = {sp.Eq(*each.args) for each in expr.atoms(sp.Eq, sp.Ne) if each.free_symbols <= free}
    return sorted((e for e in cases if not all(s.is_integer for s in e.free_symbols)), key=str)


def special_points(
    expr: sp.Basic, symbols: Iterable[sp.Symbol], given: Given = ()
) -> Iterator[Point]:
    """A point in each case of `expr` that random points would miss, such as that for rho = 1.

    >>> rho = sympy.Symbol("rho", positive=True)
    >>> list(special_points(sympy.Piecewise((0, sympy.Eq(rho, 1)), (rho, True)), [rho]))
    [{rho: 1}]
    """
    free = set(symbols)
    for case in special_cases(expr, free)[: _MOST_BORDERS // 3]:
        if solution(case, given):
            yield from sample_points(free, [*given, case], 1)
    # A count's first values have cases of their own, and a sample of large values misses them all.
    tested = sp.Tuple(*expr.atoms(sp.Rel)).free_symbols & free
    for count in sorted((e for e in tested if e.is_integer and e.is_positive is None), key=str)[:1]:
        for first in (0, 1):
            yield from sample_points(free, [*given, sp.Eq(count, first)], 1)


def border_points(
    expr: sp.Basic, symbols: Iterable[sp.Symbol], given: Given = ()
) -> Iterator[Point]:
    """Points on and beside the borders between the cases of `expr`, and its large integers.

    >>> n = sympy.Symbol("n", integer=True, positive=True)
    >>> {n: 301} in list(border_points(sympy.Min(n, 300), [n]))
    True
    """
    borders = _borders(expr)
    if not (borders or expr.has(sp.floor, sp.ceiling, sp.binomial, sp.Sum, sp.Product, sp.Mod)):
        return
    sizes = {abs(int(each)) for each in expr.atoms(sp.Integer)}
    marks = sorted(each for each in sizes if 4 < each <= _LARGEST_LANDMARK)[-4:]
    largest = 64 * max((max(abs(each.p), each.q) for each in expr.atoms(sp.Rational)), default=1)
    for base in generic_points(symbols, given, 1):
        for symbol in base:
            if symbol.is_integer:
                yield from _with_integer(
                    base, symbol, [m + k for m in marks for k in (0, 1)], given
                )
            for border in borders[:_MOST_BORDERS]:
                if border.free_symbols <= base.keys() and border.has(symbol):
                    yield from _beside(border, base, symbol, given)
        for scale in (sp.Integer(largest), sp.Rational(1, largest)):
            scaled = {k: value if k.is_integer else value * scale for k, value in base.items()}
            if (point := _completed(scaled, given)) is not None:
                yield point


def _beside(border: sp.Expr, base: Point, symbol: sp.Symbol, given: Given) -> Iterator[Point]:
    unknown = sp.Dummy(real=True)
    line = substitute(border, base | {symbol: unknown}, write_out=False)
    root = (solution(sp.Eq(line, 0, evaluate=False), ()) or {}).get(unknown)
    if root is None or not root.is_Rational:
        return
    if not symbol.is_integer:
        steps = [sp.Rational(side, 10**k) for k in (2, 40) for side in (1, -1)]
        moved = (_completed(base | {symbol: root + each}, given) for each in (*steps, 0))
        yield from (each for each in moved if each is not None)
    elif abs(root) <= _LARGEST_LANDMARK:
        yield from _with_integer(base, symbol, [int(root) + k for k in (-1, 0, 1)], given)
