"""Stationary laws of finite chains, beside SymPy and Storm.

    python benchmarks/chains.py peers      # symq against both peers; about 25 minutes
    python benchmarks/chains.py largest    # the largest chain of each family solved in 60 s
    python benchmarks/chains.py numeric    # chains with numbers for rates

Each time is the whole public call, from a dict of rates to one entry as a SymPy expression, in a
new process that has first solved a two-state chain, so that nobody's imports are counted.
"""

import argparse
from importlib.util import find_spec
from pathlib import Path

import chains_models as models
from measure import Run, measure, yardstick

COMPARED = {"tandem": (3, 4, 5, 6), "erlang": (10, 30, 50, 100), "breakdowns": (6, 9, 12, 20)}
GROWING = {
    "tandem": (6, 8, 10, 12, 14, 16, 18, 20),
    "erlang": (100, 300, 1000, 2000),
    "breakdowns": (20, 40, 60, 80, 100, 120),
}
NUMERIC = {"numeric_tandem": (9, 31), "numeric_random": (100, 1000)}
SLOW_PEER = 5.0
TARGET = 30

_SETUP = """
import sys
sys.path.insert(0, {folder!r})
import chains_models as models
{prepare}
models.{solver}({{(0, 1): "a", (1, 0): "b"}})
moves = models.{family}({size})
"""
_NO_LIMITS = "import symq; symq.limits.seconds = 1000; symq.limits.terms = 10**8"


def timed(solver: str, family: str, size: int, cutoff: int, repeats: int = 1) -> Run:
    prepare = _NO_LIMITS if solver == "by_symq" else ""
    folder = str(Path(__file__).parent)
    setup = _SETUP.format(folder=folder, prepare=prepare, solver=solver, family=family, size=size)
    return measure(f"models.{solver}(moves)", setup, repeats, cutoff)


def shown(run: Run) -> str:
    return f"{run.seconds:.3g} s" if run.finished else f"> {run.seconds:g} s"


def print_row(family: str, size: int, *cells: str) -> None:
    states = len(models.states_of(getattr(models, family)(size)))
    print(f"| {family}({size}) | {states} | {' | '.join(cells)} |", flush=True)


def print_head(*names: str) -> None:
    print(f"| chain | states | {' | '.join(names)} |\n{'|---' * (len(names) + 2)}|")


def peers(cutoff: int) -> bool:
    solvers = ["by_linsolve", "by_nullspace", *(["by_storm"] if find_spec("stormpy") else [])]
    print_head("symq", *(each.removeprefix("by_") for each in solvers), "faster peer / symq")
    met = True
    for family, sizes in COMPARED.items():
        runs: dict[str, Run] = {}
        for size in sizes:
            ours = timed("by_symq", family, size, cutoff, repeats=3)
            for solver in solvers:
                # A peer that was cut off is not asked for a larger chain.
                if solver not in runs or runs[solver].finished:
                    runs[solver] = timed(solver, family, size, cutoff)
            best = min(runs.values(), key=lambda run: run.seconds)
            ratio = best.seconds / ours.seconds
            met &= best.seconds < SLOW_PEER or ratio >= TARGET
            gain = f"{'' if best.finished else '> '}{ratio:,.0f}"
            print_row(family, size, shown(ours), *map(shown, runs.values()), gain)
    return met


def alone(families: dict[str, tuple[int, ...]], cutoff: int) -> None:
    print_head("symq", "memory", "in imports of SymPy")
    for family, sizes in families.items():
        for size in sizes:
            run = timed("by_symq", family, size, cutoff)
            if not run.finished:
                print_row(family, size, shown(run), "", "")
                break
            relative = f"{run.seconds / yardstick():.2f}"
            print_row(family, size, shown(run), f"{run.megabytes:,.0f} MB", relative)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("peers", "largest", "numeric"))
    parser.add_argument("--cutoff", type=int, help="seconds; 120 for peers, otherwise 60")
    arguments = parser.parse_args()
    if arguments.part != "peers":
        alone(GROWING if arguments.part == "largest" else NUMERIC, arguments.cutoff or 60)
    elif not peers(arguments.cutoff or 120):
        raise SystemExit(f"symq is not {TARGET} times faster wherever a peer needs {SLOW_PEER} s")


if __name__ == "__main__":
    main()
