"""Queues and networks of queues."""

from symq.queues.base import Queue
from symq.queues.kendall import queue
from symq.queues.paths import ask, questions

__all__ = ["Queue", "ask", "questions", "queue"]
