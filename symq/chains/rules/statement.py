"""Reads what the user wrote of a model into its rules."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq import reading
from symq.chains.rules.inputs import RandomInput, read_input
from symq.derivation import Domain, Scope
from symq.derivation.scope import exact
from symq.errors import ModelError
from symq.kernel.drift.bounds import Clause, at_least, linear_terms
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.expressions.symbols import canonical_name, name_key
from symq.kernel.signs.decider import decide

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_GREEK = re.compile(r"(lam|mu|nu|rho|theta|alpha|beta|gamma|delta|sigma|tau|eta)\d*")
_COUNTS = re.compile(r"[cKNmnk]\d*")
_NAMED_RANGES = {"integer": (None, None), "integers": (None, None), "natural": (0, None)}


def comparisons(expr: sp.Basic) -> Iterator[sp.Expr]:
    """Each difference whose sign picks a case of `expr`."""
    for node in sp.preorder_traversal(expr):
        if isinstance(node, Relational):
            yield node.lhs - node.rhs
        elif isinstance(node, sp.Min | sp.Max):
            yield from (first - second for first, second in combinations(node.args, 2))
        elif isinstance(node, sp.Abs):
            yield node.args[0]


def condition_of(value: Any, what: str) -> sp.Basic:
    """A condition given as text, as a SymPy boolean, or as several of those."""
    if isinstance(value, list | tuple | set):
        return sp.And(*(condition_of(each, what) for each in value))
    if value is None or isinstance(value, bool):
        return sp.false if value is False else sp.true
    if isinstance(value, str):
        return sp.And(*(reading.read_condition(each) for each in _clauses(value) if each.strip()))
    if not isinstance(value, Boolean) or isinstance(value, sp.Symbol):
        raise ModelError(f"{what} must be a comparison such as 'x > 0', not {value!r}")
    return value.xreplace({each: exact(float(each), what) for each in value.atoms(sp.Float)})


def _clauses(text: str) -> Iterator[str]:
    depth, first = 0, 0
    for place, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character in ",;" and depth == 0 and text[place - 1 : place] != "\\":
            yield text[first:place]
            first = place + 1
    yield text[first:]


def _name(given: Any, what: str) -> str:
    name = canonical_name(given.name if isinstance(given, sp.Symbol) else str(given))
    if not isinstance(given, str | sp.Symbol) or not _NAME.fullmatch(name):
        raise ModelError(f"{what} needs a name such as 'x' or 'q1', not {given!r}")
    return name


def _keyed(given: Any, what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise ModelError(f"{what} must be a dict by name, not {given!r}")
    return {name_key(_name(key, f"each of {what}")): value for key, value in (given or {}).items()}


def _keys(expr: sp.Basic) -> set[str]:
    return {name_key(each.name) for each in expr.free_symbols}


def as_list(given: Any) -> list[Any]:
    """Names in one string, a sequence, or a single value, as a list."""
    if isinstance(given, str):
        return given.replace(",", " ").split()
    return list(given) if isinstance(given, Iterable) else [given]


class Statement:
    """The names of one model. Rules are read against them, and `rules` puts all together."""

    def __init__(
        self, names: Sequence[Any], inputs: Any, ranges: Any, parameters: Any, scope: Scope | None
    ) -> None:
        self.scope = Scope() if scope is None else Scope(scope)
        if not names:
            raise ModelError("a model needs at least one variable")
        _keyed(inputs, "the inputs")
        spelled = [_name(each, "a variable") for each in (*names, *(inputs or ()))]
        self._moving = [name_key(each) for each in spelled]
        for key, name in zip(self._moving, spelled, strict=True):
            if self._moving.count(key) > 1:
                raise ModelError(f"the name {name} is given to two variables or inputs")
        self.domain: list[Clause] = []
        self._lows: list[sp.Expr | None] = []
        spans = self._by_variable(_keyed(ranges, "the ranges"), len(names), (0, None))
        self.variables = tuple(map(self._variable, spelled, spans))
        pairs = zip(spelled[len(names) :], (inputs or {}).values(), strict=True)
        drawn = [read_input(name, given, self.scope, self.variables) for name, given in pairs]
        self.inputs: dict[sp.Symbol, RandomInput] = {each.symbol: each for each in drawn}
        for key in self.scope.symbols.keys() & self._moving:
            raise ModelError(
                f"the distribution of an input may depend on the state, but not on the input "
                f"{self.scope.symbols[key]}; give it an input for each case, and choose with "
                "ind(...)"
            )
        for each in (*names, *(inputs or ())):
            if isinstance(each, sp.Symbol):
                self.scope.originals[name_key(each.name)] = each
        self._declared = {
            name_key(_name(each, "a parameter")) for each in as_list(parameters or ())
        }

    def _by_variable(self, given: dict[str, Any], count: int, default: Any) -> list[Any]:
        for key in given.keys() - self._moving[:count]:
            raise ModelError(f"{key} is not one of the variables")
        return [given.get(key, default) for key in self._moving[:count]]

    def _variable(self, name: str, span: Any) -> sp.Symbol:
        if isinstance(span, str) and span in ("real", "reals"):
            self._lows.append(None)
            return sp.Symbol(name, real=True)
        span = _NAMED_RANGES.get(span) if isinstance(span, str) else span
        if isinstance(span, range) and span.step == 1:
            span = (span.start, span.stop - 1)
        if not isinstance(span, tuple | list) or len(span) != 2:
            raise ModelError(f"the range of {name} must be (low, high), 'integers' or 'reals'")
        low, high = (self._end(each, f"an end of the range of {name}") for each in span)
        sign = {"nonnegative": True} if low is not None and low.is_nonnegative else {}
        variable = sp.Symbol(name, integer=True, **sign)
        self._lows.append(low)
        self.domain += [] if low is None else [(at_least(variable - low),)]
        self.domain += [] if high is None else [(at_least(high - variable),)]
        return variable

    def _end(self, value: Any, what: str) -> sp.Expr | None:
        infinite = value is None or exact(value, what).is_infinite
        return None if infinite else self._integer(value, what)

    def _integer(self, value: Any, what: str) -> sp.Expr:
        if not _keys(exact(value, what)).isdisjoint(self._moving):
            raise ModelError(f"{what} cannot depend on the state or an input")
        expr = self.scope.formula(value, what, domain=Domain.COUNT)
        if not expr.is_integer:
            raise ModelError(f"{what} must be an integer, not {expr}")
        return expr

    def _start(self, variable: sp.Symbol, value: Any) -> sp.Expr:
        if variable.is_integer or not _keys(exact(value, "the start")).isdisjoint(self._moving):
            return self._integer(value, "the start")
        return self.scope.read(value, "the start", Domain.REAL)

    def note_counts(self, parts: Iterable[sp.Basic], rates: Iterable[sp.Expr] = ()) -> None:
        """A parameter that is set against the state, as K is in x < K, is an integer."""
        reals = {name_key(each.name) for each in self.variables if not each.is_integer}
        factors = [each for rate in rates for each in sp.Mul.make_args(rate) if each.is_Add]
        differences = [each for each in factors if any(t.is_negative for t in _weights(each))]
        for difference in (*(each for part in parts for each in comparisons(part)), *differences):
            moving = _keys(difference).intersection(self._moving)
            if moving and moving.isdisjoint(reals) and linear_terms(difference) is not None:
                for each in difference.free_symbols:
                    key = name_key(each.name)
                    if key not in moving and not _GREEK.fullmatch(key):
                        threshold = len(moving) > 1 and not _COUNTS.fullmatch(key)
                        self.scope.adopt(
                            each, domain=Domain.NONNEGATIVE_INTEGER if threshold else Domain.COUNT
                        )

    def refuse_unknown(self, expr: sp.Basic, what: str, known: Iterable[str] = ()) -> None:
        """A stray name is far more often a slip than a parameter, unless its place says so."""
        allowed = {*self._moving, *self._declared, *self.scope.symbols, *known}
        for each in sorted(self._strays(expr), key=str):
            key = name_key(each.name)
            if key not in allowed and not _COUNTS.fullmatch(key):
                names = ", ".join(map(str, (*self.variables, *self.inputs)))
                raise ModelError(
                    f"unknown name {each} in {what}: the variables and inputs are {names}; "
                    f"if it is a constant, pass parameters=['{each}']"
                )

    def _strays(self, node: sp.Basic) -> set[sp.Symbol]:
        """The symbols that are neither compared with the state nor a cap on it."""
        if isinstance(node, sp.Symbol):
            return {node}
        moves = not _keys(node).isdisjoint(self._moving)
        if isinstance(node, Relational) and moves:
            return set()
        parts = node.args
        if isinstance(node, sp.Min | sp.Max) and moves:
            parts = [each for each in parts if not _keys(each).isdisjoint(self._moving)]
        return set().union(*map(self._strays, parts))

    def adopt(self, raw: sp.Basic, written: Any, domain: Domain = Domain.POSITIVE) -> sp.Basic:
        """A formula in the model's symbols. Its new symbols become parameters in `domain`."""
        if isinstance(written, sp.Basic):
            for each in written.free_symbols:
                self.scope.originals.setdefault(name_key(each.name), each)
        return self.scope.adopt(raw, (*self.variables, *self.inputs), domain)

    def step(self, variable: sp.Symbol, raw: sp.Expr, written: Any, what: str) -> sp.Expr:
        """An update or a jump. What it adds to an integer is one too, but a weight need not be."""
        for each in _in_value(raw) if variable.is_integer else ():
            self.adopt(each, None, Domain.COUNT)
        expr = self.adopt(raw, written)
        if expr.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I):
            raise ModelError(f"{what} must be real and finite, not {expr}")
        if variable.is_integer and not expr.is_integer:
            raise ModelError(f"{what} must be an integer at every state, and {expr} need not be")
        return expr

    def rate(self, raw: sp.Expr, written: Any, what: str) -> sp.Expr:
        """The rate of a rule. A constant factor of open sign is required not to be negative."""
        rate = self.adopt(raw, written)
        if rate.has(*self.inputs, sp.oo, -sp.oo, sp.nan, sp.zoo, sp.I):
            raise ModelError(f"the rate of {what} must be a finite function of the state: {rate}")
        fixed, moving = rate.as_independent(*self.variables, as_Add=False)
        open_sign = not fixed.is_nonnegative and moving.is_nonnegative
        if open_sign and decide(fixed > 0, self.scope.given) is not False:
            self.scope.constrain(fixed >= 0, f"the rate of {what} is not negative")
        return rate

    def rules(self, moves: Iterable[Move], start: Any, discrete: bool) -> Rules:
        """The rules of the model, with a start that is in range."""
        count = len(self.variables)
        if isinstance(start, Mapping | None):
            start = self._by_variable(_keyed(start, "the start"), count, None)
        values = [start] if isinstance(start, str) else as_list(start)
        if len(values) != count:
            raise ModelError(f"the start needs one value for each of the {count} variables")
        usual = (sp.S.Zero if low is None else sp.Max(low, 0) for low in self._lows)
        first = tuple(
            low if value is None else self._start(variable, value)
            for variable, value, low in zip(self.variables, values, usual, strict=True)
        )
        for (bound,) in self.domain:
            difference = bound.form.xreplace(dict(zip(self.variables, first, strict=True)))
            if decide(difference >= 0, self.scope.given) is False:
                raise ModelError(f"the start {first} is outside the range of its variables")
            self.scope.constrain(difference >= 0, "the start is in range")
        domain, given = tuple(self.domain), self.scope.given
        return Rules(self.variables, tuple(moves), self.inputs, first, domain, given, discrete)


def _weights(total: sp.Expr) -> Iterator[sp.Expr]:
    return (each.as_coeff_Mul()[0] for each in total.args)


def _in_value(node: sp.Basic) -> set[sp.Symbol]:
    if isinstance(node, Relational | sp.floor | sp.ceiling):
        return set()
    return {node} if isinstance(node, sp.Symbol) else set().union(*map(_in_value, node.args))


def read_recursion(updates: Any, inputs: Any, start: Any, **names: Any) -> tuple[Rules, Scope]:
    """The rules and the parameters of a `Recursion`."""
    if not isinstance(updates, Mapping):
        raise ModelError("the updates must be a dict such as {'x': 'max(x + A - S, 0)'}")
    model = Statement(list(updates), inputs, **names)
    titles = [f"the update of {each}" for each in model.variables]
    raws = list(map(exact, updates.values(), titles))
    for raw, title in zip(raws, titles, strict=True):
        model.refuse_unknown(raw, title)
    model.note_counts(raws)
    target = tuple(map(model.step, model.variables, raws, updates.values(), titles))
    return model.rules([Move("the update", sp.S.One, sp.true, target)], start, True), model.scope


def read_jumps(
    variables: Any, rules: Any, inputs: Any, start: Any, **names: Any
) -> tuple[Rules, Scope]:
    """The rules and the parameters of a `JumpProcess`."""
    if isinstance(variables, Mapping):
        names["ranges"] = {**variables, **(names["ranges"] or {})}
    model = Statement(as_list(variables), inputs, **names)
    if isinstance(rules, str | Mapping) or not isinstance(rules, Iterable):
        raise ModelError("the rules must be a list of (rate, jump) or (rate, jump, guard)")
    written = [_parts(rule, f"rule {place}", model) for place, rule in enumerate(rules)]
    if not written:
        raise ModelError("a jump process needs at least one rule")
    raws = [
        (exact(rate, f"the rate of {name}"), [exact(e, f"the jump of {name}") for e in jump], guard)
        for name, rate, jump, given in written
        for guard in [condition_of(given, f"the guard of {name}")]
    ]
    rates = [rate for rate, _, _ in raws]
    for (name, *_), (_, jump, guard) in zip(written, raws, strict=True):
        model.refuse_unknown(sp.Tuple(*jump), f"the jump of {name}")
        model.refuse_unknown(guard, f"the guard of {name}", set().union(*map(_keys, rates)))
    model.note_counts([sp.Tuple(rate, *jump, guard) for rate, jump, guard in raws], rates)
    targets = [
        tuple(
            variable + model.step(variable, raw, given, f"the jump of {name}")
            for variable, raw, given in zip(model.variables, jump, entries, strict=True)
        )
        for (name, _, entries, _), (_, jump, _) in zip(written, raws, strict=True)
    ]
    moves = []
    for (name, rate, _, guard), raw, target in zip(written, raws, targets, strict=True):
        move = Move(name, model.rate(raw[0], rate, name), model.adopt(raw[2], guard), target)
        if move.guard.has(*model.inputs):
            raise ModelError(f"the guard of {name} cannot hold an input; put ind(...) in the jump")
        moves.append(move)
    return model.rules(moves, start, False), model.scope


def _parts(rule: Any, name: str, model: Statement) -> tuple[str, Any, list[Any], Any]:
    if not isinstance(rule, tuple | list) or len(rule) not in (2, 3):
        raise ModelError(f"{name} must be (rate, jump) or (rate, jump, guard), not {rule!r}")
    rate, jump, guard = (*rule, None)[:3]
    count = len(model.variables)
    if isinstance(jump, Mapping):
        jump = model._by_variable(_keyed(jump, f"the jump of {name}"), count, 0)
    entries = [jump] if isinstance(jump, str) else as_list(jump)
    if len(entries) != count:
        raise ModelError(
            f"the jump {tuple(entries)} of {name} must have one entry for each variable: "
            + ", ".join(map(str, model.variables))
        )
    return name, rate, entries, guard
