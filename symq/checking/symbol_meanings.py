"""What a name in a claim may mean for the model at hand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import sympy as sp

from symq.checking import glossary
from symq.checking.formula_text import plain
from symq.checking.targets import Answer, Subject
from symq.distributions import Distribution
from symq.kernel.expressions.substitution import substitute
from symq.queues.kendall import queue

_SIZES = {"lam": "arrival_rate", "c": "servers", "K": "capacity", "N": "population"}
_ERLANG = {
    **dict.fromkeys(("B", "EB", "E1", "Eb"), ("M/M/c/c", "prob_loss", "the Erlang B formula")),
    **dict.fromkeys(("C", "EC", "E2"), ("M/M/c", "prob_wait", "the Erlang C formula")),
}
USUAL_SYMBOLS = frozenset({"lam", "mu", "rho", "a", "c"})
"""Those that any queue gives a meaning."""


@dataclass(frozen=True)
class Interpretation:
    says: str
    answer: Callable[..., Answer | None]
    """From the name's arguments; None if it turns out not to apply."""
    path: str = ""
    rare: bool = False


@cache
def standard_queue(notation: str) -> Any:
    return queue(notation)


def fixed(value: sp.Expr, gloss: str = "") -> Interpretation:
    return Interpretation(plain(value, 60) + gloss, lambda: Answer(value))


def of_path(subject: Subject, path: str, rare: bool = False) -> Interpretation:
    return Interpretation(glossary.in_words(path), partial(_asked, subject, path), path, rare)


def _asked(subject: Subject, path: str, *arguments: sp.Expr) -> Answer | None:
    if path == "number.pmf" and arguments == (0,) and (empty := subject.answer("prob_empty")):
        return empty
    if path == "wait.tail" and arguments == (0,) and (waits := subject.answer("prob_wait")):
        return waits
    found = subject.answer(path)
    if found is None or len(arguments) != (found.variable is not None):
        return None
    return found.at(arguments[0]) if arguments else found


def interpretations(subject: Subject, key: str, arity: int) -> list[Interpretation]:
    """The meanings of a name that is neither a parameter nor defined, the likeliest first."""
    if subject.model is None:
        return []
    found = list(_of_symbol(subject, key)) if arity == 0 else []
    if arity < 2:
        found += _quantities(subject, key, arity)
    if key in _ERLANG and arity in (0, 2) and subject.size("servers") is not None:
        found += _erlang(subject, key, arity)
    if key == "delta" and arity == 1:
        found.append(Interpretation("a unit impulse", lambda point: Answer(sp.DiracDelta(point))))
    if key == "C" and arity == 2:
        found.append(
            Interpretation("a binomial coefficient", lambda *pair: Answer(sp.binomial(*pair)))
        )
    return found


def _quantities(subject: Subject, key: str, arity: int) -> list[Interpretation]:
    model = subject.model
    if isinstance(model, Distribution):
        # A distribution on its own answers to its own symbol, and to X.
        label = "".join(filter(str.isalnum, model.label))
        own = key.replace(label, "X", 1) if label and not key.startswith(label) else key
        paths = [each.removeprefix("service.") for each in glossary.look_up(own, arity > 0).usual]
        return [of_path(subject, each) for each in paths if "." not in each]
    if own_paths := subject.option_paths(key, arity > 0):
        return [of_path(subject, each) for each in own_paths]
    entry = glossary.look_up(key, arity > 0)
    paths = [*entry.usual, *entry.rare]
    rare = set(entry.rare)
    if key in ("C", "D"):
        # C is Erlang C unless the service time is general; D is a constant service time.
        spread = subject.answer("service.scv")
        if spread is None or spread.value == 1:
            paths = [each for each in paths if not each.startswith("service")]
        elif spread.value == 0:
            rare.discard("service.mean")
    return [of_path(subject, each, each in rare) for each in paths]


def _of_symbol(subject: Subject, key: str) -> Iterator[Interpretation]:
    if key in _SIZES and (size := subject.size(_SIZES[key])) is not None:
        yield fixed(size)
    rate = subject.customer_rate if key in ("mu", "rho", "a") else None
    mean = subject.answer("service.mean") if rate is not None else None
    if mean is not None and key == "mu":
        yield fixed(1 / mean.value)
    elif mean is not None:
        servers = subject.size("servers")
        shared = key == "rho" and servers not in (None, 1)
        if shared:
            yield fixed(rate * mean.value / servers, ", the load per server")
        yield fixed(rate * mean.value, ", the offered load" if shared else "")
    elif key in ("rho", "a") and {"lam", "mu"} <= subject.parameters.keys():
        yield fixed(subject.parameters["lam"] / subject.parameters["mu"])


def _erlang_formula(key: str, servers: sp.Expr, load: sp.Expr) -> Answer | None:
    notation, path, _ = _ERLANG[key]
    other = Subject(standard_queue(notation))
    found = other.answer(path)
    if found is None:
        return None
    named = {"c": servers, "lam": load, "mu": sp.S.One}
    values = {other.parameters[name]: value for name, value in named.items()}
    return Answer(substitute(found.value, values, write_out=False))


def erlang_interpretations(key: str) -> list[Interpretation]:
    """Erlang B or Erlang C as a function of two arguments, in each order that books use."""
    words, formula = _ERLANG[key][2], partial(_erlang_formula, key)
    return [
        Interpretation(f"{words} for servers and offered load", formula),
        Interpretation(
            f"{words} for offered load and servers", lambda a, c: formula(c, a), rare=True
        ),
        Interpretation(f"{words} for servers and load per server", lambda c, r: formula(c, c * r)),
    ]


def _erlang(subject: Subject, key: str, arity: int) -> list[Interpretation]:
    if arity == 2:
        return erlang_interpretations(key)
    if key != "B":
        return []
    if subject.size("capacity") is not None:
        return [of_path(subject, "prob_loss")]
    load = next(_of_symbol(subject, "a"), None)
    offered = load and load.answer()
    if not offered:
        return []
    formula = partial(_erlang_formula, key, subject.size("servers"), offered.value)
    return [Interpretation(_ERLANG[key][2], formula)]
