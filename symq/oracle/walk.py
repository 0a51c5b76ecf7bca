"""A birth-death chain simulated move by move. Ciw has no rates that change with every state."""

from collections.abc import Callable
from functools import cache

from symq.oracle.birth_death import NumericBirthDeath
from symq.oracle.simulator import Trace

_REPORTED = 500


def walk(
    chain: NumericBirthDeath, births: int, seed: int, advance: Callable[[int], object]
) -> Trace:
    """From state 0. A birth is a job's arrival, and a death the departure of the oldest."""
    import numpy as np

    generator = np.random.default_rng(seed)

    @cache
    def rates(state: int) -> tuple[float, float]:
        up = 0.0 if state == chain.capacity else chain.birth(state)
        return up, up + (chain.death(state) if state else 0.0)

    now = 0.0
    arrivals: list[float] = []
    departures: list[float] = []
    while len(arrivals) < births:
        up, total = rates(len(arrivals) - len(departures))
        now += generator.exponential(1 / total)
        if generator.random() * total >= up:
            departures.append(now)
            continue
        arrivals.append(now)
        if len(arrivals) % _REPORTED == 0:
            advance(_REPORTED)
    departures += [now] * (births - len(departures))
    zeros = np.zeros(births, dtype=int)
    return Trace(
        job=np.arange(births),
        job_class=zeros,
        node=zeros,
        arrival=np.array(arrivals),
        wait=zeros.astype(float),
        departure=np.array(departures),
        lost=zeros.astype(bool),
        horizon=now,
    )
