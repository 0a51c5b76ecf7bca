"""A distribution that the user defines by one formula."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import sympy as sp

from symq import oracle
from symq.budget import within_limit
from symq.derivation import Derivation, Domain, Point, Scope, Working
from symq.derivation.calculus import integrate, neat, take_limit
from symq.derivation.scope import exact
from symq.distributions import nonnegativity
from symq.distributions.counts import summed
from symq.distributions.numerical import Inverted
from symq.distributions.routes import NOUNS
from symq.distributions.standard import Standard, as_list, floats, listed
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, prose
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.intervals import pieces
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index, name_key
from symq.kernel.expressions.trees import folded
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.signs.decider import decide
from symq.numeric.enclosures import estimate
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none

_VARIABLES = {"pdf": "tx", "tail": "tx", "cdf": "tx", "pmf": "nk", "lst": "s", "pgf": "z"}
_TOTALS = {"pdf": "integrates to", "pmf": "sums to", "lst": "at 0 is", "pgf": "at 1 is"}
_CLOSE_TO_ONE = 1e-8


class Law(Standard):
    """A distribution that is defined by one formula, which may be an earlier result.

    It is a `pdf`, `cdf` or `tail` (in t or x), a `pmf` (in n or k), an `lst` (s) or a `pgf` (z).
    `support=(low, high)` is where the formula holds. With `normalize`, a density or a pmf is
    divided by its total. `variable` names another symbol as the argument.

    >>> sq.Law(pdf="1 + a*(2*t - 1)", support=(0, 1)).mean()
    E[X] = 1/2 + a/6, for a ≤ 1
    """

    def __init__(
        self,
        *,
        pdf: Any = None,
        cdf: Any = None,
        tail: Any = None,
        pmf: Any = None,
        lst: Any = None,
        pgf: Any = None,
        support: Any = None,
        normalize: bool = False,
        variable: Any = None,
        scope: Scope | None = None,
    ) -> None:
        forms = {"pdf": pdf, "cdf": cdf, "tail": tail, "pmf": pmf, "lst": lst, "pgf": pgf}
        given = {name: each for name, each in forms.items() if each is not None}
        if len(given) != 1:
            raise ModelError(f"define a distribution by exactly one of {', '.join(forms)}")
        ((self.form, text),) = given.items()
        description = f"a variable with a given {NOUNS[self.form]}"
        super().__init__(description, scope, discrete=self.form in ("pmf", "pgf"))
        self._unscaled: sp.Expr | None = None
        """The formula as it was given, if it had to be divided by its total."""
        self.own_forms = (self.form,)
        self._origin = text if isinstance(text, Derivation) else None
        self._conditions: list[Condition] = []
        if self._origin is not None:
            text = self._build_on(self._origin, variable)
        self.formula = self._read(text, support, variable)
        within_limit("checking the distribution", lambda: self._check(normalize))

    def __repr__(self) -> str:
        return f"Law({self.form}={self.formula})"

    @property
    def introduction(self) -> str:
        kind = "a random count" if self.discrete else "a nonnegative random variable"
        names = sorted(self.formula.free_symbols - {variable_of(self, self.form)}, key=str)
        if not names:
            return self._let(kind)
        return self._let(f"{kind} with parameter{'s' * (len(names) > 1)} {{}}", as_list(names))

    def _build_on(self, result: Derivation, variable: Any) -> sp.Expr:
        """Take over the parameters and the conditions of a result, and give its formula."""
        own = [each.name for each in result.variables] or _VARIABLES[self.form]
        name = self._variable_in(result.value, own if variable is None else [str(variable)])
        self.scope.include(result.scope)
        self.scope.symbols.pop(name, None)

        def is_on_parameters(each: Condition) -> bool:
            return name not in {name_key(symbol.name) for symbol in each.holds.free_symbols}

        self.scope.constraints = list(filter(is_on_parameters, self.scope.constraints))
        self._conditions += filter(is_on_parameters, result.requirements)
        usual = sp.Symbol(variable_of(self, self.form).name if variable is None else name)
        return result.value.xreplace(
            {each: usual for each in result.value.free_symbols if name_key(each.name) == name}
        )

    @staticmethod
    def _variable_in(formula: sp.Expr, choices: Sequence[str]) -> str:
        names = {name_key(each.name) for each in formula.free_symbols}
        return next((e for e in map(name_key, choices) if e in names), name_key(choices[0]))

    def _read(self, text: Any, support: Any, variable: Any) -> sp.Expr:
        what = f"the {NOUNS[self.form]}"
        choices = _VARIABLES[self.form] if variable is None else [str(variable)]
        if self._origin is not None and variable is None:
            choices = [variable_of(self, self.form).name]
        if support is not None:
            self.support = self._read_support(support)
        # A symbol that bounds the support is a parameter, as n is in a pmf on 0, ..., n.
        bounds = {name_key(each.name) for each in sp.Tuple(*self.support).free_symbols}
        choices = [each for each in choices if name_key(each) not in bounds] or choices
        name = self._variable_in(exact(text, what), choices)
        own = sp.Symbol(name, **variable_of(self, self.form).assumptions0)
        formula = self.scope.formula(text, what, variables=[own])
        if formula.has(sp.nan, sp.zoo, sp.I):
            raise ModelError(f"{what} must be a real formula, not {formula}")
        x, (low, high) = variable_of(self, self.form), self.support
        formula = formula.xreplace({own: x})
        if self.form in ("lst", "pgf"):
            return formula
        outside = {"tail": (1, 0), "cdf": (0, 1)}.get(self.form, (0, 0))
        within = x <= high if self.form in ("pmf", "pdf") else x < high
        return sp.Piecewise((outside[0], x < low), (formula, within), (outside[1], True))

    def _read_support(self, support: Any) -> tuple[sp.Expr, sp.Expr]:
        ends = listed(support, "the support")
        if len(ends) != 2 or self.form in ("lst", "pgf"):
            raise ModelError(
                "the support is a pair (low, high), for a distribution not given by a transform"
            )
        domain = Domain.NONNEGATIVE_INTEGER if self.discrete else Domain.NONNEGATIVE
        low = self.scope.read(ends[0], "the lower end", domain)
        if ends[1] is None or exact(ends[1], "the upper end") is sp.oo:
            return low, sp.oo
        high = self.scope.read(ends[1], "the upper end", domain)
        self.scope.constrain(
            low <= high if self.discrete else low < high, "the support is not empty"
        )
        return low, high

    def _check(self, normalize: bool) -> None:
        total = self._total()
        if isinstance(total, sp.Piecewise) and total.args[0].expr == 1 and not normalize:
            self.scope.constrain(total.args[0].cond, "the probabilities sum to 1")
            total = sp.S.One
        if total is not None and not _is_one(total):
            if not (normalize and self.form in ("pdf", "pmf") and total.is_finite is not False):
                scalable = self.form in ("pdf", "pmf") and total.is_finite is not False
                advice = "; pass normalize=True to scale it" * scalable
                says = _TOTALS.get(self.form, "holds a total probability of")
                raise ModelError(f"the {NOUNS[self.form]} {says} {total}, not 1{advice}")
            if total == 0:
                raise ModelError(f"the {NOUNS[self.form]} is zero everywhere")
            self._unscaled, self.formula = self.formula, folded(self.formula / total)
        self._require_nonnegative()

    @property
    def _given(self) -> tuple[sp.Basic, ...]:
        return (*self.scope.given, *(each.holds for each in self._conditions))

    def _require_nonnegative(self) -> None:
        x, formula = variable_of(self, self.form), self.formula
        if formula.free_symbols - {x} and not formula.has(Opaque, sp.DiracDelta):
            if self.form in ("lst", "pgf"):
                self._conditions += nonnegativity.of_series(formula, x, self.discrete, self._given)
            for weight, support in self._pieces(x):
                self._conditions += nonnegativity.at_the_ends(weight, x, support, self._given)
                self.scope.constraints += nonnegativity.on_a_grid(weight, x, support, self._given)
        if decide(sp.And(*self._given)) is False:
            raise ModelError(
                f"the {NOUNS[self.form]} gives a negative probability, whatever its parameters are"
            )
        if not formula.has(Opaque):
            nonnegativity.refute(self.form, formula, x, self.support, self._given)

    def _pieces(self, x: sp.Symbol) -> Iterator[tuple[sp.Expr, tuple[sp.Expr, sp.Expr]]]:
        """The density or the pmf on each interval on which it has one formula, other than 0."""
        if self.form in ("lst", "pgf"):
            return
        try:
            (parts, _), *others = by_cases(partial(pieces, self.formula, x), Known(self._given))
        except OutOfReach:
            return
        if others:  # The order of the pieces depends on the parameters.
            return
        for part in parts:
            slope = {"tail": -1, "cdf": 1}.get(self.form)
            weight = part.value if slope is None else slope * part.value.diff(x)
            if weight != 0:
                yield weight, (part.low, part.high - int(self.discrete))

    def _total(self) -> sp.Expr | None:
        """The total probability; what it needs in order to be finite becomes a constraint."""
        work, x = Working("total probability", self.scope), variable_of(self, self.form)
        work.requirements += self._conditions
        left, meaning = self.moment_symbol(0), f"the {NOUNS[self.form]} has a finite total"
        try:
            if self.form == "pdf":
                integrate(work.define(left, sp.Integral(self.formula, (x, 0, sp.oo)), ""), meaning)
            elif self.form == "pmf":
                summed(work.define(left, sp.Sum(self.formula, (x, *self.support)), ""), meaning)
            else:
                end = {"lst": 0, "pgf": 1}.get(self.form, sp.oo)
                far = self.formula.args[-1].expr if self.formula.is_Piecewise else self.formula
                total = 1 - far if self.form == "tail" else far
                side = "+" if self.form == "lst" else "-"
                take_limit(work.define(left, sp.Limit(total, x, end, side), ""))
        except NoClosedFormError:
            return self._numeric_total()
        for each in work.requirements[len(self._conditions) :]:
            self.scope.constrain(each.holds, each.meaning)
        return work.right

    def _numeric_total(self) -> sp.Expr | None:
        dist = None if self.scope.symbols or self.form != "pdf" else self.numeric_distribution({})
        total = None if dist is None else dist.expect(lambda _: 1.0)
        if total is None:
            raise NoClosedFormError(
                f"cannot tell whether the {NOUNS[self.form]} holds a total probability of 1; "
                "give its parameters numbers, or define the distribution by its tail"
            )
        if abs(total - 1) > _CLOSE_TO_ONE:
            raise ModelError(f"the density integrates to about {total:.6g}, not 1")
        return None

    def _derive_form(self, form: str) -> Derivation:
        work, x = begin(self, self.form), variable_of(self, self.form)
        reason = self._lead_to(self.form)
        if self._origin is not None:
            work.include(self._origin)
            work.scope, work.requirements = Scope(self.scope), []
        left = getattr(self.symbols, self.form)(x)
        if self._unscaled is not None and self._origin is None:
            reason = self._scaled_by_total(work, self._unscaled, x)
        is_nested = len(self.formula.atoms(sp.Piecewise)) > 1
        formula = neat(work, self.formula, x) if is_nested else self.formula
        return work.define(left, formula, reason, conditions=self._conditions).done()

    def _scaled_by_total(self, work: Working, formula: sp.Expr, x: sp.Symbol) -> str:
        """State the total of the `formula` that was given, and say why the next line holds."""
        name = Quantity(fresh_index(*self.scope.symbols.values(), x, letters="CKA").name)
        inner = [each for each, _ in formula.args if each != 0] if formula.is_Piecewise else []
        shown = inner[0] if len(inner) == 1 else formula
        reason = prose("{} proportional to {}, whose total is", self._lead_to(self.form), shown)
        if self.discrete:
            summed(work.define(name, sp.Sum(shown, (x, *self.support)), reason))
        else:
            integrate(work.define(name, sp.Integral(shown, (x, *self.support)), reason))
        return prose("Dividing by {} gives", name)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:

        x, named = variable_of(self, self.form), {name_key(k): v for k, v in point.items()}
        parameters = self.formula.free_symbols - {x}
        numbers = {e: needed(named.get(name_key(e.name))) for e in parameters}
        formula = substitute(self.formula, numbers)
        if self.form in ("lst", "pgf"):
            return Inverted(formula, x, self.discrete)

        def value(at: float) -> float:
            return float(needed(estimate(formula, {x: sp.Rational(at)}, 17)))

        if self.form == "pmf":
            return oracle.Table.listing(value)
        tests = (each.lhs - each.rhs for each in formula.atoms(sp.core.relational.Relational))
        ends = [root for each in tests for root in sp.Poly(each, x).real_roots()]
        breaks = [each for each in floats(point, *ends) if each > 0]
        if self.form == "pdf":
            needed(None if formula.has(sp.DiracDelta) else True)
            return oracle.Density(value, breaks=breaks)
        return oracle.Survival(value if self.form == "tail" else lambda at: 1 - value(at), breaks)


def _is_one(total: sp.Expr) -> bool:
    """By a proof; a number may also be 1 to forty digits."""
    if proves_equal(total, sp.S.One):
        return True
    ball = estimate(total, {}, 50) if total.is_number and total.is_finite is not False else None
    return ball is not None and abs(float(ball - 1)) < 1e-40
