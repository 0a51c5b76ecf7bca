"""Whole files of notes: finding their formulas, placing each, and checking it."""
