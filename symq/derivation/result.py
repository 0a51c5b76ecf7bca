"""The one result type."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symq import render
from symq.budget import within_limit
from symq.derivation.mathematics import Mathematics
from symq.derivation.scope import Scope
from symq.derivation.verification import Oracle, verify
from symq.errors import ModelError
from symq.kernel import Condition, Facts, Step, Verdict
from symq.kernel.analysis.series import Remainder
from symq.kernel.expressions.quantities import Approximation, Member, Quantity, equation
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.trees import atoms
from symq.render.decimals import Typed

if TYPE_CHECKING:
    from symq.numeric import NumericFunction


@dataclass(frozen=True, eq=False)
class Recipe:
    """A formula in the quantities of some results, of which a result was made."""

    formula: sp.Expr
    results: tuple["Derivation", ...]
    is_named: bool = False
    """Whether the result has a name, by which it enters a larger formula."""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the user wrote."""
        members = self.formula.atoms(Member)
        outside = self.formula.xreplace({each: sp.Dummy() for each in members})
        return {each for each in outside.free_symbols if not each.is_Dummy}


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Mathematics):
    """A result with its working. The answer is the right side of the last step.

    >>> wait = sq.queue("M/M/1").wait.mean()
    >>> wait.conditions
    lam < mu
    >>> wait.subs(lam=1, mu=2).expr
    1/2
    """

    title: str
    steps: tuple[Step, ...]
    scope: Scope = field(default_factory=Scope)
    requirements: tuple[Condition, ...] = ()
    """The conditions that the derivation found, each with its meaning."""
    oracle: Oracle | None = None
    """The numerical solution of the model at a point, for `verify`."""
    source: Any = None
    """The model or distribution that was asked, for checking a claim against its neighbours."""
    question: str = ""
    """What it was asked, as a path such as `wait.mean`."""
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """What `subs` has put in so far."""
    recalled: tuple[render.Recalled, ...] = ()
    """The results that it uses and, by default, prints without their steps."""
    recipe: Recipe | None = None
    """For a result of arithmetic, what it was made of."""
    introduction: str = ""
    """The sentence that opens its working, in place of the one that its `source` gives."""

    @property
    def quantity(self) -> sp.Basic:
        """What was derived: the left side of the last step."""
        return self.steps[-1].statement.lhs

    @property
    def form(self) -> sp.Basic:
        r"""The answer as it is printed, with short names such as rho.

        >>> sq.queue("M/M/1").number.mean().form
        \rho/(1 - \rho)
        """
        return self.steps[-1].statement.rhs

    @property
    def is_approximate(self) -> bool:
        """Whether the result rests on an approximation.

        >>> sq.Exponential("mu").mean().is_approximate
        False
        """
        return any(isinstance(each.statement, Approximation) for each in self.steps)

    @cached_property
    def facts(self) -> Facts:
        """What the steps have established."""
        return Facts(self.steps)

    @cached_property
    def value(self) -> sp.Basic:
        """The answer in the parameters alone, in symq's own symbols.

        >>> sq.Exponential("mu").mean().value
        1/mu
        """
        value = self.facts.unfold(self.form)
        return value.replace(Remainder, lambda _: sp.S.Zero) if atoms(value, Remainder) else value

    @cached_property
    def expr(self) -> sp.Basic:
        """The answer in the model's parameters alone, in the user's symbols.

        >>> sq.queue("M/M/1").utilization().expr
        lam/mu
        """
        return self.scope.restore(self.value)

    @cached_property
    def conditions(self) -> sp.Basic:
        """When the result holds, as a SymPy boolean.

        >>> sq.queue("M/M/1").number.mean().conditions
        lam < mu
        """
        return self.scope.restore(sp.And(*(each.holds for each in self.requirements)))

    @property
    def where(self) -> tuple[sp.Basic, ...]:
        """An equation for each short name that the printed answer needs.

        >>> [each.rhs for each in sq.queue("M/M/1").number.mean().where]
        [lam/mu]
        """
        forms = self.facts.forms
        return tuple(equation(left, forms[left]) for left in self.facts.behind(self.form))

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The arguments of a distribution or a transform: `(t,)` for a tail.

        >>> sq.Exponential("mu").tail().variables
        (t,)
        """
        left = self.quantity
        members = [left] if isinstance(left, Member) else sorted(left.atoms(Member), key=str)
        arguments = (each for member in members for each in member.arguments)
        return tuple(dict.fromkeys(each for each in arguments if each.is_Symbol))

    @property
    def guards(self) -> tuple[Condition, ...]:
        """All that is enforced when numbers go in: the model's constraints, then the result's."""
        return (*self.scope.constraints, *self.requirements)

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        """The guards as SymPy conditions.

        >>> sq.queue("M/M/1").number.mean().given
        (lam < mu,)
        """
        return tuple(each.holds for each in self.guards)

    @property
    def before_decimals(self) -> Typed:
        """How its numbers were typed, so that later decimals leave its steps alone."""
        typed = self.scope.typed
        return typed if typed.decimals else Typed(general=frozenset(self.steps))

    @cached_property
    def parameters(self) -> dict[str, sp.Symbol]:
        """Every symbol that may be given a value, by name, whether or not the answer uses it.

        >>> sorted(sq.queue("M/M/1").utilization().parameters)
        ['lam', 'mu']
        """
        free = self.value.free_symbols.union(self.variables, *(e.free_symbols for e in self.given))
        found = {name_key(each.name): each for each in free if not isinstance(each, Quantity)}
        return {each.name: each for _, each in sorted((found | self.scope.symbols).items())}

    def subs(self, *pairs: Any, **values: Any) -> "Derivation":
        """Put values in, exactly: the working goes on with the formula, the numbers and the value.

        Takes keywords by symbol name, a dict, or one symbol and its value. A short name,
        such as rho, may stand in for one of the parameters that it is made of.

        >>> sq.Exponential("mu").mean().subs(mu=4).expr
        1/4
        """
        from symq.derivation.computing import truncated
        from symq.derivation.evaluation import put_in

        named = dict([pairs]) if len(pairs) == 2 else dict(*pairs)
        named = {getattr(key, "name", key): value for key, value in named.items()} | values
        return within_limit("putting the values in", lambda: put_in(truncated(self), named))

    def __float__(self) -> float:
        missing = sorted(each.name for each in self.value.free_symbols)
        if missing:
            raise ModelError(f"no value for {', '.join(missing)}: give each with subs() first")
        if not isinstance(self.value, sp.Expr) or isinstance(self.value, sp.MatrixBase):
            raise ModelError(f"{self.title!r} is not a single number; see its .expr")
        from symq import numeric

        return within_limit("evaluating the result", lambda: numeric.to_float(self.value))

    def __bool__(self) -> bool:
        # `if queue.stability():` must not pass merely because a Derivation exists.
        if self.value is sp.true or self.value is sp.false:
            return bool(self.value)
        if isinstance(self.value, sp.logic.boolalg.Boolean) and not self.value.is_Symbol:
            raise ModelError(f"that depends on whether {self.value}: give values with subs()")
        return True

    def lambdify(self, invalid: str = "raise") -> "NumericFunction":
        """An accurate function of keyword arguments, over NumPy arrays.

        Where a condition fails it raises, or with `invalid="nan"` gives NaN.

        >>> float(sq.Exponential("mu").mean().lambdify()(mu=4))
        0.25
        """
        from symq.derivation.functions import function_of

        return function_of(self, invalid)

    def plot(self, over: Any, /, *limits: Any, **values: Any) -> Any:
        """Matplotlib axes with the result against one symbol; a list of values gives curves.

        >>> len(sq.Exponential("mu").mean().plot("mu", 1, 2).lines)
        1
        """
        from symq.derivation.plotting import draw

        return draw(self, over, limits, values)

    def solve(
        self, unknown: Any, /, equals: Any = None, between: Any = None, **values: Any
    ) -> "Derivation":
        """The value of `unknown` at which this result `equals` a number, a formula or a result.

        Only solutions that meet the conditions, and lie `between` two ends if those are given,
        are kept. Several make a row. `values` go in first.

        >>> sq.Exponential("mu").mean().solve("mu", equals=4).expr
        1/4
        """
        from symq.derivation.design import solve

        return within_limit("solving", lambda: solve(self, unknown, equals, between, values))

    def smallest(self, unknown: Any, /, between: Any = None, **values: Any) -> "Derivation":
        """The least `unknown` for one target: `at_most=`, `at_least=`, `below=` or `above=`.

        >>> sq.Exponential("mu").mean().smallest("mu", at_most=2).expr
        1/2
        """
        from symq.derivation.design import extreme

        return within_limit("the search", lambda: extreme(self, -1, unknown, between, values))

    def largest(self, unknown: Any, /, between: Any = None, **values: Any) -> "Derivation":
        """The greatest `unknown` that meets a target, given as for `smallest`.

        >>> sq.Exponential("mu").mean().largest("mu", at_least=2).expr
        1/2
        """
        from symq.derivation.design import extreme

        return within_limit("the search", lambda: extreme(self, 1, unknown, between, values))

    def compare(self, other: Any, relation: str = "<", /, **values: Any) -> "Derivation":
        """The condition under which this result is less than `other`; also written `a < b`.

        >>> sq.Exponential("mu").mean().compare(1, "<").expr
        mu > 1
        """
        from symq.derivation.design import compare

        return within_limit("the comparison", lambda: compare(self, other, relation, values))

    def __lt__(self, other: Any) -> "Derivation":
        return self.compare(other, "<")

    def __le__(self, other: Any) -> "Derivation":
        return self.compare(other, "<=")

    def __gt__(self, other: Any) -> "Derivation":
        return self.compare(other, ">")

    def __ge__(self, other: Any) -> "Derivation":
        return self.compare(other, ">=")

    def __int__(self) -> int:
        return int(self.value) if self.value.is_Integer else int(float(self))

    def verify(self, simulate: bool = False, **options: Any) -> Verdict:
        """Replay every algebra step, and hold the answer against a numerical solution.

        With `simulate` it is also held against a simulation, which takes the `options` `seed`,
        `jobs`, `progress` and values for the parameters.

        >>> sq.Exponential("mu").mean().verify().status
        'proved'
        """
        if not simulate:
            if options:
                raise ModelError(f"{', '.join(options)} is for a simulation: add simulate=True")
            return verify(self)
        from symq.derivation.simulation import with_simulation

        return with_simulation(self, **options)

    @property
    def page(self) -> render.Page:
        """All that is printed of this result."""
        # The distributions that the model's introduction describes need no sentence of their own.
        described = getattr(self.source, "described", ())
        typed = self.scope.typed
        if getattr(self.source, "scope", Scope()).typed.decimals:
            typed = replace(typed, general=frozenset())
        return render.Page(
            title=self.title,
            steps=self.steps,
            result=self.steps[-1].statement,
            where=self.where,
            conditions=self.requirements,
            given=self.given,
            value=lambda: self.value,
            recalled=tuple(
                replace(e, sentence="") if any(e.source is part for part in described) else e
                for e in self.recalled
                if e.source is None or e.source is not self.source
            ),
            introduction=self.introduction or getattr(self.source, "introduction", ""),
            typed=typed,
            names=getattr(self.source, "printed_names", {}),
        )

    def latex(self, steps: bool | str = True, **options: Any) -> str:
        r"""amsmath source: the working, or the result alone.

        >>> r"\frac{1}{\mu}" in sq.Exponential("mu").mean().latex(steps=False)
        True
        """
        return render.to_latex(self.page, steps, **options)

    def markdown(self, steps: bool | str = True, **options: Any) -> str:
        """Markdown that Jupyter, pandoc and GitHub all read; `flavor=` is for just one of them.

        >>> print(sq.Exponential("mu").mean().markdown(False, flavor="myst", label="mean"))
        $$
        \\mathbb{E}[X] = \\frac{1}{\\mu}
        $$ (eq-mean)
        """
        return render.to_markdown(self.page, steps, **options)

    def typst(self, steps: bool | str = True, **options: Any) -> str:
        """Typst markup: the working, or the result alone.

        >>> print(sq.Exponential("mu").mean().typst(steps=False))
        $ bb(E) [X] = frac(1, mu) $
        """
        return render.to_typst(self.page, steps, **options)

    def text(self, steps: bool | str = True, **options: Any) -> str:
        """Unicode for a terminal.

        >>> print(sq.Exponential("mu").mean().text(steps=False))
        E[X] = 1/μ
        """
        return render.to_text(self.page, steps, **options)

    def json(self, steps: bool | str = True, **options: Any) -> str:
        """Every step as data; docs/output.md describes the fields.

        >>> import json
        >>> len(json.loads(sq.Exponential("mu").mean().json())["steps"]) > 0
        True
        """
        return render.to_json(self.page, steps, **options)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return self.text(steps=False)

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self
