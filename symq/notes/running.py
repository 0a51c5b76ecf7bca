"""Runs chapter files, each in a process of its own so that none can affect another."""

import gc
import multiprocessing
import os
import re
import runpy
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import sympy as sp

from symq.budget import limits
from symq.errors import ModelError, SymqError
from symq.notes.chapter import BOOK_NOTATION, Chapter
from symq.notes.items import Draft
from symq.reading import read_expression
from symq.render import Notation

_SHARED_MODULES = (
    *("symq.checking", "symq.stability", "symq.numeric", "symq.derivation.design"),
    *("symq.distributions.custom", "symq.queues.mg1.queue", "symq.queues.markovian.queue"),
    *("matplotlib.pyplot", "matplotlib.backends.backend_pdf", "matplotlib.backends.backend_svg"),
    *("networkx", "scipy.integrate", "scipy.sparse.linalg", "threadpoolctl", "z3"),
)
"""Imported once before the chapters fork, which saves each of them the time and the memory."""
_ALLOCATIONS_PER_COLLECTION = 50_000
"""SymPy's trees are many and hold few cycles, so the collector's usual pace only costs time."""


def default_jobs() -> int:
    """No more than four, since each process holds its own SymPy caches and Matplotlib."""
    return min(os.cpu_count() or 1, 4)


def chapter_files(source: Path) -> list[Path]:
    """The file itself, or a folder's Python files in order, but for those that start with _."""
    if source.is_dir():
        files = [each for each in source.glob("*.py") if each.name[0] not in "_."]
        if not files:
            raise ModelError(f"{source} holds no chapter: a chapter is a .py file")
        return sorted(files, key=lambda e: re.sub(r"\d+", lambda n: n[0].zfill(9), e.name))
    if not source.is_file():
        raise ModelError(f"no such file or folder: {source}")
    if source.suffix != ".py":
        raise ModelError(f"{source} is not a chapter: a chapter is a .py file")
    return [source]


def _load_what_is_shared() -> None:
    for name in _SHARED_MODULES:
        import_module(name)
    # Each of these builds a parser, or loads modules, on its first call.
    x = read_expression("x + 1/2")
    sp.lambdify(list(x.free_symbols), sp.Min(x, 1), ["math", "mpmath"])
    import_module("matplotlib.mathtext").MathTextParser("path").parse(r"$\frac{x_1}{\lambda^2}$")


def run_chapters(
    files: Sequence[Path], notation: Notation, jobs: int | None, done: Callable[[Path], None]
) -> list[Draft]:
    """Stops at the first chapter that fails, with its file and line."""
    if jobs is not None and jobs < 1:
        raise ModelError(f"the number of jobs must be at least 1, not {jobs}")
    most = jobs or default_jobs()
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    if len(files) > most and context.get_start_method() == "fork":
        _load_what_is_shared()
    # The longest files go first, so that no long one is left to run alone at the end.
    waiting = sorted(files, key=lambda each: each.stat().st_size)
    running: dict[Any, tuple[Path, Any]] = {}
    drafts: dict[Path, list[Draft]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < most:
                reader, writer = context.Pipe(duplex=False)
                job = (waiting[-1], notation, limits.seconds, writer, [reader, *running])
                process = context.Process(target=_serve, args=job)
                process.start()
                running[reader] = (waiting.pop(), process)
                writer.close()
            for reader in wait(list(running)):
                path, process = running[reader]
                drafts[path] = _received(reader, path)
                process.join()
                del running[reader]
                done(path)
    finally:
        for _, process in running.values():
            process.kill()
            process.join()
    return [draft for path in files for draft in drafts[path]]


def _received(reader: Any, path: Path) -> list[Draft]:
    with reader:
        try:
            outcome: list[Draft] | str = reader.recv()
        except EOFError:
            outcome = f"{path}: the process that ran this chapter ended without a result"
    if isinstance(outcome, str):
        raise ModelError(outcome)
    return outcome


def _serve(
    path: Path, notation: Notation, seconds: float, writer: Connection, readers: list[Connection]
) -> None:
    for reader in readers:  # or, were the parent killed, a write would wait for ever
        reader.close()
    gc.freeze()  # A collection would scan, and so copy, all that the parent loaded.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    limits.seconds = seconds
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends this process
    os.environ["MPLBACKEND"] = "agg"
    if matplotlib := sys.modules.get("matplotlib"):
        matplotlib.use("agg")
    sys.path.insert(0, str(path.parent))
    BOOK_NOTATION.set(notation)
    try:
        outcome: list[Draft] | str = _drafts(path)
    except (Exception, SystemExit) as error:
        outcome = _explained(error, path)
    with suppress(BrokenPipeError):
        writer.send(outcome)


def _drafts(path: Path) -> list[Draft]:
    made = runpy.run_path(str(path), run_name="__main__")
    chapters = list(dict.fromkeys(each for each in made.values() if isinstance(each, Chapter)))
    if not chapters:
        raise ModelError('it makes no chapter: start with notes = sq.Chapter("Title")')
    drafts = [each.draft() for each in chapters]
    for draft in drafts:
        draft.stem = re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem)
    return drafts


def _explained(error: BaseException, path: Path) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [each.lineno for each in frames if each.filename == str(path)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines, message = [error.lineno], error.msg
    kind = "" if isinstance(error, SymqError) else f"{type(error).__name__}: "
    return f"{path}{f':{lines[-1]}' if lines else ''}: {kind}{message}"
