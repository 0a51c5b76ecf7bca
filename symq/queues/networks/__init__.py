"""Networks of exponential queues, open and closed."""

from symq.queues.networks.closed import ClosedNetwork
from symq.queues.networks.departures import Departures, burke
from symq.queues.networks.open import OpenNetwork, tandem

__all__ = ["ClosedNetwork", "Departures", "OpenNetwork", "burke", "tandem"]
