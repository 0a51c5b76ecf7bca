"""Arguments in, text out."""

import os
import sys
from collections.abc import Sequence

from symq.errors import SymqError

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and give its exit code. A user's mistake prints no traceback."""
    from symq.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        # Where the terminal's encoding lacks a letter, an escape is better than a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(args=None if arguments is None else list(arguments), prog_name="symq")
    except SystemExit as stop:
        return int(stop.code or 0)
    except SymqError as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0
