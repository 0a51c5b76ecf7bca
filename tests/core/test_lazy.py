"""Names that are imported on first use are the ones that a type checker sees."""

import ast
import inspect
import subprocess
import sys
from importlib import import_module

import pytest


@pytest.mark.parametrize("name", ["symq", "symq.chains", "symq.distributions"])
def test_each_name_is_the_one_declared(name):
    package = import_module(name)
    tree = ast.parse(inspect.getsource(package))
    imports = [each for each in ast.walk(tree) if isinstance(each, ast.ImportFrom)]
    homes = {alias.name: each.module for each in imports for alias in each.names}
    for each in package.__all__:
        assert getattr(package, each) is getattr(import_module(homes[each]), each), each
    with pytest.raises(AttributeError, match="no attribute 'absent'"):
        package.absent  # noqa: B018


def test_a_birth_death_queue_loads_no_other_kind_of_model():
    job = "import sys, symq; symq.queue('M/M/c').wait.mean(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.split())
    assert "symq.chains.birth_death" in loaded
    assert not loaded & {"symq.chains.finite", "symq.distributions.phase_type", "numpy"}
