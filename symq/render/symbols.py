"""The LaTeX for a parameter's name."""

import re
from functools import lru_cache

from symq.kernel.expressions.symbols import canonical_name
from symq.render.escapes import text_label
from symq.render.glyphs import GREEK

_SHORT_SCRIPT = re.compile(r"([_^])\{([A-Za-z0-9])\}(?![A-Za-z0-9])")
_STATISTICS = {"E": r"\mathbb{E}[%s]", "Var": r"\operatorname{Var}(%s)", "P": r"\mathbb{P}(%s)"}
_SIGNS = {"<=": r" \le ", ">=": r" \ge ", "!=": r" \ne ", "|": r" \mid "}


@lru_cache(maxsize=1024)
def symbol_latex(name: str) -> str:
    r"""`lam` is \lambda, `mu1` is \mu_1, `ES2` is \mathbb{E}[S^2] and `rate` is \mathrm{rate}."""
    name = canonical_name(name)
    if moment := re.fullmatch(r"E([A-Z](?:_[A-Za-z0-9]+?)?)(?:_?([2-9]))?", name):
        power = f"^{moment[2]}" if moment[2] else ""
        return rf"\mathbb{{E}}[{symbol_latex(moment[1])}{power}]"
    if statistic := re.fullmatch(r"(E|Var|P)[\[(]([\w^<>=!|+*/(), -]+)[\])]", name, re.ASCII):
        inside = re.sub(r"[A-Za-z]\w*|\^\d+|[<>!]=|\|", _token, statistic[2])
        inside = re.sub(r"[<>=]", r" \g<0> ", inside)
        return plain_scripts(_STATISTICS[statistic[1]] % inside.strip())
    accented = re.fullmatch(r"([A-Za-z]+?)(star|tilde|hat|bar)(_\w+)?", name, re.ASCII)
    if accented and (len(accented[1]) == 1 or accented[1] in GREEK or accented[1] == "lam"):
        head, mark, tail = symbol_latex(accented[1] + (accented[3] or "")).partition("_")
        is_star = accented[2] == "star"
        return f"{head}{mark}{tail}^*" if is_star else rf"\{accented[2]}{{{head}}}{mark}{tail}"
    parts = re.fullmatch(r"([A-Za-z]+)(?:_?(\d+(?:_\w+)?)|_(\w+))?('*)", name, re.ASCII)
    if parts is None:
        return text_label(name)
    indices = ",".join(map(_word, filter(None, (parts[2] or parts[3] or "").split("_"))))
    return plain_scripts(_word(parts[1]) + (f"_{{{indices}}}" if indices else "")) + parts[4]


def _token(found: re.Match[str]) -> str:
    token = found[0]
    if token[0] == "^":
        return f"^{{{token[1:]}}}"
    return _SIGNS.get(token) or symbol_latex(token)


def _word(word: str) -> str:
    word = {"lam": "lambda", "eps": "epsilon"}.get(word, word)
    if word in GREEK or word == "ell":
        return "\\" + word
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def plain_scripts(source: str) -> str:
    """Without the braces that a script of one character does not need."""
    return _SHORT_SCRIPT.sub(r"\1\2", source)
