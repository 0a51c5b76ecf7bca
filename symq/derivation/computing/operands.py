"""A working that starts from several results, with their symbols and conditions merged."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

import sympy as sp

from symq import reading
from symq.derivation.computing.models import Systems, lead_to
from symq.derivation.evaluation import short_names
from symq.derivation.result import Derivation
from symq.derivation.scope import Domain, exact, typed_in
from symq.derivation.working import Working
from symq.errors import ModelError
from symq.kernel import Condition, prose
from symq.kernel.expressions.quantities import Approximation, ShortName
from symq.kernel.expressions.symbols import name_key
from symq.kernel.prose import joined
from symq.kernel.signs.decider import is_impossible


class Operands:
    """The results that a formula is made of, and the `work` that goes on from them."""

    def __init__(self, title: str, results: Iterable[Derivation]) -> None:
        self.results: Sequence[Derivation] = list({id(each): each for each in results}.values())
        self.work = Working(title)
        systems = Systems(self.results)
        self.introduction = systems.introduction
        for result in self.results:
            if not isinstance(result.value, sp.Expr | sp.MatrixBase):
                raise ModelError(f"{result.title!r} is a condition, not a number or a formula")
            self.work.use(result)
            self.work.scope.typed |= result.before_decimals
            # A formula in other results keeps the line that defines it.
            if result.recipe is None:
                self.work.recall(result, lead_to(result, systems.name(result)))
        self.parameters = {
            name_key(name): each
            for result in reversed(self.results)
            for name, each in result.parameters.items()
        }
        if len(self.results) > 1:
            refuse_contradiction([*self.work.scope.constraints, *self.work.requirements])

    @property
    def case(self) -> sp.Basic:
        """The range in which all the results are stated."""
        return sp.And(*(each.steps[-1].case for each in self.results))

    @property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """The values that have been put in for symbols that no result still has."""
        pairs = [pair for result in self.results for pair in result.values.items()]
        return {
            symbol: value
            for symbol, value in pairs
            if name_key(symbol.name) not in self.parameters
            and all(value == other for each, other in pairs if each == symbol)
        }

    def meaning_of(self, name: str) -> sp.Expr | None:
        """The parameter of that name, or else the value that it was given, or a short name."""
        key = name_key(name)
        known = {name_key(each.name): value for each, value in self.values.items()}
        if key in self.parameters or key in known:
            return (known | self.parameters)[key]
        forms = {short_names(each).get(key) for each in self.results} - {None}
        if len(forms) > 1:
            listed = " and ".join(sorted(map(str, forms)))
            raise ModelError(f"{name} stands for both {listed}: write out the one that you mean")
        facts = self.work.facts
        names = (e for e in facts.forms if isinstance(e, ShortName) and name_key(e.name) == key)
        return next((e for e in names if facts.unfold(e) in forms), next(iter(forms), None))

    def read(self, value: object, what: str, domain: Domain = Domain.POSITIVE) -> sp.Expr:
        """A user's formula in the symbols of the results, which are matched by name."""
        expr = exact(value, what)
        self.work.scope.typed |= typed_in(value)
        for each in () if isinstance(value, str) else expr.free_symbols:
            self.work.scope.originals.setdefault(name_key(each.name), each)
        return self.adopt(expr, domain)

    def adopt(self, expr: sp.Basic, domain: Domain = Domain.POSITIVE) -> sp.Basic:
        """`expr` in the symbols of the results. Any other symbol becomes a parameter."""
        swaps = {}
        for each in sorted(expr.free_symbols, key=str):
            meaning = self.meaning_of(each.name)
            own = Domain.REAL if _needs_its_sign(expr, each) else domain
            swaps[each] = self.work.scope.adopt(each, domain=own) if meaning is None else meaning
        return expr.xreplace(swaps)

    def assume(self, condition: object) -> None:
        """Add the user's conditions, as text or SymPy, to those of the results."""
        for each in condition if isinstance(condition, list | tuple) else [condition]:
            holds = reading.read_condition(each) if isinstance(each, str) else each
            holds = holds.value if isinstance(holds, Derivation) else holds
            if not isinstance(holds, sp.logic.boolalg.Boolean) or holds.is_Symbol:
                raise ModelError(f"assume takes a condition such as 'lam < mu', not {each!r}")
            holds = self.work.facts.unfold(self.adopt(holds))
            self.work.requirements += [
                Condition(part, "the assumption holds") for part in sp.And.make_args(holds)
            ]
        refuse_contradiction([*self.work.scope.constraints, *self.work.requirements])
        self.work.requirements = [e for e in self.work.requirements if e.holds is not sp.true]

    def finished(self, **details: object) -> Derivation:
        """The working as a result, which opens with its models if their names differ."""
        sources = {id(each.source): each.source for each in self.results}
        details.setdefault("source", sources.popitem()[1] if len(sources) == 1 else None)
        details.setdefault("introduction", self.introduction)
        return replace(marked_if_approximate(self.work.finished()), values=self.values, **details)  # type: ignore[arg-type]


def marked_if_approximate(result: Derivation) -> Derivation:
    """The result, which ends with ≈ if it rests on an approximation."""
    *earlier, last = result.steps
    if not (result.is_approximate and isinstance(last.statement, sp.Eq)):
        return result
    statement = Approximation(*last.statement.args, evaluate=False)
    return replace(result, steps=(*earlier, replace(last, statement=statement)))


def with_assumptions(result: Derivation, assume: object) -> Derivation:
    """The result under the user's further conditions, if there are any."""
    if assume is None:
        return result
    operands = Operands(result.title, [result])
    operands.assume(assume)
    needs = tuple(operands.work.requirements)
    new = sp.And(*(each.holds for each in needs if each not in result.requirements))
    said = "" if new is sp.true else prose("Suppose that {}.", new)
    opening, scope = joined([result.page.introduction, said]), operands.work.scope
    return replace(result, requirements=needs, scope=scope, recipe=None, introduction=opening)


def _needs_its_sign(expr: sp.Basic, symbol: sp.Symbol) -> bool:
    """Whether the formula has a case for negative values, which a positive symbol would lose."""
    kinds = (sp.Abs, sp.sign, sp.Min, sp.Max, sp.Piecewise, sp.Heaviside)
    positive = expr.xreplace({symbol: sp.Dummy(positive=True)})
    is_lost = isinstance(expr, sp.Expr) and len(positive.atoms(*kinds)) < len(expr.atoms(*kinds))
    return is_lost and not symbol.is_nonnegative


def refuse_contradiction(conditions: Sequence[Condition]) -> None:
    """Raise ModelError, naming the conditions that cannot hold together, if there are such."""
    symbols = sorted(set().union(*(each.holds.free_symbols for each in conditions)), key=str)
    by_name = {name_key(each.name): each for each in symbols}
    alike = {each: by_name[name_key(each.name)] for each in symbols}
    holds = list(dict.fromkeys(each.holds.xreplace(alike) for each in conditions))
    if not is_impossible(holds):
        return
    small = (group for size in (1, 2) for group in combinations(holds, size))
    clash = next((group for group in small if is_impossible(group)), holds)
    if len(clash) == 1:
        raise ModelError(f"the condition {clash[0]} cannot hold for these parameters")
    raise ModelError(f"the conditions {' and '.join(map(str, clash))} contradict each other")
