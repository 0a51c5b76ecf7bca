"""Arguments in, text out."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import asdict
from typing import Any

from symq.budget import limits
from symq.cli.app import app
from symq.cli.flags import in_flags
from symq.cli.streams import OutputFailed, Stream, terminal_columns
from symq.errors import SymqError

_BAD_INPUT = 2
_INTERNAL_ERROR = 70
_INTERRUPTED = 130
_CLOSED_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and give its exit code, which is 1 only for a refutation."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    out: Any = Stream(sys.stdout, in_flags, terminal_columns())
    errors: Any = Stream(sys.stderr, in_flags)
    before = asdict(limits)
    with redirect_stdout(out), redirect_stderr(errors):
        try:
            code = _run(arguments)
            out.flush()
        except OutputFailed as failure:
            is_closed = isinstance(failure.cause, BrokenPipeError)
            code = _CLOSED_PIPE if is_closed else _BAD_INPUT
            with suppress(OutputFailed):
                errors.write(f"error: cannot write: {failure.cause.strerror}\n" * (not is_closed))
        finally:
            for name, value in before.items():
                setattr(limits, name, value)
    return code


def _run(arguments: list[str]) -> int:
    try:
        app(args=arguments, prog_name="symq")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (SymqError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        print(f"error: a fault in symq itself: {error!r}", file=sys.stderr)
        return _INTERNAL_ERROR
    return 0
