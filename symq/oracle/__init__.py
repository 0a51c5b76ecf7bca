"""Brute force on numbers. It imports nothing else of symq, so it is a second opinion."""
