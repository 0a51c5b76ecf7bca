"""Names of a package that are imported when first used, so that a queue loads no network."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any


def on_first_use(package: str, modules: Sequence[str]) -> Callable[[str], Any]:
    """A `__getattr__` that finds each name of the package's `__all__` in the first of `modules`
    to offer it. List each module before those that import it, and the most used first."""

    def find(name: str) -> Any:
        if name in sys.modules[package].__all__:
            for each in modules:
                module = import_module(f"{package}.{each}")
                if name in getattr(module, "__all__", vars(module)):
                    setattr(sys.modules[package], name, getattr(module, name))
                    return getattr(module, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}", name=name)

    return find
