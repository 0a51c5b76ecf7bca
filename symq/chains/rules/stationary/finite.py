"""A model with finitely many states, enumerated and solved as a finite chain."""

from collections.abc import Sequence

import sympy as sp

from symq.chains.finite import FiniteChain
from symq.chains.kinds import CTMC, DTMC
from symq.chains.rules.description import as_state, recursion_in_words, state_rules
from symq.chains.rules.process import Process
from symq.chains.rules.regions import Piece, as_cases
from symq.chains.state_distribution import StateFunction
from symq.chains.wording import listed
from symq.derivation import Working, derived
from symq.distributions import Distribution
from symq.kernel import prose
from symq.kernel.expressions.substitution import substitute


@derived
def finite_chain(model: Process) -> FiniteChain:
    """The chain on the reachable states."""
    label, table = model.enumeration.label, model.enumeration.table
    rates = {
        (label(state), label(after)): rate
        for state, moves in table.items()
        for after, rate in moves.items()
    }
    kind = DTMC if model.discrete else CTMC
    return kind(rates, states=list(map(label, table)), scope=model.scope)


class FiniteSolution:
    """A finite chain, listed and solved."""

    def __init__(self, model: Process) -> None:
        self.model, self.chain = model, finite_chain(model)

    def _values(self, function: sp.Expr) -> dict[object, sp.Expr]:
        enumeration, variables = self.model.enumeration, self.model.variables
        return {
            enumeration.label(state): substitute(function, dict(zip(variables, state, strict=True)))
            for state in enumeration.table
        }

    def _start(self) -> object:
        enumeration = self.model.enumeration
        return {enumeration.label(enumeration.start): 1}

    def direct(self, expr: sp.Expr, label: str, description: str) -> Distribution | None:
        """The distribution of a function of the state that holds no parameter."""
        if not expr.free_symbols <= set(self.model.variables):
            return None
        distribution = self.chain.distribution(
            self._values(expr), self._start(), label=label, description=description
        )
        if isinstance(distribution, StateFunction) and self.model.discrete:
            opening, updates = recursion_in_words(self.model.rules)
            first, *rest = prose("{}", distribution.setting).pieces
            chain = prose("{}" * len(rest), *rest)
            distribution.setting = prose(
                "{} {}. {}{}",
                opening,
                listed(updates),
                str(first).replace("Consider", "This is"),
                chain,
            )
        elif isinstance(distribution, StateFunction):
            first, *rest = prose("{}", distribution.setting).pieces
            distribution.setting = prose(
                "The state {} is a{}" + "{}" * len(rest),
                *(as_state(self.model.variables), str(first).removeprefix("Consider the"), *rest),
            )
        return distribution

    def average(
        self, work: Working, left: sp.Basic, pieces: Sequence[Piece], reason: str
    ) -> Working:
        """The mean of a function of the state, as a sum over the states."""
        state_rules(work, self.model.rules)
        values = self._values(as_cases(pieces)).items()
        weights = {place: value for place, (_, value) in enumerate(values) if value != 0}
        if not weights:
            return work.define(left, 0, reason)
        # The distribution of any function of the state has the chain's solution.
        known = self.chain.distribution(self._values(sp.S.Zero), self._start())
        assert isinstance(known, StateFunction)
        return known.long_run.average(work, left, weights, reason)
