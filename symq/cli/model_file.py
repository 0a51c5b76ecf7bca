"""A model in a TOML file. Each kind of model is read by a module of its own."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from symq.errors import LimitError, ModelError, ParseError, SymqError
from symq.reading.encodings import wide_encoding

FORMAT = 1
MOST_BYTES = 20_000_000


@dataclass(frozen=True)
class Kind:
    """A file with any of the keys `marks` is given, without `format`, to `function`."""

    name: str
    marks: tuple[str, ...]
    module: str
    function: str


KINDS = [
    Kind(
        "a finite chain",
        ("transitions", "matrix", "generator"),
        "symq.cli.chain_file",
        "finite_chain",
    ),
    Kind("a birth-death chain", ("birth", "death"), "symq.cli.chain_file", "birth_death_chain"),
    Kind("a model given by rules", ("updates", "rules"), "symq.cli.rule_file", "rule_model"),
    Kind("a network", ("nodes", "service", "routing"), "symq.cli.network_file", "network"),
]


def read_model_file(path: str | Path) -> Any:
    """The model that a file describes. Every error names the file."""
    try:
        return _model(_parsed(_text(Path(path))))
    except ParseError as error:
        raise ParseError(f"{path}: {error.message}", error.text, error.position) from None
    except SymqError as error:
        raise type(error)(f"{path}: {error}") from None


def check_keys(data: Mapping[str, Any], allowed: Collection[str], where: str = "") -> None:
    """Refuse a key that would otherwise be passed over in silence."""
    for key in data:
        if key not in allowed:
            close = get_close_matches(key.lower(), allowed, 1, 0.6)
            fix = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(allowed)}"
            raise ModelError(f"unknown key {key!r}{where}: {fix}")


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read the file: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise LimitError(f"a model file has at most {MOST_BYTES:,} bytes")
    encoding = wide_encoding(raw) or "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ModelError(f"line {line} is not UTF-8 text: save the file as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text.removesuffix("\x1a"))


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ModelError("the brackets are nested too deeply") from None
    except ValueError as error:
        where = re.search(r" \(at line (\d+), column (\d+)\)$", str(error))
        if where is None:
            raise ParseError(f"not valid TOML: {error}") from None
        lines, line, column = text.split("\n"), int(where[1]), int(where[2])
        cause = f"line {line} is not valid TOML: {str(error)[: where.start()].lower()}"
        if set(lines[line - 1]) & set("“”‘’"):
            cause += '; use straight quotes (")'
        elif "\xa0" in lines[line - 1]:
            cause += "; it has a no-break space"
        elif re.search("value|unclosed|expected newline", cause):
            cause += '; names, formulas and fractions go in quotes, as in "1/2"'
        position = sum(len(each) + 1 for each in lines[: line - 1]) + column - 1
        raise ParseError(cause, text, position) from None


def _model(data: dict[str, Any]) -> Any:
    number = data.pop("format", None)
    if number is None:
        raise ModelError(f"the format number is missing: start the file with format = {FORMAT}")
    if isinstance(number, bool) or number not in (FORMAT, str(FORMAT)):
        raise ModelError(f"this version of symq reads format {FORMAT}, not {number!r}")
    kinds = [kind for kind in KINDS if data.keys() & kind.marks]
    if len(kinds) > 1:
        raise ModelError(f"the file describes both {kinds[0].name} and {kinds[1].name}")
    if not kinds:
        marks = [mark for kind in KINDS for mark in kind.marks]
        close = [each for key in data for each in get_close_matches(key.lower(), marks, 1, 0.75)]
        fix = f"did you mean {close[0]}?" if close else f"give one of {', '.join(marks)}"
        raise ModelError(f"no key says what the model is: {fix}")
    return getattr(import_module(kinds[0].module), kinds[0].function)(data)
