"""A sentence with formulas in it."""

import re
from collections.abc import Iterable

import sympy as sp

_MEASURED = re.compile(
    r"the (?:[\w-]+ ){0,2}"
    r"(time|number|length|period|work|workload|size|service|life|age|slowdown)\b"
)


class Prose(str):
    """Text that remembers its formulas, so that each output format can typeset them.

    `pieces` mixes strings, which are always plain text and never markup, with SymPy objects.
    """

    pieces: tuple[str | sp.Basic, ...] = ()


def prose(template: str, *parts: object) -> Prose:
    """Fill each `{}` of `template` with a formula or with plain text."""
    pieces: list[str | sp.Basic] = []
    first, *texts = template.split("{}")
    pieces.append(first)
    for part, text in zip(parts, texts, strict=True):
        if isinstance(part, Prose):
            pieces.extend(part.pieces)
        else:
            pieces.append(part if isinstance(part, sp.Basic) else str(part))
        pieces.append(text)
    sentence = Prose("".join(map(_plain, pieces)))
    sentence.pieces = tuple(piece for piece in pieces if not isinstance(piece, str) or piece)
    return sentence


def joined(sentences: Iterable[str]) -> str:
    """The sentences that are not empty, as one text.

    >>> str(joined(["One.", "", "Two."]))
    'One. Two.'
    """
    said = [each for each in sentences if each]
    return prose(" ".join(["{}"] * len(said)), *said) if said else ""


def title_of(measure: str, description: str) -> str:
    """The title of a result about a random variable.

    >>> title_of("Mean", "the waiting time"), title_of("Tail", "the waiting time")
    ('Mean waiting time', 'Tail of the waiting time')
    """
    if measure == "Mean" and _MEASURED.match(description):
        return f"Mean {description.removeprefix('the ')}"
    return f"{measure} of {description}"


def _plain(piece: str | sp.Basic) -> str:
    return f"{piece.lhs} = {piece.rhs}" if isinstance(piece, sp.Eq) else str(piece)
