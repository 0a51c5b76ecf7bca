"""Chains with one unbounded level that moves by at most 1, and finitely many phases."""

from symq.chains.quasi_birth_death.process import QuasiBirthDeath
from symq.chains.quasi_birth_death.structure import Structure

__all__ = ["QuasiBirthDeath", "Structure"]
