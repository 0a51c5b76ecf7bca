"""The model that a command's text names: a queue, a distribution, or a model file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from symq import files
from symq.cli.flags import flag_for
from symq.derivation import Derivation
from symq.distributions import Distribution
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError
from symq.kernel.expressions.symbols import name_key
from symq.queues import ask, queue

_WITH_SETTINGS = re.compile(r"(.+\.\w+)\(([^()]*=[^()]*)\)")
_SHEET_OPTIONS = ("kind", "normalize", "sheet", "decimal")


def load_model(text: str, values: Mapping[str, str] | None = None, **options: Any) -> Any:
    """The model. Settings for a file follow its name, as in `tandem.prism(c=5)`.

    Those of `values` that name constants of a PRISM file are put in. `options` are those of
    `sq.queue`, and are for a queue alone.

    >>> load_model("Erlang(2, 3)").mean().expr
    2/3
    """
    options = {name: e for name, e in options.items() if e is not None}
    if (match := _WITH_SETTINGS.fullmatch(text)) and _is_file(match[1]) and not _is_file(text):
        model = _from_file(match[1], _settings(match[2]), values or {})
    elif _is_file(text):
        model = _from_file(text, {}, values or {})
    elif isinstance(distribution := read_distribution_or_value(text), Distribution):
        model = distribution
    else:
        return queue(text, **options)
    if options:
        raise ModelError(
            f"{flag_for(next(iter(options)))} is for a queue's notation, not for {text}"
        )
    return model


def answer(text: str, question: str, values: Mapping[str, str], **options: Any) -> Derivation:
    """The result that `question` names, of the model that `text` names, at these values.

    >>> answer("M/M/1", "L", {"lam": "1", "mu": "3"}).expr
    1/2
    """
    model = load_model(text, values, **options)
    taken = {name_key(name) for name in getattr(model, "constants", ())}
    return ask(model, question).subs({k: e for k, e in values.items() if name_key(k) not in taken})


def _is_file(text: str) -> bool:
    try:
        return files.is_model_file(text) or Path(text).is_file()
    except (OSError, ValueError):
        return False


def _settings(text: str) -> dict[str, str]:
    pairs = (each.partition("=") for each in re.split(r"[,;](?=\s*\w+\s*=)", text))
    return {name.strip(): value.strip().strip("'\"") for name, _, value in pairs}


def _from_file(path: str, settings: dict[str, str], values: Mapping[str, str]) -> Any:
    if (constants := files.constants_among(path, values)) is not None:
        return files.read_model(path, settings | constants)
    for name in settings.keys() - set(_SHEET_OPTIONS):
        raise ModelError(
            f"{path} has no setting {name}; a spreadsheet has {', '.join(_SHEET_OPTIONS)}"
        )
    flag = settings.pop("normalize", "false").lower()
    if flag not in ("true", "false"):
        raise ModelError(f"normalize is true or false, not {flag}")
    return files.read_model(path, None, normalize=flag == "true", **settings)
