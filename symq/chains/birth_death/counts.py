"""Counts whose distributions are sums over the states of a birth-death chain."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symq.chains.birth_death.balance import Balance
from symq.chains.birth_death.generating_function import by_generating_function
from symq.chains.birth_death.geometric import is_long
from symq.chains.birth_death.totals import term_by_term
from symq.derivation import Derivation, Point, Working, derived
from symq.distributions import Distribution
from symq.distributions.moments import noun, variance
from symq.errors import ModelError
from symq.kernel import Application, Level, prose
from symq.kernel.cases.branches import gathered, table
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.prose import title_of
from symq.kernel.rational.functions import is_zero
from symq.kernel.sums.terms import at
from symq.oracle.birth_death import NumericCount
from symq.oracle.distribution import NumericDistribution
from symq.theorems import markov
from symq.tidy import size

_LONGEST_IN_ROWS = 12
_MOST_ADDED = 3
_GENERATING = ("generating function", "pgf", "transform", "z transform")
_BALANCE = ("balance", "balance equations", "recursion")


class Count(Distribution):
    """max(X - threshold, 0), where X takes the values 0 to `top` with these `masses`."""

    def __init__(
        self,
        label: str,
        description: str,
        balance: Balance,
        masses: Callable[[], Derivation],
        top: sp.Expr,
        numerical_solution: Callable[[Point], NumericCount | None],
        threshold: sp.Expr = sp.S.Zero,
    ) -> None:
        super().__init__(label, description, balance.scope, discrete=True)
        self.balance = balance
        self.state_distribution = masses
        self.top = top
        self.threshold = threshold
        self._numerical_solution = numerical_solution
        self.support = (0, top - threshold)

    def mean(self, method: str | None = None) -> Derivation:
        """The mean. With `method="generating function"`, it is read off that function."""
        return super().mean() if method is None else self._by(method).mean()

    def pmf(self, at: Any = None, method: str | None = None, **named: Any) -> Derivation:
        """P(N = n), with `method` as for the mean."""
        return Distribution.pmf(self if method is None else self._by(method), at, **named)

    def pgf(self, at: Any = None, method: str | None = None, **named: Any) -> Derivation:
        """E[z^N]. With `method="generating function"`, the balance equations are summed.

        >>> sq.queue("M/M/1", arrival=1, service=2).number.pgf(method="generating function").expr
        1/(2 - z)
        """
        return Distribution.pgf(self if method is None else self._by(method), at, **named)

    @derived
    def _by(self, method: str) -> Distribution:
        name = str(method).lower().replace("_", " ").replace("-", " ")
        if self.threshold != 0 or self.path != "number":
            raise ModelError(f"{self.description} has one route only, so leave the method out")
        if name not in _GENERATING + _BALANCE:
            raise ModelError(
                f"unknown method {method!r} for {self.description}: "
                "choose from balance, generating function"
            )
        return self if name in _BALANCE else _FromGeneratingFunction(self)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numerical_solution(point)

    def _supplies(self, form: str) -> bool:
        # With rates that are only named every form is a series, so no other route does better.
        is_series = self.balance.rates.abstract and form in ("pmf", "tail", "pgf", "moment")
        return not is_series and super()._supplies(form)

    @property
    def _is_tabled(self) -> bool:
        """Whether the values are listed one by one, and not given by a formula in n."""
        return bool(self.balance.is_short and self.threshold.is_Integer)

    def _begin(self, what: str) -> tuple[Working, Callable[[sp.Expr], sp.Expr]]:
        work = self.balance.begin(title_of(what, self.description))
        return work, self.balance.totals.probabilities(work, self.state_distribution)

    def _mean_by_flows(self) -> Derivation | None:
        """The mean, where the birth rate falls to 0 in a straight line and deaths have one rate."""
        balance, left = self.balance, self.moment_symbol(1)
        n, birth, death = balance.n, balance.rates.birth, balance.death_at(balance.n)
        is_state = self.threshold == 0 and self.state_distribution == balance.distribution
        if not is_state or self.top is sp.oo or death.has(n) or not balance.totals.is_one_series:
            return None
        if (
            not birth.is_polynomial(n)
            or sp.degree(birth, n) != 1
            or not is_zero(at(birth, n, self.top))
        ):
            return None
        work, _ = self._begin("Mean")
        up, down = birth.xreplace({n: left}), death * (1 - balance.p0)
        reason = prose(
            "Let {} be {}. The birth {} is linear in the state, so its mean is {}. In the steady "
            "state this equals the mean death {}, {}, so",
            *(
                Quantity(self.label),
                self.description,
                balance.rates.noun,
                up,
                balance.rates.noun,
                down,
            ),
        )
        work.apply(markov.event_rate([(sp.S.One, up)]), down, reason, left, level=Level.DETAIL)
        return work.algebra(balance.totals.shortest(work, work.right), reason).done()

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1 and (mean := self._mean_by_flows()) is not None:
            return mean
        work, probability = self._begin(noun(order))
        i, least = self.balance.n, self.threshold
        # State 0 adds nothing, and may have a formula of its own.
        first = 1 if least == 0 and len(self.balance.stretches) > 1 else least
        total = sp.Sum((i - least) ** order * probability(i), (i, first, self.top))
        total = term_by_term(total) if self.balance.is_enumerated else total
        work.define(
            self.moment_symbol(order),
            total,
            f"The {noun(order).lower()} of {self.description} is"
            if order > 1
            else "By definition,",
        )
        return self.balance.totals.total(work).done()

    def _derive_variance(self) -> Derivation:
        return variance(self, cited=self.balance.totals.is_unwieldy(self.mean()))

    def _derive_pmf(self) -> Derivation:
        if self.threshold == 0 and self.top is sp.oo:
            return self._written(self.state_distribution())
        work, probability = self._begin("Distribution")
        n, i, least = self.variable, self.balance.index, self.threshold
        if self._is_tabled and (
            least != 0 or self.balance.is_enumerated or self.balance.rates.listed
        ):
            first = sp.Add(*map(probability, range(int(least) + 1)))
            rows = [first, *map(probability, range(int(least) + 1, int(self.top) + 1)), sp.S.Zero]
            level = Level.USUAL if least != 0 else Level.DETAIL
            work.define(self.symbols.pmf(n), table(n, 0, rows), "Hence", level=level)
            return work.algebra(
                self._by_rows(work), "Hence" if least != 0 else self._meaning
            ).done()
        pieces = [(probability(n + least), n <= self.top - least), (0, True)]
        reason = "Hence"
        if least != 0:
            none = 1 - sp.Sum(probability(i), (i, least + 1, self.top))
            if least.is_Integer and least < _MOST_ADDED:
                none = sp.Add(*map(probability, range(least + 1)))
            pieces.insert(0, (none, sp.Eq(n, 0)))
            reason = prose(
                "Let {} be {}. It is 0 in the states up to {}, and {} in state {} above that, so",
                Quantity(self.label),
                self.description,
                least,
                n,
                n + least,
            )
        level = Level.USUAL if least != 0 else Level.DETAIL
        work.define(self.symbols.pmf(n), sp.Piecewise(*pieces), reason, level=level)
        if least == 0:
            totals = self.balance.totals
            mass = work.facts.open(pieces[0][0], [probability(n).family])
            within = totals.written_out(work, totals.opened(work, mass))
            written = gathered(sp.Piecewise((within, pieces[0][1]), (0, True)), work.known)
            reason = self._meaning
            if written.has(self.balance.p0):
                template = "With this {}, {} has the distribution"
                subject = prose("{}, {},", self.description, Quantity(self.label))
                reason = prose(template, self.balance.p0, subject)
            return work.algebra(written, reason).done()
        return self.balance.totals.total(work).done()

    @property
    def _meaning(self) -> str:
        return prose("Let {} be {}. Then", Quantity(self.label), self.description)

    def _written(self, masses: Derivation) -> Derivation:
        """The distribution with any stationary probability that it cites put in."""
        if not masses.form.has(self.balance.p):
            return masses
        work = self.balance.begin(masses.title)
        work.include(masses)
        form = masses.facts.open(masses.form, [self.balance.p])
        return work.deduce(masses.quantity, form, "Hence").done()

    def _by_rows(self, work: Working) -> sp.Expr:
        """The table of the last step, simplified. Each row keeps p_0 if that is a long formula."""
        totals, p0 = self.balance.totals, self.balance.p0
        opened = totals.opened(work)
        if (
            self.state_distribution == self.balance.distribution
            and size(self.balance.empty().form) > _LONGEST_IN_ROWS
        ):
            rows = opened.args if opened.is_Piecewise else [(opened, True)]
            return sp.Piecewise(*((p0 * work.tidied(row / p0), when) for row, when in rows))
        return totals.shortest(work, opened)

    def _derive_tail(self) -> Derivation:
        work, probability = self._begin("Tail")
        n, i, least = self.variable, self.balance.index, self.threshold
        if self._is_tabled:
            states = range(int(least) + 1, int(self.top) + 1)
            rows = [sp.Add(*map(probability, states[k:])) for k in range(len(states) + 1)]
            reason = prose("Adding up the probabilities of the values above {} gives", n)
            work.define(self.symbols.tail(n), table(n, 0, rows), reason)
            return work.algebra(self._by_rows(work), "Hence").done()
        above = sp.Sum(probability(i), (i, n + least + 1, self.top))
        within = sp.true if self.top is sp.oo else n < self.top - least
        reason = prose("Summing over the values above {} gives", n)
        work.define(self.symbols.tail(n), sp.Piecewise((above, within), (0, True)), reason)
        return self.balance.totals.total(work).done()

    @derived
    def _prob_positive(self) -> Derivation | None:
        if self.threshold == 0:
            return None
        work, probability = self._begin("Tail")
        n, first = self.balance.n, self.threshold + 1
        reason = prose("{} is positive from state {} on, so", self.description.capitalize(), first)
        left = self.symbols.probability(f"{self.label} > 0")
        work.define(left, sp.Sum(probability(n), (n, first, self.top)), reason)
        return self.balance.totals.total(work).done()

    @derived
    def _reached(self) -> Derivation:
        """Named, so that its special cases do not double those of a transform."""
        work, i, least = (
            self.balance.begin("The states that count"),
            self.balance.index,
            self.threshold,
        )
        total = sp.Sum(
            self.balance.totals.probabilities(work, self.state_distribution)(i),
            (i, least, self.top),
        )
        reason = prose("The probability of at least {} in the system is", least)
        work.define(Quantity("Q", nonnegative=True), total, reason)
        return self.balance.totals.total(work).done()

    def _derive_pgf(self) -> Derivation:
        work, probability = self._begin("Generating function")
        z, i, least = self.scope.variable("z"), self.balance.n, self.threshold
        if self.top is sp.oo:
            work.assume(sp.And(z >= -1, z <= 1), "a generating function is taken")
        total = sp.Sum(z ** (i - least) * probability(i), (i, least, self.top))
        if least != 0 and is_long(least, self.top):
            total += 1 - work.use(self._reached(), keep=True)
        elif least != 0:
            total += 1 - sp.Sum(probability(i), (i, least, self.top))
        work.define(self.symbols.pgf(z), total, "By definition, the generating function is")
        # The sum has special cases of its own, which those of the distribution would double.
        is_long_run = is_long(least, self.top)
        stretch = is_long_run and self.balance.geometric(self.state_distribution(), least, self.top)
        if stretch and stretch.has_cases:
            return stretch.total(work).done()
        return self.balance.totals.total(work, infinite=False).done()


class _FromGeneratingFunction(Distribution):
    """The same count, with every form derived from the summed balance equations."""

    def __init__(self, count: Count) -> None:
        super().__init__(count.label, count.description, count.scope, discrete=True)
        self.count, self.source, self.path = count, count.source, count.path

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.count.numeric_distribution(point)

    def _derive_pgf(self) -> Derivation:
        balance, left = self.count.balance, self.symbols.pgf(self.scope.variable("z"))
        return by_generating_function(self.source.balance_equations(), balance.stability(), left)


def weighted_distribution(
    work: Working, balance: Balance, letter: str, share: Application, top: sp.Expr, reason: str = ""
) -> Derivation:
    """The distribution that events see, when a `share` of them happen in state n."""
    n = balance.n
    case = sp.true if top is sp.oo else n <= top
    work.apply(share, Quantity(letter + "_{#1}")(n), reason, case=case)
    totals = balance.totals
    if balance.is_enumerated:
        return work.done()
    if totals.keeps_empty and not balance.rates.birth.has(n):
        return work.done()
    return work.algebra(totals.shortest(work, totals.opened(work)), "Simplify.").done()
