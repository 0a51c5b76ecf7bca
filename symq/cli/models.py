"""The model that a command's text names: a queue, a law, or a model file."""

from pathlib import Path
from typing import Any

from symq.distributions import Distribution
from symq.distributions.text import read_law_or_value
from symq.errors import ModelError
from symq.queues import queue


def load_model(text: str, **options: Any) -> Any:
    """`options` are those of `sq.queue`, and are for a queue alone."""
    options = {name: value for name, value in options.items() if value is not None}
    if _is_file(text):
        from symq.cli.model_file import read_model_file

        model = read_model_file(text)
    elif isinstance(law := read_law_or_value(text), Distribution):
        model = law
    else:
        return queue(text, **options)
    if options:
        raise ModelError(f"--{next(iter(options))} is for a queue's notation, not for {text}")
    return model


def _is_file(text: str) -> bool:
    try:
        return text.lower().endswith(".toml") or Path(text).is_file()
    except (OSError, ValueError):
        return False
