"""Putting pieces of LaTeX together: brackets, products and tables."""

import re
from collections.abc import Sequence
from itertools import pairwise

from symq.render.tex import parse
from symq.render.unicode import is_open, is_single

_TALL = re.compile(r"\\(frac|sum|prod|int|binom|begin)")
_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}"
_FRACTION = re.compile(rf"\\frac{_GROUP}{_GROUP}(?=\s*($|[-+=<>,)]|\\(approx|le|ge)\b))")


def is_tall(source: str) -> bool:
    return bool(_TALL.search(source))


def bracketed(source: str, opening: str = "(", closing: str = ")") -> str:
    if is_tall(source):
        return rf"\left{opening}{source}\right{closing}"
    return f"{opening}{source}{closing}"


def slashed(source: str) -> str:
    r"""With a slash for each fraction, unless a factor follows one of them.

    >>> slashed(r"\frac{a}{1-a} + \frac{1}{b^2}")
    'a/(1-a) + 1/b^2'
    """

    def written(found: re.Match[str]) -> str:
        top, bottom = found[1], found[2]
        if is_tall(top + bottom):
            return found[0]
        top = f"({top})" if is_open(parse(top)) else top
        return f" {top}/{bottom if is_single(parse(bottom)) else f'({bottom})'}"

    found = re.sub(" +", " ", _FRACTION.sub(written, source)).strip()
    return source.strip() if r"\frac" in found else found


def ends_in_cases(source: str) -> bool:
    return source.endswith(r"\end{cases}")


def closed(source: str) -> str:
    """With brackets if what follows would run on from the last of its cases."""
    return bracketed(source, "[", "]") if ends_in_cases(source) else source


def joined(factors: Sequence[str]) -> str:
    """Factors side by side, with a dot or a space only where they would be misread."""
    rest = (_between(before, after) + after for before, after in pairwise(factors))
    return factors[0] + "".join(rest) if factors else "1"


def _between(before: str, after: str) -> str:
    mixed_number = before[-1].isdigit() and re.match(r"\\frac\{\d+\}", after)
    factorial = after[1:2] == "!"
    if after[0].isdigit() or before == "1" or mixed_number or (factorial and before.isdigit()):
        return r" \cdot "
    worded = after.startswith((r"\mathrm", r"\mathbb", r"\mathbf", r"\text", "{}"))
    if worded or factorial or re.search(r"(!|\\mathrm\{\w+\})$", before):
        return r"\,"
    return " " * (after[0].isalpha() and not before.isdigit() and before[-1] != ")")


def table(name: str, rows: Sequence[str], columns: str = "") -> str:
    tall = any(map(is_tall, rows))
    if tall and name == "cases":
        rows = [r"\displaystyle " * is_tall(each) + each for each in rows]
    between = r" \\ " if not tall else r" \\[2.5ex] " if name == "cases" else r" \\[1ex] "
    return rf"\begin{{{name}}}{columns} {between.join(rows)} \end{{{name}}}"


def is_compound(label: str) -> bool:
    """Whether a power of this label would be misread without brackets."""
    last = parse(label)[-1]
    return last.above is not None or ("'" in label and label[-1] not in ")]")
