"""`symq derive`."""

import json
import re
from enum import StrEnum
from typing import Annotated, Any, NoReturn

import typer

from symq.cli import criteria
from symq.cli.build import Names, read_notation
from symq.cli.check import EXIT_CODES
from symq.cli.listing import complete_model, complete_quantity
from symq.cli.models import answer, load_model
from symq.cli.queue_options import with_queue_options
from symq.cli.streams import expect_data, terminal_columns
from symq.derivation import Derivation
from symq.errors import ModelError
from symq.kernel import Verdict
from symq.kernel.expressions.symbols import name_key
from symq.reading import tex
from symq.render import Notation

_WIDEST = 110
_SEPARATOR = re.compile("[;,]")


class Format(StrEnum):
    TEXT = "text"
    LATEX = "latex"
    MARKDOWN = "markdown"
    TYPST = "typst"
    JSON = "json"


@with_queue_options
def derive(
    model: Annotated[
        str,
        typer.Argument(
            help="A notation such as M/M/c, a distribution, or a model file.",
            autocompletion=complete_model,
        ),
    ],
    quantity: Annotated[
        str,
        typer.Argument(
            help="Such as wait.mean or Lq; see symq list.", autocompletion=complete_quantity
        ),
    ],
    values: Annotated[
        list[str] | None, typer.Option("--set", help="A value, as in lam=9. May be repeated.")
    ] = None,
    output: Annotated[Format, typer.Option("--format", help="How to print.")] = Format.TEXT,
    flavor: Annotated[
        str | None, typer.Option(help="The kind of Markdown: github, pandoc or myst.")
    ] = None,
    notation: Names = None,
    steps: Annotated[bool, typer.Option(help="Show the working, or the result alone.")] = True,
    detail: Annotated[
        str | None, typer.Option(help="all for every step, or key for the main ones.")
    ] = None,
    verify: Annotated[bool, typer.Option(help="Also check the result, and say how sure.")] = False,
    *,
    options: dict[str, str],
) -> None:
    """Derive one quantity of a model, step by step.

    \b
    Examples:
      symq derive M/M/c wait.mean --verify
      symq derive M/M/2/5 Wq --set lam=4 --set mu=2
      symq derive M/G/1 wait.lst --service "Erlang(3, 2)" --format latex
      symq derive M/G/1 wait.mean --vacation V --batch "Geometric(p)"
      symq derive "Erlang(k, mu)" "moment(2)"
      symq derive machine.toml "stationary[up]" --no-steps
      symq derive rules.toml "foster(x^2, assume=lam < mu)"
    """
    if flavor is not None and output is not Format.MARKDOWN:
        raise ModelError("--flavor goes with --format markdown")
    if detail not in (None, "all", "key"):
        raise ModelError(f"--detail takes all or key, not {detail!r}")
    expect_data(output is not Format.TEXT)
    numbers, names = _read_values(values or []), read_notation(notation)
    shown = steps and (detail or True)
    if criteria.name_of(quantity):
        outcome = criteria.answer(load_model(model, numbers, **options), quantity, numbers)
        _print_outcome(outcome, output, shown, names, flavor)
    result = answer(model, quantity, numbers, **options)
    verdict = result.verify() if verify else None
    typer.echo(_written(result, output, shown, names, verdict, flavor).rstrip("\n"))
    raise typer.Exit(0 if verdict is None else EXIT_CODES[verdict.status])


def _print_outcome(
    outcome: Any, output: Format, steps: bool | str, names: Notation, flavor: str | None
) -> NoReturn:
    """Print an estimate, or a verdict with its proof. A verdict sets the exit code."""
    is_verdict = isinstance(outcome, Verdict)
    proof = outcome.certificate.proof if is_verdict and outcome.certificate else None
    if proof is not None and (steps or output is Format.JSON):
        typer.echo(_written(proof, output, steps, names, outcome, flavor).rstrip("\n"))
    elif output is not Format.JSON:
        lead = "% " if output is Format.LATEX else ""
        typer.echo("\n".join(lead + line for line in repr(outcome).split("\n")))
    elif is_verdict:
        typer.echo(json.dumps({"verdict": {"status": outcome.status, "message": outcome.message}}))
    else:
        typer.echo(json.dumps({"value": outcome.value, "error": outcome.error}))
    raise typer.Exit(EXIT_CODES[outcome.status] if is_verdict else 0)


def _read_values(given: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in given:
        for start, end in tex.split(_SEPARATOR, text, 0, len(text)):
            name, sign, value = (part.strip() for part in text[start:end].partition("="))
            if not (name and sign and value):
                raise ModelError(f"--set takes name=value, as in lam=9 or mu=0.5, not {text!r}")
            if name_key(name) in map(name_key, values):
                raise ModelError(f"{name} is given twice")
            values[name] = value
    return values


def _written(
    result: Derivation,
    output: Format,
    steps: bool | str,
    names: Notation,
    verdict: Verdict | None,
    flavor: str | None,
) -> str:
    if output is Format.JSON:
        data = json.loads(result.json(steps, notation=names))
        if verdict is not None:
            data["verdict"] = {"status": verdict.status, "message": verdict.message}
        return json.dumps(data, ensure_ascii=False, indent=2)
    if output is Format.TEXT:
        columns = terminal_columns()
        width = {} if columns is None else {"width": min(columns, _WIDEST)}
        body = result.text(steps, notation=names, **width)
    elif output is Format.MARKDOWN:
        body = result.markdown(steps, notation=names, flavor=flavor)
    else:
        body = (result.latex if output is Format.LATEX else result.typst)(steps, notation=names)
    if verdict is None:
        return body
    lead = {Format.LATEX: "% ", Format.TYPST: "// "}.get(output, "")
    return "\n".join([body.rstrip("\n"), "", *(lead + line for line in repr(verdict).split("\n"))])
