"""Numerical solutions of queues with general times.

The names below load NumPy and SciPy, so each is imported when it is first used.
"""

from typing import TYPE_CHECKING

from symq.lazy import on_first_use

if TYPE_CHECKING:
    from symq.oracle.queues.arrivals import ArrivalChain
    from symq.oracle.queues.busy_periods import LevelPassage
    from symq.oracle.queues.departures import DepartureChain, HeavyTailed, is_convolution
    from symq.oracle.queues.finite_capacity import FiniteRoom
    from symq.oracle.queues.priorities import Classes, PooledClasses
    from symq.oracle.queues.restarts import Completion, Restarting
    from symq.oracle.queues.service_epochs import BulkService, Retrials
    from symq.oracle.queues.sharing import OnlyMean, SharedSojourn, beyond, number_sharing
    from symq.oracle.queues.sizes import Ranked, when_interrupted, when_shared

__all__ = [
    "ArrivalChain",
    "BulkService",
    "Classes",
    "Completion",
    "DepartureChain",
    "FiniteRoom",
    "HeavyTailed",
    "LevelPassage",
    "OnlyMean",
    "PooledClasses",
    "Ranked",
    "Restarting",
    "Retrials",
    "SharedSojourn",
    "beyond",
    "is_convolution",
    "number_sharing",
    "when_interrupted",
    "when_shared",
]

_MODULES = (
    "busy_periods",
    "departures",
    "sharing",
    "arrivals",
    "finite_capacity",
    "priorities",
    "restarts",
    "service_epochs",
    "sizes",
)

if not TYPE_CHECKING:
    __getattr__ = on_first_use(__name__, _MODULES)
