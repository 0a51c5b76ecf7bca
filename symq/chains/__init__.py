"""Markov chains: finite, birth-death and quasi-birth-death."""

from symq.chains.kinds import CTMC, DTMC
from symq.chains.walk import RandomWalk

__all__ = ["CTMC", "DTMC", "RandomWalk"]
