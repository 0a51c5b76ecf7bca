"""A distribution from text, such as "Erlang(3, 2)". The text is parsed, never executed."""

import inspect
import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import sympy as sp

from symq import distributions
from symq.distributions.base import Distribution
from symq.distributions.conversion import converted
from symq.errors import ModelError
from symq.reading import Call, read_call

DISTRIBUTION_NAMES = [
    "Bernoulli",
    "Binomial",
    "Coxian",
    "Deterministic",
    "Discrete",
    "Erlang",
    "Exponential",
    "Gamma",
    "General",
    "Geometric",
    "HyperExponential",
    "HypoExponential",
    "Law",
    "LogNormal",
    "Mixture",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Uniform",
]
_PROCESSES = ["MAP", "MMPP"]
_SHORT_NAMES = {"Exp": "Exponential", "Det": "Deterministic", "Geom": "Geometric"}
_OPENING = re.compile(r"\s*(?:sq\.|symq\.)?([A-Za-z]+)\s*\(")


def read_law(text: str) -> Distribution:
    """The distribution that `text` names, with the arguments of its class.

    >>> sq.read_law("Mixture([1/2, 1/2], [Exponential(1), Deterministic(3)])").mean()
    E[X] = 2
    """
    return _built(read_call(re.sub(r"\b(sq|symq)\.", "", text) if isinstance(text, str) else text))


def read_distribution_or_value(text: Any) -> Any:
    """A distribution if `text` names one or is SymPy's or SciPy's; else `text`, to be a rate."""
    found = _OPENING.match(text) if isinstance(text, str) else None
    if found is None:
        return converted(text)
    name = found[1]
    # exp(x) and gamma(x) are functions; a capitalised word before a bracket names a distribution.
    is_distribution = name != "gamma" and name.lower() in (
        each.lower() for each in DISTRIBUTION_NAMES + _PROCESSES
    )
    is_word = re.fullmatch(r"[A-Z][A-Za-z]{3,}", name) and name != "Piecewise"
    return read_law(text) if is_distribution or is_word or name in _SHORT_NAMES else text


def _built(call: Call) -> Distribution:
    maker = _maker(call.name)
    arguments = [_argument(each) for each in call.arguments]
    keywords = {key: _argument(each) for key, each in call.keywords.items()}
    if maker is distributions.General and arguments and isinstance(call.arguments[0], sp.Symbol):
        arguments[0] = call.arguments[0].name
    usual = inspect.signature(maker)
    public = [each for each in usual.parameters.values() if each.name != "scope"]
    try:
        usual.replace(parameters=public).bind(*arguments, **keywords)
    except TypeError as reason:
        names = ", ".join(each.name for each in public)
        raise ModelError(f"{maker.__name__}({names}): {reason}") from None
    dist = maker(*arguments, **keywords)
    # The symbols came from text, so there are no SymPy symbols of the user's to give back.
    dist.scope.originals.clear()
    return dist


def _maker(name: str) -> Callable[..., Distribution]:
    by_key = {each.lower(): each for each in DISTRIBUTION_NAMES + _PROCESSES}
    found = by_key.get(_SHORT_NAMES.get(name, name).lower())
    if found is None:
        close = get_close_matches(name, DISTRIBUTION_NAMES, 1)
        guess = f"did you mean {close[0]}? " if close else ""
        raise ModelError(
            f"unknown distribution {name!r}: {guess}"
            f"the distributions are {', '.join(DISTRIBUTION_NAMES)}"
        )
    return getattr(distributions, found)  # type: ignore[no-any-return]


def _argument(value: Any) -> Any:
    if isinstance(value, Call):
        return _built(value)
    if isinstance(value, list):
        return [_argument(each) for each in value]
    return value
