"""Finite, birth-death and quasi-birth-death Markov chains."""
