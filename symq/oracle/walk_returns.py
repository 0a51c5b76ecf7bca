"""The simple random walk at the origin, in floating point."""

import math

from symq.oracle.cutoff import settled
from symq.oracle.line import NumericLine


def walk_distribution(up: float, steps: int) -> dict[int, float]:
    """The distribution of a simple walk from 0, one step at a time."""
    masses = [1.0]
    for _ in range(steps):
        masses = [
            a * up + b * (1 - up) for a, b in zip([0.0, *masses], [*masses, 0.0], strict=True)
        ]
    return {2 * k - steps: mass for k, mass in enumerate(masses)}


def walk_return(up: float) -> float | None:
    """The probability of a return to 0, from a descent of one state on each side."""
    total = 0.0
    for away in (each for each in (up, 1 - up) if each):
        side = NumericLine(lambda _, p=away: p, lambda _, p=away: 1 - p, 1, None, (1, 0), 1, True)  # type: ignore[misc]
        back = side.probability()
        if back is None:
            return None
        total += away * back
    return 1.0 if abs(total - 1) < 1e-9 else total


def walk_asymptote(up: float, pairs: int) -> float | None:
    """P(X_2m = 0) for large m, carried back to m = `pairs` as a power over a square root."""

    def scaled(count: int) -> float:
        return math.prod((2 * k - 1) / (2 * k) for k in range(1, count + 1)) * math.sqrt(count)

    constant = settled(scaled)
    return constant and constant * (4 * up * (1 - up)) ** pairs / math.sqrt(pairs)
