"""A result written in terms of other results, or of a short name such as rho."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.derivation.computing.arithmetic import as_operand, named
from symq.derivation.computing.operands import Operands
from symq.derivation.evaluation import short_names
from symq.derivation.limits import is_proved
from symq.derivation.result import Derivation
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.cases.branches import Given, gathered
from symq.kernel.equality.normal_form import NormalForm
from symq.kernel.expressions.quantities import Member, Quantity, Restated, ShortName, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import RationalField, factored, linear_root
from symq.tidy import size, tidy

_LONGEST_SHIFT = 4


def in_terms_of(result: Derivation, others: Sequence[Any], names: dict[str, Any]) -> Derivation:
    for name, each in names.items():
        if not isinstance(each, Derivation):
            raise ModelError(f"{name}= takes a result, such as q.prob_wait(), not {each!r}")
    targets = [*others, *(named(each, name) for name, each in names.items())]
    if not targets:
        raise ModelError("in_terms_of takes results, or short names such as 'rho'")
    targets = [_as_quantity(each) if isinstance(each, Derivation) else each for each in targets]
    used = [each for each in targets if isinstance(each, Derivation)]
    result = as_operand(result)
    operands = Operands(result.title, [result, *used])
    work, kept = operands.work, [_quantity(operands, each) for each in targets]
    if any(each.value.is_Matrix for each in (result, *used)):
        raise ModelError("in_terms_of relates single formulas, not matrices")
    work.define(
        _restated(result.quantity), result.quantity, "", case=operands.case, level=Level.DETAIL
    )
    work.algebra(result.form, "We have")
    form = result.value
    solved: dict[sp.Expr, sp.Expr] = {}
    for quantity in kept:
        value = substitute(work.facts.unfold(quantity), solved, write_out=False)
        form, solved = _eliminated(form, quantity, value, work.given, solved)
    if not any(form.has(each) for each in kept):
        wanted = " and ".join(map(render.text, kept))
        raise NoClosedFormError(f"no form of {render.text(result.quantity)} in {wanted} was found")
    shorts = {k: v for k, v in work.short_names(form).items() if isinstance(k, ShortName)}
    marks = {each: sp.Dummy(positive=True) for each in kept if not isinstance(each, ShortName)}
    tidied = tidy(form.xreplace(marks), work.given, shorts if marks else {})
    tidied = tidied.xreplace({mark: each for each, mark in marks.items()})
    shown = [equation(old, new) for old, new in solved.items()]
    reason = prose("Since " + " and ".join(["{}"] * len(shown)) + ",", *shown) if shown else ""
    common = prose("Eliminating the part that it shares with {} gives", kept[-1])
    work.algebra(tidied, reason or common)
    if not is_proved(work):
        raise NoClosedFormError(f"the form {render.text(tidied)} could not be proved")
    found = operands.finished(oracle=result.oracle)
    return replace(found, source=result.source, question=result.question)


def _restated(left: sp.Expr) -> sp.Expr:
    if isinstance(left, Member):
        return Restated(left.family.name)(*left.arguments)
    return Restated(render.latex(left))


def _as_quantity(result: Derivation) -> Derivation:
    """The result, with a single name even if it is a formula in other results."""
    result = as_operand(result)
    return result if isinstance(result.quantity, Quantity | Member) else named(result, "Q")


def _quantity(operands: Operands, target: Any) -> sp.Expr:
    if isinstance(target, Derivation):
        return target.quantity
    name = getattr(target, "name", target)
    if not isinstance(name, str):
        raise ModelError(f"in_terms_of takes results, or short names such as 'rho', not {target!r}")
    meaning = operands.meaning_of(name)
    if not isinstance(meaning, ShortName):
        shorts = [each for result in operands.results for each in short_names(result)]
        raise ModelError(
            f"{name} is not a short name of this working: it has {', '.join(shorts) or 'none'}"
        )
    return meaning


def _eliminated(
    form: sp.Expr, name: sp.Expr, value: sp.Expr, given: Given, solved: dict[sp.Expr, sp.Expr]
) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
    """The shortest form found of `form` with `name` for `value`, and the parameters solved for."""
    mark = sp.Dummy(positive=True)
    found = []
    for candidate, part, root in _candidates(form, value, mark, given):
        if candidate.has(mark) and not candidate.has(sp.nan, sp.zoo):
            hard = len(candidate.atoms(sp.Sum, sp.Product, sp.factorial, sp.exp, sp.Piecewise))
            more = {} if part is None else {part: root.xreplace({mark: name})}
            found.append(((hard, size(candidate), part is not None, size(root)), candidate, more))
    if not found:
        return form, solved
    _, best, more = min(found, key=lambda each: each[0])
    return best.xreplace({mark: name}), solved | more


def _candidates(
    form: sp.Expr, value: sp.Expr, mark: sp.Dummy, given: Given
) -> Iterator[tuple[sp.Expr, sp.Symbol | None, sp.Expr]]:
    """Forms with `mark` for `value`, each from solving for one part; and any such parameter."""
    if form.has(value) and not value.is_Atom:
        yield form.xreplace({value: mark}), None, mark
    form, value = _with_common_sums(gathered(form, given), gathered(value, given))
    if form.is_Piecewise or value.is_Piecewise:
        # A special case, such as rho = 1, keeps its own formula.
        ours, theirs = (each.args[0].expr if each.is_Piecewise else each for each in (form, value))
        if form.is_Piecewise and (
            not value.is_Piecewise or value.args[0].cond == form.args[0].cond
        ):
            for each, part, root in _candidates(ours, theirs, mark, given):
                yield sp.Piecewise((each, form.args[0].cond), *form.args[1:]), part, root
        return
    normal = NormalForm(given)
    plain = form.free_symbols | value.free_symbols | {mark}
    for ours, theirs in ((form, value), (normal.rewrite(form), normal.rewrite(value))):
        field = RationalField(theirs - mark)
        equation_ = field.expanded(field.ratio(theirs - mark).top)
        for part in (each for each in field.variables if each != mark and not each.is_integer):
            stand_in = sp.Dummy(positive=True)
            root = linear_root(equation_.xreplace({part: stand_in}), stand_in)
            if root is not None:
                candidate = factored(ours.xreplace({part: root}))
                if candidate.free_symbols <= plain:
                    yield candidate, part if part in plain else None, root


def _with_common_sums(*exprs: sp.Expr) -> list[sp.Expr]:
    """The formulas with one index, and one upper limit, for sums that differ by a few terms."""
    index = sp.Symbol("j", integer=True, nonnegative=True)
    sums = [e for expr in exprs for e in expr.atoms(sp.Sum) if len(e.limits) == 1]
    swaps = {}
    for each in sums:
        own, low, high = each.limits[0]
        shifts = (high - other.limits[0][2] for other in sums)
        shift = (
            int(max(e for e in shifts if e.is_Integer and e <= _LONGEST_SHIFT))
            if high.is_finite
            else 0
        )
        last = (substitute(each.function, {own: high - k}) for k in range(shift))
        own_index = own if index in each.free_symbols or not low.is_nonnegative else index
        head = sp.Sum(each.function.xreplace({own: own_index}), (own_index, low, high - shift))
        swaps[each] = sp.Add(head, *last)
    return [each.xreplace(swaps) for each in exprs]
