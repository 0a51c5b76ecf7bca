"""Plain text, Unicode and LaTeX to the few kinds of token that the grammar knows."""

import re
import unicodedata
from typing import Any

from symq.algebra.symbols import canonical_name, name_key
from symq.errors import LimitError, ParseError
from symq.reading import names, tex
from symq.reading.functions import function_named
from symq.reading.tokens import MOST_DIGITS, MOST_NESTING, Name, Piece, Vocabulary

_MARKS: dict[str, tuple[str, Any]] = {
    **{mark: ("RELATION", meaning) for mark, meaning in names.RELATIONS.items()},
    **dict.fromkeys(("+", "＋"), ("SIGN", "+")),
    **dict.fromkeys("-−–‐‑－", ("SIGN", "-")),
    **dict.fromkeys((*"*·⋅×∗∙•", r"\cdot", r"\times", r"\ast", r"\*"), ("OPERATOR", "*")),
    **dict.fromkeys((*"/÷∕⁄", r"\div", r"\slash"), ("OPERATOR", "/")),
    **dict.fromkeys(("^", "**", "ˆ"), ("POWER", "^")),
    **dict.fromkeys(("(", "（"), ("OPEN", "(")),
    **dict.fromkeys((")", "）"), ("CLOSE", "(")),
    **dict.fromkeys(("[", r"\lbrack"), ("OPEN", "[")),
    **dict.fromkeys(("]", r"\rbrack"), ("CLOSE", "[")),
    **dict.fromkeys((r"\{", r"\lbrace"), ("OPEN", r"\{")),
    **dict.fromkeys((r"\}", r"\rbrace"), ("CLOSE", r"\{")),
    **dict.fromkeys(("⌊", r"\lfloor"), ("OPEN", "floor")),
    **dict.fromkeys(("⌋", r"\rfloor"), ("CLOSE", "floor")),
    **dict.fromkeys(("⌈", r"\lceil"), ("OPEN", "ceil")),
    **dict.fromkeys(("⌉", r"\rceil"), ("CLOSE", "ceil")),
    **dict.fromkeys(("...", "…", "⋯", r"\dots", r"\ldots", r"\cdots", r"\dotsb"), ("DOTS", "...")),
    **dict.fromkeys(("&&", "∧", r"\land", r"\wedge"), ("_AND", "and")),
    **dict.fromkeys(("∨", r"\lor", r"\vee"), ("_OR", "or")),
    **dict.fromkeys(("¬", r"\neg", r"\lnot"), ("NOT", "not")),
    **dict.fromkeys(("∞", r"\infty"), ("NAME", Name("oo"))),
    **dict.fromkeys(("→", "->", r"\to", r"\rightarrow"), ("RELATION", "->")),
    **dict.fromkeys(("%", r"\%"), ("POSTFIX", "%")),
    "{": ("OPEN", "{"),
    "}": ("CLOSE", "{"),
    r"\lvert": ("OPEN", "abs"),
    r"\rvert": ("CLOSE", "abs"),
    r"\over": ("OVER", "frac"),
    r"\choose": ("OVER", "binomial"),
    "√": ("FUNCTION", "sqrt"),
    "!": ("POSTFIX", "!"),
    ",": ("_COMMA", ","),
    ":": ("COLON", ":"),
    "..": ("THROUGH", ".."),
}
_MARK = re.compile(
    "|".join(
        re.escape(mark) + ("(?![A-Za-z])" if mark[-1].isalpha() and mark[0] == "\\" else "")
        for mark in sorted(_MARKS, key=len, reverse=True)
    )
)
_KEYWORDS = {"if": "IF", "else": "ELSE", "and": "_AND", "or": "_OR", "not": "NOT", "for": "FOR"}
_BIG = {
    **dict.fromkeys((r"\sum", "∑", "Σ", "sum", "Sum"), "sum"),
    **dict.fromkeys((r"\prod", "∏", "prod"), "prod"),
    **dict.fromkeys((r"\int", "∫", "int"), "int"),
    **dict.fromkeys((r"\lim", "lim"), "lim"),
}
_NUMBER = re.compile(
    r"(?:[0-9]+(?:(?:\\,|\{,\}|\u202f)[0-9]{3}(?![0-9]))*(?:(?:\.|\{,\})[0-9]+|\.(?![.\w]))?|\.[0-9]+)"
    r"(?:[eE][-+−]?[0-9]+)?"
)
_WORD = re.compile(r"(?:(?:math|np|numpy|sp|sympy)\.(?=[A-Za-z]{2}))?([A-Za-z]+)")
_STRING = re.compile(r"""'([^'\n]*)'|"([^"\n]*)\"""")
_SUPERSCRIPT = re.compile(f"[{names.SUPERSCRIPTS}]+")
_SUBSCRIPT = re.compile(f"[{names.SUBSCRIPTS}]+")
_POSITIVE_PART = re.compile(r"\^\s*(?:\{\s*\+\s*\}|\+(?![\w(]))|⁺(?![⁰¹²³⁴-⁹ⁿ])")
_STAR = re.compile(r"\s*\^\s*(?:\{\s*(?:\*|\\ast|\\star)\s*\}|\*|\\ast|\\star)")
_PRIMES = re.compile(r"['′″]+|\^\s*\{(?:\s*\\prime)+\s*\}|\^\\prime")
_D = r"(?:d|\\mathrm\s*\{d\}|\\mathrm d|\{\\rm d\}|\\text\{d\}|\\partial|∂|\\dd(?![a-z]))"
_VARIABLE = r"\s*(\\[A-Za-z]+|[^\W\d_])"
_ORDER = r"(?:\^\{?(\d)\}?)?"
_DIFFERENTIAL = re.compile(rf"{_D}{_VARIABLE}(?![A-Za-z_(])")
_DERIVATIVE = re.compile(
    rf"\\[dt]?frac\s*\{{\s*{_D}{_ORDER}\s*\}}\s*\{{\s*{_D}(?:\\,)?{_VARIABLE}{_ORDER}\s*\}}"
    rf"|[d∂]{_ORDER}/[d∂]\s?(rho|lambda|lam|mu|[^\W\d_]){_ORDER}(?![A-Za-z])"
)
_INDICATOR = re.compile(
    r"\\(?:mathbb|mathbf|mathbbm|mathds)\s*(?:\{\s*[1I]\s*\}|1)|[𝟙𝟏]|1(?=_?\\?\{.*[<>=\\])(?=_|\\\{)"
)
_EVENT = re.compile(
    r"[<>=≤≥≠]|\\(?:[lg]eq?|[lg]t|neq?)(?:slant)?(?![a-z])|\\text|^\s*[a-z ]{4,}\s*$"
)
_ROW = re.compile(r"\\\\(?:\s*\[[^\]]*\])?|\\cr(?![a-z])")
_ENDS_OPERAND = ("NUMBER", "NAME", "CLOSE", "POSTFIX")


class Lexer:
    """Reads spans of one text. Every token keeps its offsets, so that errors can point."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.text = text
        self.vocabulary = vocabulary
        self.latex = "\\" in text
        self.pieces: list[Piece] = []
        self.open: list[Piece] = []
        self.integrals = 0
        self.depth = 0

    def read(self, start: int, end: int) -> list[Piece]:
        self.scan(start, end)
        if self.open:
            at = self.open[-1].start
            raise ParseError("this bracket is never closed", self.text, at)
        return self.pieces

    def scan(self, at: int, end: int) -> None:
        self.depth += 1
        self._refuse_depth()
        while (at := self._skip(at, end)) < end:
            at = self._token(at, end)
        self.depth -= 1

    def _skip(self, at: int, end: int) -> int:
        after = tex.skip_blank(self.text, at, end)
        if not self.latex and (ampersand := self.text.find("&", at, after)) >= 0:
            if self.vocabulary.parameter or self.open:
                self.emit("_AND", "and", ampersand, after)
        if after > at and re.search(r"\\left\s*\.", self.text[at:after]):
            self.emit("OPEN", ".", at, after)
        return after

    def _refuse_depth(self) -> None:
        if max(self.depth, len(self.open)) > MOST_NESTING:
            raise LimitError(f"the formula passes the limit of {MOST_NESTING} levels of nesting")

    def emit(self, kind: str, value: Any, start: int, end: int) -> int:
        piece = Piece(kind, value, start, end)
        if kind == "OPEN":
            self.open.append(piece)
            self._refuse_depth()
        elif kind == "CLOSE":
            if not self.open:
                raise ParseError("this bracket closes nothing", self.text, start)
            if self.open.pop().value != value:
                raise ParseError(
                    "this bracket does not match the one that is open", self.text, start
                )
        self.pieces.append(piece)
        return end

    def group(self, *spans: tex.Span) -> None:
        """Emit the spans as one bracketed list."""
        self.emit("OPEN", "{", spans[0][0], spans[0][0])
        for place, span in enumerate(spans):
            if place:
                self.emit("_COMMA", ",", span[0], span[0])
            if tex.is_blank(self.text, span):
                raise ParseError("something is missing here", self.text, span[0])
            self.scan(*span)
        self.emit("CLOSE", "{", spans[-1][1], spans[-1][1])

    def _token(self, at: int, end: int) -> int:
        text = self.text
        if found := _DERIVATIVE.match(text, at, end):
            order = int(found[1] or found[4] or 1)
            return self.emit(
                "DERIVATIVE", (names.flatten(found[2] or found[5]), order), *found.span()
            )
        if self.integrals and (found := _DIFFERENTIAL.match(text, at, end)):
            self.integrals -= 1
            return self.emit("DIFFERENTIAL", names.flatten(found[1]), *found.span())
        if found := _INDICATOR.match(text, at, end):
            return self._indicator(at, found.end(), end)
        if found := _NUMBER.match(text, at, end):
            return self._number(found)
        if found := _POSITIVE_PART.match(text, at, end):
            return self.emit("POSTFIX", "+", *found.span())
        if found := _SUPERSCRIPT.match(text, at, end):
            self.emit("POWER", "^", at, at)
            return self._script(found)
        if text[at] == "|" or text.startswith(r"\vert", at):
            return self._bar(at, at + (1 if text[at] == "|" else 5), end)
        if text[at] == "_" and self.pieces and self.pieces[-1].kind == "CLOSE":
            return self._bounds(at, end)
        if found := _MARK.match(text, at, end):
            if found[0] == "!=" and self._is_factorial(at):
                return self.emit("POSTFIX", "!", at, at + 1)
            return self.emit(*_MARKS[found[0]], *found.span())
        if found := _STRING.match(text, at, end):
            return self.emit("STRING", found[1] or found[2] or "", *found.span())
        if found := tex.COMMAND.match(text, at, end):
            return self._command(found, end)
        if found := _WORD.match(text, at, end):
            return self._word(found[1], found.start(1), found.end(), end)
        return self._character(at, end)

    def _is_factorial(self, at: int) -> bool:
        """`n!= n (n-1)!` has a space on one side only; `n != 0` and `n!=0` have not."""
        return not self.text[at - 1].isspace() and self.text[at + 2 : at + 3].isspace()

    def _number(self, found: re.Match[str]) -> int:
        digits = re.sub(r"(?<!^0)(?:\\,|\{,\}|\u202f)(?=[0-9]{3}(?![0-9]))", "", found[0])
        digits = digits.replace("{,}", ".").replace("−", "-").replace("\\,", "").lower()
        scale = digits.partition("e")[2]
        if len(digits) > MOST_DIGITS or abs(int(scale or 0)) > MOST_DIGITS:
            raise LimitError(f"a number passes the limit of {MOST_DIGITS:,} digits")
        return self.emit("NUMBER", digits, *found.span())

    def _script(self, found: re.Match[str]) -> int:
        """Raised or lowered Unicode characters, as a group."""
        inner = Lexer(names.plain_script(found[0]), self.vocabulary)
        self.emit("OPEN", "{", found.start(), found.start())
        try:
            pieces = inner.read(0, len(inner.text))
        except ParseError as error:
            raise ParseError(error.message, self.text, found.start()) from None
        self.pieces += [Piece(each.kind, each.value, *found.span()) for each in pieces]
        return self.emit("CLOSE", "{", found.end(), found.end())

    def _bar(self, at: int, after: int, end: int) -> int:
        inside = self.open[-1].value if self.open else ""
        follows_operand = bool(self.pieces) and self.pieces[-1].kind in _ENDS_OPERAND
        if inside in ("abs", ".") and follows_operand:
            return self.emit("CLOSE", inside, at, after)
        if follows_operand and self.text.startswith("_", after):
            return self._bounds(after, end)
        if (
            follows_operand
            and not self.latex
            and self.text[at - 1] == ")"
            or (follows_operand and re.match(r"\s\|\s*\(", self.text[at - 1 : end]))
        ):
            return self.emit("_OR", "or", at, after)
        return self.emit("OPEN", "abs", at, after)

    def _bounds(self, at: int, end: int) -> int:
        """The limits of a sum, an integral or an evaluation bar, lower first."""
        found: dict[str, Any] = {}
        while (ahead := tex.skip_blank(self.text, at, end)) < end:
            mark = self.text[ahead]
            script = _SUBSCRIPT.match(self.text, ahead, end) or _SUPERSCRIPT.match(
                self.text, ahead, end
            )
            kind = "BELOW" if mark == "_" or mark in names.SUBSCRIPTS else "ABOVE"
            if kind in found or not (script or mark in "_^"):
                break
            word = None if self.latex else re.compile(r"\w+").match(self.text, ahead + 1, end)
            if script:
                found[kind], at = script, script.end()
            elif word:
                found[kind], at = word.span(), word.end()
            else:
                found[kind], at = tex.argument(self.text, ahead + 1, end)
        for kind in ("BELOW", "ABOVE"):
            if kind in found:
                self.emit(kind, kind, at, at)
                if isinstance(found[kind], tuple):
                    self.group(found[kind])
                else:
                    self._script(found[kind])
        return at

    def _big(self, name: str, at: int, after: int, end: int) -> int:
        self.emit("BIG", name, at, after)
        after = self._bounds(after, end)
        self.integrals += name == "int"
        return after

    def _indicator(self, at: int, after: int, end: int) -> int:
        after = tex.skip_blank(self.text, after, end)
        found = tex.bracketed(self.text, after + self.text.startswith("_", after), end)
        if found is None:
            raise ParseError("an indicator needs its condition in brackets", self.text, after)
        self.emit("CALL", "ind", at, after)
        self.group(found[0])
        return found[1]

    def _command(self, found: re.Match[str], end: int) -> int:
        text, word, (at, after) = self.text, found[0][1:], found.span()
        if re.fullmatch(r"[dtcs]?frac|nicefrac|[dt]?binom", word):
            top, after = tex.argument(text, after, end)
            bottom, after = tex.argument(text, after, end)
            self.emit("CALL", "binomial" if "binom" in word else "frac", *found.span())
            self.group(top, bottom)
            return after
        if word == "sqrt":
            degree = tex.bracketed(text, after, end) if text.startswith("[", after) else None
            radicand, after = tex.argument(text, degree[1] if degree else after, end)
            self.emit("CALL", "root" if degree else "sqrt", *found.span())
            self.group(radicand, *([degree[0]] if degree else []))
            return after
        if found[0] in _BIG:
            return self._big(_BIG[found[0]], at, after, end)
        if word == "begin":
            return self._cases(at, end)
        if word == "\\":
            row = _ROW.match(text, at, end)
            return row.end() if row else after
        if word in ("boxed", "underbrace", "overbrace", "underline", "textcolor", "ensuremath"):
            after = tex.argument(text, after, end)[1] if word == "textcolor" else after
            inside, after = tex.argument(text, after, end)
            self.group(inside)
            if word.endswith("brace") and text[after : after + 1] in ("_", "^"):
                after = tex.argument(text, after + 1, end)[1]
            return after
        if word in names.ACCENTS:
            inside, after = tex.argument(text, after, end)
            return self._accented(names.ACCENTS[word], text[slice(*inside)], at, after, end)
        if re.fullmatch(names.FONTS, word):
            return self._font(word, at, after + text.startswith("*", after), end)
        if word == "ell":
            return self._name("ell", at, after, end)
        if letter := names.greek(word):
            return self._word(letter, at, after, end, whole=True)
        if function_named(word) or word in names.STATISTICS:
            return self._word(word, at, after, end, whole=True, marked=True)
        raise ParseError(f"the command {found[0]} is not known", text, at)

    def _font(self, font: str, at: int, after: int, end: int) -> int:
        inside, after = tex.argument(self.text, after, end)
        word = self.text[slice(*inside)].strip()
        if word.isascii() and word.isalpha():
            return self._word(word, at, after, end, whole=True, marked=True)
        if word and font.startswith(("text", "mbox", "hbox")):
            raise ParseError("words stand in the formula here", self.text, at)
        self.scan(*inside)
        return after

    def _accented(self, accent: str, body: str, at: int, after: int, end: int) -> int:
        body = names.flatten(body)
        if accent != "bar":
            base, _, subscript = body.partition("_")
            return self._name(f"{base}{accent}", at, after, end, subscript)
        if self.text.startswith("_", after):
            span, after = tex.argument(self.text, after + 1, end)
            body += "_" + names.flatten(self.text[slice(*span)])
        return self.emit("NAME", Name(f"E[{body}]"), at, after)

    def _character(self, at: int, end: int) -> int:
        character = self.text[at]
        if character in _BIG:
            return self._big(_BIG[character], at, at + 1, end)
        plain = unicodedata.normalize("NFKC", character)
        if "⁄" in plain and len(plain) > 2:
            top, bottom = plain.split("⁄")
            if self.pieces and self.pieces[-1].kind == "NUMBER":
                raise ParseError("write a mixed number as a sum", self.text, at)
            return self.emit("NUMBER", f"{top}/{bottom}", at, at + 1)
        letter, *accents = unicodedata.normalize("NFD", plain)
        if len(accents) == 1 and accents[0] in names.ACCENTS:
            return self._accented(names.ACCENTS[accents[0]], letter, at, at + 1, end)
        if character.isalpha() and character not in names.SUBSCRIPTS:
            word = canonical_name(character)
            return self._word(word, at, at + 1, end, whole=True, marked=character in "𝔼ℙ𝐄𝐏")
        raise ParseError(f"did not expect {character!r} here", self.text, at)

    def _word(
        self, word: str, at: int, after: int, end: int, whole: bool = False, marked: bool = False
    ) -> int:
        """`whole` says that the word is one name, and `marked` that it is set in a special font."""
        text, known = self.text, self.vocabulary.names
        ahead = tex.skip_blank(text, after, end)
        alone = not re.match(r"[_0-9]", text[after:end][:1])
        if alone and (word in _KEYWORDS or word == "in"):
            return self.emit(_KEYWORDS.get(word, "IN"), word, at, after)
        if word in _BIG and text[ahead:end][:1] in ("_", "^") and word not in known:
            return self._big(_BIG[word], at, after, end)
        opens = re.compile(r"[(\[{]|\\\{|\\lbrace").match(text, ahead, end)
        if (function := function_named(word)) and word not in known:
            if opens:
                return self.emit("CALL", function, at, after)
            if function in ("exp", "log", "ln", "sqrt", "sin", "cos") and (alone or marked):
                return self.emit("FUNCTION", function, at, after)
        if word in names.STATISTICS and not self.vocabulary.parameter:
            if read := self._statistic(word, at, ahead, end, marked):
                return read
        if whole or self.vocabulary.parameter or len(word) == 1:
            return self._name(word, at, after, end)
        first = self._first_name(word, text[after:end])
        if first == word:
            return self._name(word, at, after, end)
        return self._word(first, at, at + len(first), end, whole=True)

    def _first_name(self, word: str, rest: str) -> str:
        """The first symbol in a run of letters, which may be the whole run."""
        known = self.vocabulary.names | self.vocabulary.functions
        tail = re.match(r"_?[A-Za-z0-9]*", rest)
        if word in ("oo", "inf", "infinity", "Infinity", "True", "False") or word in names.GREEK:
            return word
        if name_key(word) in known or (tail and name_key(word + tail[0]) in known):
            return word
        letters = {*known, *self.vocabulary.families, "e", "E", "exp", "ln", "log", "sqrt", "d"}
        if parts := names.split_word(word, frozenset(letters if self.latex else letters - {"d"})):
            return parts[0]
        return word[0] if self.latex and len(word) < 4 else word

    def _statistic(self, word: str, at: int, ahead: int, end: int, marked: bool) -> int | None:
        """E[S^2], Var(S) or P(W > t): one name, with the event's right side as its argument."""
        text, operator = self.text, names.STATISTICS[word]
        if word in self.vocabulary.names and not marked:
            return None
        found = tex.bracketed(text, ahead, end)
        if found is None:
            letter = re.compile(r"[A-Z](?:_(?:\w|\{\w+\}))?(?:\^(?:\d|\{\d\}))?").match(
                text, ahead, end
            )
            if letter is None or operator == "P" or not (marked or ahead > at + len(word)):
                return None
            found = letter.span(), letter.end()
        (start, stop), after = found
        body = text[start:stop]
        if text[ahead] == "{" and (
            inner := tex.bracketed(text, tex.skip_blank(text, start, stop), stop)
        ):
            if tex.is_blank(text, (inner[1], stop)):
                start, stop = inner[0]
                body = text[start:stop]
        if operator != "P":
            flat = names.flatten(body)
            if word == "V" and not marked and not re.fullmatch(r"[A-Z]\w*", flat):
                return None
            return self.emit("NAME", Name(f"{operator}[{flat}]"), at, after)
        if not _EVENT.search(body):
            return None
        marks = [m for m in tex.top_level(_MARK, text, start, stop) if m[0] in names.RELATIONS]
        if len(marks) != 1 or re.search(r"\||\\mid|\\text|,", text[marks[0].end() : stop]):
            return self.emit("NAME", Name(f"P({names.flatten(body)})"), at, after)
        subject = names.flatten(text[start : marks[0].start()])
        self.emit("CALL", f"P({subject}{names.RELATIONS[marks[0][0]]}#)", at, start)
        self.group((marks[0].end(), stop))
        return after

    def _name(self, word: str, at: int, after: int, end: int, subscript: str = "") -> int:
        """A symbol with its subscript, star and primes, in whatever order they were typed."""
        text, base = self.text, canonical_name(word)
        if after < end and text[after] in names.ACCENTS:
            return self._accented(names.ACCENTS[text[after]], base, at, after + 1, end)
        index, joined, raised, primes = None, False, None, ""
        while after < end:
            if found := _STAR.match(text, after, end):
                base, after = base + "star", found.end()
            elif not self.vocabulary.parameter and (found := _PRIMES.match(text, after, end)):
                count = found[0].count("prime") or len(found[0].replace("″", "''"))
                primes, after = primes + "'" * count, found.end()
            elif subscript:
                break
            elif found := _SUBSCRIPT.match(text, after, end):
                subscript, after, joined = names.plain_script(found[0]), found.end(), True
                index = found.span()
            elif found := self._digits(base, at, after, end):
                subscript, after, joined = found[0], found.end(), True
            elif found := re.compile(r"\s*_" if self.latex else "_").match(text, after, end):
                index, after = self._subscript(base, found.end(), end)
                subscript = names.flatten(text[slice(*index)])
            elif found := re.compile(r"\^(\d|\{[^{}]*\})(?=_)").match(text, after, end):
                raised, after = found.span(1), found.end()
            else:
                break
        self.emit("NAME", Name(base + primes, subscript, index, joined), at, after)
        if raised:
            self.emit("POWER", "^", raised[0], raised[0])
            self.group(raised)
        return after

    def _digits(self, base: str, at: int, after: int, end: int) -> re.Match[str] | None:
        """The digits of `mu1` or `P0`. In LaTeX, `\\mu2` is a product unless mu_2 is known."""
        pattern = r"[0-9][A-Za-z0-9_]*" if self.vocabulary.parameter else r"[0-9]+"
        found = re.compile(pattern).match(self.text, after, end)
        if found is None or not self.latex:
            return found
        known = name_key(base + found[0]) in self.vocabulary.names
        return found if known or base in self.vocabulary.families else None

    def _subscript(self, base: str, at: int, end: int) -> tuple[tex.Span, int]:
        pattern = r"\w+" if self.vocabulary.parameter else r"[0-9]+|[A-Za-z]+[0-9]*"
        word = re.compile(pattern, re.ASCII).match(self.text, at, end)
        if word and (not self.latex or name_key(base + word[0]) in self.vocabulary.names):
            return word.span(), word.end()
        return tex.argument(self.text, at, end)

    def _cases(self, at: int, end: int) -> int:
        """A `cases` environment, as the call Piecewise((value, condition), ...)."""
        raise ParseError("this environment cannot stand in a formula", self.text, at)
