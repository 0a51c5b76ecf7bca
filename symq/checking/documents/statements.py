"""One formula of a document as equations, and as the statements that are none."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp

from symq.budget import limits, within_limit
from symq.checking import glossary
from symq.checking.chain import read_term
from symq.checking.documents.formats.items import Math
from symq.checking.documents.spelling import Spelling
from symq.checking.inference.equations import Equation
from symq.errors import SymqError
from symq.reading import names, tex, units
from symq.reading.formulas import read_range
from symq.reading.functions import function_named
from symq.reading.statements import Lines, Side, Statement, split_statements
from symq.reading.wrappers import KEYWORDS, unwrap

_DEFINING = re.compile(r":=|=:|≔|≜|\\(?:coloneqq|triangleq)|\\text\w*\{\s*def")
_RELATION = re.compile(r"[=<>≤≥≈≠]|\\(?:approx|[lg]eq?|equiv|cong|simeq|triangleq|neq?)(?![a-z])")
_RANGE = re.compile(r"[<>≤≥≠]|\\(?:[lg]eq?|neq?)(?![a-z])|\.\.|\\[lc]?dots|…")
_ANY_VALUE = re.compile(r"(?:\\forall|∀)?\s*[a-z](?:\s*,\s*[a-z])*\s*(?:(?:\\in|∈)\s*[^\d(\[]+)?")
_LONGEST_RANGE = 60
_WORD = re.compile(r"(?<![\w\\])[^\W\d_]{4,}(?![\w(])")


@dataclass(eq=False)
class Stated:
    """A statement, and where it stands. A value from the prose has no `math`."""

    math: Math | None
    text: str = ""
    line: int = 0
    equation: Equation | None = None
    reason: str = ""
    """Why it is no equation."""
    error: Exception | None = None

    @property
    def is_readable(self) -> bool:
        return self.equation is not None and all(e.readings for e in self.equation.terms)


@dataclass
class Reader:
    """Reads formulas in the order of the document, since one may go on from the last."""

    spelling: Spelling
    last: Stated | None = None
    is_left_open: bool = False
    """The last formula ended in its `=`."""
    _ranges: dict[Math, sp.Basic | None] = field(default_factory=dict)

    def read(self, math: Math, beside: Sequence[Math]) -> Iterator[Stated]:
        """One fault never stops a file, so any error is kept with its formula."""
        if math.plain and math.display and "\n" in math.text.strip():
            return
        if math.plain and any(map(_is_a_word, _WORD.findall(math.text))):
            return
        if math.error is None and not _RELATION.search(math.text) and not math.display:
            return
        try:
            if math.error is not None:
                raise math.error
            yield from within_limit(
                "reading the formula", lambda: self._read(math, beside), limits.seconds / 4
            )
        except Exception as error:
            self.last = None
            yield Stated(math, math.text, math.line, error=error)

    def given(self, name: str, value: str, unit: str) -> Stated:
        """A value that stands in the prose."""
        text, vocabulary = f"{name} = {value}", self.spelling.vocabulary
        sides = Side((0, len(name))), Side((len(name) + 3, len(text)), "=", unit.strip())
        terms = tuple(read_term(text, each, vocabulary) for each in sides)
        return Stated(None, text, equation=Equation(terms, (0, 0)))

    def _read(self, math: Math, beside: Sequence[Math]) -> list[Stated]:
        typed = self.spelling.tidied(math.text)
        bare = unwrap(typed)[0]
        first, end = tex.trimmed(bare, (0, len(bare)))
        goes_on = self.is_left_open or bare[first : first + 1] == "="
        self.is_left_open = bare[first:end].endswith("=")
        if self.is_left_open:
            typed = typed[: end - 1] + " " + typed[end:]
        text, statements = split_statements(typed, Lines.SPACES)
        nearby = tuple(e for e in map(self._range_in, beside) if e is not None)
        found = [e for each in statements for e in self._stated(math, text, each, nearby)]
        if goes_on and math.display and self._continues(math, text, statements[0], found[0]):
            del found[0]
        if found and (math.display or self.is_left_open):
            self.last = found[-1]
        return found

    def _continues(self, math: Math, text: str, statement: Statement, own: Stated) -> bool:
        """A display that starts with `=`, or comes after one that ends so, joins the last."""
        last, side = self.last, statement.sides[0]
        if last is None or last.equation is None or side.relation not in ("", "=", "~"):
            return False
        alone = Equation((read_term(text, side, self.spelling.vocabulary),), (own.line,))
        last.equation.terms += (own.equation or alone).terms
        last.equation.lines += (own.equation or alone).lines
        last.text += f" = {own.text}"
        return True

    def _stated(
        self, math: Math, text: str, statement: Statement, nearby: tuple[sp.Basic, ...]
    ) -> Iterator[Stated]:
        runs: list[list[Side]] = []
        for side in statement.sides:
            if not runs or side.relation not in ("=", "~"):
                runs.append([])
            runs[-1].append(side)
        chains = [each for each in runs if len(each) > 1]
        if not chains or self._range_in(math) is not None:
            reason = (
                "it is a condition or a range" if statement.sides[1:] else "it states no equation"
            )
            source = text[slice(*statement.span)]
            yield Stated(math, source, math.line_of(statement.span[0]), reason=reason)
            return
        conditions = [self._condition(text, each) for each in statement.conditions]
        for sides in chains:
            terms = tuple(read_term(text, each, self.spelling.vocabulary) for each in sides)
            equation = Equation(
                terms,
                tuple(math.line_of(each.span[0]) for each in sides),
                tuple(each for each in conditions if each is not None and each is not sp.true),
                nearby,
                is_qualified=statement.qualified or None in conditions,
                defines=bool(_DEFINING.search(text, sides[0].span[1], sides[1].span[0])),
            )
            yield Stated(math, text[sides[0].span[0] : sides[-1].span[1]], equation.line, equation)

    def _condition(self, text: str, span: tex.Span) -> sp.Basic | None:
        if _ANY_VALUE.fullmatch(text, *span):
            return sp.true
        with suppress(SymqError):
            return read_range(text, span, self.spelling.vocabulary)
        return None

    def _range_in(self, math: Math) -> sp.Basic | None:
        """The range that a formula is, if it is nothing more."""
        if math not in self._ranges:
            text = math.text
            is_short = len(text) < _LONGEST_RANGE and not math.display and _RANGE.search(text)
            is_range = is_short and not re.match(r"[^<>=]*\w[^<>=]*\w[^<>=]*=", text)
            found = self._condition(text, (0, len(text))) if is_range else None
            self._ranges[math] = None if found in (sp.true, sp.false) else found
        return self._ranges[math]


def _is_a_word(text: str) -> bool:
    """Whether a run of letters is prose, as in `K = the capacity`."""
    known = text in names.GREEK or text in glossary.WORDS or text in glossary.SCALARS
    return not (
        known or text in units.SECONDS or text in KEYWORDS.split("|") or function_named(text)
    )
