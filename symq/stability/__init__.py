"""Models given by rules, their drift, and proofs of stability."""

from symq.stability.certificate import Certificate
from symq.stability.model import JumpProcess, Recursion
from symq.stability.model import RuleModel as RuleModel

__all__ = ["Certificate", "JumpProcess", "Recursion"]
