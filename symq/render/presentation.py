"""The page as a book would state it: roots named in words, and transforms in one piece.

Only what is printed changes. The steps that are checked, and the value, keep their exact forms.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import sympy as sp

from symq.kernel import Kind, Step
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import Member, Quantity, equation, family_of
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.written import Terms
from symq.render.logic import flat_cases
from symq.render.page import Page
from symq.render.printer import Indices
from symq.render.statements import RootPhrase, sides

_TRANSFORM = re.compile(r"G_|.*\^\{?\*")
_MASS = re.compile(r"f_|p_|\\mathbb\{P\}\([^<>]* = #1")
_ROOT_NAMES = (r"\xi", r"\zeta", r"\eta", r"\omega")


def presented(page: Page) -> Page:
    """The page with its formulas as they are to be printed.

    >>> presented(sq.Uniform(0, 1).lst().page).result.has(sympy.Piecewise)
    False
    """
    formulas = [page.result, *page.where, *(each.statement for each in page.steps)]
    if any(each.has(sp.Piecewise) for each in formulas):
        page = _changed(page, _without_removable_cases)
        page = _changed(page, _without_needless_case)
    page = _with_steps(page, _as_stated)
    return _with_named_roots(page) if any(each.has(Root) for each in formulas) else page


def on_support(step: Step) -> Step:
    """A probability or a density that is 0 outside a range, as one formula for that range.

    >>> on_support(sq.Binomial(30, "p").pmf().steps[-1]).case
    n <= 30
    """
    left, sign, right = sides(step.statement)
    is_mass = isinstance(left, Member) and _MASS.match(left.family.name)
    if not (is_mass and sign == "=" and isinstance(right, sp.Piecewise)):
        return step
    *cases, (zero, otherwise) = flat_cases(right)
    if len(cases) == 1 and cases[0][0] == 0:
        cases, zero = [(zero, sp.Not(cases[0][1]))], sp.S.Zero
    shared = set.intersection(*(set(sp.And.make_args(when)) for _, when in cases or [(0, True)]))
    bounds = {e for e in shared if e.is_Relational and e.rel_op != "==" and e.has(*left.arguments)}
    rest = [(value, sp.And(*set(sp.And.make_args(when)) - bounds)) for value, when in cases]
    tests = [when for _, when in rest]
    is_whole = sp.true in tests or (len(tests) == 2 and tests[0] == sp.Not(tests[1]))
    if zero != 0 or otherwise is not sp.true or not (bounds and is_whole):
        return step
    value = sp.Piecewise(*rest[:-1], (rest[-1][0], True))
    return replace(step, statement=equation(left, value), case=sp.And(step.case, *bounds))


def usual_indices(steps: Sequence[Step]) -> dict[str, Indices]:
    """For each section that sums p_i, where the page says p_n and n is free: i paired with n."""
    usual: dict[Quantity, sp.Basic] = {}
    for member in (each for step in steps for each in _general_members(step.statement)):
        usual.setdefault(member.family, member.arguments[0])
    found: dict[str, Indices] = {}
    for section in {each.section for each in steps}:
        own = [each for each in steps if each.section == section]
        formulas = sp.Tuple(*(part for each in own for part in (each.statement, each.case)))
        pairs = {
            (index, usual[member.family])
            for each in formulas.atoms(sp.Sum)
            for member in each.function.atoms(Member)
            for index in each.variables
            if member.arguments == (index,) and member.family in usual
        }
        if len(pairs) != 1:
            continue
        ((index, name),) = pairs
        pieces = [e for each in own for e in getattr(each.reason, "pieces", ()) or [each.reason]]
        said = sp.Tuple(*(each for each in pieces if isinstance(each, sp.Basic)))
        words = re.findall(r"\w+", " ".join(each for each in pieces if isinstance(each, str)))
        taken = {*words, *(each.name for each in formulas.atoms(sp.Symbol) | said.atoms(sp.Symbol))}
        if not (name.name in taken or index.name in words or index in formulas.free_symbols):
            found[section] = ((index, name),)
    return found


def _general_members(statement: sp.Basic) -> list[Member]:
    """Those such as p_n, whose one argument is a count that is not summed over."""
    members = (each for each in statement.atoms(Member) if len(each.arguments) == 1)
    counts = {each for each in statement.free_symbols if each.is_integer}
    return sorted((each for each in members if each.arguments[0] in counts), key=str)


def _changed(page: Page, change: Callable[[sp.Basic], sp.Basic]) -> Page:
    def step(old: Step) -> Step:
        statement = change(old.statement)
        return old if statement == old.statement else replace(old, statement=statement)

    where = tuple(map(change, page.where))
    return replace(_with_steps(page, step), result=change(page.result), where=where)


def _with_steps(page: Page, change: Callable[[Step], Step]) -> Page:
    step = cache(change)
    return replace(
        page,
        steps=tuple(map(step, page.steps)),
        typed=replace(page.typed, general=frozenset(map(step, page.typed.general))),
        recalled=tuple(replace(e, steps=tuple(map(step, e.steps))) for e in page.recalled),
    )


def _as_stated(step: Step) -> Step:
    """Without the points that a division leaves out of a transform, which is continuous."""
    tests = [*sp.And.make_args(step.case), *(each.holds for each in step.conditions)]
    points = {each for each in tests if isinstance(each, sp.Ne)}
    if not points:
        return step
    calls = step.statement.atoms(Member, Unknown)
    names = {str(part) for each in calls for part in each.args} & {"z", "s"}
    hidden = {e for e in points if any(each.name in names for each in e.free_symbols)}
    # A point that the case of the line leaves out needs no proviso as well.
    said = hidden | (points & set(sp.And.make_args(step.case)))
    case = sp.And(*(each for each in sp.And.make_args(step.case) if each not in hidden))
    conditions = tuple(each for each in step.conditions if each.holds not in said)
    return replace(step, case=case, conditions=conditions) if said else step


def in_falling_powers(statement: sp.Basic) -> sp.Basic:
    """A polynomial equation in one symbol as books write it, with its highest power first.

    >>> x = sympy.Symbol("x")
    >>> sq.text(in_falling_powers(sympy.Eq(x**2 + 2 * x - 2, 0)))
    'x² + 2x − 2 = 0'
    """
    left, sign, right = sides(statement)
    if not (sign == "=" and right == 0 and left.is_Add and len(left.free_symbols) == 1):
        return statement
    (x,) = left.free_symbols
    powers = {term: term.as_coeff_exponent(x) for term in left.args}
    if not all(weight.is_number and degree.is_Integer for weight, degree in powers.values()):
        return statement
    return equation(Terms(*sorted(powers, key=lambda term: -powers[term][1])), 0)


def _on_sides(statement: sp.Basic, change: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    """The statement with its formulas changed, and not evaluated."""
    if isinstance(statement, sp.Tuple):
        return sp.Tuple(*(_on_sides(each, change) for each in statement))
    if statement.is_Relational:
        return statement.func(*map(change, statement.args), evaluate=False)
    return change(statement)


def is_transform(quantity: sp.Basic) -> bool:
    """Whether it is a value of a Laplace transform or of a generating function.

    >>> is_transform(sq.Poisson("a").pgf().quantity)
    True
    """
    return isinstance(quantity, Member) and bool(_TRANSFORM.match(quantity.family.name))


def _without_removable_cases(statement: sp.Basic) -> sp.Basic:
    """A transform is continuous, so its value at one point needs no case of its own."""
    if isinstance(statement, sp.Tuple):
        return sp.Tuple(*map(_without_removable_cases, statement))
    left = sides(statement)[0]
    arguments = left.arguments if is_transform(left) else ()
    variables = {each for each in arguments if each.is_Symbol and not each.is_integer}

    def points(formula: sp.Basic) -> Iterator[tuple[sp.Basic, sp.Basic]]:
        for cases in formula.atoms(sp.Piecewise):
            for each in (test for _, when in cases.args for test in when.atoms(sp.Eq, sp.Ne)):
                if each.free_symbols & variables:
                    yield each, sp.S(isinstance(each, sp.Ne))

    if not (variables and statement.has(sp.Piecewise)):
        return statement
    return _on_sides(statement, lambda formula: formula.xreplace(dict(points(formula))))


def _without_needless_case(statement: sp.Basic) -> sp.Basic:
    """A polynomial in r needs no case for r = 1 if it gives that value itself."""
    if not (isinstance(statement, sp.Eq) and isinstance(statement.rhs, sp.Piecewise)):
        return statement
    (general, when), *others = statement.rhs.args
    if len(others) != 1 or others[0].cond is not sp.true or not isinstance(when, sp.Ne):
        return statement
    symbol, point = when.args
    if not (symbol.is_Symbol and point.is_Rational and general.is_polynomial(symbol)):
        return statement
    agrees = general.xreplace({symbol: point}) == others[0].expr
    return equation(statement.lhs, general) if agrees else statement


def _with_named_roots(page: Page) -> Page:
    names: dict[Root, sp.Symbol] = {}
    for statement in (each for step in page.steps for each in step.statements):
        if _names_a_root(statement):
            names.setdefault(statement.rhs, statement.lhs)
    fresh = _fresh_names(page, [each for each in _roots_in(page) if each not in names])
    names |= fresh

    def phrase(name: sp.Basic, root: Root) -> sp.Basic:
        return equation(name, RootPhrase.of(root, lambda part: part.xreplace(names)))

    def change(statement: sp.Basic) -> sp.Basic:
        if isinstance(statement, sp.Tuple):
            return sp.Tuple(*map(change, statement))
        if _names_a_root(statement):
            return phrase(statement.lhs, statement.rhs)
        return _on_sides(statement, lambda formula: formula.xreplace(names))

    changed, waiting = _changed(page, change), dict(fresh)
    steps: list[Step] = []
    for old, new in zip(page.steps, changed.steps, strict=True):
        for root in [each for each in waiting if old.statement.has(each)]:
            statement = phrase(waiting.pop(root), root)
            steps.append(Step(statement, "Here", Kind.DEFINITION, old.section))
        steps.append(new)
    stated = {each.lhs for each in (page.result, *page.where) if isinstance(each, sp.Eq)}
    used = [root for root in names if any(each.has(root) for each in (page.result, *page.where))]
    more = (phrase(names[root], root) for root in used if names[root] not in stated)
    return replace(changed, steps=tuple(steps), where=(*more, *changed.where))


def _names_a_root(statement: Any) -> bool:
    is_equation = isinstance(statement, sp.Eq)
    return is_equation and family_of(statement.lhs) is not None and isinstance(statement.rhs, Root)


def _roots_in(page: Page) -> list[Root]:
    """Those that depend on no summation index, the inner ones first."""
    found: dict[Root, None] = {}
    for formula in (*(each.statement for each in page.steps), page.result, *page.where):
        roots = (each for each in formula.atoms(Root) if each.free_symbols <= formula.free_symbols)
        found |= dict.fromkeys(sorted(roots, key=lambda e: (e.depth, sp.default_sort_key(e))))
    return list(found)


def _fresh_names(page: Page, roots: list[Root]) -> dict[Root, sp.Symbol]:
    symbols = (each for step in page.steps for each in step.statement.atoms(sp.Symbol))
    taken = " ".join({each.name for each in symbols})
    stem = next((each for each in _ROOT_NAMES if each[1:] not in taken), r"\chi")
    if len(roots) == 1:
        return {roots[0]: Quantity(stem)}
    return {root: Quantity(f"{stem}_{{{place}}}") for place, root in enumerate(roots, 1)}
