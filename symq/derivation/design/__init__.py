"""Design questions: the value that meets a target, and which of two results is less."""

from symq.derivation.design.comparison import compare
from symq.derivation.design.extremes import extreme
from symq.derivation.design.solving import solve

__all__ = ["compare", "extreme", "solve"]
