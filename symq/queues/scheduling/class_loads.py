"""The symbols of a priority queue, whose results read best in the loads of its classes."""

from dataclasses import replace

import sympy as sp

from symq.derivation import Derivation, Working
from symq.kernel import Level
from symq.kernel.expressions.quantities import ShortName
from symq.queues.loads import LoadTable
from symq.tidy import size

_LONGEST_FACTORED = 200
_LONGEST_OPENED = 20


class ClassLoads(LoadTable):
    """A table with a load for each class, and a total for each run of leading classes."""

    @property
    def _loads(self) -> dict[sp.Expr, sp.Expr]:
        """The definition of each load and of each total."""
        named = ((e, form) for e, form in self.forms.items() if isinstance(e, ShortName))
        return {name: form for name, form in named if form is not None}

    def in_total_loads(self, value: sp.Expr) -> sp.Expr:
        """`value` factored, with each sum of the loads of the leading classes under its name."""
        totals = {name: self._summed(form) for name, form in self._loads.items() if form.is_Add}

        def named(factor: sp.Expr) -> sp.Expr:
            rests = ((name, factor - total) for name, total in totals.items())
            return next((name + rest for name, rest in rests if rest.is_number), factor)

        return sp.factor(value.xreplace(totals)).replace(lambda node: node.is_Add, named)

    def _summed(self, total: sp.Expr) -> sp.Expr:
        forms = ((each, self._loads[each]) for each in total.args)
        return sp.Add(*(self._summed(form) if form.is_Add else each for each, form in forms))

    def _with_values(self, general: Derivation) -> Derivation:
        """With a name such as E[R] written out where that is short, and in the loads."""
        found = super()._with_values(general)
        form, unfold = found.form, found.facts.unfold
        loads = {name: of for name, of in self._loads.items() if not of.is_Add}
        names = [e for e in form.atoms(sp.Dummy) if unfold(e) != e and not isinstance(e, ShortName)]
        if found.variables or not names or size(found.value) > _LONGEST_FACTORED:
            return found
        rates = {
            rate: load * rate / unfold(load)
            for load, of in loads.items()
            for rate in of.free_symbols & unfold(load).free_symbols
            if not isinstance(rate, sp.Dummy) and not (unfold(load) / rate).has(rate)
        }
        opened = unfold(form, [*loads, *form.atoms(ShortName)])
        written = opened.xreplace(rates)
        short = min(written, opened, key=size)
        if rates and len(written.free_symbols - written.atoms(ShortName)) <= 1:
            short = min(self.in_total_loads(written), short, key=size)
        if not short.free_symbols or size(short) > size(form) + _LONGEST_OPENED:
            return found
        work = Working(found.title, self.scope)
        *early, last = found.steps
        is_new = last is not general.steps[-1]
        work.include(
            replace(found, steps=(*early, replace(last, level=Level.DETAIL) if is_new else last))
        )
        return work.deduce(found.quantity, short, "Written out, this is").done()
