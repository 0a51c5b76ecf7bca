"""`symq check`: one claim, or whole documents."""

import json
import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symq.cli.build import Names, read_notation
from symq.cli.models import answer, load_model
from symq.cli.queue_options import with_queue_options
from symq.cli.streams import expect_data
from symq.errors import ModelError

if TYPE_CHECKING:
    from symq.checking.documents.checker import Job

EXIT_CODES = {"proved": 0, "tested": 0, "refuted": 1, "undecided": 3}
SETTINGS = {"ignore_unknown_options": True, "help_option_names": ["--help"]}
"""For registering the command: a formula may begin with a minus sign."""


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    GITHUB = "github"


@with_queue_options
def check(
    arguments: Annotated[
        list[str],
        typer.Argument(metavar="FILE... | MODEL QUANTITY FORMULA", show_default=False),
    ],
    model: Annotated[
        str | None, typer.Option(help="The model of a passage in which nothing else speaks.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(help="Define a symbol, as in a=lam/mu. May be repeated.")
    ] = None,
    values: Annotated[
        list[str] | None, typer.Option("--set", help="Give a parameter a value, as in c=2.")
    ] = None,
    notation: Names = None,
    output: Annotated[Format, typer.Option("--format", help="How to print.")] = Format.TEXT,
    verbose: Annotated[bool, typer.Option("--verbose", help="List every formula.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Also fail on a suspect.")] = False,
    only_problems: Annotated[
        bool, typer.Option("--only-problems", help="Do not fail if nothing could be checked.")
    ] = False,
    html: Annotated[Path | None, typer.Option(help="Write the report as one page.")] = None,
    *,
    options: dict[str, Any],
) -> None:
    r"""Check a formula, a chain of working, or the formulas of whole documents.

    Exits with 0 if all holds, 1 if something is refuted, 2 on bad input, and 3 if something is
    undecided or nothing was checked. A FORMULA of - is read from standard input.

    symq check M/M/1 wait.mean '\frac{\rho}{\mu-\lambda}'

    symq check M/M/c prob_wait 'a^c p_0/(c! (1-rho))' --where a=lam/mu

    symq check '(1-x^2)/(1-x) = 1+x'

    symq check notes.tex sheet.md --html report.html
    """
    from symq.checking.documents.checker import Checker
    from symq.checking.documents.comments import read_pairs
    from symq.cli.check_page import write_page

    for each in arguments:
        if each.startswith("--") and each[2:3].isalpha():
            raise ModelError(f"there is no option {each}; see symq check --help")
    expect_data(output is not Format.TEXT)
    defined, numbers = (read_pairs("; ".join(each or ())) for each in (where, values))
    names = read_notation(notation)
    if _are_documents(arguments):
        loaded = None if model is None else load_model(model, **options)
        paths = [Path(each) for each in arguments]
        if html is not None and any(html.resolve() == each.resolve() for each in paths):
            raise ModelError(f"the page would overwrite {html}, which is being checked")
        checker = Checker(load_model, loaded, defined | numbers, names)
        found = checker.check(paths, len(paths) == 1 and output is Format.TEXT, _with_progress)
        if html is not None:
            write_page(found, html)
        texts = {Format.JSON: found.json, Format.GITHUB: found.annotations}
        typer.echo(texts[output]() if output in texts else found.text(verbose))
        code = 1 if strict and found.counts["suspect"] else found.exit_code
        code = 0 if only_problems and code == EXIT_CODES["undecided"] else code
    elif html is not None or output is Format.GITHUB:
        raise ModelError("--html and --format github are for documents, not for one formula")
    else:
        *about, claim = [*([model] if model else []), *arguments]
        code = _claim(claim, _target(about, options, numbers, defined), defined, names, output)
    raise typer.Exit(code)


def _are_documents(arguments: list[str]) -> bool:
    from symq.checking.documents.formats import ENDINGS

    def is_file(text: str) -> bool:
        try:
            return Path(text).exists()
        except (OSError, ValueError):
            return False

    endings = tuple(each.lower() for each in ENDINGS)
    return any(each.lower().endswith(endings) for each in arguments) or all(map(is_file, arguments))


def _target(
    about: list[str], options: dict[str, Any], numbers: dict[str, str], defined: dict[str, str]
) -> Any:
    if len(about) > 2:
        raise ModelError("give MODEL QUANTITY FORMULA, with the formula in single quotes")
    if len(about) == 2:
        return answer(about[0], about[1], numbers, **options)
    defined.update(numbers)
    return load_model(about[0], **options) if about else None


def _claim(claim: str, target: Any, where: dict[str, str], names: Any, output: Format) -> int:
    from symq.checking import check as check_claim
    from symq.checking.documents.findings import FORMAT, printable, verdict_data
    from symq.queues.paths import questions
    from symq.reading.tokens import MOST_CHARACTERS

    text = sys.stdin.read(MOST_CHARACTERS + 1) if claim == "-" else claim
    if text in questions(target):
        raise ModelError(f"the formula is missing: give it after {text}, in single quotes")
    report = check_claim(text, target, where, names)
    if not report.links:
        raise ModelError(
            f"{text[:40]!r} is no file, and no chain such as a = b; see symq check --help"
        )
    if output is Format.JSON:
        links = [{"line": e.line, "right": e.right} | verdict_data(e.verdict) for e in report.links]
        whole = {"format": FORMAT, "verdict": report.status} | verdict_data(report)
        typer.echo(json.dumps(whole | {"links": links}, indent=2))
    else:
        typer.echo(printable(repr(report)))
    return EXIT_CODES[report.status]


def _with_progress(jobs: "list[Job]") -> "Iterable[Job]":
    if not sys.stderr.isatty():
        return jobs
    from rich.console import Console
    from rich.progress import track

    return track(jobs, "Checking", console=Console(stderr=True), transient=True)
