"""The lines that open a working about the state at a time: its name, and how it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symq import render
from symq.chains.dynamics.generator import Generator
from symq.chains.wording import listed
from symq.derivation import Working
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.written import Terms
from symq.theorems import markov

_PROBABILITY = Quantity("p_{#1}(#2)")
_DERIVATIVE = Quantity(r"p^{\prime}_{#1}(#2)")


@dataclass(frozen=True)
class Named:
    """The only variable of a chain at a time, with the words that introduce it."""

    symbol: Quantity
    description: str
    variable: sp.Symbol
    rates: tuple[sp.Expr, ...] = ()
    """The birth rate and the death rate, if one formula for each holds in every state."""
    is_forward: bool = False
    """Whether the working starts from the forward equations, which needs those rates."""

    def summing(self, functions: Sequence[sp.Expr], time: sp.Symbol) -> str:
        """The sentences that take the forward equations to those for the means of `functions`."""
        n = self.variable

        def coefficient(f: sp.Expr) -> sp.Expr:
            changes = (sp.expand(f.xreplace({n: n + way}) - f) for way in (1, -1))
            if not f.is_polynomial(n):
                changes = (Terms(f.xreplace({n: n + way}), -f) for way in (1, -1))
            pairs = zip(self.rates, changes, strict=True)
            terms = [rate * change for rate, change in pairs if rate != 0]
            is_plain = len(terms) == 1 or any(each.is_Add for each in terms) or f == n
            return sp.Add(*terms) if is_plain else Terms(*terms)

        return prose(
            "We multiply the equation for state {} by {} and sum over {}. On the right, {} then "
            "has the coefficient {}.",
            *(n, listed(functions, "or"), n, _PROBABILITY(n, time)),
            listed([*map(coefficient, functions)], "or"),
        )


def state_motion(
    work: Working,
    generator: Generator,
    state: Named | None,
    time: sp.Symbol | None,
    functions: Sequence[sp.Expr],
    opening: str = "",
) -> None:
    """Add the model and the drifts of `functions`; for birth and death, the forward equations."""
    if state is None or not state.rates:
        opening = prose("Let {} be {}. ", state.symbol, state.description) if state else opening
        generator.introduce(work)
        generator.state_drifts(work, functions, opening)
        return
    n, (up, down) = state.variable, state.rates
    if not state.is_forward:
        moves = [
            prose("{} with probability {}", way, rate)
            for way, rate in zip(("up", "down"), state.rates, strict=True)
            if rate != 0
        ]
        opening = (
            "" if generator.is_stated else prose("From state {}, it steps {}. ", n, listed(moves))
        )
        opening = prose("{}Let {} be {}. ", opening, state.symbol, state.description)
        generator.state_drifts(work, functions, opening)
        return
    rows = {
        k: {k + 1: up.xreplace({n: k}), k - 1: down.xreplace({n: k})} for k in (n - 1, n, n + 1)
    }
    rates = [
        prose("the {} rate is {}", kind, rate)
        for kind, rate in zip(("birth", "death"), state.rates, strict=True)
        if rate != 0
    ]
    reason = prose(
        "{}Let {} be {}, and {}. With {} outside the state space, Kolmogorov's "
        "forward equations are",
        "" if generator.is_stated else prose("In state {}, {}. ", n, listed(rates)),
        *(state.symbol, state.description),
        equation(
            _PROBABILITY(n, time),
            Quantity(rf"\mathbb{{P}}({state.symbol.name} = {render.latex(n)})"),
        ),
        equation(_PROBABILITY(n, time), 0),
    )
    forward = markov.forward_equations(
        markov.ListedRates(rows),
        lambda k: _PROBABILITY(k, time),
        lambda k: _DERIVATIVE(k, time),
        [n],
    )
    work.apply(forward, reason=reason, level=Level.KEY)
    generator.state_drifts(work, functions, quietly=True)
