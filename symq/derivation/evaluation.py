"""Putting values into a result, as more steps of its working."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.derivation.expansions import limit
from symq.derivation.result import Derivation
from symq.derivation.scope import Domain, Scope, unknown_name
from symq.derivation.verification import Oracle, Point, number_at
from symq.derivation.working import Working
from symq.errors import ModelError
from symq.kernel import Condition, Kind, Level, Step, prose
from symq.kernel.expressions.quantities import Member, Quantity, Restated, ShortName, equation
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.rational.functions import factored, is_zero, linear_root
from symq.kernel.rules.evaluation import Evaluation
from symq.kernel.signs.decider import decide, plain_condition
from symq.render.order import InPlace
from symq.render.presentation import is_transform
from symq.tidy import tidy

Values = dict[sp.Symbol, sp.Expr]

VALUE_SECTIONS = ("Numerical value", "A special case")
"""The titles of the steps that put values in."""
_MOST_DIGITS_SHOWN = 10**6
_MOST_CANCELLED = 200
_MOST_TERMS_SHOWN = 7


def put_in(result: Derivation, named: Mapping[str, Any]) -> Derivation:
    if not named:
        return result
    scope, values = _read(result, named)
    if is_transform(result.quantity) and (found := _by_continuity(result, values)) is not None:
        return found
    scope.constraints += _remaining(result.scope.constraints, values, scope)
    requirements = _remaining(result.requirements, values, scope)
    given = (*scope.given, *(each.holds for each in requirements))
    steps = _steps(result, values, given, {*map(name_key, named)})
    oracle = result.oracle and _shifted(result.oracle, values)
    so_far = {**values, **{each: substitute(old, values) for each, old in result.values.items()}}
    return Derivation(
        result.title,
        result.steps + steps,
        scope,
        tuple(requirements),
        oracle,
        result.source,
        result.question,
        so_far,
        result.recalled,
        introduction=result.introduction,
    )


def _by_continuity(result: Derivation, values: Values) -> Derivation | None:
    """A transform at a point where its formula reads 0/0, as at s = 0; None at any other."""
    (variable, *more) = result.variables or (None,)
    if more or variable not in values or not values[variable].is_number:
        return None
    if not substitute(result.value, values).has(sp.nan):
        return None
    others = {each.name: value for each, value in values.items() if each != variable}
    general = put_in(result, others)
    _remaining(general.guards, {variable: values[variable]}, general.scope)
    work = Working(result.title, general.scope)
    limit(work, work.use(general), values[variable])
    made = work.tidy().done(
        general.oracle and _shifted(general.oracle, {variable: values[variable]})
    )
    return replace(made, source=result.source, question=result.question, values=general.values)


def _read(result: Derivation, named: Mapping[str, Any]) -> tuple[Scope, Values]:
    """The scope that is left after the values go in, and the values by symbol."""
    known = {name_key(name): each for name, each in result.parameters.items()}
    names = short_names(result)
    for name in named:
        if name_key(name) not in known and name_key(name) not in names:
            raise unknown_name(name, result.parameters)
    scope = Scope()
    scope.originals = dict(result.scope.originals)
    scope.symbols = dict(known)
    scope.typed = result.before_decimals
    scope.random_variables, scope.unspecified = (
        result.scope.random_variables,
        result.scope.unspecified,
    )
    chosen: Values = {}
    for name, value in sorted(named.items(), key=lambda pair: name_key(pair[0]) not in known):
        if name_key(name) not in known:
            form = substitute(names[name_key(name)], chosen)
            chosen = _through_short_name(name, form, scope.read(value, name), chosen)
            continue
        target = known[name_key(name)]
        if target in chosen:
            raise ModelError(f"{target} is given twice")
        chosen[target] = scope.read(value, target.name, _domain(target))
    still_used = set().union(*(value.free_symbols for value in chosen.values()))
    gone = (set(chosen) | set(result.variables)) - still_used
    scope.symbols = {key: each for key, each in scope.symbols.items() if each not in gone}
    # Two parts of one model may each have made a symbol of the same name.
    by_name = {name_key(each.name): value for each, value in chosen.items()}
    free = result.value.free_symbols.union(*(each.free_symbols for each in result.given))
    twins = {each: by_name[name_key(each.name)] for each in free if name_key(each.name) in by_name}
    return scope, chosen | twins


def short_names(result: Derivation) -> dict[str, sp.Expr]:
    """What each short name of the working, such as rho, stands for."""
    names = (each for each in result.facts.forms if isinstance(each, ShortName))
    forms = {name_key(each.name): result.facts.unfold(each) for each in names}
    return {key: substitute(form, result.values) for key, form in forms.items()}


def share_short_name(work: Working, symbol: sp.Symbol) -> None:
    """Equate a parameter with the short name that it has replaced, so that the two print alike."""
    for each in [e for e in work.facts.forms if isinstance(e, ShortName)]:
        if name_key(each.name) == name_key(symbol.name):
            work.define(symbol, each, "", level=Level.DETAIL)


def parameter_for(form: sp.Expr, value: sp.Expr, fixed: Collection[sp.Symbol] = ()) -> Values:
    """One parameter, not among the `fixed`, with the value that makes `form` equal to `value`.

    One in the numerator is preferred: for rho = lam/mu, this is lam = rho mu.
    """
    top = sp.numer(sp.together(form))
    candidates = sorted(form.free_symbols - set(fixed), key=lambda e: (not top.has(e), e.name))
    for each in (symbol for symbol in candidates if not symbol.is_integer):
        root = linear_root(sp.numer(sp.together(form - value)), each)
        if root is not None:
            return {each: root}
    return {}


def _through_short_name(name: str, form: sp.Expr, value: sp.Expr, chosen: Values) -> Values:
    """`chosen`, and the value of one more parameter that makes `form` equal to `value`."""
    if found := parameter_for(form, value, chosen):
        return {key: substitute(old, found) for key, old in chosen.items()} | found
    if is_zero(form - value):
        return chosen
    raise ModelError(f"{name} is already fixed at {form} by the other values, so it is not {value}")


def _domain(symbol: sp.Symbol) -> Domain:
    if symbol.is_integer and symbol.is_nonnegative:
        return Domain.COUNT if symbol.is_positive else Domain.NONNEGATIVE_INTEGER
    return Domain.NONNEGATIVE if symbol.is_nonnegative else Domain.REAL


def _remaining(conditions: Any, values: Values, scope: Scope) -> list[Condition]:
    """The conditions that the values leave open. One that they break raises its error."""
    left = []
    for condition in conditions:
        is_untouched = not condition.holds.free_symbols & values.keys()
        if is_untouched and isinstance(condition.holds, sp.Ne | sp.Gt) and decide(condition.holds):
            # A symbol meets it by being taken as positive. It is there to refuse a later 0.
            left.append(condition)
            continue
        try:
            holds = substitute(condition.holds, values)
        except TypeError:  # SymPy's word for comparing an undefined value
            holds = sp.false
        known = decide(holds, scope.given)
        if known is False:
            used = {k: v for k, v in values.items() if k in condition.holds.free_symbols}
            raise condition.error(
                f"{condition.meaning or 'the result holds'} only if {condition.holds}, "
                f"which fails at {_listed(used)}"
            )
        if known is None:
            left.append(replace(condition, holds=plain_condition(holds, scope.given)))
    return left


def _listed(values: Values) -> str:
    return ", ".join(sorted({f"{symbol} = {value}" for symbol, value in values.items()}))


def _steps(
    result: Derivation, values: Values, given: tuple[sp.Basic, ...], typed: set[str]
) -> tuple[Step, ...]:
    """The values, each short name at them, the formula with the numbers in it, and the answer."""
    answer = substitute(result.value, values)
    if isinstance(answer, sp.Expr) and answer.free_symbols and answer.count_ops() < _MOST_CANCELLED:
        # A symbol may cancel, as mu does from rho/(1 - rho) at lam = mu/2.
        cancelled = answer if answer.has(sp.nan, sp.zoo, sp.oo) else _cancelled(answer)
        answer = answer if cancelled.free_symbols else cancelled
    if answer.has(sp.nan, sp.zoo):
        raise ModelError(f"the result is not defined at {_listed(values)}")
    section = VALUE_SECTIONS[bool(answer.free_symbols)]
    steps = _settings(result, values, typed, section)
    is_point = (*values,) == result.variables[:1] and all(e.is_Atom for e in values.values())
    if is_point:
        steps = [replace(each, level=Level.DETAIL) for each in steps]

    def add(old: sp.Basic, new: sp.Basic, right: sp.Basic, reason: str) -> None:
        if is_point and old is result.quantity:
            reason = reason and prose("At {},", *steps[0].statements)
        elif is_point and right.is_number and right == result.facts.unfold(old):
            return  # The working has given it already.
        statement = equation(new, right)
        if old is result.quantity and type(result.steps[-1].statement) is not sp.Eq:
            last = result.steps[-1].statement
            statement = last.func(new, right, **({"evaluate": False} if last.is_Relational else {}))
        rule = Evaluation(result.form if old is result.quantity else old)
        steps.append(Step(statement, reason, Kind.ALGEBRA, section, rule=rule, assumptions=given))

    shown = dict(values)
    names = [each for each in result.facts.behind(result.form) if isinstance(each, Quantity)]
    left = _restated(result.quantity, values)
    if answer.free_symbols:
        kept: dict[sp.Symbol, sp.Expr] = {}
        for name in names:
            form = substitute(result.facts.forms[name], shown)
            if form == result.facts.forms[name]:
                kept[name] = form
            elif form.is_Atom:
                shown[name] = form
            elif not form.has(sp.nan, sp.zoo):
                shown[name] = Restated(name.name, **name.assumptions0)
                kept[shown[name]] = tidy(form, given, kept)
                add(name, shown[name], kept[shown[name]], "Then")
            else:
                shown[name] = form
        form = substitute(result.form, shown)
        if form.has(sp.nan, sp.zoo) or not _only_general_members(form, result):
            form = answer
        for member in sorted(form.atoms(Member), key=sp.default_sort_key):
            general = substitute(result.facts.forms[member], shown)
            if general != result.facts.forms[member]:
                new = Restated(member.family.name)(*member.arguments)
                add(member, new, tidy(general, given, kept), "Then")
                form = form.xreplace({member: new})
        add(result.quantity, left, tidy(form, given, kept), "Hence")
        return tuple(steps)

    lead = "Then"
    for name in names:
        shown[name] = substitute(result.facts.unfold(name), values)
        shown[name] = _cancelled(shown[name]) if shown[name].free_symbols else shown[name]
        if name_key(name.name) in typed or not isinstance(shown[name], sp.Rational | Root):
            continue
        restated = _restated(name, values)
        form = result.facts.forms[name]
        if form.has(sp.Sum) and (held := with_numbers_in_place(form, shown)) is not None:
            add(name, restated, held, "This gives")
            add(name, restated, shown[name], "")
            lead = "and"
        elif isinstance(shown[name], Root):
            add(name, restated, shown[name], "Now")
            lead = "and"
        else:
            add(name, restated, shown[name], lead)
    held = with_numbers_in_place(result.form, shown)
    reason = "Then" if steps[-1].kind == Kind.DEFINITION else "so" if lead == "Then" else "Hence"
    if held is not None:
        add(result.quantity, left, held, reason)
    answer = answer if answer.is_Atom else tidy(answer)
    add(result.quantity, left, answer, reason if held is None else "")
    return tuple(steps)


def _settings(result: Derivation, values: Values, typed: set[str], section: str) -> list[Step]:
    """The line that gives the values. A number that was `typed` for rho is shown as that.

    The last of these steps has the value of each parameter, which the later ones are checked by.
    """
    every = {name_key(each.name): equation(each, value) for each, value in values.items()}
    stated = Step(sp.Tuple(*every.values()), "Let", Kind.DEFINITION, section)
    short = [e for e in result.facts.forms if isinstance(e, ShortName)]
    numbers = {
        e.name: _cancelled(substitute(result.facts.unfold(e), {**result.values, **values}))
        for e in short
        if name_key(e.name) in typed - every.keys()
    }
    if not numbers or not all(each.is_number for each in numbers.values()):
        return [stated]
    shown = [equation(Restated(name), value) for name, value in numbers.items()]
    shown += [each for key, each in every.items() if key in typed]
    return [replace(stated, statement=sp.Tuple(*shown)), replace(stated, level=Level.DETAIL)]


def _only_general_members(form: sp.Basic, result: Derivation) -> bool:
    """Whether each member is one such as Q_j under a sum, which can be restated for every j."""
    forms = result.facts.forms
    return all(
        each in forms and not forms[each].has(Member) and not each.free_symbols <= form.free_symbols
        for each in form.atoms(Member)
    )


def _cancelled(answer: sp.Expr) -> sp.Expr:
    try:
        return answer if answer.is_Matrix else factored(answer)
    except ZeroDivisionError:
        return sp.nan


def _restated(left: sp.Basic, values: Values) -> sp.Basic:
    if isinstance(left, Member):
        return Restated(left.family.name)(*(substitute(each, values) for each in left.arguments))
    if not isinstance(left, Quantity):
        return Restated(render.latex(left))
    label = left.name
    for each in (symbol for symbol in values if symbol.is_integer):
        # A label such as B(c, a) names its number of servers.
        argument = rf"(?<=\w\(){re.escape(each.name)}(?=, [^()]*\)$)"
        shown = render.latex(values[each]).replace("\\", r"\\")
        label = re.sub(argument, shown, label)
    return Restated(label)


def _is_short(value: sp.Basic) -> bool:
    return bool(value.is_Rational and max(abs(value.p), value.q) < _MOST_DIGITS_SHOWN)


def with_numbers_in_place(form: sp.Basic, values: Values) -> sp.Basic | None:
    """The formula with its numbers in place but not worked out, where that is easy to read."""
    while isinstance(form, sp.Piecewise):
        form = next(value for value, when in form.args if substitute(when, values) is sp.true)
    if form.is_Atom or not isinstance(form, sp.Expr) or isinstance(form, sp.MatrixBase):
        return None
    values = dict(values)
    form = form.xreplace({each: _written_out(each, values) for each in form.atoms(sp.Sum)})
    counts = {e.exp: sp.Dummy() for e in form.atoms(sp.Pow) if e.exp.is_Add and e.exp.is_integer}
    values |= {mark: substitute(each, values) for each, mark in counts.items()}
    form = form.xreplace(counts)
    plain = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.factorial, sp.binomial)
    if not all(node.is_Atom or isinstance(node, plain) for node in sp.preorder_traversal(form)):
        return None
    if not all(
        each in values and _is_short(values[each]) and values[each] > 0
        for each in form.free_symbols
    ):
        return None
    held = form.xreplace({each: InPlace(values[each], each) for each in form.free_symbols})
    return held if form.free_symbols else None


def _written_out(total: sp.Sum, values: Values) -> sp.Expr:
    """A short sum with a symbol for each term, whose value is added to `values`."""
    index, *ends = total.limits[0]
    low, high = (substitute(each, values) for each in ends)
    if total.limits[1:] or not ((high - low).is_Integer and 0 <= high - low < _MOST_TERMS_SHOWN):
        return total
    terms = {
        sp.Dummy(f"A{k}", positive=True): substitute(total.function, {**values, index: low + k})
        for k in range(high - low + 1)
    }
    values.update(terms)
    return sp.Add(*terms)


def _shifted(oracle: Oracle, values: Values) -> Oracle:
    def at(point: Point) -> Any:
        fixed = {each.name: sp.S(number_at(value, point)) for each, value in values.items()}
        return oracle({**point, **fixed})

    return at
