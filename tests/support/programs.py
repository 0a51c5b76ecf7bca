"""The outside programs that some tests need."""

import os
import shutil

import pytest


def needed(*names):
    """The path of the first of these programs. Without one the test skips, or in CI fails."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        give_up = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
        give_up(f"{names[0]} is not installed")
    return found
