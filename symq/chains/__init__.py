"""Markov chains: finite, birth-death and quasi-birth-death."""

from symq.chains.finite import CTMC, DTMC

__all__ = ["CTMC", "DTMC"]
