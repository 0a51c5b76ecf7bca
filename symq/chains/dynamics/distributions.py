"""The distribution of a function of the state, as far as the generator alone gives it."""

from dataclasses import replace

import sympy as sp

from symq import render
from symq.algebra.inversion import first_order
from symq.chains.dynamics.characteristics import generating_function
from symq.chains.dynamics.generator import Generator, NotAffine
from symq.chains.dynamics.moments import Moments
from symq.chains.rules.numeric_chain import compiled
from symq.derivation import Derivation, Point, Working, number_at
from symq.derivation.equations import simplified
from symq.derivation.inversions import invert_generating
from symq.distributions import Distribution
from symq.distributions.moments import noun
from symq.errors import NoClosedFormError
from symq.kernel import Condition, Kind, prose
from symq.kernel.cases.branches import gathered
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Member, Quantity, Restated, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.field import factored
from symq.kernel.rules.inversion import FirstOrder, Inverse, PartialFractions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.tables import NumericTable
from symq.theorems.dynamics import cauchy_product, sum_of_increments
from symq.theorems.probability import complement
from symq.theorems.recurrence import walk_position

_MOST_OPERATIONS_UNNAMED = 3


def numeric_table(
    generator: Generator, time: sp.Expr | None, expr: sp.Expr, point: Point
) -> NumericTable | None:
    """The distribution of `expr`, by a numerical solution of the chain."""
    found = generator.numeric(point, None if time is None else float(number_at(time, point)))
    if found is None:
        return None
    known = substitute(expr, {e: point[e.name] for e in expr.free_symbols - {*generator.variables}})
    value = compiled(known, generator.variables)
    return NumericTable([float(value(state)) for state in found], list(found.values()))


class FromGenerator(Distribution):
    """Its moments solve linear equations. In the steady state, `obstacle` keeps back the rest."""

    def __init__(
        self, moments: Moments, expr: sp.Expr, label: str, description: str, obstacle: str = ""
    ) -> None:
        generator = moments.generator
        super().__init__(label, description, generator.scope, discrete=bool(expr.is_integer))
        self.moments, self.generator, self.expr, self.obstacle = moments, generator, expr, obstacle
        self.signed = not all(
            map(generator.is_nonnegative, expr.free_symbols & {*generator.variables})
        )
        self.signed = self.signed or any(
            e.could_extract_minus_sign() for e in sp.Add.make_args(sp.expand(expr))
        )

    @property
    def introduction(self) -> str:
        """The sentence that opens a working. A variable needs no other name."""
        if self.moments.state is not None:
            return ""
        name, at, time = self.description.partition(" at ")
        if at and name.isidentifier() and name != self.label:
            return prose("Let {} be the value of {} at {}.", Quantity(self.label), self.expr, time)
        return "" if name == self.label else super().introduction

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return numeric_table(self.generator, self.moments.time, self.expr, point)

    def _derive_moment(self, order: int) -> Derivation:
        title = f"{noun(order)} of {self.description}"
        return self.moments.mean(title, self.moment_symbol(order), self.expr**order)

    def _derive_variance(self) -> Derivation:
        left = self.symbols.operator("Var")
        return self.moments.covariance(
            f"Variance of {self.description}", left, self.expr, self.expr
        )

    def _derive_pgf(self) -> Derivation:
        counted, time = sp.Add.make_args(self.expr), self.moments.time
        try:
            if time is None:
                raise NotAffine(self.obstacle)
            if not set(counted) <= set(self.generator.variables):
                raise NotAffine(f"{self.expr} is not a sum of variables")
            family = self.symbols.pgf
            if self.moments.state and not self.generator.discrete:
                family = Quantity(f"G(#1, {render.latex(time)})")
            left = family(self.scope.variable("z"))
            title = f"Generating function of {self.description}"
            found = generating_function(self.moments, counted, time, left, title)
        except NotAffine as reason:
            raise NoClosedFormError(
                f"no exact form for the distribution of {self.description}: {reason}; "
                "its mean(), variance() and moment(k) are exact"
            ) from None
        work = Working(title, self.scope)
        work.assume(
            sp.And(*(e for z in left.arguments for e in (z >= -1, z <= 1))),
            "a generating function is taken",
        )
        work.include(found)
        return work.done()

    def _derive_pmf(self) -> Derivation:
        work, n = Working(f"Distribution of {self.description}", self.scope), self.variable
        generating = self.pgf()
        (z,) = work.use(generating).arguments
        if (modified := self._modified_geometric(work, generating)) is not None:
            return modified
        # The negative binomial series has no term to start from if its exponent is 0.
        poles = (e.exp for e in generating.form.atoms(sp.Pow) if sp.denom(e.base).has(z))
        counts = [each for each in poles if each.is_nonnegative and not each.is_positive]
        work.requirements += [Condition(e > 0, "the chain does not start empty") for e in counts]
        family, parameter = _family(work, generating.form, z)
        if family.startswith(("Poisson", "binomial")) and (
            series := first_order(generating.form, z)
        ):
            start, _, a, b = series
            rule = FirstOrder(generating.quantity, n, start, a, b)
            if start == 0:
                return self._in_parameter(work, rule, family, parameter)
        try:
            found = invert_generating(
                work.branch(), generating.quantity, self.symbols.pmf(n)
            ).done()
        except NoClosedFormError:
            return self._by_factors(work, generating)
        *earlier, last = found.steps
        if not family:
            return found
        template = "This is the generating function of the {} {}. Its coefficient of {} is"
        last = replace(last, reason=prose(template, family, parameter, z**n))
        return replace(found, steps=(*earlier, last))

    def _in_parameter(
        self, work: Working, rule: FirstOrder, family: str, value: sp.Expr
    ) -> Derivation:
        """A Poisson or binomial pmf, with a name for its parameter if that `value` is long."""
        n, (z,), form = self.variable, self.pgf().variables, self.pgf().form
        is_poisson, size = form.func is sp.exp, form.as_base_exp()[1]
        letter = next(e for e in ("mabc" if is_poisson else "qrab") if e not in self.scope.symbols)
        name = Quantity(f"{letter}(#1)", nonnegative=True)(self.moments.time)
        opening: str = prose("This is the generating function of the {}", family)
        if value.is_Add or sp.count_ops(value) > _MOST_OPERATIONS_UNNAMED:
            work.define(name, value, opening)
            opening = ""
        else:
            name, opening = value, prose("{} {}. ", opening, value)
        term = sp.exp(-name) * name**n / sp.factorial(n)
        if not is_poisson:
            term = sp.binomial(size, n) * name**n * (1 - name) ** (size - n)
            term = sp.Piecewise((term, n <= size), (0, True))
        reason = prose("{}The coefficient of {} in {} is", opening, z**n, rule.of)
        return work.deduce(self.symbols.pmf(n), term, reason, rule).done()

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        if (form, n) != ("pmf", 0) or self.signed or self.moments.time is None:
            return None
        work = Working(f"Distribution of {self.description}", self.scope)
        at_zero = work.use(self.pgf(), 0)
        reason = "The constant term of the generating function is"
        work.define(self.symbols.pmf(0), at_zero, reason)
        value = gathered(work.facts.unfold(at_zero), work.known)
        return work.algebra(work.tidied(value), "Substitute and simplify.").done()

    def _modified_geometric(self, work: Working, generating: Derivation) -> Derivation | None:
        """A ratio of two linear functions of z has an atom at 0, and is geometric beyond it."""
        n, (z,) = self.variable, generating.variables
        parts = sp.fraction(sp.together(generating.form))
        if not all(each.is_polynomial(z) and sp.degree(each, z) == 1 for each in parts):
            return None
        top, bottom = (sp.Poly(each, z) for each in parts)
        if top.nth(0) == 0:
            return None
        letters = (
            (r"\alpha", r"\beta")
            if not {"alpha", "beta"} & {*self.scope.symbols}
            else (r"\xi", r"\eta")
        )
        atom, ratio = map(Quantity, letters)
        values = (factored(each / bottom.nth(0)) for each in (top.nth(0), -bottom.LC()))
        stated = sp.Tuple(*map(equation, (atom, ratio), values))
        work.state(stated, "Let", Kind.DEFINITION)
        size = (1 - atom) * (1 - ratio)
        split = Restated(generating.quantity.family.name)(z)
        rule = PartialFractions(generating.quantity)
        work.deduce(split, atom + size * z / (1 - ratio * z), "Then", rule)
        terms = sp.Piecewise((atom, sp.Eq(n, 0)), (size * ratio ** (n - 1), True))
        reason = prose("Expanding the geometric series, the coefficient of {} is", z**n)
        return work.deduce(
            self.symbols.pmf(n), terms, reason, Inverse(generating.quantity, n)
        ).done()

    def _by_factors(self, work: Working, generating: Derivation) -> Derivation:
        """Each power or exponential in the generating function has a series of its own."""
        n, (z,) = self.variable, generating.variables
        constant, factors = _factors(generating.form, z)
        if len(factors) != 2:
            raise NoClosedFormError(
                f"no exact form for the distribution of {self.description}; its pgf() is exact"
            )
        families = Quantity("a_{#1}"), Quantity("b_{#1}")
        for family, factor in zip(families, (constant * factors[0], factors[1]), strict=True):
            part = Quantity(f"{family.name[0].upper()}(#1)")(z)
            which = (
                "One factor of the generating function" if family is families[0] else "The other"
            )
            work.define(part, factor, prose("{}, with the coefficients {}, is", which, family(n)))
            invert_generating(work, part, family(n))
        j = fresh_index(n, *work.scope.symbols.values(), letters="jlmh")
        return work.apply(cauchy_product(*families, n, j), self.symbols.pmf(n)).done()


def _family(work: Working, generating: sp.Expr, z: sp.Symbol) -> tuple[str, sp.Expr]:
    """If this is a usual generating function, words that lead to its last parameter, and that."""
    (base, power), unknown = generating.as_base_exp(), ("", sp.S.Zero)
    if generating.func is sp.exp:
        is_linear = power.is_polynomial(z) and sp.degree(power, z) == 1
        return ("Poisson distribution with mean", power.diff(z)) if is_linear else unknown
    top, bottom = sp.fraction(sp.together(base))
    if power.has(z) or not (
        top.is_polynomial(z) and bottom.is_polynomial(z) and power.is_nonnegative
    ):
        return unknown
    if sp.degree(top, z) == 1 and not bottom.has(z):
        return prose("binomial distribution with parameters {} and", power), work.tidied(
            base.diff(z)
        )
    if sp.degree(bottom, z) != 1 or (top.has(z) and (top / z).has(z)):
        return unknown
    success = work.tidied(bottom.xreplace({z: sp.S.One}) / bottom.xreplace({z: sp.S.Zero}))
    if power == 1:
        return "geometric distribution with parameter", success
    return prose("negative binomial distribution with parameters {} and", power), success


def _factors(product: sp.Expr, z: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]]:
    """A constant, and exponentials or powers of linear functions of `z`, each once."""
    constant, moving = product.as_independent(z, as_Add=False)
    exponentials = [each for each in sp.Mul.make_args(moving) if each.func is sp.exp]
    powers: dict[sp.Expr, sp.Expr] = {}
    tops = []
    for base, power in (e.as_base_exp() for e in sp.Mul.make_args(moving) if e.func is not sp.exp):
        top, bottom = sp.fraction(sp.together(base))
        scale = bottom.xreplace({z: sp.S.Zero})
        tops.append((top / scale, power))
        if bottom.has(z):
            powers[1 + sp.factor(bottom.diff(z) / scale) * z] = -power
    for top, power in tops:
        line = next((each for each in powers if _is_multiple(top, each, z)), top)
        constant *= (1 if line == top else top.xreplace({z: sp.S.Zero})) ** power
        powers[line] = powers.get(line, 0) + power
    return constant, [*(base**power for base, power in powers.items()), *exponentials]


def _is_multiple(top: sp.Expr, line: sp.Expr, z: sp.Symbol) -> bool:
    return proves_equal(top, top.xreplace({z: sp.S.Zero}) * line, ())


class WalkPosition(FromGenerator):
    """The position of a simple random walk after some steps.

    For a given number of them, `general` answers what needs a formula for every number.
    """

    def __init__(
        self,
        moments: Moments,
        expr: sp.Expr,
        label: str,
        description: str,
        general: Distribution | None = None,
    ) -> None:
        super().__init__(moments, expr, label, description)
        self.general = general

    @property
    def _up(self) -> sp.Expr:
        first = self.generator.rules.moves[0]
        return first.rate if first.target[0] - self.expr == 1 else 1 - first.rate

    def _derive_moment(self, order: int) -> Derivation:
        if order > 1:
            return self.general.moment(order) if self.general else super()._derive_moment(order)
        work, mean = self._one_step("Mean")
        total = sum_of_increments(*self.generator.rules.start, mean, self.moments.time)
        work.apply(total, self.moment_symbol(1), "The means of the steps add up, so")
        return work.algebra(work.facts.unfold(work.right), "Substitute.").done()

    def _derive_variance(self) -> Derivation:
        (work, mean), spread = self._one_step("Variance"), Quantity(r"\operatorname{Var}(Y)")
        reason: str = prose("Since {},", equation(Quantity("Y") ** 2, 1))
        work.define(spread, 1 - mean**2, reason).algebra(simplified(work, work.right), "Simplify.")
        total = sum_of_increments(sp.S.Zero, spread, self.moments.time)
        reason = "The steps are independent, so their variances add up:"
        work.apply(total, self.symbols.operator("Var"), reason)
        return work.algebra(work.facts.unfold(work.right), "Substitute.").done()

    def _one_step(self, measure: str) -> tuple[Working, Quantity]:
        """A working that has found the mean of one step."""
        work, mean = (
            self.generator.working(f"{measure} of {self.description}"),
            Quantity(r"\mathbb{E}[Y]"),
        )
        reason = prose(
            "Let {} be {}. Each step {} is 1 or {}, with mean",
            *(Quantity(self.label), self.description, Quantity("Y"), sp.S.NegativeOne),
        )
        return work.define(mean, 2 * self._up - 1, reason), mean

    def _steps_up(self, measure: str) -> tuple[Working, Member, str]:
        """A working with the probability of j steps up, and words for where those end."""
        (start,), steps = self.generator.rules.start, self.moments.time
        work = self.generator.working(f"{measure} of {self.description}")
        j = fresh_index(self.variable, *self.scope.symbols.values(), letters="jlm")
        j = sp.Symbol(j.name, integer=True, nonnegative=True)
        each = Quantity("b_{#1}")(j)
        reason = prose(
            "Let {} be {}. The steps are independent, so the probability that {} of them are up is",
            *(Quantity(self.label), self.description, j),
        )
        work.apply(walk_position(self._up, j, steps - j), each, reason)
        return work, each, prose("The walk is then at {}", start + 2 * j - steps)

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        (start,), steps = self.generator.rules.start, sp.S(self.moments.time)
        if form != "pmf" or not (start.is_Integer and steps.is_Integer):
            return None
        work, each, ends = self._steps_up("Distribution")
        ups = (steps + n - start) / 2
        if not (ups.is_Integer and 0 <= ups <= steps):
            return work.define(
                self.symbols.pmf(n), 0, prose("{}, which is never {}, so", ends, n)
            ).done()
        work.define(self.symbols.pmf(n), each.family(ups), prose("{}, so", ends))
        return work.algebra(work.facts.unfold(work.right), "Substitute.").done()

    def _derive_tail(self) -> Derivation:
        (start,), steps, n = self.generator.rules.start, self.moments.time, self.variable
        work, each, ends = self._steps_up("Tail")
        above = sp.Sum(each, (*each.arguments, sp.floor((steps + n - start) / 2) + 1, steps))
        total = sp.Piecewise((1, n < start - steps), (above, n < start + steps), (0, True))
        reason = prose("{}. Summing over the values above {} gives", ends, n)
        return work.define(self.symbols.tail(n), total, reason).done()

    def _derive_cdf(self) -> Derivation:
        work, n = Working(f"Distribution function of {self.description}", self.scope), self.variable
        return work.apply(complement(work.use(self.tail(), n)), self.symbols.cdf(n)).done()

    def _derive_pmf(self) -> Derivation:
        (start,), steps, n = self.generator.rules.start, self.moments.time, self.variable
        work = self.generator.working(f"Distribution of {self.description}")
        ups, downs = (steps + n - start) / 2, (steps - n + start) / 2
        possible = sp.And(abs(n - start) <= steps, sp.Eq(sp.Mod(2 * ups, 2), 0))
        reason = prose(
            "The walk is at {} if {} of its steps were up and {} down. The steps are independent, "
            "so the number that go up is binomial with parameters {} and {}:",
            *(n, ups, downs, steps, self._up),
        )
        position = walk_position(self._up, ups, downs, possible)
        return work.apply(position, self.symbols.pmf(n), reason).done()
