"""Lecture notes in which every formula is derived and checked."""

from symq.notes.building import build
from symq.notes.chapter import Chapter
from symq.notes.sheet import formula_sheet

__all__ = ["Chapter", "build", "formula_sheet"]
