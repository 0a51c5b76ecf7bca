"""Standard output and error for the command line, on any terminal, pipe or disk."""

import os
import re
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Callable
from typing import Any, TextIO

from symq.render.glyphs import GREEK

_SIGNS = {
    "−": "-", "–": "-", "—": "--", "·": "*", "×": "*", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~",
    "→": "->", "←": "<-", "⇒": "=>", "⇔": "<=>", "∞": "inf", "√": "sqrt", "∫": "int", "Σ": "sum",
    "Π": "prod", "∂": "d", "∈": "in", "∉": "not in", "∧": "and", "∨": "or", "¬": "not ", "′": "'",
    "⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")", "⋯": "...", "…": "...", "⋮": ":", "𝟙": "1",
    "‘": "'", "’": "'", "“": '"', "”": '"', "±": "+-", "⎧": "{", "⎨": "{", "⎩": "{", "⎪": "|",
    "⎡": "[", "⎢": "[", "⎣": "[", "⎤": "]", "⎥": "]", "⎦": "]", "━": "-", "╸": "-", "╺": "-",
    "\u0303": "~", "\u0304": "_bar", "\u0302": "_hat",
}  # fmt: skip
_WORDS = {glyph: name.replace("lambda", "lam") for name, glyph in GREEK.items()} | _SIGNS
_SCRIPTS = re.compile("([⁰¹²³⁴-⁹ⁿⁱᵏᵀ⁺⁻]+)|([₀-₉]+)")


class OutputFailed(BaseException):
    """Writing failed. It is no `Exception`, which a library would turn into exit code 1."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(cause)
        self.cause = cause


def in_plain_ascii(text: str) -> str:
    """Formulas in a form that can be typed.

    >>> in_plain_ascii("E[W] = λρ²/(μ − λ₁), for λ ≤ cμ")
    'E[W] = lam rho^2/(mu - lam_1), for lam <= c mu'
    """

    def script(found: re.Match[str]) -> str:
        plain = unicodedata.normalize("NFKC", found[0]).replace("−", "-")
        return ("^" if found[1] else "_") + plain

    def spelled(found: re.Match[str]) -> str:
        if (word := _WORDS.get(found[0])) is None:
            base = unicodedata.normalize("NFKD", found[0]).encode("ascii", "ignore").decode()
            return base or found[0].encode("ascii", "backslashreplace").decode()
        before, after = found.string[: found.start()][-1:], found.string[found.end() :][:1]
        opens = word[0].isalpha() and before.isascii() and before.isalnum()
        return " " * opens + word + " " * (word[-1].isalpha() and after.isalnum())

    return re.sub(r"[^\x00-\x7f]", spelled, _SCRIPTS.sub(script, text))


def terminal_columns() -> int | None:
    """The width to keep within; None for a file or a pipe, unless COLUMNS gives one."""
    is_sized = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    return max(shutil.get_terminal_size().columns, 30) if is_sized else None


def expect_data(is_data: bool) -> None:
    """Say whether a command's output is data, such as JSON, which is written as it is."""
    if isinstance(sys.stdout, Stream):
        sys.stdout.is_data = is_data


class Stream:
    """Takes any text. Words are fitted to the terminal; data, such as JSON, is written as UTF-8."""

    encoding = "utf-8"
    errors = "strict"

    def __init__(
        self,
        stream: TextIO,
        reword: Callable[[str], str],
        columns: int | None = None,
    ) -> None:
        self._stream = stream
        self._reword = reword
        self.is_data = False
        self._columns = columns
        self.is_unicode = "utf" in (getattr(stream, "encoding", None) or "utf-8").lower()

    def write(self, text: str) -> int:
        """Raises OutputFailed where the stream would raise OSError."""
        if not isinstance(text, str):
            raise TypeError("only text can be written")
        # A file's name may hold bytes that are no character.
        shown = text.encode("utf-8", "backslashreplace").decode()
        if self.is_data and not self.is_unicode and hasattr(self._stream, "buffer"):
            self._guarded(self._stream.buffer.write, shown.encode())
        else:
            self._guarded(self._stream.write, shown if self.is_data else self._readable(shown))
        return len(text)

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def _readable(self, text: str) -> str:
        text = self._reword(text)
        text = text if self.is_unicode else in_plain_ascii(text)
        return "\n".join(map(self._fitted, text.split("\n")))

    def _fitted(self, line: str) -> str:
        # Editors and scripts read a line that starts with a place, so it stays whole in a pipe.
        is_whole = re.match(r"\S+:\d+: ", line) and not self.isatty()
        if self._columns is None or len(line) <= self._columns or is_whole:
            return line
        indent = " " * min(len(line) - len(line.lstrip()) + 2, self._columns // 3)
        return textwrap.fill(
            line,
            self._columns,
            subsequent_indent=indent,
            break_on_hyphens=False,
            break_long_words=False,
        )

    def _guarded(self, action: Callable[..., Any], *arguments: Any) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # Python flushes the stream again as it exits, which must not fail a second time.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            raise OutputFailed(error) from None
