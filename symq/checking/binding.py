"""A typed formula in the model's own symbols, under one choice of meaning for each name."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product

import sympy as sp

from symq.checking.error_boundary import REFUSALS
from symq.checking.formula_text import plain
from symq.checking.glossary import in_words
from symq.checking.namespace import Meaning, is_name, key_of, names_in, own_key
from symq.checking.operators import limit_of
from symq.checking.symbol_meanings import Interpretation
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import Verdict, prove
from symq.kernel.cases.branches import Given, settle
from symq.kernel.expressions.pole_sums import PoleSum
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import canonical_name, name_key, symbol
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.rational.functions import linear_root
from symq.queues.paths import COUNTS, TIMES
from symq.reading.tokens import Approach, Evaluated, RootIn, SumOverRoots, Written

MOST_CHOICES = 32
_MOST_NODES = 50_000
_STANDARD = ("lam", "mu", "rho", "c", "K", "N", "n", "t", "s", "z")
_BINDING = (sp.Sum, sp.Product, sp.Integral)
_KEPT = "°"
MOVING = "which parameter moves"
"""A key among the choices: whether lam or another parameter moves with a load such as rho."""


def expanded(expr: sp.Basic, meaning: Meaning, used: dict[str, str] | None = None) -> sp.Basic:
    """`expr` with the text's own definitions put in. `used` gathers them, in words."""
    budget = iter(range(_MOST_NODES))

    def expand(part: sp.Basic, active: frozenset[str]) -> sp.Basic:
        if next(budget, None) is None:
            raise LimitError(f"the definitions expand past the limit of {_MOST_NODES:,} parts")
        if is_name(part):
            key = own_key(part) if own_key(part) in meaning.definitions else key_of(part)
            # In a definition a parameter is the model's, so that two symbols can be swapped.
            shielded = key in active or (bool(active) and meaning.is_parameter(key))
            if key in meaning.definitions and not shielded:
                definition = meaning.definitions[key]
                if used is not None:
                    used[key] = str(definition)
                pairs = zip(definition.name.args, part.args, strict=True)
                slots = {old: (sp.Dummy(real=True), new) for old, new in pairs if old.is_Symbol}
                body = definition.body.xreplace({old: pair[0] for old, pair in slots.items()})
                values = {slot: expand(new, active) for slot, new in slots.values()}
                return substitute(expand(body, active | {key}), values, write_out=False)
        if not part.args or not any(is_defined(each) for each in names_in(part)):
            return part
        if isinstance(part, Approach | sp.Derivative) and is_defined(variable := _variable(part)):
            # A defined symbol such as rho is itself the variable here, so it must stay a symbol.
            own = Written(variable.name + _KEPT, real=True)
            return expand(part.xreplace({variable: own}), active)
        parts = [expand(each, active) for each in part.args]
        if isinstance(part, (sp.Pow, sp.factorial)):
            holes = [sp.Dummy() for _ in parts]
            return substitute(part.func(*holes), dict(zip(holes, parts, strict=True)))
        return part.func(*parts)

    def is_defined(name: sp.Basic) -> bool:
        return own_key(name) in meaning.definitions or key_of(name) in meaning.definitions

    return expand(expr, frozenset()) if meaning.definitions else expr


class Binding:
    """One meaning for each name of a statement. A name with none is `loose`: a new symbol."""

    def __init__(
        self, meaning: Meaning, chosen: Mapping[str, int], loose: Mapping[str, sp.Symbol]
    ) -> None:
        self.meaning = meaning
        self.chosen = chosen
        self.loose = dict(loose)
        self.said: dict[str, str] = {}
        """What each name was taken to be."""
        self.paths: dict[sp.Basic, str] = {}
        self.given: list[sp.Basic] = []
        """What the quantities that were named need."""
        self.unknown: dict[sp.Basic, str] = {}
        """The stand-in for each name with no meaning, and the name as typed."""
        self.stated: list[sp.Basic] = []
        """The conditions that were typed with the claim."""
        self.verdicts: list[Verdict] = []
        """How sure each limit is."""

    def __call__(self, typed: sp.Basic) -> sp.Basic:
        try:
            bound = self._bind(self._apart(expanded(typed, self.meaning, self.said)), {})
            return _with_roots(bound)
        except REFUSALS:
            raise NoClosedFormError("a part of this formula has no value") from None

    def _apart(self, expr: sp.Basic) -> sp.Basic:
        """Rename each index whose symbol is also a symbol of the model."""
        taken = {each.name for each in (*self.meaning.subject.symbols, *self.loose.values())}
        bound = {index for node in expr.atoms(*_BINDING) for index in node.variables}
        clashing = (each for each in bound if each.name in taken or each.name in "ntsz")
        return expr.xreplace({e: sp.Symbol(f"{e.name}'", **e.assumptions0) for e in clashing})

    def _bind(self, expr: sp.Basic, local: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
        operations = {each: sp.Dummy(real=True) for each in self._outermost(expr)}
        rest = expr.xreplace(operations)
        values = {each: local.get(each, each) for each in rest.atoms(Written)}
        values = {old: self._value(new) if is_name(new) else new for old, new in values.items()}
        bound = substitute(rest, values, write_out=False).replace(is_name, self._value)
        return bound.xreplace({slot: self._carry_out(e, local) for e, slot in operations.items()})

    def _outermost(self, expr: sp.Basic) -> Iterator[sp.Expr]:
        """The limits, the derivatives, and the integrals over a parameter of the model."""
        over_parameter = isinstance(expr, sp.Integral) and self._is_parameter(_variable(expr))
        if over_parameter or isinstance(expr, Approach | sp.Derivative):
            yield expr
        elif expr.has(Approach, sp.Derivative, sp.Integral):
            for each in expr.args:
                yield from self._outermost(each)

    def _is_parameter(self, variable: sp.Symbol) -> bool:
        name = _name_of(variable)
        interpretation = self.interpretation(name)
        known = key_of(name) in self.meaning.definitions or (
            interpretation is not None and not interpretation.path
        )
        return known and not self.meaning.subject.is_plain

    def _carry_out(self, node: sp.Expr, local: Mapping[sp.Basic, sp.Expr]) -> sp.Expr:
        typed = _variable(node)
        name, outer = _name_of(typed), local.get(typed)
        if outer is None and (not isinstance(node, Approach) or self.meaning.knows(name)):
            outer = self._bind(expanded(name, self.meaning), local)
        variable = self._variable_for(node, name, outer)
        before = len(self.given)
        body = self._inside(node, {**local, typed: variable})
        # What the quantities need is the domain of the variable, and is not asked of the claim.
        given = [*self.meaning.subject.given, *self.stated, *self.given[before:]]
        if outer is not None and outer != variable:
            moved = self._moved(name, outer, variable, body)
            body = substitute(body, moved, write_out=False)
            given = [substitute(each, moved) for each in given]
        if isinstance(node, sp.Derivative):
            slope = sp.diff(body, variable, node.derivative_count)
            return substitute(slope, {variable: outer}, write_out=False)
        self.given[before:] = [each for each in self.given[before:] if not each.has(variable)]
        domain = tuple(each for each in given if each is not sp.true)
        if isinstance(node, sp.Integral):
            low, high = (self._bind(each, local) for each in node.limits[-1][1:])
            return _integral(body, variable, low, high, domain)
        return self._limit(node, body, variable, self._bind(node.args[2], local), domain)

    def _inside(self, node: sp.Expr, local: Mapping[sp.Basic, sp.Expr]) -> sp.Expr:
        if not isinstance(node, sp.Integral):
            return self._bind(node.args[0], local)
        inner = sp.Integral(node.function, *node.limits[:-1]) if node.limits[:-1] else node.function
        typed = _variable(node)
        name = Written(typed.name + _KEPT, real=True)
        return self._bind(inner.xreplace({typed: name}), {**local, name: local[typed]})

    def _variable_for(self, node: sp.Expr, name: sp.Symbol, outer: sp.Expr | None) -> sp.Symbol:
        if outer is not None and outer.is_Symbol and not isinstance(node, sp.Integral):
            return outer
        if outer is not None and outer.is_positive:
            return sp.Dummy(name.name, positive=True)
        counted = name.name in "nkKNm" and isinstance(node, Approach) and node.args[2] is sp.oo
        if counted or self.loose.get(key_of(name), name).is_integer:
            return sp.Dummy(name.name, integer=True, positive=True)
        if name.name in ("lam", "mu", "rho"):
            return sp.Dummy(name.name, positive=True)
        return sp.Dummy(name.name, real=True)

    def _moved(
        self, name: sp.Symbol, outer: sp.Expr, variable: sp.Symbol, body: sp.Expr
    ) -> dict[sp.Symbol, sp.Expr]:
        """A parameter in terms of `variable`, which stands for `outer`; the others are fixed."""
        if not outer.free_symbols:
            raise NoClosedFormError(f"{name} has the value {plain(outer)}, and cannot vary")
        rates = [each for each in outer.free_symbols if not each.is_integer] or outer.free_symbols
        ordered = sorted(rates, key=lambda each: (each.name != "lam", each.name))
        moving = ordered[min(self.chosen.get(MOVING, 0), len(ordered) - 1)]
        root = linear_root(sp.together(outer - variable).as_numer_denom()[0], moving)
        if root is None and body.has(moving):
            raise NoClosedFormError(f"{moving} cannot be written in terms of {name}")
        if fixed := [each.name for each in ordered if each != moving and body.has(each)]:
            self.said[MOVING] = f"{' and '.join(fixed)} held fixed as {name} varies"
        return {} if root is None else {moving: root}

    def _limit(
        self, node: sp.Expr, body: sp.Expr, variable: sp.Symbol, point: sp.Expr, given: Given
    ) -> sp.Expr:
        if isinstance(node, Evaluated) and point.is_finite and not body.has(*_BINDING):
            there = substitute(body, {variable: point}, write_out=False)
            if not there.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                return there
        own = tuple(each for each in given if not isinstance(each, sp.Eq) or not each.has(variable))
        if isinstance(node, Evaluated) and point == 1 and body.has(sp.Sum):
            own += (variable < 1,)  # A generating function is taken at 1 from below.
        found = limit_of(body, variable, point, int(node.args[3]), own)
        self.given += found.conditions
        self.verdicts.append(found.verdict)
        return found.value

    def interpretation(self, name: sp.Basic) -> Interpretation | None:
        options = self.meaning.interpretations_of(name)
        return options[min(self.chosen.get(key_of(name), 0), len(options) - 1)] if options else None

    def _value(self, name: sp.Basic) -> sp.Expr:
        interpretation = self.interpretation(name)
        answer = interpretation.answer(*name.args) if interpretation else None
        if interpretation is None or answer is None:
            return self._stand_in(name)
        path = (
            "prob_empty"
            if interpretation.path == "number.pmf" and name.args == (0,)
            else interpretation.path
        )
        self.paths[name] = path
        self.given += answer.given
        if interpretation.says:
            words = in_words(path) if path == "prob_empty" else interpretation.says
            self.said[own_key(name) if path == "prob_empty" else key_of(name)] = (
                f"{plain(name, 40)} = {words}"
            )
        return answer.value

    def _stand_in(self, name: sp.Basic) -> sp.Expr:
        if name.args:
            label = name_key(name.func.__name__)
            made = Opaque.called(name.func.__name__, label.replace("#", "") + "(#1)")(*name.args)
        else:
            made = self.loose.setdefault(key_of(name), symbol(name.name))
        self.unknown[made] = plain(name, 40)
        return made


def _with_roots(expr: sp.Basic) -> sp.Basic:
    if not expr.has(RootIn, SumOverRoots):
        return expr
    named = expr.replace(RootIn, Root)
    return named.replace(SumOverRoots, lambda zero, r, term: PoleSum(zero, sp.Lambda(r, term)))


def _variable(node: sp.Expr) -> sp.Symbol:
    return node.args[1] if isinstance(node, Approach) else node.variables[-1]


def _name_of(variable: sp.Symbol) -> sp.Symbol:
    """The name that was typed for a variable, before it was set apart."""
    return Written(variable.name.rstrip(_KEPT + "'"), real=True)


def _integral(
    body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr, given: Given
) -> sp.Expr:
    """An integral over a parameter, whose range must lie where the model has its quantities."""
    own = [each for each in given if each.has(variable)]
    others = [each for each in given if each not in own]
    inside = (*others, *([variable < high] if high is not sp.oo else []), variable > low)
    if not (prove(low >= 0, others) and prove(low <= high, others) and prove(sp.And(*own), inside)):
        needs = plain(sp.And(variable > 0, *own, evaluate=False))
        raise NoClosedFormError(f"the integral must run upwards, and stay where {needs}")
    free = sp.Symbol(f"{variable.name}'", nonnegative=True)
    return sp.Integral(settle(body, inside).xreplace({variable: free}), (free, low, high))


def choices(meaning: Meaning, typed: Iterable[sp.Basic], avoid: str = "") -> list[dict[str, int]]:
    """The ways to pick a meaning for each name, the likeliest first.

    A name with several meanings is not taken as the question `avoid`, the one being answered.
    """
    options, typed = {}, list(typed)
    varied = sp.Tuple(*typed).atoms(Approach, sp.Derivative, sp.Integral)
    if not meaning.subject.is_plain and any(_variable(e).name in ("rho", "a") for e in varied):
        options[MOVING] = [0, 1]
    for name in (name for each in typed for name in names_in(expanded(each, meaning))):
        found = meaning.interpretations_of(name)
        if len(found) > 1:
            others = [k for k, each in enumerate(found) if not avoid or each.path != avoid]
            options[key_of(name)] = others or [0]
    picks = islice(product(*options.values()), MOST_CHOICES)
    return [dict(zip(options, each, strict=True)) for each in picks]


def free_symbols(meaning: Meaning, typed: Iterable[sp.Basic]) -> dict[str, sp.Symbol]:
    """A symbol for each symbol that has no meaning, with the assumptions that its use implies."""
    integers, positive, others = set(), set(), set()
    for expr in (expanded(each, meaning) for each in typed):
        others |= {each for each in expr.atoms(Written) if not meaning.interpretations_of(each)}
        for node in expr.atoms(sp.Sum, sp.Product):
            integers |= sp.Tuple(*node.limits).atoms(Written)
        for node in expr.atoms(sp.factorial, sp.binomial):
            integers |= node.atoms(Written)
        for node in filter(is_name, expr.atoms(sp.Function)):
            paths = [each.path for each in meaning.interpretations_of(node)][:1]
            counts = any(e.startswith(COUNTS) and not e.endswith("pgf") for e in paths)
            if counts or node.func.__name__.endswith("_#"):
                integers |= node.atoms(Written)
            elif any(each.startswith(TIMES) for each in paths):
                positive |= set(node.args)
        for node in expr.atoms(sp.Pow, sp.log):
            base, power = node.args[0], node.args[-1]
            if not (power.is_Integer or {each.name for each in power.free_symbols} & set("nKNc")):
                bound = power.free_symbols and not power.atoms(Written)
                positive |= set() if bound else {*sp.Mul.make_args(base)}
    found = {}
    for each in sorted(others, key=str):
        name = canonical_name(each.name)
        if name in _STANDARD:
            found[key_of(each)] = symbol(name)
        elif each in integers:
            found[key_of(each)] = sp.Symbol(name, integer=True, nonnegative=True)
        else:
            found[key_of(each)] = sp.Symbol(
                name, **{"positive" if each in positive else "real": True}
            )
    return found
