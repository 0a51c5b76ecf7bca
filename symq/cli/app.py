"""The commands, and the options that belong to none of them."""

from typing import Annotated

import typer

import symq
from symq.cli import build, check, derive, listing

_EXAMPLES = """Examples:

\b
  symq derive M/M/c wait.mean
  symq derive M/M/c Wq --set lam=9 --set mu=5 --set c=2
  symq derive M/G/1 wait.lst --service "Erlang(3, 2)" --format latex
  symq check M/M/1 wait.mean '\\frac{\\rho}{\\mu-\\lambda}'
  symq check notes.tex --model M/M/1
  symq build derivations -o out --pdf
  symq list

Exit codes: 0 holds, 1 refuted, 2 bad input, 3 undecided.
"""

app = typer.Typer(
    help="Derive results of queueing theory and Markov chains step by step, and check them.",
    epilog=_EXAMPLES,
    add_completion=False,
    invoke_without_command=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
    seconds: Annotated[
        float | None, typer.Option(min=0.01, help="The time limit of one derivation or check.")
    ] = None,
) -> None:
    if seconds is not None:
        symq.limits.seconds = seconds
    if version or context.invoked_subcommand is None:
        typer.echo(f"symq {symq.__version__}" if version else context.get_help())
        raise typer.Exit


app.command()(derive.derive)
app.command(context_settings=check.SETTINGS)(check.check)
app.command()(build.build)
app.command()(build.sheet)
app.command("list")(listing.list_choices)
