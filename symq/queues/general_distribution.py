"""Former home of the names below."""

from symq.distributions.defined import ByMean, Definition, GeneralForm, MeanOnly
from symq.queues.distribution import QueueDistribution, same_as

__all__ = ["ByMean", "Definition", "GeneralForm", "MeanOnly", "QueueDistribution", "same_as"]
