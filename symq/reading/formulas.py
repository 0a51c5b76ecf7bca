"""One side of a claim, in each of the ways that it can be read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.errors import LimitError
from symq.reading.builder import Builder
from symq.reading.grammar import parse
from symq.reading.lexer import Lexer
from symq.reading.parameters import guarded
from symq.reading.tex import Span
from symq.reading.tokens import MOST_TERMS, Vocabulary

MOST_READINGS = 16


@dataclass(frozen=True)
class Formula:
    """A reading. Names are `Written` symbols and undefined functions, for the checker to bind."""

    expr: sp.Basic
    rounded: sp.Basic | None = None
    """The same with each decimal as a `Rounded` symbol, if any was typed."""
    choices: tuple[str, ...] = ()
    """How each spelling with two meanings was taken."""


def read_formulas(text: str, span: Span, vocabulary: Vocabulary) -> list[Formula]:
    """The readings of a span of `text`, the likeliest first."""
    return guarded(text, lambda: _readings(text, Builder(text, vocabulary).tree(*span), vocabulary))


def read_range(text: str, span: Span, vocabulary: Vocabulary) -> sp.Basic:
    """A condition such as `0 <= n <= c` or `n = 0, 1, ..., K`."""

    def job() -> sp.Basic:
        tree = parse(Lexer(text, vocabulary).read_condition(span), text, span[1])
        return Builder(text, vocabulary).condition(tree)

    return guarded(text, job)


def _readings(text: str, tree: Any, vocabulary: Vocabulary) -> list[Formula]:
    found: dict[sp.Basic, Formula] = {}
    waiting: list[tuple[int, ...]] = [()]
    for _ in range(MOST_READINGS):
        if not waiting:
            break
        picks = waiting.pop(0)
        asked: list[tuple[str, Sequence[str]]] = []
        builder = Builder(text, vocabulary, _chooser(picks, asked))
        expr, rounded = builder.value(tree), None
        _refuse_absurd(expr)
        if builder.decimals:
            builder = Builder(text, vocabulary, _chooser(picks, []))
            builder.hold_decimals = True
            rounded = builder.value(tree)
        taken = (*picks, *[0] * (len(asked) - len(picks)))
        choices = (f"{typed} as {ways[k]}" for (typed, ways), k in zip(asked, taken, strict=False))
        found.setdefault(expr, Formula(expr, rounded, tuple(choices)))
        for place in range(len(picks), len(asked)):
            waiting += [(*taken[:place], other) for other in range(1, len(asked[place][1]))]
    return list(found.values())


def _chooser(
    picks: tuple[int, ...], asked: list[tuple[str, Sequence[str]]]
) -> Callable[[str, Sequence[str]], int]:
    def choose(typed: str, ways: Sequence[str]) -> int:
        asked.append((typed, ways))
        return picks[len(asked) - 1] if len(asked) <= len(picks) else 0

    return choose


def _refuse_absurd(expr: sp.Basic) -> None:

    for each in expr.atoms(sp.Sum, sp.Product):
        for _, low, high in each.limits:
            if (high - low).is_Integer and high - low > MOST_TERMS:
                raise LimitError(f"a sum or product passes the limit of {MOST_TERMS:,} terms")
