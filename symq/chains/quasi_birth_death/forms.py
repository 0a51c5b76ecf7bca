"""The shortest way found to write an exact number that holds named roots."""

from collections.abc import Iterator

import sympy as sp

from symq.algebra.matrix_values import Evaluator
from symq.derivation import Working
from symq.kernel import prose
from symq.kernel.expressions.quantities import Member, ShortName
from symq.kernel.rational.extension import Number, common_factor, value_at
from symq.kernel.rational.functions import factored, linear_root
from symq.kernel.rational.ratio import divide
from symq.kernel.rules.matrices import Numbers, WorkedOut
from symq.tidy import size, tidy

_MOST_TERMS_TIDIED = 80
_MOST_TERMS_SEARCHED = 250
_MOST_TERMS_FACTORED = 8
_POWERS = (
    *((i, j) for i in (1, 0) for j in (0, 1, -1, -2) if i or j),
    (-1, 0),
    (-1, 1),
    (2, 0),
    (2, 1),
)


def settle(work: Working, numbers: Numbers, values: Evaluator, reason: str) -> Working:
    """Work out the last right side, with the equations of the roots."""
    found, left = values.number(work.right), work.left
    if isinstance(left, Member) and left.arguments[0] in numbers.variables:
        form = _transform_shown(work, found, left.arguments[0])
    else:
        form = shown(work, found)
    work.algebra(form, reason, WorkedOut(numbers))
    written = form.xreplace(numbers.radical)
    if written != form and written.is_number:
        work.algebra(sp.expand(written), prose("With the value of {},", *numbers.radical))
    return work


def shown(work: Working, number: Number) -> sp.Expr:
    home = number.home
    expr = home.expr(number)
    if expr.free_symbols <= home.relations.keys():
        return expr
    if home.holds_roots(number) and number.terms <= _MOST_TERMS_SEARCHED:
        expr = min([expr, *_other_forms(number)], key=size)
    if expr.count_ops() > 6 * _MOST_TERMS_TIDIED:
        return expr
    names = {left: form for left, form in work.facts.forms.items() if isinstance(left, ShortName)}
    return tidy(expr, work.given, names)


def in_roots_alone(work: Working, number: Number) -> sp.Expr:
    """As `shown`, but a short product of factors such as 1 - root comes first."""
    usual, roots = shown(work, number), number.home.relations.keys()
    if number.terms > _MOST_TERMS_FACTORED:
        return usual
    bare = (work.tidied(e) for e in _other_forms(number) if e.free_symbols <= roots)
    best = min(bare, key=size, default=usual)
    return best if size(best) <= size(usual) + 2 else usual


def _other_forms(number: Number) -> Iterator[sp.Expr]:
    """A root's equation hides factors such as 1 - root, and can stand in for one parameter."""
    home, expr = number.home, number.home.expr(number)
    yield 1 / home.expr(number**-1)
    for name, relation in home.relations.items():
        if expr.has(name):
            root = home.number(name)
            for i, j in _POWERS:
                rest = number / (root**i * (home.one - root) ** j)
                yield name**i * (1 - name) ** j * home.expr(rest)
            for each in sorted(relation.free_symbols - {name}, key=str):
                value = linear_root(relation, each)
                if value is not None:
                    yield factored(expr.xreplace({each: value}))


def _transform_shown(work: Working, number: Number, variable: sp.Symbol) -> sp.Expr:
    """A rational function of `variable`, without the common factors that the roots hide."""
    home = number.home
    if not home.holds_roots(number):
        return shown(work, number)
    top, bottom = home.parts(number, variable)
    shared = common_factor(top, bottom)
    top, bottom = (divide(each, shared)[0] for each in (top, bottom))
    sides = [[each / bottom[0] for each in side] for side in (top, bottom)]
    return _polynomial(work, sides[0], variable) / _polynomial(work, sides[1], variable)


def _polynomial(work: Working, digits: list[Number], variable: sp.Symbol) -> sp.Expr:
    home = digits[0].home
    if not any(map(home.holds_roots, digits)):
        return shown(work, value_at(digits, home.number(variable)))
    return sp.Add(*(shown(work, each) * variable**power for power, each in enumerate(digits)))
