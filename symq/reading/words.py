"""Letters to tokens: names with their scripts, functions, and statistics such as E[S^2]."""

import re

from symq.errors import ParseError
from symq.kernel.expressions.symbols import canonical_name, name_key
from symq.reading import names, tex
from symq.reading.functions import function_named
from symq.reading.stream import BIG, MARK, SUBSCRIPT, Stream
from symq.reading.tokens import Name

_KEYWORDS = {
    "if": "IF",
    "else": "ELSE",
    "and": "_AND",
    "or": "_OR",
    "not": "NOT",
    "for": "FOR",
    "in": "IN",
}
_UNBRACKETED = ("exp", "log", "ln", "sqrt", "sin", "cos", "det")
_WHOLE = ("oo", "inf", "infinity", "Infinity", "True", "False")
_STAR = re.compile(r"\s*\^\s*(?:\{\s*(?:\*|\\ast|\\star)\s*\}|\*|\\ast|\\star)|[∗*](?=\(s\))")
_PRIMES = re.compile(r"['′″]+|\^\s*\{(?:\s*\\prime)+\s*\}|\^\\prime")
_EVENT = re.compile(
    r"[<>=≤≥≠]|\\(?:[lg]eq?|[lg]t|neq?)(?:slant)?(?![a-z])|\\(?:text|mbox|mathrm)"
    r"|^\s*[A-Za-z][a-z ]{3,}\s*$"
)
_LABEL = re.compile(r"[^\W\d_][\w'’ .-]{2,}")
_JOINED = re.compile(r"\||\\mid(?![a-z])|,|\\cap(?![a-z])|\\text\{\s*and\s*\}|(?<=\s)and(?=\s)")
_OPENS = re.compile(r"[(\[{]|\\\{|\\lbrace|\\lbrack")
_VARIABLE = re.compile(r"[A-Z](?:_(?:\w|\{\w+\}))?(?:\^(?:\d|\{\d\})|[²³])?")
_RANDOM_VARIABLE = r"\s*(?P<variable>[A-Z](?:_(?:\w|\{\w+\})|[qQ])?)\s*"
_AT = r"\s*(?P<at>\\?(?:theta|alpha|omega)|[a-zθ])"
_LAPLACE = re.compile(
    rf"(?:(?:e|\\mathrm\{{e\}})\^|\\?exp)[{{(]\s*[-−]{_AT}\s*\*?{_RANDOM_VARIABLE}[)}}]"
)
_GENERATING = re.compile(rf"{_AT}\^\{{?{_RANDOM_VARIABLE}\}}?")
_RAISED = re.compile(r"\^(\d|\{[^{}]*\}|[A-Za-z])(?=_)")
_UPPER_INDEX = re.compile(r"\^\{\s*\(([^(){}]{1,8})\)\s*\}")
_SQUARED = re.compile(r"\^\s*(\d|\{\d\})\s*")
_TAG = re.compile(r"\^\{\s*\(?((?:\\[a-z]+\s*\{)?[A-Z][A-Za-z0-9/-]{1,14}\}?)\)?\s*\}")
_DISCIPLINE = re.compile(r"FCFS|FIFO|LCFS|LIFO|SIRO|SRPT|PS|[MGDEH]\w*/[MGDEH]\w*/")


class Words(Stream):
    def word(
        self, word: str, at: int, after: int, end: int, whole: bool = False, marked: bool = False
    ) -> int:
        """`whole` says that the word is one name, and `marked` that it is set in a special font."""
        text, known = self.text, self.vocabulary.names
        ahead = tex.skip_blank(text, after, end)
        alone = not re.match(r"[_0-9]", text[after : min(end, after + 1)])
        spelled_out = marked or not self.latex or text[at - 1 : at].isspace()
        if alone and word in _KEYWORDS and spelled_out:
            return self.emit(_KEYWORDS[word], word, at, after)
        if word == "to" and alone and self.open and spelled_out:
            return self.emit("THROUGH", "..", at, after)
        if word in BIG and text[ahead : ahead + 1] in ("_", "^") and word not in known:
            return self.big(BIG[word], at, after, end)
        if (function := function_named(word)) and word not in known:
            if _OPENS.match(text, ahead, end):
                return self.emit("CALL", function, at, after)
            if function in _UNBRACKETED and (alone or marked):
                return self.emit("FUNCTION", function, at, after)
        statistic = word in names.STATISTICS and not self.vocabulary.parameter
        if statistic and (read := self._statistic(word, at, after, end, marked)):
            return read
        if whole or self.vocabulary.parameter or len(word) == 1:
            return self.name(word, at, after, end)
        if self._is_member(word):
            return self.name(word[0], at, after, end, word[1])
        first = self._first_name(word, text[after : min(end, after + 30)])
        if first == word:
            return self.name(word, at, after, end)
        return self.word(first, at, at + len(first), end, whole=True)

    def _is_member(self, word: str) -> bool:
        """Whether `word` is a family's letter and its index run together, as in `Pn`."""
        vocabulary = self.vocabulary
        known = word in vocabulary.names | vocabulary.words or word[0] in vocabulary.names
        fits = len(word) == 2 and word[0] in vocabulary.families and word[1] in "nkKNcm"
        return fits and not known and not self.latex

    def _first_name(self, word: str, rest: str) -> str:
        """The first symbol in a run of letters, which may be the whole run."""
        vocabulary = self.vocabulary
        known = vocabulary.names | vocabulary.functions | vocabulary.words
        tail = re.match(r"_?[A-Za-z0-9]*", rest)
        if word in _WHOLE or word in names.GREEK:
            return word
        if name_key(word) in known or (tail and name_key(word + tail[0]) in known):
            return word
        letters = {*known, *vocabulary.families, "e", "E", "exp", "ln", "log", "sqrt"}
        if parts := names.split_word(word, frozenset(letters | {"d"} if self.latex else letters)):
            return parts[0]
        return word[0] if (self.latex or vocabulary.labels) and len(word) < 4 else word

    def font(self, font: str, at: int, after: int, end: int) -> int:
        inside, after = tex.argument(self.text, after, end)
        word = self.text[slice(*inside)].strip()
        if word.isascii() and word.isalpha():
            return self.word(word, at, after, end, whole=True, marked=True)
        if self.vocabulary.labels and _LABEL.fullmatch(word):
            return self.name(re.sub(r"\W+", "", word.title()), at, after, end)
        if word and font.startswith(("text", "mbox", "hbox")):
            raise ParseError("words stand in the formula here", self.text, at)
        if word[:1] == "\\" and (letter := names.greek(word[1:])):
            return self.word(letter, at, after, end, whole=True)
        self.scan(*inside)
        return after

    def accented(self, accent: str, body: str, at: int, after: int, end: int) -> int:
        body = names.flatten(body)
        if accent != "bar":
            base, _, subscript = body.partition("_")
            return self.name(f"{base}{accent}", at, after, end, subscript)
        if self.text.startswith("_", after):
            span, after = tex.argument(self.text, after + 1, end)
            body += "_" + names.flatten(self.text[slice(*span)])
        return self.emit("NAME", Name(f"E[{body}]"), at, after)

    def _statistic(self, word: str, at: int, after: int, end: int, marked: bool) -> int | None:
        """E[S^2], Var(S) or P(W > t): one name, with the event's right side as its argument."""
        text, operator = self.text, names.STATISTICS[word]
        if word in self.vocabulary.names and not marked:
            return None
        squared = _SQUARED.match(text, after, end) if operator == "E" else None
        ahead = tex.skip_blank(text, squared.end() if squared else after, end)
        found = tex.bracketed(text, ahead, end)
        if found is None:
            letter = _VARIABLE.match(text, ahead, end)
            if letter is None or operator == "P" or not (marked or ahead > after):
                return None
            found = letter.span(), letter.end()
        (start, stop), after = found
        first = tex.skip_blank(text, start, stop)
        inner = tex.bracketed(text, first, stop) if text[ahead] == "{" else None
        if inner and tex.is_blank(text, (inner[1], stop)):
            start, stop = inner[0]
        if operator == "P":
            return self._probability(at, (start, stop), after)
        flat = names.flatten(text[start:stop])
        if operator == "E" and self._transform(at, (start, stop)):
            return after
        if word == "V" and not marked and not re.fullmatch(r"[A-Z]\w*", flat):
            return None
        after = self._past_tag(after, end)
        self.emit("NAME", Name(f"{operator}[{flat}]"), at, after)
        if squared:
            self.emit("POWER", "^", after, after)
            self.emit("NUMBER", squared[1].strip("{}"), after, after)
        return after

    def _transform(self, at: int, inside: tex.Span) -> bool:
        """E[e^{-sS}] and E[z^N] are the transforms that are also written with a star and a hat."""
        text = self.text
        for pattern, mark in ((_LAPLACE, "star"), (_GENERATING, "hat")):
            if found := pattern.fullmatch(text, *tex.trimmed(text, inside)):
                base, _, subscript = names.flatten(found["variable"]).partition("_")
                self.emit("CALL", base + mark + f"_{subscript}" * bool(subscript), at, inside[0])
                self.group(found.span("at"))
                return True
        return False

    def _past_tag(self, after: int, end: int) -> int:
        """Skip a superscript that names the model or the discipline, as in E[T]^{FCFS}."""
        tag = _TAG.match(self.text, after, end)
        return tag.end() if tag and _DISCIPLINE.search(tag[1]) else after

    def _probability(self, at: int, event: tex.Span, after: int) -> int | None:
        text, (start, stop) = self.text, event
        if not _EVENT.search(text[start:stop]):
            return None
        marks = [m for m in tex.top_level(MARK, text, start, stop) if m[0] in names.RELATIONS]
        if len(marks) == 2 and self._two_events(at, event, marks):
            return after
        if len(marks) != 1 or re.search(r"\||\\mid|\\text|,", text[start:stop].split("}}")[-1]):
            return self.emit("NAME", Name(f"P({names.flatten(text[start:stop])})"), at, after)
        subject = names.flatten(text[start : marks[0].start()])
        self.emit("CALL", f"P({subject}{names.RELATIONS[marks[0][0]]}#)", at, start)
        self.group((marks[0].end(), stop))
        return after

    def _two_events(self, at: int, event: tex.Span, marks: list[re.Match[str]]) -> bool:
        """P(X > a | X > b) or P(X > a, X > b), as a function of a and b."""
        text, (start, stop) = self.text, event
        joint = next(tex.top_level(_JOINED, text, marks[0].end(), marks[1].start()), None)
        subject = names.flatten(text[start : marks[0].start()])
        if joint is None or names.flatten(text[joint.end() : marks[1].start()]) != subject:
            return False
        first, second = (f"{subject}{names.RELATIONS[each[0]]}#" for each in marks)
        sign = "|" if joint[0] in ("|", r"\mid") else ","
        self.emit("CALL", f"P({first}{sign}{second})", at, start)
        self.group((marks[0].end(), joint.start()), (marks[1].end(), stop))
        return True

    def name(self, word: str, at: int, after: int, end: int, subscript: str = "") -> int:
        """A symbol with its subscript, star and primes, in whatever order they were typed."""
        text, base = self.text, canonical_name(word)
        if after < end and text[after] in names.ACCENTS:
            return self.accented(names.ACCENTS[text[after]], base, at, after + 1, end)
        joined, raised, primes = False, None, ""
        decorated = not self.vocabulary.parameter
        while after < end:
            if decorated and (found := self._star(base, after, end)):
                base, after = base + "star", found.end()
            elif decorated and (found := _PRIMES.match(text, after, end)):
                count = found[0].count("prime") or len(found[0].replace("″", "''"))
                primes, after = primes + "'" * count, found.end()
            elif decorated and self._past_tag(after, end) > after:
                after = self._past_tag(after, end)
            elif self._is_indexed(base) and (found := _UPPER_INDEX.match(text, after, end)):
                base, after = f"{base}^({names.flatten(found[1])})", found.end()
            elif subscript:
                break
            elif found := SUBSCRIPT.match(text, after, end):
                subscript, after, joined = names.plain_script(found[0]), found.end(), True
            elif found := self._digits(base, after, end):
                subscript, after, joined = found[0], found.end(), True
            elif found := re.compile(r"\s*_" if self.latex else "_").match(text, after, end):
                index, after = self._subscript(base, found.end(), end)
                subscript = names.flatten(text[slice(*index)])
            elif found := _RAISED.match(text, after, end):
                raised, after = found.span(1), found.end()
            else:
                break
        self.emit("NAME", Name(base + primes, subscript, joined), at, after)
        if raised:
            self.emit("POWER", "^", raised[0], raised[0])
            self.group(raised)
        return after

    def _is_indexed(self, base: str) -> bool:
        """Whether `base^{(n)}` is an n-step or n-fold version of it, and not its power."""
        return self.vocabulary.labels and base not in self.vocabulary.names

    def _star(self, base: str, after: int, end: int) -> re.Match[str] | None:
        """The star of a transform. `B*(lam - lam*z)` has one unless B is known as a number."""
        found = _STAR.match(self.text, after, end)
        if base in self.vocabulary.names:
            return found if found and "^" in found[0] else None
        if found is None and f"{base}star" in self.vocabulary.functions:
            return re.compile(r"[∗*](?=\()").match(self.text, after, end)
        return found

    def _digits(self, base: str, after: int, end: int) -> re.Match[str] | None:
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
        known = self.vocabulary.names | self.vocabulary.words
        if word and (not self.latex or name_key(base + word[0]) in known):
            return word.span(), word.end()
        return tex.argument(self.text, at, end)
