"""The busy period of one server with Poisson arrivals, and what else is stretched like it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symq.derivation import Derivation, Point, Scope, Working, derived
from symq.derivation.expansions import derivatives, settle
from symq.derivation.unit_root import take_unit_root
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm
from symq.distributions.general_symbols import GeneralWorking, SymbolTable, quote, solve_for
from symq.distributions.moments import noun
from symq.distributions.transform_functions import MomentSeries, written_transform
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.kernel.rules.equations import Elimination
from symq.oracle.distribution import NumericDistribution
from symq.queues.distribution import QueueDistribution
from symq.theorems import single_server, transforms


class Stream(NamedTuple):
    """Poisson arrivals of customers with one service distribution."""

    rate: sp.Expr
    """The symbol for their rate."""
    value: sp.Expr
    """Their rate in the model's parameters."""
    service: Distribution


def known_of(time: Distribution) -> str:
    """The words that lead to the quoted moments of a `time`."""
    return prose("We know that {}, {}, has", Quantity(time.label), time.description)


class BusyPeriod(QueueDistribution):
    """The time to clear one customer of the `streams`, and all of theirs that arrive meanwhile."""

    def __init__(
        self,
        label: str,
        description: str,
        scope: Scope,
        table: Callable[[], SymbolTable],
        streams: Callable[[], Sequence[Stream]],
        numeric: Callable[[Point], NumericDistribution | None],
        arrivals: str = "arrivals",
        why: str = "",
    ) -> None:
        definition = Definition(
            mean=self._by_conditioning,
            moment=lambda _, order: self._by_branching(order),
            numeric=numeric,
            preface=why,
        )
        super().__init__(label, description, scope, table, definition)
        self.streams, self.arrivals = streams, arrivals
        self.series = MomentSeries.of("busy", self, self.unknown_moment)

    @derived
    def unknown_moment(self, order: int) -> sp.Expr:
        """The symbol for a moment that is to be found; 1 for order 0."""
        return self.moment_symbol(order) if order else sp.S.One

    def stretched(self, s: sp.Expr) -> sp.Expr:
        """The argument at which a transform of work is that of the time to clear it."""
        return s + self.rate - self.rate * self.transform_at(s)

    @property
    def rate(self) -> sp.Expr:
        """The total rate of the streams."""
        return sp.Add(*(each.rate for each in self.streams()))

    def transform_at(self, s: sp.Expr) -> sp.Expr:
        """The transform as a name, which stays in the results."""
        self.table().stand_in(self, self.series)
        return self.series(s)

    def moment_of(
        self, distribution: GeneralForm, transform: Derivation, order: int, *others: GeneralForm
    ) -> Derivation:
        """A moment of `distribution`, from its `transform`, written with that of this period.

        The moments of this period, and of `others` whose transforms it holds, are quoted.
        """
        work, whole = distribution.begin(order), distribution.begin(order)
        (derivative,) = derivatives(work, work.use(transform, distribution.argument), 0, [order])
        moment = transforms.transform_moment(derivative, order)
        settle(work.apply(moment, distribution.moment_symbol(order)))
        for each in (*others, self.general):
            for known in map(each.moment, range(1, order + 1)):
                quote(whole, known, known_of(each))
                work.use(known)
        whole.include(work.tidy().done())
        return whole.done()

    def after_transform(self, result: Derivation) -> Derivation:
        """A `result` that is written in the transform, with the transform stated before it."""
        work = Working(result.title, result.scope)
        work.include(self.lst())
        work.include(result)
        return work.done()

    def use_moments(self, work: GeneralWorking, order: int) -> None:
        """Have `work` use the moments up to `order`."""
        for each in range(1, order + 1):
            work.use(self.general.moment(each))

    def _branching(self, title: str, left: sp.Expr) -> Derivation:
        work, s = self.general.begin(title), self.general.argument
        streams = [(each.rate, self.table().transform(each.service)) for each in self.streams()]
        equation = single_server.branching(streams, self.transform_at(s), s)
        return work.apply(equation, left, self._meaning(), level=Level.KEY).done()

    def _meaning(self) -> str:
        s, t = self.general.argument, self.variable
        return prose(
            "If the first service of the busy period takes a time {}, the number of {} during it "
            "is Poisson with mean {}, and each adds an independent busy period. So given {}, the "
            "busy period has the transform {}. Averaging over {} gives",
            *(t, self.arrivals, self.rate * t, t),
            sp.exp(-t * (s + self.rate * (1 - self.symbols.lst(s)))),
            t,
        )

    @derived
    def branching(self) -> Derivation:
        """The functional equation, as a formula whose series gives the moments."""
        return self._branching("Transform", Restated(self.symbols.lst.name)(self.general.argument))

    @derived
    def relation(self) -> Derivation:
        """The functional equation, as a relation that shortens other transforms."""
        return self._branching("Functional equation", self.series(self.general.argument))

    def shorten(
        self, transform: Derivation, swaps: dict[sp.Expr, sp.Expr], table: SymbolTable
    ) -> Derivation:
        """A `transform` with the `swaps` that the functional equation allows."""
        work, relation = table.working(transform.title), self.relation()
        work.include(relation)
        work.include(transform)
        first = self.table().transform(self.streams()[0].service)
        rule = Elimination(relation.steps[-1], first(self.stretched(self.general.argument)))
        reason = "By the functional equation of the busy period,"
        work.deduce(transform.quantity, transform.form.xreplace(swaps), reason, rule)
        return self.after_transform(work.done())

    def _by_conditioning(self, distribution: GeneralForm) -> Derivation:
        work, mean = distribution.begin(1), self.unknown_moment(1)
        load = sp.Add(*(e.rate * self.table().moment(e.service, 1) for e in self.streams()))
        reason = prose(
            "A busy period consists of its first service, and a busy period for each of the {} "
            "during that service. Their mean number is {}, so by Wald's identity,",
            *(self.arrivals, load),
        )
        work.apply(single_server.delay_cycle_mean(load / self.rate, load, mean), mean, reason)
        solve_for(work, mean)
        if len(self.streams()) == 1:
            return work.done()
        return work.rework(work.tidied(work.right * self.rate) / self.rate).done()

    def _by_branching(self, order: int) -> Derivation:
        work, unknown = self.general.begin(order), self.unknown_moment(order)
        self.use_moments(work, order - 1)
        transform = work.use(self.branching(), self.general.argument)
        (derivative,) = derivatives(work, transform, 0, [order])
        moment = transforms.transform_moment(work.facts.open(derivative), order)
        work.apply(moment, unknown, level=Level.DETAIL)
        side = f"{'minus ' * (order % 2)}the {noun(order).lower()}"
        solve_for(work, unknown, f"The left side is {side}, and solving for that gives")
        if len(self.streams()) == 1:
            return work.tidy().done()
        return work.algebra(work.tidied(work.opened() * self.rate) / self.rate, "Simplify.").done()

    @derived
    def equation(self) -> Derivation:
        """The functional equation that the transform meets.

        >>> sq.queue("M/G/1").busy_period.equation().verify().status
        'proved'
        """
        work, s = (
            Working(f"Functional equation of {self.description}", self.scope),
            self.general.argument,
        )
        for premise in self.table().premises:
            work.use(premise, keep=True)
        work.include(self.branching())
        unknown = self.symbols.lst(s)
        streams = [(each.value, written_transform(work, each.service)) for each in self.streams()]
        work.apply(single_server.branching(streams, unknown, s), unknown, "In this queue,")
        return replace(work.done(), source=self.source)

    def _supplies(self, form: str) -> bool:
        return form == "lst" or super()._supplies(form)

    def _derive_lst(self) -> Derivation:
        work = Working(f"Transform of {self.description}", self.scope)
        reason = prose("For {} a transform lies between 0 and 1, so", self.general.argument > 0)
        return take_unit_root(work, work.use(self.equation()), reason).done()
