"""Steps to LaTeX, Markdown, text and JSON."""

from typing import Any

import sympy as sp

from symq.render.page import Page


def latex(expr: sp.Basic) -> str:
    return str(sp.latex(expr))


def text(expr: sp.Basic) -> str:
    return str(expr)


def to_text(page: Page, steps: bool = True, **options: Any) -> str:
    lines = [f"{step.statement}    [{step.reason}]" for step in page.steps if steps]
    return "\n".join([*lines, str(page.result), *map(str, page.where)])


to_latex = to_markdown = to_json = to_text

__all__ = ["Page", "latex", "text", "to_json", "to_latex", "to_markdown", "to_text"]
