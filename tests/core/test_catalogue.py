"""The manual's table of results, against the tests that derive them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_result_of_the_table_has_a_test():
    names = re.findall(r"^\| ([a-z][\w-]*) \|", (ROOT / "docs/catalogue.md").read_text(), re.M)
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert len(set(names)) == 89
    assert [name for name in names if f'"{name}"' not in tests] == []
