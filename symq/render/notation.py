"""The user's own names for parameters and quantities, for printing and for checking alike."""

import re
import warnings
from collections.abc import Mapping
from difflib import get_close_matches

from symq.errors import ModelError, SymqWarning
from symq.kernel.expressions.symbols import canonical_name, name_key
from symq.render.glyphs import ACCENTS, FONTS, FUNCTIONS, GLYPHS, GREEK, SPACES
from symq.render.symbols import symbol_latex

_MEANS = {"E[N]": "L", "E[N_q]": "L_q", "E[T]": "W", "E[W]": "W_q"}
PRESETS: dict[str, dict[str, str]] = {
    "symq": {},
    "LW": _MEANS,
    "gross-harris": _MEANS | {"a": "r"},
    "kleinrock": {
        "c": "m", "E[N]": r"\bar{N}", "E[N_q]": r"\bar{N}_q", "E[T]": "T", "E[W]": "W",
        "ES": r"\bar{x}", "ES2": r"\overline{x^2}", "ES3": r"\overline{x^3}",
    },
    "harchol-balter": {"c": "k", "a": "R", "p_n": r"\pi_n", "W": "T_Q", "N_q": "N_Q"},
    "pi": {"p_n": r"\pi_n"},
    "customer": {"customer": "customer"},
    "job": {"customer": "job"},
    "packet": {"customer": "packet"},
}  # fmt: skip
_VARIABLES = {
    "number": "N", "queue_length": "N_q", "wait": "W", "sojourn": "T", "busy_period": "B",
    "idle_period": "I", "seen_by_arrival": "N_a", "service": "S",
}  # fmt: skip
_FORMS = {
    "mean": "E[@]", "variance": "Var(@)", "scv": "scv(@)", "tail": "P(@>t)", "pdf": "f_@(t)",
    "cdf": r"P(@\le t)", "pmf": "P(@=n)", "lst": "@^*(s)", "pgf": "G_@(z)",
}  # fmt: skip
_QUESTIONS = {
    **_VARIABLES,
    **{
        f"{name}.{form}": label.replace("@", variable)
        for name, variable in _VARIABLES.items()
        for form, label in _FORMS.items()
    },
    "number.pmf": "p_n", "prob_empty": "p_0", "prob_wait": "P_wait", "prob_loss": "P_loss",
    "utilization": "U", "throughput": "X",
}  # fmt: skip
NOUNS = ("customer", "job", "packet")
"""What may pass through a queue. The first two are the words that symq writes."""
_LABEL = re.compile(r"[\w\\{}\[\]()^*'+\-<>=|,#. ]+")
_ARGUMENTS = "ntszkijx"
_COMMANDS = {*GLYPHS, *ACCENTS, *FONTS, *FUNCTIONS, *SPACES, "text", "frac", "left", "right"}
_DECORATION = re.compile(r"\\(?:mathbb|mathrm|operatorname|text|left|right|[,;! ])|[\\{}\s_]")
# A letter with its subscript, outside any command or \text.
_LETTER = re.compile(
    r"\\mathbb\{E\}\[[^][]*\]|"
    r"\\(?:text|mathbb|mathrm|operatorname)\{[^{}]*\}|(\\[A-Za-z]+|[A-Za-z])(_\w|_\{\w+\})?"
)


class Notation:
    r"""Names to print in place of symq's own.

    `Notation("LW", c="m")` starts from a preset, and `Notation({"E[W]": "W_q", "p_n": r"\pi_n"})`
    from nothing. On the left is a parameter, a label as symq prints it, or a question such as
    `wait.mean`; on the right is a name or LaTeX. Later entries win. `customer="packet"` chooses
    the word for what passes through a queue.

    >>> sq.queue("M/M/c").utilization().text(steps=False, where=False, notation=Notation(c="m"))
    'U = λ/(mμ), for λ < mμ'
    """

    def __init__(self, *sources: "str | Mapping[str, str] | Notation", **names: str) -> None:
        self.names: dict[str, str] = {}
        """The user's LaTeX, by symq's name with no markup in it."""
        self.noun = ""
        """The word for a customer, if one was chosen."""
        for source in (*sources, names):
            if isinstance(source, Notation):
                self.names |= source.names
                self.noun = source.noun or self.noun
                continue
            for key, value in (
                _preset(source) if isinstance(source, str) else _table(source)
            ).items():
                key = str(getattr(key, "name", key))
                if key == "customer":
                    self.noun = _noun(value)
                    continue
                self.names[_bare(_QUESTIONS.get(key.removesuffix("()"), key))] = _shown(key, value)
                _warn_if_it_names_nothing(key.removesuffix("()"))

    @classmethod
    def of(cls, value: "str | Mapping[str, str] | Notation | None") -> "Notation":
        """The notation that an option names; with none, the one that `use_notation` chose."""
        if value is None:
            return _chosen.get("notation") or cls()
        return value if isinstance(value, Notation) else cls(value)

    def __bool__(self) -> bool:
        return bool(self.names or self.noun)

    def __repr__(self) -> str:
        return f"Notation({self.names | ({'customer': self.noun} if self.noun else {})!r})"

    def symbol(self, name: str) -> str | None:
        """The user's LaTeX for a parameter, or None if it keeps its name."""
        return self.names.get(name_key(name)) or self.names.get(_bare(symbol_latex(name)))

    def label(self, label: str) -> str:
        """The user's LaTeX for a quantity's label. A family keeps its `#1`."""
        if not self.names:
            return label
        return self.names.get(_bare(label)) or self._member(label) or self._letters(label)

    def _member(self, label: str) -> str | None:
        """With p_n renamed, the family p_{#1} is renamed, and so is a lone p_0."""
        lone = re.fullmatch(r"(\\?[A-Za-z]+)_\{?(\d+|[cKN])\}?", label)
        family = f"{lone[1]}_{{#1}}" if lone else label
        for letter in _ARGUMENTS if "#1" in family else "":
            shown = self.names.get(_bare(family.replace("#1", letter)), "")
            found = re.sub(rf"\\[A-Za-z]+|(_?){letter}", _argument, shown)
            if "#1" in found:
                return found.replace("#1", self.symbol(lone[2]) or lone[2]) if lone else found
        return None

    def _letters(self, label: str) -> str:
        """With W renamed, E[W] and P(W > t) follow."""

        def renamed(found: re.Match[str]) -> str:
            if found[0].endswith("]"):
                inside = self._letters(found[0][:-1]) + "]"
                return self.names.get(_bare(found[0]), inside)
            if found[0] in (r"\mathbb{E}", r"\mathbb{P}"):
                return self.names.get(found[0][-2], found[0])
            # N is also the population, which has no part in E[N].
            if found[1] is None or found[0] == "N":
                return found[0]
            shown = self.names.get(_bare(found[0]))
            if shown is None:
                return found[0]
            after = label[found.end() : found.end() + 1]
            scripted = label[: found.start()].endswith(("_", "^"))
            return f"{{{shown}}}" if scripted or after.isalpha() or after == "_" else shown

        return _LETTER.sub(renamed, label)


_chosen: dict[str, Notation] = {}


def use_notation(*sources: str | Mapping[str, str] | Notation, **names: str) -> None:
    """Print and check in this notation from now on. With no arguments, go back to symq's own.

    >>> use_notation("LW", "packet")
    >>> use_notation()
    """
    _chosen["notation"] = Notation(*sources, **names)


def _noun(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch("[a-z]{2,20}", value):
        raise ModelError(f"customer takes one noun, such as {' or '.join(NOUNS)}, not {value!r}")
    return value


def _warn_if_it_names_nothing(key: str) -> None:
    """Any identifier may be a parameter, so one is doubted only if it is nearly a question."""
    if key in _QUESTIONS:
        return
    near = get_close_matches(key, _QUESTIONS, 1, 0.8) if len(key) > 3 else []
    is_balanced = all(key.count(a) == key.count(b) for a, b in ("()", "[]", "{}"))
    has_words = re.search(r"[a-z]{2}[. ][a-z]", re.sub(r"\\[a-z]+(\{[^{}]*\})?", "", key))
    if near or has_words or not (is_balanced and _LABEL.fullmatch(key)):
        near = near or get_close_matches(key, _QUESTIONS, 1, 0.5)
        guess = f"; did you mean {near[0]!r}?" if near else ""
        message = f"the notation's key {key!r} is no label or question of symq{guess}"
        warnings.warn(message, SymqWarning, stacklevel=3)


def _argument(found: re.Match[str]) -> str:
    return found[0] if found[1] is None else "_{#1}" if found[1] else "#1"


def _bare(label: str) -> str:
    return name_key(_DECORATION.sub("", label))


def _preset(name: str) -> dict[str, str]:
    known = {re.sub(r"\W|_", "", each.lower()): each for each in PRESETS}
    key = re.sub(r"\W|_", "", name.lower())
    if key not in known:
        guess = "".join(f"did you mean {known[e]}? " for e in get_close_matches(key, known, 1))
        raise ModelError(f"unknown notation {name!r}: {guess}the presets are {', '.join(PRESETS)}")
    return PRESETS[known[key]]


def _table(source: object) -> Mapping[str, str]:
    if not isinstance(source, Mapping):
        raise ModelError(f"a notation is a preset's name or a dict of names, not {source!r}")
    return source


def _shown(key: str, value: object) -> str:
    """The LaTeX for a new name. Only symbols and fonts are let through, so it can run nothing."""
    value = getattr(value, "name", value)
    if not isinstance(value, str) or not value.strip():
        raise ModelError(f"the new name for {key} must be text, not {value!r}")
    value = value.strip()
    if re.fullmatch(r"[LWNT][qsQ]", value):
        return f"{value[0]}_{value[1]}"
    if re.fullmatch(r"\w+", value) and canonical_name(value).isascii():
        return symbol_latex(value)
    unknown = [each for each in re.findall(r"\\([A-Za-z]+|.?)", value) if each not in _COMMANDS]
    depths = [value[:end].count("{") - value[:end].count("}") for end in range(len(value) + 1)]
    if unknown or re.search(r"[#$%&\n]|\^\^|[_^]$", value) or min(depths) < 0 or depths[-1]:
        cause = f"holds the unknown command \\{unknown[0]}" if unknown else "is not a valid formula"
        raise ModelError(f"the new name {value!r} for {key} {cause}")
    letters = {glyph: rf"\{name} " for name, glyph in GREEK.items()}
    return "".join(letters.get(each, each) for each in value).strip()
