"""Algebra with no probability in it: signs, identities, sums, series, inversion, tidy form."""
