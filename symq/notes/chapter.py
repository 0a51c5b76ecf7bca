"""The authoring interface: a chapter is written by calling its methods in reading order."""

import inspect
import numbers
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq import render
from symq.derivation import Derivation
from symq.derivation.scope import exact
from symq.errors import ModelError, UnstableError
from symq.kernel import Step, Verdict
from symq.kernel.expressions.symbols import name_key, symbol
from symq.notes.displays import Manuscript
from symq.notes.figures import drawn
from symq.notes.items import Check, Draft, Exercise, Heading, Item, Spans, Table, Worked
from symq.notes.markup import Markup
from symq.notes.numbering import finish, reference
from symq.notes.site import body_html
from symq.notes.workings import BOOK_WIDTH, key_of, worked
from symq.render import Notation
from symq.render.blocks import Paragraph, Span
from symq.render.decimals import decimal_latex
from symq.render.layout import Layout

BOOK_NOTATION: ContextVar[Notation | None] = ContextVar("BOOK_NOTATION", default=None)
"""The notation of the build that is running, which a chapter's own overrides."""

_DIGITS = 4


@dataclass(frozen=True)
class Equation:
    """A result that a chapter has printed. Among the values of `text` it gives its number."""

    key: str
    result: Derivation


class Chapter:
    """One chapter of notes. Each result that it is given is verified when the book is built.

    >>> notes = sq.Chapter("The single server")
    >>> number = notes.derive(sq.queue("M/M/1").number.mean())
    >>> notes.text("The mean number is given by {}.", number)
    """

    def __init__(self, title: str, notation: Notation | Mapping[str, str] | str | None = None):
        self._book_notation = BOOK_NOTATION.get() or Notation()
        self.notation = Notation(self._book_notation, Notation.of(notation))
        self._results: dict[Step, tuple[Derivation, str, float]] = {}
        self._clock = time.process_time()
        self._title = self._line(title)
        self._items: list[Item] = []
        self._solutions: list[Item] = []
        self._current = self._items
        self._snippets: dict[str, tuple[str, str]] = {}
        self._exercises = 0
        self._manuscript = Manuscript()
        self._manuscript.heading(title)

    def section(self, title: str) -> None:
        """Start a numbered section.

        >>> sq.Chapter("Service").section("The exponential distribution")
        """
        self._current.append(Heading(self._line(title)))
        self._manuscript.heading(title)

    def text(self, prose: str, *values: Any) -> None:
        """Paragraphs, with `$math$`. Each `{}` takes the next value.

        An `Equation` gives its number, a result its formula or decimal, SymPy a formula.

        >>> sq.Chapter("Service").text("The mean service time is {}.", sq.Exponential(2).mean())
        """
        self._current += self._markup(values).blocks(prose)
        self._manuscript.prose(prose, _caller())

    def derive(self, result: Derivation, steps: bool | str = True, name: str = "") -> Equation:
        """A result with its working: `steps` is True, "all", "key", or False for none.

        Whatever the book has derived before is cited by its number. A `name` makes a snippet.

        >>> sq.Chapter("Service").derive(sq.Exponential("mu").mean(), steps="all").result.expr
        1/mu
        """
        item = worked(self._noted(result), steps, self.notation)
        if name:
            self._name(result, name)
        self._current.append(item)
        return Equation(item.lines[-1].key, result)

    def result(self, result: Derivation, name: str = "") -> Equation:
        """A result alone, with its short names and conditions.

        >>> sq.Chapter("Service").result(sq.Exponential("mu").mean()).result.expr
        1/mu
        """
        return self.derive(result, False, name)

    def numbers(self, result: Derivation | Equation, /, **values: Any) -> Equation:
        """A worked example: the values, the formula with them in it, and the answer.

        >>> sq.Chapter("Service").numbers(sq.Exponential("mu").mean(), mu=4).result.expr
        1/4
        """
        result = result.result if isinstance(result, Equation) else self._noted(result)
        if not any(item.lines[-1].key == key_of(result) for item in self._worked()):
            self.result(result)
        return self.derive(result.subs(**values))

    def verdict(self, verdict: Verdict, steps: bool | str = True) -> None:
        """The outcome of `sq.check`, with its formulas, or of a drift test, with its working.

        >>> sq.Chapter("Service").verdict(sq.Exponential(2).mean().verify())
        """
        if not isinstance(verdict, Verdict):
            raise ModelError(f"expected a verdict, not {type(verdict).__name__}")
        working = getattr(getattr(verdict, "certificate", None), "proof", None)
        if isinstance(working, Derivation):
            self.derive(working, steps)
            if verdict.status == "proved":
                return
        # A proof ends in its own conclusion, which the message only repeats in typed form.
        sentences = [] if isinstance(working, Derivation) else [verdict.message]
        spans = [Span(f"{verdict.status.capitalize()}.", "strong")]
        for each in filter(None, [*sentences, str(verdict.counterexample or ""), verdict.hint]):
            spans.append(Span(f" {each[0].upper()}{each[1:].rstrip('.')}."))
        self._current.append(Paragraph(tuple(spans), opens=True))
        for link in (each for each in getattr(verdict, "links", ()) if each.read is not None):
            formula = Span(link.latex(), "math")
            self._current.append(Paragraph((formula, Span(f" ({link.status})")), opens=True))

    def table(
        self, headings: Sequence[Any], rows: Iterable[Sequence[Any]], caption: str = ""
    ) -> None:
        """Cells are text, numbers, formulas or results.

        >>> sq.Chapter("Service").table(["Rate", "Mean"], [[2, sq.Exponential(2).mean()]])
        """
        cells = tuple(tuple(map(self._cell, row)) for row in rows)
        for place, row in enumerate(cells, 1):
            if len(row) != len(headings):
                raise ModelError(f"row {place} has {len(row)} cells, for {len(headings)} headings")
        self._current.append(Table(tuple(map(self._cell, headings)), cells, self._line(caption)))

    def tabulate(
        self,
        results: Derivation | Sequence[Derivation] | Mapping[str, Derivation],
        over: str,
        values: Iterable[Any],
        /,
        caption: str = "",
        **fixed: Any,
    ) -> None:
        """A column for each result and a row for each value of `over`. Unstable cells say so.

        >>> sq.Chapter("Service").tabulate(sq.Exponential("mu").mean(), "mu", [1, 2, 4])
        """
        listed = [results] if isinstance(results, Derivation) else results
        columns = listed.items() if isinstance(listed, Mapping) else [(None, e) for e in listed]
        known = {name_key(n) for _, each in columns for n in self._noted(each).parameters}
        if unknown := [each for each in (over, *fixed) if name_key(each) not in known]:
            raise ModelError(f"no column of this table has the parameter {unknown[0]!r}")
        headings = [symbol(over), *(name or each.quantity for name, each in columns)]
        rows = [[at, *(_at(e, fixed | {over: at}) for _, e in columns)] for at in values]
        self.table(headings, rows, caption)

    def plot(
        self, result: Derivation, over: str, /, *ends: Any, caption: str = "", **values: Any
    ) -> None:
        """As `Derivation.plot`.

        >>> sq.Chapter("Service").plot(sq.Exponential("mu").mean(), "mu", 1, 2, caption="The mean.")
        """
        axes = self._noted(result).plot(over, *ends, **values)
        if self.notation:
            axes.set_xlabel(f"${render.latex(symbol(over), notation=self.notation)}$")
            axes.set_ylabel(f"${render.latex(result.quantity, notation=self.notation)}$")
        self.figure(axes, caption)

    def figure(self, picture: Any, caption: str = "") -> None:
        """Matplotlib axes, a diagram, or a model whose diagram is wanted.

        >>> sq.Chapter("Service").figure(sq.CTMC({(0, 1): 1, (1, 0): 2}), "Two states.")
        """
        self._current.append(drawn(picture, self._line(caption)))

    diagram = figure

    def exercise(
        self, question: str, *values: Any, solution: Derivation | None = None
    ) -> AbstractContextManager[None]:
        """An exercise. Its solution, a result or the body of a `with` block, ends the chapter.

        >>> notes = sq.Chapter("Service")
        >>> with notes.exercise("Find the mean service time."):
        ...     _ = notes.derive(sq.Exponential(2).mean())
        """
        if self._current is self._solutions:
            raise ModelError("an exercise cannot stand inside the solution of another")
        self._exercises += 1
        first, *rest = self._markup(values).blocks(question) or [Paragraph(())]
        opening = first.spans if isinstance(first, Paragraph) else ()
        rest = rest if opening else [first, *rest]
        self._items += [Exercise(self._exercises, opening, further=len(rest)), *rest]
        if solution is not None:
            with self._solving(self._exercises):
                self.derive(solution)
        return self._solving(self._exercises)

    @contextmanager
    def _solving(self, place: int) -> Iterator[None]:
        start = Exercise(place, solution=True)
        self._solutions += [start] * (start not in self._solutions)
        self._current = self._solutions
        try:
            yield
        finally:
            self._current = self._items

    def draft(self, verify: bool = True) -> Draft:
        """All that a book needs of this chapter.

        >>> sq.Chapter("Service").draft().checks
        []
        """
        closing = [Heading((Span("Solutions"),), numbered=False)] * bool(self._solutions)
        checks = [checked(*noted) for noted in self._results.values()] if verify else []
        false = self._manuscript.false_displays(self.notation) if verify else []
        items = [*self._items, *closing, *self._solutions]
        return Draft(self._title, items, self._snippets, checks, false_displays=false)

    def _repr_html_(self) -> str:
        return body_html(finish([self.draft(verify=False)])[0], inline=True)

    def _worked(self) -> list[Worked]:
        return [each for each in (*self._items, *self._solutions) if isinstance(each, Worked)]

    def _noted(self, result: object) -> Derivation:
        if not isinstance(result, Derivation):
            hint = ": call it" if callable(result) else ", such as queue.wait.mean()"
            raise ModelError(f"expected a result, not {type(result).__name__}{hint}")
        self._manuscript.result_of(getattr(result.source, "queue", result.source))
        before, self._clock = self._clock, time.process_time()
        self._results.setdefault(result.steps[-1], (result, _caller(), self._clock - before))
        return result

    def _name(self, result: Derivation, name: str) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,80}", name):
            raise ModelError(f"a name is letters, digits, - and _, since it names a file: {name!r}")
        if name.lower() in map(str.lower, self._snippets):
            raise ModelError(f"two results are named {name!r}")
        alone = result.latex(steps=False, notation=self.notation, width=28)
        equation = f"\\begin{{equation}}\\label{{eq:{name}}}\n{alone}\n\\end{{equation}}\n"
        self._snippets[name] = (equation, result.latex(notation=self.notation))

    def _markup(self, values: Sequence[Any] = ()) -> Markup:
        # A chapter's prose is already in its own notation, so only the book's is applied to it.
        return Markup([self._value(each) for each in values], self._book_notation.label)

    def _line(self, prose: str) -> Spans:
        return self._markup().line(prose)

    def _cell(self, value: Any) -> Spans:
        if isinstance(value, str):
            return self._line(value)
        spans = self._value(value, whole=False)
        return tuple(Span(_displayed(e.words), "math") if e.style == "math" else e for e in spans)

    def _value(self, value: Any, whole: bool = True) -> Spans:
        if isinstance(value, Span):
            return (value,)
        if isinstance(value, Equation):
            return (reference(value.key),)
        if isinstance(value, Derivation):
            number = self._noted(value).value
            if isinstance(number, sp.Expr) and number.is_number and (shown := _decimal(number)):
                return (Span(shown, "math"),)
            layout = Layout(value.page, self.notation, BOOK_WIDTH)
            return tuple(layout.inline(layout.page.result if whole else value.form))
        if isinstance(value, numbers.Real) and not isinstance(
            value, bool | numbers.Rational | sp.Basic
        ):
            return (Span(_decimal(exact(value, "a number")), "math"),)
        if isinstance(value, sp.Basic | sp.MatrixBase | numbers.Rational):
            formula = (
                value if isinstance(value, sp.Basic | sp.MatrixBase) else exact(value, "a number")
            )
            return (Span(render.latex(formula, notation=self.notation), "math"),)
        return (Span(str(value)),)


def _displayed(source: str) -> str:
    return r"\displaystyle " * (r"\frac" in source) + source


def _decimal(number: sp.Expr) -> str:
    plain = number.is_Integer or number.is_infinite
    return render.latex(number) if plain else decimal_latex(number, _DIGITS)


def _at(result: Derivation, values: Mapping[str, Any]) -> Span | str:
    own = set(map(name_key, result.parameters))
    try:
        value = float(result.lambdify()(**{k: v for k, v in values.items() if name_key(k) in own}))
    except UnstableError:
        return "unstable"
    return Span(decimal_latex(sp.Float(value), _DIGITS) or render.latex(sp.Float(value)), "math")


def _caller() -> str:
    """The file and line of the first caller outside this package."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("symq.", "contextlib")):
        frame = frame.f_back
    return f"{frame.f_code.co_filename}:{frame.f_lineno}" if frame else ""


def checked(result: Derivation, place: str, seconds_before: float = 0.0) -> Check:
    start = time.process_time() - seconds_before
    verdict = result.verify()
    detail = "; ".join(filter(None, (verdict.message, str(verdict.counterexample or ""))))
    return Check(
        str(result.title), place, verdict.status.value, detail, time.process_time() - start
    )
