"""A notation applied to the words of a sentence: its noun, and the symbols typed as text."""

import re
from collections.abc import Iterable, Iterator, Mapping

import sympy as sp

from symq.kernel.expressions.quantities import Quantity
from symq.render.glyphs import GREEK
from symq.render.notation import Notation

_NOUN = re.compile(r"\b(?:([Aa])n? )?(?:([Cc])ustomer|([Jj])ob)(s?)\b(?![_(])")
_LONE_LETTER = re.compile(r"(?<![\w\\/'’^_.\-])([^\W\d_aAI])(?![\w/'’^_(\[\-]|\.\w)")
_STEM = re.compile(r"(\\[a-z]+|[A-Za-z])_|\\mathbb\{[EP]\}[\[(]([A-Z])(?!\w)")
_BATCHES = re.compile(r"\bM\^([A-Za-z]|\d+)(?=/)")
_IN_KENDALL = re.compile(r"(?<=/)([a-zKN])(?!\w)")
_KENDALL = re.compile(r"\b(?:M|GI?|D|Geo|PH|[EH]\w)(?:\^X)?/[\w∞]+/[\w/∞+]+")


def _typed(symbol: sp.Symbol) -> str:
    name = symbol.name.removeprefix("\\") if isinstance(symbol, Quantity) else symbol.name
    return str(GREEK.get("lambda" if name == "lam" else name, name))


def typed_symbols(symbols: Iterable[sp.Symbol]) -> dict[str, sp.Symbol]:
    """The symbols of a page as a sentence would type them, with the stem m of a label m_1.

    >>> sorted(typed_symbols([sympy.Symbol("lam"), Quantity("m_{1}")]))
    ['m', 'm_{1}', 'λ']
    """
    symbols = sorted(symbols, key=str)
    labels = (_STEM.match(each.name) for each in symbols if isinstance(each, Quantity))
    stems = [Quantity(found[1] or found[2]) for found in labels if found]
    return {_typed(each): each for each in (*stems, *symbols)}


def worded(
    text: str, notation: Notation, symbols: Mapping[str, sp.Symbol]
) -> Iterator[str | sp.Symbol]:
    """The text in the notation's words, with each lone symbol of the page as mathematics.

    >>> c, chosen = sympy.Symbol("c"), sq.Notation("packet", c="m")
    >>> list(worded("A job in M/M/c has c servers", chosen, {"c": c}))
    ['A packet in M/M/m has ', c, ' servers']
    """
    if notation.noun:
        text = _NOUN.sub(lambda found: _renamed(found, notation.noun), text)
    if notation.names:
        text = _KENDALL.sub(lambda found: _kendall(found[0], notation), text)
    text = re.sub(r"(?<=/)inf\b", "∞", text)
    if batches := _BATCHES.search(text):
        yield from worded(text[: batches.start()], Notation(), symbols)
        yield Quantity(rf"\mathrm{{M}}^{{{batches[1]}}}")
        text = text[batches.end() :]
    start = 0
    for found in _LONE_LETTER.finditer(text):
        if found[1] in symbols and not _is_part_of_a_name(text[: found.start()]):
            yield from filter(None, [text[start : found.start()]])
            yield symbols[found[1]]
            start = found.end()
    yield from filter(None, [text[start:]])


def _is_part_of_a_name(before: str) -> bool:
    return before.endswith("Erlang ")


def _renamed(found: re.Match[str], noun: str) -> str:
    article = f"{found[1]}{'n' * (noun[0] in 'aeio')} " if found[1] else ""
    is_capital = (found[2] or found[3]).isupper()
    ending = found[4] and ("es" if noun.endswith(("s", "x", "ch", "sh")) else "s")
    if ending and re.search("[^aeiou]y$", noun):
        noun, ending = noun[:-1], "ies"
    return article + (noun.capitalize() if is_capital else noun) + ending


def _kendall(model: str, notation: Notation) -> str:
    def renamed(found: re.Match[str]) -> str:
        shown = notation.symbol(found[1]) or ""
        return shown if shown.isalnum() else found[1]

    return _IN_KENDALL.sub(renamed, model)
