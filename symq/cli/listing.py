"""`symq list`."""

import textwrap
from collections.abc import Iterable
from typing import Annotated

import typer

from symq.cli.models import load_model
from symq.cli.queue_options import with_queue_options
from symq.cli.streams import terminal_columns
from symq.distributions.text import DISTRIBUTION_NAMES
from symq.queues import paths
from symq.queues.notation import DISCIPLINES
from symq.queues.options import OPTIONS

_QUEUES = {
    "M/M/1  M/M/c  M/M/inf": "one, several or infinitely many servers",
    "M/M/1/K  M/M/c/K  M/M/c/c": "room for K customers, those in service included",
    "M/M/1//N  M/M/c/K/N": "N sources",
    "M/G/1  M/D/1  M/Ek/1  M/H2/1": "any service distribution, given by --service",
    "G/M/1  D/M/1  E2/M/1": "any interarrival distribution, given by --arrival",
    "M/G/inf  M/G/c/c": "only the mean service time matters",
    "M/E2/2  M/PH/1/5": "phase-type times, for sizes that are numbers",
    "M^X/G/1  M/M^b/1": "arrivals in batches; service in batches",
    "D/M/2  G/M/3": "any interarrival time, at a number of servers",
    "Geo/Geo/1": "slotted time",
}


@with_queue_options
def list_choices(
    model: Annotated[str | None, typer.Argument(help="List this model's quantities.")] = None,
    *,
    options: dict[str, str],
) -> None:
    """List the models, quantities and distributions; or the quantities of one model.

    Example: symq list M/M/c
    """
    if model is not None:
        typer.echo("\n".join(paths.questions(load_model(model, None, **options))))
        return
    queues = [f"  {notations:<30}{words}" for notations, words in _QUEUES.items()]
    sections = [
        "\n".join(["Queues (each size is a number or a symbol)", *queues]),
        _section("Other models", ["a file: .toml, .csv, .tsv, .xlsx, or PRISM's .prism, .pm, .sm"]),
        _section("Quantities", paths.SCALARS),
        _section(f"Counts ({', '.join(paths.COUNTS)})", _dotted("number", paths.OF_A_COUNT)),
        _section(f"Times ({', '.join(paths.TIMES)})", _dotted("wait", paths.OF_A_TIME)),
        _section("Aliases", (f"{short}={path}" for short, path in paths.ALIASES.items())),
        _section("Distributions, as in 'Erlang(3, 2)'", DISTRIBUTION_NAMES),
        _section("Disciplines", DISCIPLINES),
        _section("Options of a queue", (f"--{name.replace('_', '-')}" for name in OPTIONS)),
    ]
    typer.echo("\n\n".join(sections))


def complete_model(incomplete: str) -> list[str]:
    """The usual notations that start as typed. With none, the shell offers its files."""
    return [each for names in _QUEUES for each in names.split() if each.startswith(incomplete)]


def complete_quantity(incomplete: str) -> list[str]:
    """The questions about a queue that start as typed."""
    known = [*paths.SCALARS, *paths.ALIASES]
    known += [path for name in paths.COUNTS for path in _dotted(name, paths.OF_A_COUNT)]
    known += [path for name in paths.TIMES for path in _dotted(name, paths.OF_A_TIME)]
    return [each for each in known if each.startswith(incomplete)]


def _dotted(name: str, endings: Iterable[str]) -> list[str]:
    return [f"{name}.{ending}" for ending in endings]


def _section(title: str, entries: Iterable[str]) -> str:
    body = textwrap.fill(
        ", ".join(entries),
        min(terminal_columns() or 88, 88),
        initial_indent="  ",
        subsequent_indent="  ",
    )
    return f"{title}\n{body}"
