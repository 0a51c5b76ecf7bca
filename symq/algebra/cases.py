"""The shortest way to write a formula that was found case by case."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symq.kernel import prove_equal
from symq.kernel.cases.assumptions import Known
from symq.kernel.cases.branches import Given, either, eliminate
from symq.kernel.signs.decider import implies, plain_condition


def fewest(conditions: Iterable[sp.Basic], known: Known) -> list[sp.Basic]:
    """The same conjunction without the parts that the others imply, and a < b for a <= b, a != b.

    >>> x = sympy.Symbol("x", real=True)
    >>> fewest([x <= 1, sympy.Ne(x, 1), x < 5], Known())
    [x < 1]
    """
    parts = list(dict.fromkeys(e for each in conditions for e in sp.And.make_args(each)))
    for place, each in enumerate(parts):
        if isinstance(each, sp.Le | sp.Ge) and implies((*known.given, *parts), each.strict):
            parts[place] = each.strict
    for each in sorted(parts, key=lambda e: not isinstance(e, sp.Ne)):
        others = [other for other in parts if other is not each]
        if implies((*known.given, *others), each):
            parts = others
    return parts


def merged_cases(cases: Sequence[tuple[sp.Expr, Given]], known: Known) -> sp.Expr:
    """One formula for values in cases that exclude each other and cover all that is `known`.

    >>> x = sympy.Symbol("x", real=True)
    >>> merged_cases([(sympy.S.One, (sympy.Eq(x, 0),)), (x + 1, (sympy.Ne(x, 0),))], Known())
    x + 1
    """

    def covers(formula: sp.Expr, value: sp.Expr, case: Given) -> bool:
        (there,), _ = eliminate([formula], (*known.given, *case))
        if there.has(sp.nan, sp.zoo) or any(each.base == 0 for each in there.atoms(sp.Pow)):
            return False
        return formula == value or bool(prove_equal(formula, value, (*known.given, *case)))

    groups: dict[sp.Expr, list[sp.Basic]] = {}
    for value, case in sorted(cases, key=lambda each: any(e.has(sp.Eq) for e in each[1])):
        formula = next((each for each in groups if covers(each, value, case)), value)
        groups.setdefault(formula, []).append(sp.And(*fewest(case, known)))
    rows = [(value, _either(whens, known)) for value, whens in groups.items()]
    rows.sort(key=lambda row: (row[0] in (sp.oo, -sp.oo), row[0] == 0, row[1].count_ops()))
    return usual_first(sp.Piecewise(*rows[:-1], (rows[-1][0], True)))


def _either(whens: list[sp.Basic], known: Known) -> sp.Basic:
    """The disjunction, as a single relation where one will do."""
    union = sp.Or(*whens)
    relations = sorted(union.atoms(sp.Rel), key=sp.default_sort_key) if len(whens) > 1 else []
    wider = [each.weak for each in relations if isinstance(each, sp.Lt | sp.Gt)]
    same = (e for e in (*relations, *wider) if implies(known.given, sp.Equivalent(e, union)))
    return plain_condition(next(same, union), known.given)


def usual_first(expr: sp.Expr) -> sp.Expr:
    """A special case and the usual one, in the order in which they are printed."""
    if not expr.is_Piecewise or len(expr.args) != 2 or expr.args[1].cond is not sp.true:
        return expr
    (special, when), (usual, _) = expr.args
    return either(when, special, usual)
