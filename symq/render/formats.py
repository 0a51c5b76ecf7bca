"""A formula or a whole derivation in LaTeX, Markdown, Unicode or JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import flint
import sympy as sp
from sympy.printing.str import StrPrinter

from symq.errors import ModelError
from symq.kernel import Step
from symq.render.blocks import Block, Paragraph
from symq.render.escapes import in_ascii
from symq.render.flavors import anchor, flavor_named
from symq.render.labels import Labels
from symq.render.layout import PAGE_WIDTH, Layout
from symq.render.notation import Notation
from symq.render.page import Closing, Page
from symq.render.printer import Printer
from symq.render.typst import typst_block
from symq.render.unicode import in_unicode
from symq.render.writers import latex_blocks, markdown_block, text_blocks, text_spans

JSON_FORMAT = 1
_SCREEN_WIDTH = 40.0
_COLUMNS = 88

Naming = Notation | Mapping[str, str] | str | None


def latex(expr: Any, given: Sequence[sp.Basic] = (), notation: Naming = None) -> str:
    r"""One formula on one line. `given` settles the way round to write a difference.

    >>> lam, mu = sq.symbols("lam mu")
    >>> print(sq.latex(lam / mu))
    \frac{\lambda}{\mu}
    """
    return Printer(Labels(Notation.of(notation)), given).show(expr)


def text(expr: Any, given: Sequence[sp.Basic] = (), notation: Naming = None) -> str:
    """One formula as one line of Unicode; a very long sum or number is cut short.

    >>> lam, mu = sq.symbols("lam mu")
    >>> sq.text(-lam / (lam - mu))
    'λ/(μ − λ)'
    """
    printer = Printer(Labels(Notation.of(notation)), given, full=False, for_text=True)
    return in_unicode(printer.show(expr))


def _positive(width: float) -> float:
    if isinstance(width, bool) or not isinstance(width, int | float) or not width >= 10:
        raise ModelError(f"the width must be a number, at least 10, not {width!r}")
    return width


def _working(layout: Layout, steps: bool | str, label: str = "") -> list[Block]:
    blocks = layout.working(steps, label)  # This settles the labels, which the title may use.
    title = tuple(layout.spans(layout.page.title, "strong"))
    return [*[Paragraph(title, opens=True)] * bool(title), *blocks]


def to_latex(
    page: Page,
    steps: bool | str = True,
    *,
    notation: Naming = None,
    width: float = PAGE_WIDTH,
    full: bool | None = None,
    where: bool = True,
    conditions: bool = True,
    decimals: bool = False,
) -> str:
    """The working, for the body of a document; or the result alone, for use inside a display."""
    full, closing = not steps if full is None else full, Closing(where, conditions, decimals)
    layout = Layout(page, Notation.of(notation), _positive(width), full, closing=closing)
    if not steps:
        return in_ascii(layout.result().source(r" \\ "))
    body = latex_blocks(_working(layout, steps))
    return f"\\begingroup\\allowdisplaybreaks\\emergencystretch=5em\n{body}\n\\endgroup\n"


def to_markdown(
    page: Page,
    steps: bool | str = True,
    *,
    notation: Naming = None,
    width: float = _SCREEN_WIDTH,
    full: bool = False,
    where: bool = True,
    conditions: bool = True,
    decimals: bool = False,
    flavor: str | None = None,
    label: str | None = None,
) -> str:
    """For Jupyter, pandoc and GitHub alike, or in one `flavor`. A `label` goes on the result."""
    dialect, closing = flavor_named(flavor), Closing(where, conditions, decimals)
    layout = Layout(page, Notation.of(notation), _positive(width), full, closing=closing)
    blocks = _labelled(layout, steps, label)
    return "\n\n".join(markdown_block(each, dialect) for each in blocks) + "\n"


def to_typst(
    page: Page,
    steps: bool | str = True,
    *,
    notation: Naming = None,
    width: float = PAGE_WIDTH,
    full: bool = False,
    where: bool = True,
    conditions: bool = True,
    decimals: bool = False,
    label: str | None = None,
) -> str:
    """For the body of a Typst document. A `label` goes on the result."""
    closing = Closing(where, conditions, decimals)
    layout = Layout(page, Notation.of(notation), _positive(width), full, closing=closing)
    return "\n\n".join(map(typst_block, _labelled(layout, steps, label))) + "\n"


def _labelled(layout: Layout, steps: bool | str, label: str | None) -> list[Block]:
    mark = "" if label is None else anchor(label)
    if steps:
        return _working(layout, steps, mark)
    return [replace(layout.result(decimal=True), label=mark)]


def to_text(
    page: Page,
    steps: bool | str = True,
    *,
    notation: Naming = None,
    width: int = _COLUMNS,
    full: bool = False,
    where: bool = True,
    conditions: bool = True,
    decimals: bool = False,
) -> str:
    """`width` is in columns."""
    columns = max(int(_positive(width)), 30)
    closing = Closing(where, conditions, decimals)
    layout = Layout(page, Notation.of(notation), math.inf, full, for_text=True, closing=closing)
    if steps:
        return text_blocks(_working(layout, steps), columns)
    line = text_blocks([layout.result(decimal=True)], columns, "")
    if "\n" not in line:
        return line
    return text_blocks(layout.stacked_result(), columns, "")


class _Source(StrPrinter):
    """SymPy's own syntax, with no limit on the length of a number."""

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(flint.fmpq(number.p, number.q))

    _print_Integer = _print_Rational


def to_json(page: Page, steps: bool | str = True, *, notation: Naming = None) -> str:
    """Every step, with nothing cut short. docs/output.md describes the fields."""
    layout = Layout(page, Notation.of(notation), math.inf, full=True)

    def formula(expr: sp.Basic) -> dict[str, str]:
        shown = layout.printer.show(expr)
        return {"latex": shown, "text": in_unicode(shown)}

    def plain(expr: sp.Basic) -> dict[str, str]:
        return {"expr": str(_Source().doprint(expr)), **formula(expr)}

    def step_data(step: Step) -> dict[str, Any]:
        theorem = step.theorem and {
            field: text_spans(layout.spans(getattr(step.theorem, field)))
            for field in ("name", "says", "hypotheses")
        }
        return {
            "kind": step.kind.value,
            "level": step.level.name.lower(),
            "section": text_spans(layout.spans(step.section)),
            "reason": text_spans(layout.spans(step.reason)),
            "theorem": theorem,
            "statement": formula(step.statement),
            "case": None if step.case is sp.true else formula(step.case),
            "conditions": [plain(each.holds) for each in step.conditions],
        }

    data = {
        "format": JSON_FORMAT,
        "title": text_spans(layout.spans(page.title)),
        "result": {"expr": str(_Source().doprint(page.value())), **formula(layout.page.result)},
        "where": [formula(each) for each in layout.page.where],
        "conditions": [plain(e.holds) | {"meaning": str(e.meaning)} for e in page.conditions],
        "steps": [step_data(each) for each in layout.page.steps] if steps else [],
    }
    return json.dumps(data, ensure_ascii=False, indent=2)
