"""Models given by rules, their drift, and proofs of stability."""
