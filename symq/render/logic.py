"""Conditions the way round that they are read: n <= c, lam < c mu, 0 < x <= 2."""

from collections.abc import Callable, Collection, Mapping, Sequence

import sympy as sp

from symq.kernel.expressions.quantities import Quantity, ShortName

_LONGEST_CONDITION = 40
_DEEPEST_NAME = 4

Show = Callable[[sp.Basic], str]

SIGNS = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "≈": r"\approx"}


def _is_about(side: sp.Basic, variables: Collection[sp.Basic]) -> int:
    """How much a side looks like the subject of a condition."""
    if not side.free_symbols:
        return 0
    if any(each in variables for each in side.free_symbols):
        return 3
    running = any(
        each.name[0] in "ntxyzqij" and not each.name[1:2].isalpha() for each in side.free_symbols
    )
    return 2 if running else 1


def turned(relation: sp.Basic, variables: Collection[sp.Basic]) -> tuple[sp.Basic, str, sp.Basic]:
    """The two sides and the sign. An equation stays as it is."""
    left, sign, right = relation.lhs, relation.rel_op, relation.rhs
    if sign == "!=" and right == 0 and left.is_integer and left.is_nonnegative:
        return left, ">=", sp.S.One
    if sign == "<" and right == 1 and left.is_integer and left.is_nonnegative:
        return left, "==", sp.S.Zero
    if sign == "<=" and right == 1 and left.is_integer and left.is_positive:
        return left, "==", right
    are_counts = all(e.is_Symbol and e.is_integer and not e.is_Dummy for e in (left, right))
    if sign in ("==", "!=") and are_counts and _is_about(right, ()) > _is_about(left, ()):
        return right, sign, left
    if sign in ("==", "!=", "≈"):
        return left, sign, right
    if (_is_about(right, variables), sign[0] == ">") > (_is_about(left, variables), False):
        return right, sign.translate(str.maketrans("<>", "><")), left
    return left, sign, right


def clauses(condition: sp.Basic, show: Show) -> list[str]:
    """The parts of a conjunction, two bounds on one thing making one part."""
    parts = sorted(sp.And.make_args(condition), key=lambda each: show(each))
    found = []
    while parts:
        part = parts.pop(0)
        other = next((each for each in parts if _meet(part, each) or _meet(each, part)), None)
        if other is None:
            found.append(
                f"({show(part)})" if isinstance(part, sp.Or) and part != condition else show(part)
            )
            continue
        parts.remove(other)
        low, high = (part, other) if _meet(part, other) else (other, part)
        if low.lts == high.gts:
            found.append(f"{show(low.gts)} = {show(low.lts)}")
            continue
        signs = [SIGNS[each.rel_op.replace(">", "<")] for each in (low, high)]
        # After a word, a bare minus is set as a difference.
        least = f"{{{shown}}}" if (shown := show(low.lts)).startswith("-") else shown
        found.append(f"{least} {signs[0]} {show(low.gts)} {signs[1]} {show(high.gts)}")
    return found


def ranges(case: sp.Basic, show: Show, counts: Collection[sp.Basic]) -> list[str]:
    """The clauses of a range, with a lower end for each of the `counts` that has only an upper.

    >>> n = sympy.Symbol("n", integer=True, nonnegative=True)
    >>> ranges(n <= 5, sq.latex, [n])
    ['0 \\\\le n \\\\le 5']
    """
    bounds = [e for e in sp.And.make_args(case) if e.is_Relational and e.rel_op[0] in "<>"]
    lower = {}
    for bound in bounds:
        count = bound.lts
        is_count = count in counts and count.is_nonnegative
        shown = show(bound)
        is_bare = (
            sum(each.has(count) for each in sp.And.make_args(case)) == 1 and " = " not in shown
        )
        if is_count and is_bare and bound.gts != 0 and shown.startswith(f"{show(count)} "):
            least = r"1 \le" if count.is_integer else "0 <"
            lower[shown] = " ".join([least if count.is_positive else r"0 \le", shown])
    return [lower.get(each, each) for each in clauses(case, show)]


def in_short_name(
    condition: sp.Basic, names: Mapping[sp.Basic, sp.Basic], forms: Mapping[sp.Basic, sp.Basic]
) -> sp.Basic:
    """rho < 1 for lam < mu, if one of the `names` is such a rho; `forms` defines them."""
    if not isinstance(condition, sp.Lt | sp.Gt) or sp.count_ops(condition) > _LONGEST_CONDITION:
        return condition
    for name, form in reversed([*names.items()]):
        if not isinstance(name, ShortName):
            continue
        for _ in range(_DEEPEST_NAME):
            form = form.xreplace({e: forms[e] for e in form.atoms(Quantity) if e in forms})
        is_alike = form.free_symbols == condition.free_symbols and form.is_rational_function()
        if is_alike and sp.cancel((condition.gts - condition.lts) / (1 - form)).is_positive:
            return sp.Lt(name, 1, evaluate=False)
    return condition


def _meet(low: sp.Basic, high: sp.Basic) -> bool:
    ordered = all(each.is_Relational and each.rel_op[0] in "<>" for each in (low, high))
    return bool(ordered and low.gts == high.lts and low.gts.free_symbols)


def _gathered(relation: sp.Basic) -> sp.Basic:
    """lam < (1 - p) mu for lam + p mu < mu: a term joins the side of which it is a multiple."""
    if relation.rel_op[0] not in "<>" or not relation.lts.is_Add or relation.gts.is_Add:
        return relation
    low, high = relation.lts, relation.gts
    shares = [each for each in low.args if high.free_symbols and sp.denom(each / high).is_number]
    if not 0 < len(shares) < len(low.args) or high.is_integer:
        return relation
    rest = high * (1 - sp.Add(*(each / high for each in shares)))
    return sp.Rel(low - sp.Add(*shares), rest, relation.rel_op.replace(">", "<"), evaluate=False)


def condition_latex(condition: sp.Basic, show: Show, variables: Collection[sp.Basic]) -> str:
    """One of the `variables` goes on the left."""
    if isinstance(condition, sp.And):
        return r" \text{ and } ".join(clauses(condition, show))
    if isinstance(condition, sp.Or):
        parts = [f"({show(e)})" if isinstance(e, sp.And) else show(e) for e in condition.args]
        return r" \text{ or } ".join(sorted(parts))
    left, sign, right = turned(_gathered(condition), variables)
    return f"{show(left)} {SIGNS[sign]} {show(right)}"


def spelled_out(when: sp.Basic, earlier: Sequence[sp.Basic]) -> sp.Basic:
    """A case with what the earlier cases imply for it, where that is one more relation each."""
    if when is sp.true and len(earlier) > 1:
        return when
    own = set(sp.And.make_args(when)) - {sp.true}
    extras = [
        set(sp.And.make_args(each)) - own for each in earlier if own <= set(sp.And.make_args(each))
    ]
    denied = [sp.Not(*each) for each in extras if len(each) == 1]
    # After t < a, the case t < b is a <= t < b.
    floors = [sp.Not(each) for each in earlier[-1:] if each.is_Relational]
    denied += [each for each in floors if _meet(each, when) or _meet(when, each)]
    denied += _past_single_values(when, earlier)
    denied += _floors({*own, *denied}, earlier)
    return sp.And(when, *(each for each in denied if each.is_Relational))


def _floors(own: Collection[sp.Basic], earlier: Sequence[sp.Basic]) -> list[sp.Basic]:
    """After "b <= a and t < b", the case "b <= a and t < a" starts at t = b."""
    bounds = [each for each in own if each.is_Relational and each.rel_op[0] in "<>"]
    floors = {}
    for case in (part for each in earlier for part in sp.Or.make_args(each)):
        rest = [each for each in sp.And.make_args(case) if each not in own]
        for bound in bounds if len(rest) == 1 else ():
            x, floor = bound.lts, sp.Not(*rest)
            is_open = x.is_Symbol and not any(each.gts == x for each in bounds)
            if is_open and _meet(floor, bound) and floor.lts != bound.gts:
                floors[x] = floor
    return list(floors.values())


def _past_single_values(when: sp.Basic, earlier: Sequence[sp.Basic]) -> list[sp.Basic]:
    """After the cases n = 0 and n = 1, the case n < 4 starts at 2."""
    if not (isinstance(when, sp.Lt | sp.Le) and when.lhs.is_Symbol and when.lhs.is_nonnegative):
        return []
    n = when.lhs
    taken = {each.rhs for each in earlier if isinstance(each, sp.Eq) and each.lhs == n}
    low = sp.Integer(bool(n.is_positive and n.is_integer))
    while n.is_integer and low in taken:
        taken, low = taken - {low}, low + 1
    others = [sp.Ne(n, each) for each in taken if when.subs(n, each) is not sp.false]
    has_floor = any(e.is_Relational and e.rel_op[0] == "<" and e.lhs == n for e in earlier)
    return [] if has_floor else [n >= low, *others]


def spelled_cases(expr: sp.Piecewise) -> list[tuple[sp.Expr, sp.Basic]]:
    """The values and their conditions as they are printed."""
    flat = flat_cases(expr)
    pairs = [(e, spelled_out(when, [c for _, c in flat[:k]])) for k, (e, when) in enumerate(flat)]
    # 0, then a formula on an interval, then 0 again: the interval and "otherwise" say it all.
    if len(pairs) == 3 and pairs[2] == (pairs[0][0], sp.true):
        excluded = sp.Not(pairs[0][1]) in sp.And.make_args(pairs[1][1])
        return pairs[excluded:]
    return pairs


def flat_cases(expr: sp.Piecewise) -> list[tuple[sp.Expr, sp.Basic]]:
    """The values and their conditions, with cases within a case made into one list."""
    found: list[tuple[sp.Expr, sp.Basic]] = []
    for value, when in expr.args:
        nested = isinstance(value, sp.Piecewise) and value.args[-1].cond is sp.true
        found += [(e, sp.And(when, c)) for e, c in flat_cases(value)] if nested else [(value, when)]
    return found
