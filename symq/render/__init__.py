"""Steps to LaTeX, Markdown, text and JSON."""

from symq.render.escapes import escape_latex as escape_latex
from symq.render.escapes import text_label as text_label
from symq.render.formats import latex, text
from symq.render.formats import to_json as to_json
from symq.render.formats import to_latex as to_latex
from symq.render.formats import to_markdown as to_markdown
from symq.render.formats import to_text as to_text
from symq.render.formats import to_typst as to_typst
from symq.render.notation import Notation, use_notation
from symq.render.page import Page as Page
from symq.render.page import Recalled as Recalled
from symq.render.symbols import symbol_latex as symbol_latex
from symq.render.variables import stating as stating

__all__ = ["Notation", "latex", "text", "use_notation"]
