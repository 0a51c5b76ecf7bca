"""Time limits that hold on any thread and any platform.

A watchdog thread raises an exception inside the thread that overran. That interrupts Python code
only, so callers bound the size of any single call into C (a huge power, a FLINT product) first.
Time counts only while the process is computing, so a busy machine does not change a result.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from symq.errors import LimitError

T = TypeVar("T")

_POLL_SECONDS = 0.02
_REPEAT_SECONDS = 0.5
_FRAGILE = ("z3", "importlib")


@dataclass(slots=True)
class Limits:
    """The budgets that a user may raise, as in `sq.limits.seconds = 300`."""

    seconds: float = 30.0
    """Computing time for one derivation, substitution or check."""
    terms: int = 5_000_000
    """Polynomial terms held at once by an exact solve."""
    states: int = 100_000
    """States of a chain that is built from rules."""
    regions: int = 5_000
    """Regions into which a drift is split."""


limits = Limits()


class _Expired(BaseException):
    """Not an Exception, so that no `except Exception` inside a library swallows it."""


@dataclass(eq=False)
class _Deadline:
    seconds: float
    signal: type[_Expired]
    thread: int = field(default_factory=threading.get_ident)
    wall: float = field(default_factory=time.monotonic)
    processor: float = field(default_factory=time.process_time)

    def passed(self) -> bool:
        spent = min(time.monotonic() - self.wall, time.process_time() - self.processor)
        return spent > self.seconds


def _is_interruptible(thread: int) -> bool:
    """An exception would corrupt z3's reference counts, or leave an import half done."""
    frame = sys._current_frames().get(thread)
    while frame is not None and frame.f_code is not _run.__code__:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package in _FRAGILE or frame.f_code.co_name == "__del__":
            return False
        frame = frame.f_back
    return True


class _Watchdog:
    def __init__(self) -> None:
        self._deadlines: dict[_Deadline, None] = {}
        self._armed = threading.Event()
        self._thread: threading.Thread | None = None

    def arm(self, deadline: _Deadline) -> None:
        if self._thread is None or not self._thread.is_alive():
            self._armed = threading.Event()
            self._thread = threading.Thread(target=self._watch, name="symq-budget", daemon=True)
            self._thread.start()
        self._deadlines[deadline] = None
        if not self._armed.is_set():
            self._armed.set()

    def disarm(self, deadline: _Deadline) -> None:
        self._deadlines.pop(deadline, None)

    def overdue(self) -> _Deadline | None:
        ours = (each for each in list(self._deadlines) if each.thread == threading.get_ident())
        return next((each for each in ours if each.passed()), None)

    def _watch(self) -> None:
        # A PyDLL call keeps the interpreter lock, so the target cannot move on meanwhile.
        interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
        while True:
            self._armed.clear()
            if not self._deadlines:
                self._armed.wait()
            self._armed.set()
            time.sleep(_POLL_SECONDS)
            for deadline in list(self._deadlines):
                target = ctypes.c_ulong(deadline.thread), ctypes.py_object(deadline.signal)
                due = deadline.passed() and _is_interruptible(deadline.thread)
                if due and deadline in self._deadlines:
                    deadline.seconds += _REPEAT_SECONDS
                    interrupt(*target)
                    break


_watchdog = _Watchdog()


def checkpoint() -> None:
    """Stop here if time is up. Call it before z3, inside which the watchdog holds off."""
    deadline = _watchdog.overdue()
    if deadline is not None:
        deadline.seconds += _REPEAT_SECONDS
        raise deadline.signal


def _run(seconds: float, job: Callable[[], T], otherwise: Callable[[], T]) -> T:
    deadline = _Deadline(seconds, type("Expired", (_Expired,), {}))
    try:
        try:
            _watchdog.arm(deadline)
            return job()
        finally:
            _watchdog.disarm(deadline)
    except deadline.signal:
        _watchdog.disarm(deadline)
    return otherwise()


def within_limit(what: str, job: Callable[[], T], seconds: float | None = None) -> T:
    """Run `job`; past `seconds` (by default `limits.seconds`) raise a LimitError about `what`."""
    allowed = limits.seconds if seconds is None else seconds

    def refuse() -> T:
        advice = "; give some parameters numbers, or raise symq.limits.seconds"
        raise LimitError(
            f"{what} passed the time limit of {allowed:g} s{advice if seconds is None else ''}"
        )

    return _run(allowed, job, refuse)


def attempt(seconds: float, job: Callable[[], T], default: T) -> T:
    """Run `job`, but give `default` if it takes more than `seconds`."""
    return _run(seconds, job, lambda: default)
