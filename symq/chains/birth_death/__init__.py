"""Birth-death chains: on 0, 1, 2, ..., moving one state up or down at a time."""

from symq.chains.birth_death.chain import BirthDeath

__all__ = ["BirthDeath"]
