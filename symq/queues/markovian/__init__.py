"""First-come, first-served queues with exponential times, as birth-death chains."""

from symq.queues.markovian.queue import MarkovianQueue

__all__ = ["MarkovianQueue"]
