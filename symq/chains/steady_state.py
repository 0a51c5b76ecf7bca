"""The step at which a working takes a chain to be stable."""

from symq.derivation import Working
from symq.errors import UnstableError
from symq.kernel import Application, Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.signs.decider import decide


def assume_stable(work: Working, criterion: Application, opening: str, exact: bool = True) -> None:
    """Go on under a `criterion` for a steady state, which the words `opening` lead to.

    It is `exact` if it is necessary as well as sufficient.
    """
    holds = criterion.conclusion().value
    work.apply(criterion, Quantity(r"\text{stable}"), opening, level=Level.DETAIL)
    if decide(work.facts.unfold(holds), work.given):
        reason = prose("{} there is a steady state, since", opening)
    else:
        reason = prose(f"{{}} there is a steady state {'exactly when' if exact else 'if'}", opening)
    needs = Condition(holds, "there is a steady state", UnstableError)
    work.state(holds, reason, Kind.DEFINITION, [needs])
