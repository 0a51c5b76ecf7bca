"""Steps as data, verdicts, and the checker that replays steps."""

from symq.steps.checker import replay
from symq.steps.facts import Facts
from symq.steps.identity import Identity, compare
from symq.steps.prose import Prose, prose
from symq.steps.step import Condition, Kind, Rule, Step, Theorem
from symq.steps.verdict import Counterexample, Status, Verdict, weakest

__all__ = [
    "Condition",
    "Counterexample",
    "Facts",
    "Identity",
    "Kind",
    "Prose",
    "Rule",
    "Status",
    "Step",
    "Theorem",
    "Verdict",
    "compare",
    "prose",
    "replay",
    "weakest",
]
