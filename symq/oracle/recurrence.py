"""The type of a birth-death chain by brute force, from its first few hundred states."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

_STATES = 256


def _is_bounded(logs: list[float]) -> bool | None:
    """Whether terms with these logarithms add up to something finite; None if that is not plain."""
    ends = [_STATES >> halving for halving in (3, 2, 1, 0)]
    blocks = [np.logaddexp.reduce(logs[end // 2 : end]) for end in ends]
    first, _, last = np.diff(blocks)
    steady = abs(last - first) < 0.05
    if (last < -5 and last < first) or (steady and last < -0.15):
        return True
    return False if (last > 5 and last > first) or (steady and last > 0.1) else None


def birth_death_type(
    log_birth: Callable[[int], float], log_death: Callable[[int], float], discrete: bool
) -> str | None:
    up = [log_birth(n) for n in range(_STATES)]
    down = [log_death(n) for n in range(1, _STATES + 1)]
    weights = list(accumulate((b - d for b, d in zip(up, down, strict=True)), initial=0.0))
    # As an electric network, the chain is transient when its resistance to infinity is finite.
    escapes = _is_bounded([-weight - rate for weight, rate in zip(weights, up, strict=False)])
    if escapes is None:
        return None
    if not escapes:
        return {True: "positive recurrent", False: "null recurrent"}.get(_is_bounded(weights))  # type: ignore[arg-type]
    climbs = [-up[0]]
    for n in range(1, _STATES):
        climbs.append(float(np.logaddexp(0, down[n - 1] + climbs[-1])) - up[n])
    explodes = False if discrete else _is_bounded(climbs)
    return {True: "transient and explosive", False: "transient"}.get(explodes)  # type: ignore[arg-type]


def walk_law(up: float, steps: int) -> dict[int, float]:
    """The law of a simple walk from 0, one step at a time."""
    law = np.ones(1)
    for _ in range(steps):
        law = np.convolve(law, [1 - up, up])
    return {2 * k - steps: float(chance) for k, chance in enumerate(law)}


def walk_returns(up: float) -> float | None:
    """The mean number of returns to 0, where the drift is strong enough to add them up."""
    if abs(up - 0.5) < 0.08:
        return None
    law, total = np.ones(1), 0.0
    for n in range(1, 1500):
        law = np.convolve(law, [(1 - up) ** 2, 2 * up * (1 - up), up**2])
        total += law[n]
    return float(total)
