"""Rules about the source itself: its imports, its use of SymPy, and its docstrings."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import networkx as nx
import pytest

import symq
from symq.interface import _IN_THE_MANUAL, Public

ROOT = Path(symq.__file__).parent
FILES = {
    ".".join(("symq", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(
        ".__init__"
    ): path
    for path in sorted(ROOT.rglob("*.py"))
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in FILES.items()}

# A method of one of these classes may import the module that does its work. Those of Mathematics,
# a base of Derivation, all do so through one function.
FACADES = {"Derivation", "_computed", "Working", "Distribution", "Queue", "Chain", "RuleModel"}


def imports(node, owner=None, in_method=False):
    """The modules of symq that are imported at run time, but for a facade's hand-overs."""
    if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
        return
    if isinstance(node, ast.ImportFrom | ast.Import) and not (in_method and owner in FACADES):
        base = getattr(node, "module", None)
        for name in (each.name for each in node.names):
            whole = f"{base}.{name}" if base else name
            yield from {whole if whole in FILES else base} & FILES.keys()
    if isinstance(node, ast.ClassDef) or getattr(node, "name", None) in FACADES:
        owner = getattr(node, "name", None)
    in_method = in_method or (owner is not None and isinstance(node, ast.FunctionDef))
    for child in ast.iter_child_nodes(node):
        yield from imports(child, owner, in_method)


def cycles(trees):
    graph = nx.DiGraph((name, each) for name, tree in trees.items() for each in imports(tree))
    parts = (each for each in nx.strongly_connected_components(graph) if len(each) > 1)
    return [[edge[0] for edge in nx.find_cycle(graph.subgraph(each))] for each in parts]


def test_no_modules_import_each_other():
    assert cycles(TREES) == []


def test_a_cycle_inside_a_function_would_be_found():
    hidden = ast.parse("def later():\n    from symq.budget import limits")
    assert ["symq.budget", "symq.errors"] in map(sorted, cycles(TREES | {"symq.errors": hidden}))


def test_no_private_attribute_of_sympy_is_used():
    private = {"_assumptions", "_from_args", "_new", "_args", "_mhash", "_new_rawargs"}
    private |= {"_as_ordered_terms", "_hprint_Function"}
    found = [
        f"{name}:{node.lineno}"
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private
    ]
    assert found == []


def test_cases_are_folded_only_by_the_routine_that_keeps_them_inside_a_sum():
    found = [name for name, path in FILES.items() if ".piecewise_fold(" in path.read_text("utf-8")]
    assert found == ["symq.kernel.expressions.trees"]


@pytest.mark.parametrize("name", [each for each in symq.__all__ if not each.startswith("_")])
def test_each_public_name_has_a_docstring_with_an_example(name):
    assert ">>>" in (inspect.getdoc(getattr(symq, name)) or "")


# These need no example: they are internal, though they have a name of the manual or belong to a
# class that lists all its attributes.
INTERNAL = """
    BusyPeriod.rate Classes.visits ClosedClasses.form Conditioned.probability Departures.numerical
    GeneralForm.transform InStages.rate MG1Queue.moment MG1Queue.transform Notation.label
    Notation.of Notation.symbol OpenNetwork.conditions OpenNode.arrival Part.where
    Positive.probability PriorityQueue.residual RandomSum.count RestartingQueue.moment
    RestartingQueue.residual RestartingQueue.transform RetrialQueue.moment Schedule.introduction
    Schedule.on_numbers Schedule.time_with SlottedQueue.distribution UnlimitedQueue.count
    UnlimitedQueue.rate _BatchWork.count
"""


def family(kind):
    return {kind}.union(*map(family, kind.__subclasses__()))


def undocumented(kind):
    """The methods and properties with no docstring, and those for users with no example."""
    for name in (each for each in dir(kind) if not each.startswith("_")):
        owners = [each for each in kind.__mro__ if name in vars(each)]
        member = vars(owners[0])[name]
        is_code = hasattr(member, "__get__") and not inspect.isgetsetdescriptor(member)
        is_ours = owners[0] is kind or owners[0].__module__.startswith("symq.")
        if not (is_code and is_ours) or inspect.ismemberdescriptor(member):
            continue
        docstrings = "".join(vars(each)[name].__doc__ or "" for each in owners)
        whole = f"{owners[0].__name__}.{name}"
        is_offered = name in _IN_THE_MANUAL.split() or not issubclass(kind, Public)
        needs_example = is_offered and whole not in INTERNAL.split()
        if not docstrings or (needs_example and ">>>" not in docstrings):
            yield whole


def test_each_public_method_has_a_docstring_with_an_example():
    # Some kinds of model are imported only when one is made.
    for name in FILES:
        if name.startswith(("symq.queues", "symq.chains", "symq.distributions")):
            importlib.import_module(name)
    exported = filter(inspect.isclass, (getattr(symq, name) for name in symq.__all__))
    kinds = {each for each in {*exported, *family(Public)} if each.__module__.startswith("symq.")}
    assert sorted({name for kind in kinds for name in undocumented(kind)}) == []


def test_a_method_without_an_example_would_be_found():
    class Model(Public):
        def mean(self):
            """For users."""

        def helper(self):
            """Internal."""

        @property
        def bare(self):
            pass

    assert list(undocumented(Model)) == ["Model.bare", "Model.mean"]


def test_the_words_are_those_of_the_field():
    dialect = re.compile(r"\b(chances?|endless|brute[ -]force|work this out)\b", re.IGNORECASE)
    texts = [
        *FILES.values(),
        *ROOT.parent.glob("docs/**/*.md"),
        *ROOT.parent.glob("derivations/*.py"),
    ]
    found = [
        f"{path.name}: {word}"
        for path in texts
        for word in set(dialect.findall(path.read_text(encoding="utf-8")))
    ]
    assert found == []


COSTLY = {
    *("factor", "factor_squarefree", "gcd", "xgcd", "resultant", "discriminant", "compose"),
    *("mul_low", "pow_trunc", "from_roots", "roots", "complex_roots", "real_roots"),
    *("det", "inv", "solve", "rref", "nullspace", "charpoly", "minpoly", "eig", "hnf", "lll"),
    *("fac_ui", "bin_uiui"),
}
BOUNDS = {"admit", "is_admitted", "check_bits", "check_size", "check_elimination"}
# The guard itself; factorials of short integers, whose size is tested in place; SymPy's own `Poly`.
EXEMPT = {
    f"symq.kernel.{e}" for e in ("rational.guard", "balls.functions", "expressions.pole_sums")
}
NOT_FLINT = {"sp", "np", "math", "guard", "self"}


def unguarded(tree):
    """The lines of costly FLINT calls, in functions that do not first bound their operands."""
    for function in (each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef)):
        calls = [each for each in ast.walk(function) if isinstance(each, ast.Call)]
        bounds = [e.lineno for e in calls if ast.unparse(e.func).rpartition(".")[2] in BOUNDS]
        for call in calls:
            owner, _, name = ast.unparse(call.func).rpartition(".")
            is_costly = name in COSTLY and owner and owner.partition(".")[0] not in NOT_FLINT
            if is_costly and not any(line <= call.lineno for line in bounds):
                yield call.lineno


def test_every_costly_call_into_flint_is_guarded():
    holds_flint = re.compile(
        r"^(import|from) flint\b|rational(\.guard)? import.*(guard|Polyn)", re.M
    )
    found = [
        f"{name}:{line}"
        for name, tree in TREES.items()
        if holds_flint.search(FILES[name].read_text(encoding="utf-8"))
        for line in unguarded(tree)
        if name not in EXEMPT
    ]
    assert found == []


def test_an_unguarded_call_would_be_found():
    assert list(unguarded(ast.parse("def f(p):\n    return p.factor()"))) == [2]
    assert list(unguarded(ast.parse("def f(p):\n    admit('', 1)\n    return p.factor()"))) == []
