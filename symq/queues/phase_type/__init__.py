"""Queues whose times are made of exponential phases, solved as Markov chains."""

from symq.queues.phase_type.queue import PhaseTypeQueue, phase_type_queue

__all__ = ["PhaseTypeQueue", "phase_type_queue"]
