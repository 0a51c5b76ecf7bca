"""The builder of a derivation, written so that a model's method reads like its lecture."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symq.derivation import summation
from symq.derivation.result import Derivation
from symq.derivation.scope import Scope
from symq.derivation.verification import Oracle
from symq.errors import ModelError, SymqError
from symq.interface import Public
from symq.kernel import Application, Condition, Facts, Kind, Level, Rule, Step, Verdict
from symq.kernel.expressions.quantities import Member, Quantity, ShortName, equation, family_of
from symq.kernel.prose import Prose, title_of
from symq.kernel.rules.application import Applied, stated
from symq.kernel.signs.decider import decide, plain_condition
from symq.render import Recalled, stating
from symq.tidy import tidy

if TYPE_CHECKING:
    from symq.derivation.lines.author import Author


class Working(Public):
    """A derivation in the making. Each method that adds a step returns the working.

    `premise`, `step`, `let` and `solve_for` take text, LaTeX or SymPy, and check each line as it
    comes. `assume` gives conditions on the parameters. `variables` names the symbols for every
    value of which a line holds; by default they are the usual ones, such as n in p_n and z in P(z).
    `functions` names those functions that would otherwise be read as factors, as S in S(s + x).

    The other methods are those with which the library builds its own results, which are checked
    by `verify()`. Their keyword `details` are the other fields of `Step`.

    >>> w = sq.Working("A two-state machine")
    >>> _ = w.premise("lam*p0 = mu*p1", "The flows balance.").premise("p0 + p1 = 1")
    >>> w.solve_for("p0").done("p0").expr
    mu/(lam + mu)
    """

    def __init__(
        self,
        title: str = "",
        scope: Scope | None = None,
        *,
        assume: Any = None,
        variables: str | Iterable[str] | None = None,
        functions: str | Iterable[str] = (),
    ) -> None:
        if not isinstance(title, str) or not isinstance(scope, Scope | None):
            raise ModelError('a working takes a title, as in Working("Pairs", assume="lam < mu")')
        # A title that the user wrote, who gives no scope, stays as it is.
        is_mean = (
            scope is not None and title.startswith("Mean of ") and not isinstance(title, Prose)
        )
        self.title = title_of("Mean", title.removeprefix("Mean of ")) if is_mean else title
        self.scope = Scope() if scope is None else Scope(scope)
        self.facts = Facts()
        self.requirements: list[Condition] = []
        self._used: dict[Step, None] = {}
        self._own: list[Step] = []
        self._pending: set[Quantity] = set()
        self._recalled: dict[Step, Recalled] = {}
        self.results: list[tuple[Derivation, str | None]] = []
        """The results that were used, each with the name that the user gave it."""
        self.verdict: Verdict | None = None
        """The verdict on the line that `step` last added."""
        self._variables = None if variables is None else _listed(variables)
        self._functions = _listed(functions)
        for result in self.scope.results:
            if any(step.kind in (Kind.PREMISE, Kind.QUOTED) for step in result.steps):
                self.recall(result)
            self.requirements += [e for e in result.requirements if e not in self.requirements]
        if assume is not None:
            self.assume(assume)

    @cached_property
    def author(self) -> "Author":
        """What reads and checks the user's lines."""
        from symq.derivation.lines.author import Author

        return Author(self, self._variables, self._functions)

    def premise(self, line: Any, reason: str = "", *, at: Mapping[Any, Any] | None = None) -> Self:
        """Take an equation or inequality as stated. With `at`, it is stated for those values.

        >>> w = sq.Working().premise("P = c/(1 - z/2)").premise("P = 1", at={"z": 1})
        >>> w.done("c").expr
        1/2
        """
        self.author.run("checking the premise", lambda: self.author.premise(line, reason, at))
        return self

    def step(self, line: Any, reason: str = "", *, at: Mapping[Any, Any] | None = None) -> Self:
        """Add a line that follows from those before it; one that does not raises StepError.

        >>> sq.Working().premise("2*x + 1 = 7").step("x = 3").verdict.status
        'proved'
        """
        self.verdict = self.author.run(
            "checking the line", lambda: self.author.step(line, reason, at)
        )
        return self

    def follows(self, line: Any) -> Verdict:
        """The verdict on a line, which is not added.

        >>> sq.Working().premise("2*x + 1 = 7").follows("x = 4").status
        'refuted'
        """
        return self.author.run("checking the line", lambda: self.author.judge(line), keep=False)

    def let(self, name: Any, formula: Any, reason: str = "") -> Self:
        """Define a name, which the result keeps.

        >>> w = sq.Working().let("rho", "lam/mu").premise("L = lam/(mu - lam)")
        >>> w.step("L = rho/(1 - rho)").verdict.status
        'proved'
        """
        if isinstance(formula, Derivation):
            self.use(formula, name)
        else:
            self.author.run("defining the name", lambda: self.author.let(name, formula, reason))
        return self

    def transform(self, variable: Any, name: str | None = None) -> Self:
        """Turn the equations so far into ones for a generating function or a Laplace transform.

        With "z", equations in p_n are summed into one in P(z); with "s", those in f(t) become
        ones in F(s). `name` replaces the capital letter.

        >>> w = sq.Working().premise("f'(t) = -2*f(t)").premise("f(0) = 1")
        >>> w.transform("s").done("F").expr
        1/(s + 2)
        """
        self.author.run("transforming", lambda: self.author.transform(variable, name))
        return self

    def solve_for(self, *names: Any, reason: str | None = None) -> Self:
        """Add a line for each unknown, solved from the lines so far.

        >>> w = sq.Working().premise("x + y = 3").premise("x - y = 1").solve_for("x", "y")
        >>> w.done("y").expr
        1
        """
        self.author.run("solving", lambda: self.author.solve_for(names, reason))
        return self

    @property
    def left(self) -> sp.Basic:
        """The left side of the last step."""
        return self._own[-1].statement.lhs

    @property
    def right(self) -> sp.Basic:
        """The right side of the last step."""
        return self._own[-1].statement.rhs

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        """What is known of the parameters so far.

        >>> sq.Working("A queue").assume("lam < mu").given
        (lam < mu,)
        """
        return (*self.scope.given, *(each.holds for each in self.requirements))

    def use(
        self, result: Derivation, *arguments: Any, keep: bool = False, name: str | None = None
    ) -> sp.Expr:
        """Build on another result, and get its quantity: of a family, the member at `arguments`.

        Later lines call it by the name that it is printed with, or by `name`, which may also be
        given as the one argument.

        >>> w = sq.Working()
        >>> _ = w.use(sq.queue("M/M/1").number.mean(), "L")
        >>> w.premise("L = lam*T").done("T").expr
        1/(-lam + mu)

        `substitute` and `tidy` replace the quantity by its form, unless `keep` makes it a short
        name. Its steps come before this working's own, once however often it is used.
        """
        if not isinstance(result, Derivation):
            raise ModelError(f"use() takes a result, such as q.wait.mean(), not {result!r}")
        if len(arguments) == 1 and isinstance(arguments[0], str):
            name, arguments = arguments[0], ()
        if name is None and "author" not in vars(self):
            self._take_over(result, name)
        else:
            self.author.run("using the result", lambda: self._take_over(result, name))
        left = result.quantity
        family = family_of(left)
        if family is not None and not keep:
            self._pending.add(family)
        return left.family(*arguments) if arguments and isinstance(left, Member) else left

    def _take_over(self, result: Derivation, name: str | None) -> None:
        self.include(result)
        self.results.append((result, name))

    def include(self, result: Derivation) -> None:
        """Take over the steps and conditions of another result."""
        for step in result.steps:
            if step not in self._used:
                self._used[step] = None
                self.facts.record(step)
        self.scope.include(result.scope)
        if self.scope.typed.decimals and result.source is not None:
            self.scope.typed |= result.before_decimals
        self._recalled |= {each.steps[-1]: each for each in result.recalled}
        if getattr(result.source, "is_elementary", False):
            sentence = getattr(result.source, "introduction", "")
            self._recalled[result.steps[-1]] = Recalled(result.steps, sentence, result.source)
        self.requirements += [c for c in result.requirements if c not in self.requirements]

    def recall(self, result: Derivation, sentence: str = "", quietly: bool = False) -> Self:
        """Take over a known result, to be printed after `sentence` and without its steps.

        The steps are still checked, and `steps="all"` prints them. With `quietly`, even the
        result is printed only if another line mentions it.
        """
        self.include(result)
        sentence = sentence or ("" if quietly else stating(result.title))
        self._recalled[result.steps[-1]] = Recalled(result.steps, sentence, is_quiet=quietly)
        return self

    def branch(self) -> "Working":
        """A copy to try some steps on."""
        twin = Working(self.title, self.scope)
        twin.facts = Facts([*self._used, *self._own])
        twin.requirements = list(self.requirements)
        twin._used, twin._own = dict(self._used), list(self._own)
        twin._pending, twin._recalled = set(self._pending), dict(self._recalled)
        return twin

    def mark(self) -> tuple[Any, ...]:
        """The state of the working, for `go_back`."""
        parts = (self._used, self._own, self.requirements, self.results, self._recalled)
        return (Scope(self.scope), *(each.copy() for each in parts))

    def go_back(self, mark: tuple[Any, ...]) -> None:
        """Drop all that was added since the mark."""
        self.scope, self._used, self._own, self.requirements, self.results, self._recalled = mark
        self.facts = Facts([*self._used, *self._own])

    def opened(self) -> sp.Basic:
        """The last right side, with the quantities of used results replaced by their forms."""
        return self.facts.open(self.right, self._pending)

    def assume(self, holds: Any, meaning: str = "") -> Self:
        """Add a condition on the parameters, such as "lam < mu".

        A SymPy condition with a `meaning` restricts a variable instead, as |z| <= 1 does: it is
        enforced on numbers, but not listed.

        >>> sq.Working().assume("lam < mu").follows("lam/mu < 1").status
        'proved'
        """
        if meaning and not isinstance(holds, str):
            self.scope.constrain(holds, meaning)
        else:
            self.author.run("checking the assumption", lambda: self.author.assume(holds, meaning))
        return self

    def define(self, left: sp.Basic, right: Any, reason: str, **details: Any) -> Self:
        """Add a definition."""
        return self.state(equation(left, right), reason, Kind.DEFINITION, **details)

    def apply(
        self,
        application: Application,
        left: sp.Basic | None = None,
        reason: str = "",
        solved_for: sp.Basic | None = None,
        conditions: Iterable[Condition] = (),
        **details: Any,
    ) -> Self:
        """State a theorem's conclusion about `left`. Its open hypotheses become conditions.

        The reason is what the theorem says, unless a closer one is given. With `solved_for`, the
        conclusion is solved for that quantity, in which it must be linear.
        """
        cited, conclusion = application.theorem, application.conclusion()
        statement = stated(left, conclusion.value)
        if solved_for is not None:
            difference = statement.lhs - statement.rhs
            unknown = sp.Dummy()
            slope = difference.xreplace({solved_for: unknown}).diff(unknown)
            statement = equation(solved_for, difference.xreplace({solved_for: sp.S.Zero}) / -slope)
        return self.state(
            statement,
            reason or cited.says,
            Kind.QUOTED if cited.quoted else Kind.THEOREM,
            (*conclusion.hypotheses, *conditions),
            theorem=cited,
            rule=Applied(application, left, solved_for),
            **details,
        )

    def algebra(self, right: Any, reason: str, rule: Rule | None = None, **details: Any) -> Self:
        """Go on from the last step with an equal form. A form that changes nothing adds no step."""
        last = self._own[-1]
        if right == self.right and not details.get("conditions"):
            return self
        details.setdefault("case", last.case)
        statement = last.statement.func(self.left, right, **_unevaluated(last.statement))
        return self.state(statement, reason, Kind.ALGEBRA, rule=rule, **details)

    def rework(self, right: Any, rule: Rule | None = None, level: Level = Level.USUAL) -> Self:
        """As `algebra`, but in place of the last line on the page, if that is plain algebra too.

        Otherwise it is a step of its own, at this `level`.
        """
        last = self._own[-1]
        if right == self.right or last.kind != Kind.ALGEBRA or last.theorem or last.conditions:
            return self.algebra(right, "", rule, level=level)
        self._own[-1] = replace(last, level=Level.DETAIL)
        return self.algebra(right, last.reason, rule, level=last.level)

    def deduce(
        self, left: sp.Basic, right: Any, reason: str, rule: Rule | None = None, **details: Any
    ) -> Self:
        """An algebra step with a new left side, such as the solution of earlier equations."""
        return self.state(equation(left, right), reason, Kind.ALGEBRA, rule=rule, **details)

    def state(
        self,
        statement: sp.Basic,
        reason: str,
        kind: Kind,
        conditions: Iterable[Condition] = (),
        **details: Any,
    ) -> Self:
        """Add any step. A condition that cannot hold raises its error here."""
        given = self.given
        new = tuple(filter(None, (self._require(each) for each in conditions)))
        step = Step(
            statement, reason, kind, self.title, conditions=new, assumptions=given, **details
        )
        return self.record(step)

    def record(self, step: Step) -> Self:
        """Add a step as it is."""
        self._own.append(step)
        self.facts.record(step)
        return self

    def _require(self, condition: Condition) -> Condition | None:
        holds = self.facts.unfold(condition.holds)
        known = decide(holds, self.given)
        if known is False:
            if condition.holds is sp.false:
                raise condition.error(f"it is not true here that {condition.meaning.rstrip(',')}")
            raise condition.error(
                f"{condition.meaning} only if {condition.holds}, which fails here"
            )
        if known:
            return None
        plain = replace(condition, holds=plain_condition(holds, self.given))
        self.requirements.append(plain)
        return plain

    def substitute(self, reason: str = "Substitute the results above.") -> Self:
        """Replace the quantities of used results by their forms."""
        return self.algebra(self.opened(), reason)

    def tidy(self, reason: str = "") -> Self:
        """Substitute what was used, and simplify, in one step."""
        opened = self.opened()
        usual = "Simplify." if opened == self.right else "Substitute and simplify."
        return self.algebra(self.tidied(opened), reason or usual)

    def sum_up(
        self,
        meaning: str = "the series converges",
        error: type[SymqError] = ModelError,
        infinite: bool = False,
        reduce_finite: bool = False,
    ) -> Self:
        """Do the sums of the last step: cut each at its break points, then close the parts.

        Convergence becomes a condition with that `meaning` and `error`. With `infinite`, a series
        that is known to diverge has the value oo. For `reduce_finite` see `Closer`.
        """
        summation.sum_up(self, meaning, error, infinite, reduce_finite)
        return self

    def multiply_out(self, top: sp.Expr = sp.oo, listed: bool = False) -> Self:
        """Do the products of the last step, whose upper limits are at most `top`.

        With `listed`, the answer is a table with a row for each upper limit.
        """
        summation.multiply_out(self, top, listed)
        return self

    def tidied(self, expr: sp.Basic) -> sp.Basic:
        """The textbook form of `expr`, using the short names of this working. Adds no step."""
        return tidy(expr, (*self.given, self.case), self.short_names(expr))

    @property
    def case(self) -> sp.Basic:
        """The range for which the last step is made."""
        return self._own[-1].case if self._own else sp.true

    @property
    def known(self) -> tuple[sp.Basic, ...]:
        """All that holds at the last step, with what its short names stand for."""
        stated = (*self.given, *sp.And.make_args(self.case))
        return (*(each for each in stated if each is not sp.true), *self.facts.links(self.right))

    def short_names(self, expr: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
        """The names that `expr` rests on, and every ratio such as rho that has been defined."""
        behind = self.facts.behind(expr)
        return {
            left: form
            for left, form in self.facts.forms.items()
            if isinstance(left, Quantity) and (left in behind or isinstance(left, ShortName))
        }

    def done(self, name: Any = None, *, oracle: Oracle | None = None) -> Derivation:
        """The result: the formula for `name`, or else the last line. The working can go on.

        A function in place of the name is the numerical solution, as `oracle` is.

        >>> sq.Working().premise("3*x = 2").done("x").expr
        2/3
        """
        if callable(name) and not isinstance(name, sp.Basic | sp.FunctionClass):
            name, oracle = None, name
        if name is None and "author" not in vars(self):
            return self.finished(oracle)
        found = self.author.run("concluding", lambda: self.author.done(name), keep=False)
        return found if oracle is None else replace(found, oracle=oracle)

    def latex(self, steps: bool | str = True, **options: Any) -> str:
        """The lines so far, as amsmath source.

        >>> "x &= 2y" in sq.Working("A line").premise("x = 2*y").latex()
        True
        """
        return self.finished().latex(steps, **options)

    def markdown(self, steps: bool | str = True, **options: Any) -> str:
        """The lines so far, as Markdown.

        >>> "**A line**" in sq.Working("A line").premise("x = 2*y").markdown()
        True
        """
        return self.finished().markdown(steps, **options)

    def __repr__(self) -> str:
        return self.finished().text() if self._own else f"Working({self.title!r})"

    def _repr_markdown_(self) -> str | None:
        return self.markdown() if self._own else None

    def finished(self, oracle: Oracle | None = None) -> Derivation:
        """The steps as they stand, as a result."""
        if not (self._own or self._used):
            raise ModelError("the working has no lines yet")
        steps = (*self._used, *self._own)
        needs, recalled = tuple(self.requirements), tuple(self._recalled.values())
        return Derivation(self.title, steps, self.scope, needs, oracle, recalled=recalled)


def short_name(label: str, value: sp.Expr, reason: str, scope: Scope) -> Derivation:
    """The definition of a short name for a positive `value`; use it with `keep=True`."""
    return Working("", scope).define(ShortName(label, positive=True), value, reason).done()


def _listed(names: str | Iterable[str]) -> list[str]:
    return names.replace(",", " ").split() if isinstance(names, str) else list(map(str, names))


def _unevaluated(statement: sp.Basic) -> dict[str, bool]:
    return {"evaluate": False} if statement.is_Relational else {}
