"""The symbols for the rates and the loads of a queue, and the condition that a load is below 1."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symq import render
from symq.derivation import Derivation, Working
from symq.distributions.general_symbols import SymbolTable
from symq.distributions.substitution import is_monomial, is_plain
from symq.errors import UnstableError
from symq.kernel import Condition, Level
from symq.kernel.expressions.quantities import Quantity, ShortName, equation
from symq.kernel.signs.decider import decide, plain_condition
from symq.tidy import size, tidy

_SPARE = {"rho": r"\varrho", "lam": r"\Lambda", "mu": r"\nu", "sigma": r"\zeta"}


class LoadTable(SymbolTable):
    """The general symbols of a queue, with its rates and its loads."""

    def constant(self, name: str, value: sp.Expr, reason: str, index: object = "") -> sp.Expr:
        """A symbol for a rate, unless it is one already."""
        if value.is_Symbol:
            return value
        left = Quantity(self.label(name, index), positive=True)
        self.premises.append(Working("", self.scope).define(left, value, reason).done())
        return self.symbol_for(self.premises[-1])

    def stated(self, name: str, value: sp.Expr, index: object = "") -> sp.Basic:
        """That rate with its symbol, for the sentence that states the model."""
        return value if value.is_Symbol else equation(Quantity(self.label(name, index)), value)

    def label(self, name: str, index: object = "") -> str:
        """The LaTeX of a standard symbol, or of its spare if a parameter has that name."""
        taken = any(f"{name}{mark}{index}" in self.scope.symbols for mark in ("", "_"))
        symbol = _SPARE[name] if taken else render.symbol_latex(name)
        return symbol if index == "" else f"{symbol}_{{{index}}}"

    def load(
        self,
        label: str,
        form: sp.Expr,
        reason: str,
        below_one: str = "",
        implied: bool = False,
        if_stable: str = "",
    ) -> sp.Expr:
        """A short name for a load. With `below_one`, what holds only if it is below 1.

        If a later premise has `implied` that, it is not listed as a condition of its own.
        `if_stable` replaces the reason where the load is known to be below 1.
        """
        name, work = ShortName(label, positive=True), Working("", self.scope)
        for result in (*self.premises, *self.sources_of(form)):
            work.use(result, keep=result.quantity not in self._sources)
        value, given = work.facts.unfold(form), work.given
        if below_one and (value.has(sp.oo) or decide(value < 1, work.given) is False):
            shown = f"{render.text(name)} = {render.text(tidy(value))}"
            raise UnstableError(f"{below_one} only if the load is below 1, but it is {shown}")
        is_stable = if_stable and decide(value < 1, given)
        reason, level = (if_stable, Level.KEY) if is_stable else (reason, Level.USUAL)
        listed = below_one and not implied
        conditions = [Condition(form < 1, below_one, UnstableError)] if listed else []
        work.define(name, form, reason, conditions=conditions, level=level)
        if form.atoms(Quantity) - form.atoms(ShortName) or is_plain(value):
            work.algebra(tidy(value, work.given), "Substitute and simplify.")
        found = work.done()
        self.premises.append(_as_a_load(found, below(value, 1, given)) if listed else found)
        self.forms[name] = form
        self.know(*(each > 0 for each in form.atoms(Quantity)))
        if below_one:
            self.know(self._unfolded(form) < 1)
        return name

    def _unfolded(self, form: sp.Expr) -> sp.Expr:
        names = {name: self._unfolded(self.forms[name]) for name in form.atoms(ShortName)}
        return form.xreplace(names)


def below(load: sp.Expr, bound: sp.Expr | int, given: Sequence[sp.Basic]) -> sp.Basic:
    """The condition load < bound. A load that is a sum reads best with its fractions left in."""
    if len(load.free_symbols) < 2 or is_monomial(load) or decide(load < bound, given) is not None:
        return plain_condition(tidy(load, given) < bound, given)
    forms = [each < bound for each in (load, tidy(load, given))]
    if sp.denom(load).has(sp.Add) and decide(load > 0, given):
        forms += [each > 1 for each in (bound / load, tidy(bound / load, given))]
    return min(forms, key=lambda each: size(each.lhs))


def _as_a_load(premise: Derivation, holds: sp.Basic) -> Derivation:
    """`premise` with the condition of its own load, if it has one, written as `holds`."""
    for step in premise.steps:
        if step.conditions and getattr(step.statement, "lhs", None) == premise.quantity:
            (old,) = step.conditions
            new = replace(old, holds=holds)
            steps = (replace(e, conditions=(new,)) if e is step else e for e in premise.steps)
            needs = (new if each is old else each for each in premise.requirements)
            return replace(premise, steps=tuple(steps), requirements=tuple(needs))
    return premise
