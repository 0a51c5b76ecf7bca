"""The one way to close in on a change of sign, for floats, arrays of floats and balls alike."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Bracket(NamedTuple):
    """Two places between which the sign changes, each with its height. `new` was tried last."""

    old: Any
    old_height: Any
    new: Any
    new_height: Any


def _either(condition: Any, yes: Any, no: Any) -> Any:
    return yes if condition else no


def narrowed(
    height: Callable[[Any], Any],
    bracket: Bracket,
    tolerance: Any,
    most: int = 250,
    *,
    where: Callable[[Any, Any, Any], Any] = _either,
    some: Callable[[Any], Any] = bool,
    exact: Callable[[Any], Any] = lambda place: place,
) -> Bracket:
    """By the Illinois method, with a bisection whenever that is slow, in at `most` so many steps.

    It ends at a zero, or at the relative width `tolerance`. Arrays need NumPy's `where` and `any`,
    and balls their midpoint for `exact`.

    >>> round(narrowed(lambda x: x * x - 2, Bracket(1.0, -1.0, 2.0, 2.0), 1e-12).new, 9)
    1.414213562
    """
    old, before, new, now = bracket
    earlier_width = abs(new - old)
    for step in range(1, most + 1):
        width = abs(new - old)
        going = (width > tolerance * abs(new)) & (abs(now) > 0)
        if not some(going):
            break
        secant = exact(new - now / (now - before) * (new - old))
        is_good = ((old < secant) & (secant < new)) | ((new < secant) & (secant < old))
        if step % 4 == 0:
            is_good, earlier_width = is_good & (8 * width < earlier_width), width
        place = where(is_good, secant, (old + new) / 2)
        # Ends of one sign that differ greatly in size are bisected on a logarithmic scale.
        apart = (width > 0.6 * abs(old + new)) & ((old > 0) == (new > 0))
        if some(apart):
            mean = where(new > 0, 1, -1) * abs(old) ** 0.5 * abs(new) ** 0.5
            place = where(apart & (abs(mean) > 0), mean, place)
        place = exact(where(going, place, new))
        value = height(place)
        crossed = (value > 0) != (now > 0)
        old, before = where(crossed, new, old), where(crossed, now, before / 2)
        new, now = place, value
    return Bracket(old, before, new, now)
