"""`check_document`: every formula of a file, by its comment or by what its mathematics shows."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from symq.checking.documents.commented import Commented, Load
from symq.checking.documents.files import Source, tidied
from symq.checking.documents.findings import Finding, Findings
from symq.checking.documents.formats import documents_in, read_items
from symq.checking.documents.formats.items import Comment, Item, Math, Problem
from symq.checking.documents.formats.markdown import Markdown
from symq.checking.documents.inferred import Inferred
from symq.errors import ModelError, SymqError
from symq.queues.kendall import queue
from symq.reading.macros import Macros

_NO_FILE = Path("<text>")

Job = Callable[[], None]
Progress = Callable[[list[Job]], Iterable[Job]]
"""Hands the jobs back in order, and may show how far they have got."""


def check_document(
    path: str | os.PathLike[str],
    model: Any = None,
    where: Mapping[Any, Any] | None = None,
    notation: Any = None,
) -> Findings:
    """Check the formulas of a document, which is only read.

    Each passage is held against the model that it names, or in which most of it holds. `model` is
    the default where nothing else speaks. A comment such as `% symq: M/M/c wait.mean; a = lam/mu`
    says what the next formula claims.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     notes = pathlib.Path(folder, "notes.md")
    ...     _ = notes.write_text("# M/M/1\\n\\n$L = rho/(1 + rho)$")
    ...     [(each.line, each.status) for each in sq.check_document(notes)]
    [(3, 'refuted')]
    """
    return Checker(queue, model, where or {}, notation).check([Path(path)], strict=True)


def check_markdown(text: str, model: Any = None, notation: Any = None) -> Findings:
    """As `check_document`, for Markdown that is in no file.

    >>> [(each.line, each.status) for each in check_markdown("$L = rho/(1 - rho)$", "M/M/1")]
    [(1, 'proved')]
    """
    items = list(Markdown(Source(_NO_FILE.name, tidied(text)), Macros(), blocks=True).items())
    return Checker(queue, model, {}, notation).check_items([(_NO_FILE, items)])


@dataclass
class Checker:
    """Holds what several files share: the options, and the models with their results."""

    load: Load
    model: Any = None
    where: Mapping[Any, Any] = field(default_factory=dict)
    notation: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.model, str):
            self.model = self.load(self.model)
        if self.model is not None and not hasattr(self.model, "scope"):
            raise ModelError(
                f"a model is a queue, a chain or text such as 'M/M/1', not {self.model!r}"
            )
        self.commented = Commented(self.load, self.model, self.where, self.notation)

    def check(self, paths: list[Path], strict: bool = False, progress: Progress = iter) -> Findings:
        """With `strict`, a file that cannot be read is an error, and not a finding."""
        read = list(_read(paths))
        for _, outcome in read:
            if isinstance(outcome, SymqError) and strict:
                raise outcome
        return self.check_items(read, progress)

    def check_items(
        self, read: Iterable[tuple[Path, list[Item] | SymqError]], progress: Progress = iter
    ) -> Findings:
        """Check documents that have been read: each has its items, or the reason for none."""
        documents = [_Document(self, path, outcome) for path, outcome in read]
        for job in progress([job for each in documents for job in each.jobs]):
            job()
        return Findings([found for each in documents for found in each.findings()])


def _read(paths: list[Path]) -> Iterator[tuple[Path, list[Item] | SymqError]]:
    """A file that another one inputs is checked there, where it has that one's macros."""
    read: dict[Path, list[Item] | SymqError] = {}
    inputs: set[Path] = set()
    for path in dict.fromkeys(each for given in paths for each in documents_in(given)):
        try:
            read[path] = items = read_items(path)
        except SymqError as error:
            read[path] = error
            continue
        names = {each.source.name for each in items if isinstance(each, Math | Comment)}
        inputs |= {Path(each).resolve() for each in names - {str(path)}}
    for path, outcome in read.items():
        if isinstance(outcome, SymqError) or path.resolve() not in inputs:
            yield path, outcome


class _Document:
    """The jobs that check one document, and their findings in the order of its text."""

    def __init__(self, checker: Checker, path: Path, items: list[Item] | SymqError) -> None:
        self.found: dict[int, list[Finding]] = {}
        if isinstance(items, SymqError):
            self.found[0] = [Finding(str(path), 1, str(items), fault=True)]
            items = []
        self.items = items
        self.jobs: list[Job] = []
        claimed = {
            k: checker.commented.formula_after(items, k)
            for k, e in enumerate(items)
            if isinstance(e, Comment)
        }
        self.inferred = Inferred(
            items, {*claimed.values()}, checker.model, checker.where, checker.notation
        )
        for place, item in enumerate(items):
            if isinstance(item, Problem):
                self.found[place] = [Finding.at(item.source, item.start, item.message)]
            elif isinstance(item, Comment):
                self.jobs.append(partial(self._commented, checker.commented, place, claimed[place]))
        self.jobs += self.inferred.jobs()

    def _commented(self, commented: Commented, place: int, math: Math | None) -> None:
        comment = self.items[place]
        assert isinstance(comment, Comment)
        self.found[place] = [
            _quotable(commented.check(comment, math, self.inferred.definitions_near), math)
        ]

    def findings(self) -> Iterator[Finding]:
        places = {id(item): place for place, item in enumerate(self.items)}
        for math, finding in self.inferred.findings():
            self.found.setdefault(places[id(math)], []).append(_quotable(finding, math))
        outside = {
            e.source.name
            for e in self.items
            if isinstance(e, Math | Comment | Problem) and e.source.is_outside
        }
        for _, found in sorted(self.found.items()):
            yield from (each.unquoted() if each.file in outside else each for each in found)


def _quotable(finding: Finding, math: Math | None) -> Finding:
    return finding if math is None or math.as_typed is None else finding.unquoted(math.as_typed)
