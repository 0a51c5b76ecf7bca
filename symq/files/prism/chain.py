"""A PRISM model as a finite chain that keeps its start, its labels and its rewards."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from flint import fmpq

from symq.chains import CTMC, DTMC
from symq.chains.base import Chain
from symq.chains.finite import FiniteChain
from symq.chains.states import State, States
from symq.chains.stationary import LongRun
from symq.chains.tables import Table
from symq.chains.transitions import Transitions
from symq.derivation import Derivation
from symq.errors import LimitError, ModelError
from symq.files.prism.exploration import Explorer
from symq.files.prism.operations import Value, as_sympy
from symq.files.prism.program import Program
from symq.files.prism.states import PrismStates
from symq.files.prism.syntax import Source


class PrismChain(FiniteChain):
    """A chain read from the PRISM language. Its states are in PRISM's order.

    Wherever a chain takes a set of states, this one also takes a condition or a label as text.
    Wherever it takes a value for each state, it takes an expression or a reward structure's name.
    """

    def __init__(self, program: Program) -> None:
        explorer = Explorer(program)
        starts = explorer.starts()
        rows = explorer.rows(starts)
        order = sorted(rows)
        stuck = {state for state, row in rows.items() if not row}
        states = PrismStates(explorer, order, {"init": set(starts), "deadlock": stuck})
        places = {state: place for place, state in enumerate(order)}
        written: dict[Any, sp.Expr] = {}

        def entry(weight: Value) -> sp.Expr:
            key = (weight.p, weight.q) if isinstance(weight, fmpq) else weight
            if key not in written:
                written[key] = as_sympy(weight)
            return written[key]

        entries = []
        for place, state in enumerate(order):
            for following, weight in (rows.pop(state) or {state: 1}).items():
                if self.discrete or following != state:
                    entries.append((place, places[following], entry(weight)))
        super().__init__(Table(states, entries, False))
        self.program = program
        self.starts: tuple[State, ...] = tuple(map(states.named, starts))
        """The initial states."""

    @property
    def start(self) -> State:
        """The initial state, if there is just one."""
        if len(self.starts) > 1:
            raise ModelError(f"the model has {len(self.starts):,} initial states: see its starts")
        return self.starts[0]

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, in the order of their values in a state.

        >>> prism_chain("ctmc module m x : bool; [] true -> 1 : (x'=!x); endmodule", {}).variables
        ('x',)
        """
        return tuple(each.name for each in self.program.variables)

    @property
    def constants(self) -> dict[str, Any]:
        """The values that were given for constants."""
        return dict(self.program.constants)

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the labels that the file defines."""
        return tuple(self.program.labels)

    @property
    def rewards(self) -> tuple[str | int, ...]:
        """The name of each reward structure, or its position from 1 if it has none."""
        return tuple(self.program.rewards)

    def usual_questions(self) -> list[str]:
        """As the command line takes them: about each label and each reward structure."""
        found = ["stationary", *(f"reward({name})" for name in self.rewards)]
        for name in self.labels:
            found.append(f"probability({name})")
            if len(self.starts) == 1:
                found += [f"hitting_probability(init,{name})", f"hitting_time(init,{name}).mean"]
        return [*found, "classify"]

    def reward(
        self, rewards: Any, start: Any = None, *, label: str = r"\bar{r}", title: str = ""
    ) -> Derivation:
        """The long-run average of a reward structure or an expression, per step or unit time."""
        if isinstance(rewards, str) and rewards in self.rewards:
            title = title or f'Long-run average of the reward "{rewards}"'
        return super().reward(rewards, start, label=label, title=title)

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Any:
        """The model with values for more constants. Its states are listed anew."""
        program = self.program
        given = {str(key): value for key, value in {**(values or {}), **named}.items()}
        return _built(program.source, program.tree, program.constants | given)

    def __reduce__(self) -> tuple[Any, ...]:
        return prism_chain, (self.program.source.text, self.program.constants)

    @classmethod
    def _of(
        cls, origin: Chain, data: Transitions, derive: Callable[[], Derivation], name: str
    ) -> Any:
        # A chain that is derived from this one has neither its start nor its commands.
        data.states = States(data.states.names)
        return (DTMC if cls.discrete else CTMC)._of(origin, data, derive, name)

    def _long_run(self, start: Any) -> LongRun:
        is_implied = start is None and len(self.starts) == 1
        return super()._long_run(self.start if is_implied else start)


class PrismDTMC(PrismChain, DTMC):
    """A `dtmc` of the PRISM language."""


class PrismCTMC(PrismChain, CTMC):
    """A `ctmc` of the PRISM language."""


def prism_chain(text: str, constants: Mapping[str, Any]) -> PrismChain:
    """The chain that `text` describes.

    >>> text = "ctmc const double a; module m x : bool; [] true -> (x ? a : 1) : (x'=!x); endmodule"
    >>> prism_chain(text, {}).probability("x").expr
    1/(a + 1)
    """
    source = Source(text)
    return _built(source, source.program(), constants)


def _built(source: Source, tree: Any, constants: Mapping[str, Any]) -> PrismChain:
    try:
        program = Program(source, tree, constants)
        return (PrismDTMC if program.discrete else PrismCTMC)(program)
    except RecursionError:
        raise LimitError("an expression is too long, or is nested too deeply") from None
