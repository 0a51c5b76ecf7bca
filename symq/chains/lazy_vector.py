"""A row with too many, or too long, entries to write out unasked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symq import render
from symq.budget import within_limit
from symq.chains.results import recast
from symq.chains.states import States
from symq.chains.vector import StateVector, row
from symq.derivation import Derivation, Oracle
from symq.kernel import Kind, Rule, Status, Step, Verdict, replay
from symq.kernel.expressions.quantities import equation
from symq.kernel.verdict import weakest


class LazyStep(Step):
    """A step whose statement is made on first use: writing it in SymPy costs more than solving."""

    @property
    def statement(self) -> sp.Basic:
        held = self.__dict__["_statement"]
        if not isinstance(held, sp.Basic):
            held = self.__dict__["_statement"] = within_limit("writing out every entry", held)
        return held

    @statement.setter
    def statement(self, value: Any) -> None:
        self.__dict__["_statement"] = value
        self.__dict__["is_original"] = not isinstance(value, sp.Basic)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LongVector(StateVector):
    """It prints the method. An entry is written out when it is asked for, and all by `.expr`."""

    left: sp.Basic
    at_values: Callable[[dict[str, Any]], StateVector] | None = None
    """The same result for the chain with values put in first, where that is far quicker."""

    @property
    def quantity(self) -> sp.Basic:
        return self.left

    @property
    def page(self) -> render.Page:
        method = self.steps[:-1]
        result = method[-1].statement
        return render.Page(
            self.title, method, result, (), self.requirements, self.given, lambda: result.rhs
        )

    def subs(self, *pairs: Any, **values: Any) -> StateVector:
        named = dict([pairs]) if len(pairs) == 2 else dict(*pairs)
        named = {getattr(key, "name", key): value for key, value in named.items()} | values
        if not named:
            return self
        if self.at_values is not None:
            return replace(self.at_values(named), source=self.source, question=self.question)
        before = self.at(0)
        first = before.subs(named)
        *method, general, _ = self.steps
        steps = (*method, first.steps[len(before.steps)], general)
        left = self.left.xreplace(first.values)
        return long_vector(
            replace(first, title=self.title, steps=steps, question=self.question, oracle=None),
            left,
            self.order,
            lambda place: self.at(place).subs(named) if place else first,
        )

    def verify(self, simulate: bool = False, **options: Any) -> Verdict:
        """Replay the method, which covers every entry, and check three entries to the end."""
        last = self.steps[-1]
        if simulate or options or not getattr(last, "is_original", False):
            return super().verify(simulate, **options)
        places = sorted({0, len(self) // 2, len(self) - 1})
        verdicts = [replay(self.steps[:-1]), *(self.at(place).verify() for place in places)]
        found = weakest(verdicts)
        if found.status is not Status.PROVED:
            return found
        some = f"{len(places)} of the {len(self)} entries"
        if last.rule is None:
            return Verdict(Status.TESTED, f"{some} are proved; verify an entry to prove it")
        message = f"the whole solution meets every equation exactly; {some} were checked further"
        return verdicts[1].reworded(message)


def long_vector(
    method: Derivation,
    left: sp.Basic,
    order: States,
    entry: Callable[[int], Derivation],
    oracle: Oracle | None = None,
    read_off: tuple[Callable[[], Sequence[sp.Expr]], Rule] | None = None,
) -> LongVector:
    """`method`, and then the row. `read_off` gives the entries and their check without `entry`."""

    def statement() -> sp.Basic:
        return equation(left, row(read_off[0]() if read_off else [each.value for each in made]))

    kind, rule = (Kind.ALGEBRA, read_off[1]) if read_off else (Kind.DEFINITION, None)
    last = LazyStep(statement, "With each entry written out,", kind, method.title, rule=rule)
    steps = (*method.steps, last)
    made = recast(
        method, LongVector, steps=steps, oracle=oracle, order=order, entry=entry, left=left
    )
    return made
