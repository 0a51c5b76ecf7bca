"""The chain of M/G/1 at departures: its transition matrix and its balance equations."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.derivation import Derivation, Domain, Point, Scope, Working
from symq.derivation.systems import EquationSystem, Values, as_system, sequence
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rules.equations import Renamed
from symq.queues.mg1.departure_probabilities import by_conditioning
from symq.theorems import markov

if TYPE_CHECKING:
    from symq.queues.mg1.queue import MG1Queue

_LARGEST_BLOCK = 50


def _entry(arrivals: Callable[[sp.Expr], sp.Expr], i: sp.Expr, j: sp.Expr) -> sp.Expr:
    """One customer leaves, unless there was none, and the arrivals make up the rest."""
    return sp.Piecewise((arrivals(j), sp.Eq(i, 0)), (arrivals(j - i + 1), j >= i - 1), (0, True))


def transition_matrix(queue: "MG1Queue", size: Any) -> Derivation:
    """The first `size` rows and columns."""
    count = Scope().read(size, "the size", Domain.COUNT)
    if not count.is_Integer or count > _LARGEST_BLOCK:
        raise LimitError(f"the size must be a number up to {_LARGEST_BLOCK}, not {count}")
    work, counts = (
        Working("Transition matrix at departures", queue.scope),
        queue.arrivals_in_service,
    )
    k = fresh_index(*work.scope.symbols.values(), letters="knm")
    i = fresh_index(*work.scope.symbols.values(), k)
    j = fresh_index(*work.scope.symbols.values(), k, i)
    arrivals, entry = Quantity("a_{#1}"), Quantity("p_{#1#2}")
    reason = prose("Let {} be the probability of {} arrivals during one service.", arrivals(k), k)
    try:
        work.define(arrivals(k), work.use(counts.pmf(), k), reason).substitute()
    except NoClosedFormError:
        reason = prose("{} Given the service time, their number is Poisson, so", reason)
        given = queue.arrival_rate, queue.service_time, arrivals(k), k, reason
        work.include(by_conditioning(*given).done())
    reason = prose(
        "A departure that leaves {} customers is followed by one that leaves {}, plus "
        "the arrivals during its service.",
        i,
        sp.Max(i - 1, 0),
    )
    work.define(entry(i, j), _entry(arrivals, i, j), reason, level=Level.KEY)
    block = sp.Matrix(count, count, lambda row, column: _entry(arrivals, row, column))
    work.define(Quantity("P"), block, "The infinite matrix begins")

    def oracle(point: Point) -> Any:
        found = counts.numeric_distribution(point)
        masses = [found and found.pmf(k) for k in range(count)]
        rows = ([0.0] * max(row - 1, 0) + masses for row in range(count))
        return None if None in masses else [row[:count] for row in rows]

    return work.done(oracle)


def balance_equations(queue: "MG1Queue", cuts: bool, normalised: bool = True) -> EquationSystem:
    """The equations for the probabilities that a departure leaves n customers."""
    work, n = Working("Balance equations at departures", queue.scope), queue.scope.variable("n")
    j, k = (
        fresh_index(*work.scope.symbols.values(), n, letters="jim"),
        fresh_index(*work.scope.symbols.values(), n, letters="klh"),
    )
    pi, a = sequence("pi"), sequence("a" if "a" not in queue.scope.symbols else "k")
    theorem = markov.flows_across if cuts else markov.flows_through
    reason = prose(
        "Let {} be the probability that a departure leaves {} customers, and {} that of "
        "{} arrivals during one service. {}",
        pi(n),
        n,
        a(n),
        n,
        theorem.says,
    )

    def into(reaching: Callable[[sp.Expr], sp.Expr], last: sp.Expr) -> sp.Expr:
        """The flow from the states up to `last`, given what that many arrivals achieve."""
        return pi(0) * reaching(n) + sp.Sum(pi(j) * reaching(n - j + 1), (j, 1, last))

    if cuts:
        stated = theorem(into(lambda most: 1 - sp.Sum(a(k), (k, 0, most)), n), pi(n + 1) * a(0))
    else:
        stated = theorem(pi(n), into(a, n + 1))
    work.apply(stated, reason=reason, level=Level.KEY)
    if normalised:
        work.apply(markov.normalisation([pi(n)], (n, 0, sp.oo)))

    def solution(point: Point) -> Values | None:
        found = {
            pi: queue.left_by_departure.numeric_distribution(point),
            a: queue.arrivals_in_service.numeric_distribution(point),
        }
        if None in found.values():
            return None
        return lambda member: found[member.func].pmf(int(member.args[0]))  # type: ignore[union-attr]

    return as_system(work.done(), 1 + normalised, [n], solution)


def summed_balance(
    queue: "MG1Queue", work: Working, left: sp.Expr, arrivals: sp.Expr, empty: sp.Expr
) -> None:
    """Add the steps from the balance equations to the one for the generating function `left`."""
    lines = Working("The generating function at departures")
    equations = balance_equations(queue, cuts=False, normalised=False)
    lines.use(replace(equations, scope=Scope()))
    summed = lines.transform("z").finished()
    work.include(summed)
    step, (z,) = summed.steps[-1], left.arguments
    names: dict[sp.Basic, sp.Expr] = {}
    for each in step.statement.atoms(Unknown):
        names[each] = empty if each.indices else left if each == step.statement.lhs else arrivals
    names[step.statement.lhs.args[0]] = z
    reason = prose("These are the generating functions {} and {}, so", left, arrivals)
    work.state(step.statement.xreplace(names), reason, Kind.ALGEBRA, rule=Renamed(step, names))
