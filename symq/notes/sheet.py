"""A one-page formula sheet for any model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import sympy as sp

from symq.algebra.tidy import size
from symq.budget import limits, within_limit
from symq.derivation import Derivation
from symq.errors import LimitError, ModelError, NoClosedFormError, SymqError
from symq.notes.book import PREAMBLE
from symq.notes.building import RefutedError, Report, publish
from symq.notes.chapter import checked
from symq.notes.items import Check, Finished, Spans
from symq.notes.output import Output
from symq.notes.site import body_html, page_html
from symq.queues.paths import ask, questions
from symq.render import Notation, Page
from symq.render.blocks import Block, Display, Paragraph, Span
from symq.render.escapes import in_ascii
from symq.render.layout import Layout
from symq.render.writers import latex_spans, markdown_block, text_blocks
from symq.steps import Status

_WIDTH = 34.0
_LARGEST = 90
"""A result of a greater size is named at the foot of the sheet, and not printed."""
_LEFT_OFF = ("scv", "moment(2)", "cdf")
"""They follow at once from the mean, the variance and the tail."""


@dataclass(frozen=True, repr=False)
class Sheet:
    title: Spans
    entries: tuple[tuple[Spans, Display], ...]
    footnote: Spans
    checks: tuple[Check, ...]

    def _blocks(self) -> list[Block]:
        pairs = ((Paragraph(name, opens=True), display) for name, display in self.entries)
        return [*(each for pair in pairs for each in pair), Paragraph(self.footnote, opens=True)]

    def latex(self) -> str:
        """A whole document of one page."""
        rows = [
            rf"\raggedright\small {latex_spans(name)} & $\displaystyle {in_ascii(shown.source())}$"
            for name, shown in self.entries
        ]
        table = " \\\\ \\addlinespace\n".join(rows)
        return (
            f"\\documentclass[10pt]{{article}}\n{PREAMBLE}\\usepackage{{array}}\n"
            "\\geometry{margin=15mm}\\pagestyle{empty}\n\\begin{document}\n\\centering\n"
            f"{{\\Large {latex_spans(self.title)}\\par}}\\medskip\n"
            f"\\fitted{{\\begin{{tabular}}{{m{{14em}}l}}\n\\toprule\n{table} \\\\\n\\bottomrule\n"
            f"\\multicolumn{{2}}{{p{{46em}}}}{{\\footnotesize {latex_spans(self.footnote)}}}\n"
            "\\end{tabular}}\n\\end{document}\n"
        )

    def markdown(self) -> str:
        heading = "# " + markdown_block(Paragraph(self.title))
        return "\n\n".join([heading, *map(markdown_block, self._blocks())]) + "\n"

    def html(self) -> str:
        return page_html(self.title, body_html(Finished(0, "", self.title, tuple(self._blocks()))))

    def text(self) -> str:
        return text_blocks([Paragraph(self.title), *self._blocks()], 88)

    def save(self, out: str | Path, pdf: bool = False) -> Report:
        """Write sheet.tex, sheet.md, sheet.html and perhaps sheet.pdf into a folder."""
        source: dict[str, str | bytes] = {"sheet.tex": self.latex()}
        files = source | {"sheet.md": self.markdown(), "sheet.html": self.html()}
        return publish(Output(Path(out), "sheet"), files, source, pdf, self.checks)

    __repr__ = text
    _repr_markdown_ = markdown


def formula_sheet(
    model: Any,
    asked: Iterable[str] | None = None,
    *,
    title: str = "",
    notation: Notation | Mapping[str, str] | str | None = None,
) -> Sheet:
    """The answers to the usual questions for `model`, or to those `asked`, each verified."""
    paths = [e for e in questions(model) if not e.endswith(_LEFT_OFF)] if asked is None else asked
    results, missing = _answers(model, list(paths), strict=asked is not None)
    checks = tuple(checked(each, each.question) for each in results)
    if any(each.status == Status.REFUTED for each in checks):
        raise RefutedError(Report(checks))
    name = title or f"{getattr(model, 'notation', type(model).__name__)}: formula sheet"
    footnote = f"Each result was derived from the model and checked. {Report(checks)}."
    footnote += f" No short closed form: {', '.join(missing)}." * bool(missing)
    entries = _entries(results, Notation.of(notation))
    return Sheet((Span(name),), tuple(entries), (Span(footnote),), checks)


def _answers(model: Any, paths: list[str], strict: bool) -> tuple[list[Derivation], list[str]]:
    results: list[Derivation] = []
    missing = []
    first_error: SymqError | None = None
    for path in paths:
        try:
            seconds = None if strict else limits.seconds / 6
            result = within_limit(f"deriving {path}", partial(ask, model, path), seconds)
        except (NoClosedFormError, LimitError, ModelError) as error:
            if strict:
                raise
            missing.append(path)
            first_error = first_error or error
            continue
        if strict or size(result.form) <= _LARGEST * max(
            len(getattr(result.form, "flat", tuple)()), 1
        ):
            results.append(result)
        else:
            missing.append(path)
    if not results:
        raise first_error or ModelError(f"there is no formula to list for {type(model).__name__}")
    return results, missing


def _entries(results: list[Derivation], notation: Notation) -> list[tuple[Spans, Display]]:
    """Each short name is defined once, and a condition that most results share is stated once."""
    conditions = [each for result in results for each in result.requirements]
    common = [e for e in dict.fromkeys(conditions) if 2 * conditions.count(e) > len(results) > 1]
    entries: dict[str, tuple[Spans, Display]] = {}
    for result in results:
        page = result.page
        own = tuple(each for each in page.conditions if each not in common)
        for name in page.where:
            step = next(e for e in reversed(page.steps) if name in e.statements)
            words = step.section or step.reason
            _add(entries, words, replace(page, result=name, where=(), conditions=()), notation)
        _add(entries, result.title, replace(page, where=(), conditions=own), notation)
    if common:
        holds = sp.And(*(each.holds for each in common))
        page = replace(results[0].page, result=holds, where=(), conditions=(), steps=())
        shared = Layout(page, notation, _WIDTH).result()
        return [((Span("Conditions"),), shared), *entries.values()]
    return list(entries.values())


def _add(
    entries: dict[str, tuple[Spans, Display]], words: str, page: Page, notation: Notation
) -> None:
    layout = Layout(page, notation, _WIDTH)
    key = layout.printer.show(page.result)
    entries.setdefault(key, (tuple(layout.spans(words)), layout.result()))
