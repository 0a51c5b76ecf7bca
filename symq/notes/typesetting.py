"""Runs pdflatex, away from the output folder and with no shell escape."""

import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from symq.errors import LimitError, ModelError, SymqError
from symq.notes.output import Files, write_all

_SECONDS = 300
_INSTALL = "install TeX Live (Debian: texlive-latex-extra and texlive-pictures), MacTeX or MiKTeX"


class MissingTeXError(SymqError):
    """pdflatex, or a package that it needs, is not installed."""


@dataclass(frozen=True)
class Typeset:
    pdf: bytes
    overfull: tuple[str, ...]
    """TeX's own words for each line that runs into the margin."""


def typeset(files: Files, main: str, passes: int = 2) -> Typeset:
    program = shutil.which("pdflatex")
    if program is None:
        raise MissingTeXError(f"pdflatex was not found: {_INSTALL}")
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", main]
    # A fixed date makes the PDF the same on every run.
    settings = os.environ | {"SOURCE_DATE_EPOCH": "0", "max_print_line": "1000"}
    with tempfile.TemporaryDirectory(prefix="symq-tex-") as folder:
        write_all(Path(folder), files)
        for _ in range(passes):
            try:
                run = subprocess.run(
                    command, cwd=folder, env=settings, stdin=subprocess.DEVNULL,
                    capture_output=True, timeout=_SECONDS,
                )  # fmt: skip
            except subprocess.TimeoutExpired:
                raise LimitError(f"pdflatex passed the time limit of {_SECONDS} s") from None
            log = run.stdout.decode(errors="replace")
            if run.returncode:
                raise _failure(log, main)
        overfull = tuple(re.findall(r"^Overfull \\[hv]box.*", log, re.MULTILINE))
        return Typeset(Path(folder, main).with_suffix(".pdf").read_bytes(), overfull)


def _failure(log: str, main: str) -> SymqError:
    if missing := re.search(r"File `(\S+\.(?:sty|cls))' not found", log):
        return MissingTeXError(f"TeX lacks {missing[1]}: {_INSTALL}")
    cause = re.search(r"^! (.*)", log, re.MULTILINE)
    place = re.search(r"^l\.(\d+) (.*)", log, re.MULTILINE)
    where = f" at line {place[1]} ({place[2].strip()})" if place else ""
    return ModelError(
        f"pdflatex stopped in {main}{where}: {cause[1] if cause else 'no cause given'}"
    )
