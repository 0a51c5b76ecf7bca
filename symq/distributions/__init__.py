"""Laws of random times and counts."""

from symq.distributions.base import Distribution

__all__ = ["Distribution"]
