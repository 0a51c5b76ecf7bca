"""What `smallest` and `largest` are asked: a problem, a target and a direction."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.derivation.computing.models import titled
from symq.derivation.design.problem import Problem
from symq.derivation.result import Derivation
from symq.derivation.verification import Oracle
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.rules.targets import Extreme

TARGETS = {"at_most": sp.Le, "at_least": sp.Ge, "below": sp.Lt, "above": sp.Gt}


@dataclass(frozen=True)
class Goal:
    """`way` is 1 for the largest value, and -1 for the smallest."""

    problem: Problem
    keyword: str
    way: int

    @property
    def relation(self) -> Any:
        return TARGETS[self.keyword]

    @property
    def side(self) -> int:
        """1 if the result must lie above its target, and -1 if below."""
        return -1 if self.relation in (sp.Le, sp.Lt) else 1

    @property
    def opposite(self) -> Any:
        """The relation that holds where the target is missed."""
        return self.relation(*sp.symbols("x y")).negated.func

    @property
    def word(self) -> str:
        return "largest" if self.way > 0 else "smallest"

    @property
    def words(self) -> str:
        return f"{self.keyword.replace('_', ' ')} {self.problem.level}"

    @property
    def meets(self) -> sp.Basic:
        return self.relation(self.problem.excess, 0, evaluate=False)

    @property
    def requirement(self) -> str:
        """The sentence, with no full stop, that gives the values and the target."""
        return self.problem.requirement(self.relation)

    @property
    def beyond(self) -> str:
        return "larger" if self.way > 0 else "smaller"

    def finished(self, oracle: Oracle | None) -> Derivation:
        x, target = self.problem.unknown, self.problem.stated(self.relation)
        return self.problem.finished(oracle, titled("The {} {} for which {}", self.word, x, target))

    def conclude(self, value: sp.Expr, reason: str, **details: Any) -> None:
        """Add the answer. The reason runs on into "the smallest such x is"."""
        problem = self.problem
        reason = prose("{} the {} such {} is", reason, self.word, problem.unknown)
        rule = Extreme(self.meets, problem.values, self.way)
        problem.work.deduce(problem.answer, value, reason, rule, **details)

    def unbounded(self) -> ModelError:
        problem = self.problem
        x, end = problem.unknown, problem.ends[self.way > 0]
        size = "large" if self.way > 0 else "small"
        where = f"however {size} {x} is" if end.is_infinite else f"all the way to {x} = {end}"
        return ModelError(f"there is no {self.word} {x}: {problem.name} is {self.words} {where}")
