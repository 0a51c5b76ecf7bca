"""Fixtures that the tests and the examples in docstrings share."""

import signal
from collections.abc import Iterator
from typing import Any

import pytest
import sympy

import symq

# These need MkDocs, and are run by `make docs`.
collect_ignore = ["docs/theme"]


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(sq=symq, sympy=sympy)


@pytest.fixture
def ctrl_c() -> Iterator[None]:
    """Python's own handler of Ctrl-C, which a job started in the background does not get."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
