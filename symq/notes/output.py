"""Writes a set of files into a folder, all of them or none, and leaves other files alone."""

import hashlib
import json
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from symq.errors import ModelError

Files = Mapping[str, str | bytes]


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def write_all(folder: Path, files: Files) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_bytes(content))


class Output:
    """A folder, and the record in it of the files that the last build of this `kind` wrote."""

    def __init__(self, folder: Path, kind: str) -> None:
        if folder.exists() and not folder.is_dir():
            raise ModelError(f"{folder} is a file; the output goes in a folder")
        self.folder = folder
        self._record = f".symq-{kind}.json"
        self._written = self._read_record()

    def _read_record(self) -> dict[str, str]:
        try:
            listed = json.loads((self.folder / self._record).read_bytes())["files"]
            return {name: digest for name, digest in listed.items() if _is_inside(name)}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def holds(self, name: str, content: str | bytes | None = None) -> bool:
        """Whether the last build wrote this file, with this content, and it is unchanged."""
        path, digest = self.folder / name, self._written.get(name)
        alike = content is None or digest == _digest(content)
        return alike and path.is_file() and _digest(path.read_bytes()) == digest

    def publish(self, files: Files) -> None:
        for name, content in files.items():
            path = self.folder / name
            ours = path.is_file() and (
                name in self._written or path.read_bytes() == as_bytes(content)
            )
            if not ours and (path.exists() or path.is_symlink()):
                raise ModelError(
                    f"{path} was not written by symq: move it, or choose another folder"
                )
        stale = [name for name in self._written if name not in files and self.holds(name)]
        record = {"format": 1, "files": {name: _digest(files[name]) for name in sorted(files)}}
        everything = {**files, self._record: json.dumps(record, indent=1) + "\n"}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".symq-", dir=self.folder) as staging:
                write_all(Path(staging, "new"), everything)
                with _uninterrupted():
                    self._swap(Path(staging), list(everything), stale)
        except OSError as error:
            raise ModelError(
                f"cannot write {error.filename or self.folder}: {error.strerror}"
            ) from None

    def _swap(self, staging: Path, names: list[str], stale: list[str]) -> None:
        """Only renames, each of which is undone if a later one fails."""
        moves = [(self.folder / name, staging / "old" / name) for name in (*stale, *names)]
        moves = [pair for pair in moves if pair[0].is_file()]
        moves += [(staging / "new" / name, self.folder / name) for name in names]
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.replace(source)
            raise
        for name in stale:
            for parent in list(PurePosixPath(name).parents)[:-1]:
                with suppress(OSError):  # it still holds something
                    (self.folder / parent).rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C and a polite kill back until the block is over."""
    caught: list[int] = []
    main = threading.current_thread() is threading.main_thread()
    kinds = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {kind: signal.signal(kind, lambda number, _: caught.append(number)) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
        if caught:
            signal.raise_signal(caught[0])


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(as_bytes(content)).hexdigest()


def _is_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts
