"""Bounds and approximations for the means of a queue that may have no exact solution."""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symq.derivation import Derivation, Point, Working, number_at
from symq.derivation.computing.arithmetic import renamed
from symq.distributions import Distribution, General
from symq.distributions.defined import prefaced
from symq.distributions.general_symbols import quote
from symq.distributions.labels import Symbols
from symq.errors import NoClosedFormError, SymqError, UnstableError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Approximation, Quantity, equation
from symq.kernel.expressions.written import Terms
from symq.kernel.rules.equations import Solution
from symq.oracle.rules import least_plausible_mean
from symq.queues import measures
from symq.queues.base import Queue
from symq.queues.flow import STEADY
from symq.queues.kendall import queue
from symq.theorems import approximations, probability

_MEANS = ("wait", "sojourn", "queue_length", "number")
_IGNORE_SIZES = ("FCFS", "LCFS", "SIRO")


def _refuse_unsuited(model: Queue, count: Distribution, what: str) -> None:
    is_usual = model.is_plain and model.discipline in _IGNORE_SIZES
    if not (is_usual and model.capacity is model.population is sp.oo and model.servers.is_finite):
        raise NoClosedFormError(
            f"{what} is for a G/G/c queue with single arrivals, unlimited room, no options, and "
            f"service in an order that ignores sizes; {model!r} is not one"
        )
    if count.path not in _MEANS:
        raise NoClosedFormError(f"{what} is for the mean of {', '.join(_MEANS)}, not {count.path}")


def _in_the_wait(model: Queue, work: Working, path: str, left: sp.Expr, wait: sp.Expr) -> None:
    """State the mean that is asked for, which rises with the mean `wait`, in terms of that."""
    time = wait
    if path in ("sojourn", "number"):
        time = left if path == "sojourn" else Quantity(r"\mathbb{E}[T]")
        measures.mean_sojourn(work, time, wait, work.use(_inputs(model)[1].mean()))
    if path in ("queue_length", "number"):
        measures.mean_number(work, left, model.arrival_rate, time)


def _kingman(model: Queue, title: str) -> Working:
    """The bound on the mean waiting time, from the first two moments of Lindley's recursion."""
    work, (arrival, service) = Working(title, model.scope), _inputs(model)
    labels = model.free_label("W"), model.free_label("I")
    wait, idle = (Symbols(each) for each in labels)
    s, a = Quantity(service.label), Quantity(arrival.label)
    now, following = (Quantity(f"{labels[0]}_{{{n}}}") for n in ("n", "n+1"))
    rest = Quantity(labels[1])
    means = [work.use(each.mean()) for each in (service, arrival)]
    for each in (service, arrival):
        if each.variance().value.has(sp.oo):
            raise NoClosedFormError(
                f"Kingman's bound needs a finite variance of {each.description}"
            )
        quote(work, each.variance())
    spreads = [work.use(each.variance(), keep=True) for each in (service, arrival)]
    reason = prose(
        "Let {} be the waiting time of customer {}, {} its service time and {} the time to the "
        "next arrival. Under FCFS the waiting times obey Lindley's recursion",
        *(now, sp.Symbol("n"), s, a),
    )
    work.define(following, sp.Max(Terms(now, s, -a), 0, evaluate=False), reason, level=Level.KEY)
    reason = prose(
        "Let {} be the time for which the server is idle before the next arrival. Then {}. In the "
        "steady state {} and {} are both distributed as the waiting time {}, so taking means gives",
        *(rest, equation(following - rest, Terms(now, s, -a)), now, following, Quantity(labels[0])),
    )
    mean, unused = wait.moment(1), idle.moment(1)
    steady = Condition(means[0] < means[1], STEADY, UnstableError)
    total = probability.linearity(mean, means[0], -means[1])
    work.apply(total, mean - unused, reason, solved_for=unused, conditions=[steady])
    spread, idle_spread = (
        wait.operator("Var"),
        Quantity(idle.operator("Var").name, nonnegative=True),
    )
    reason = prose(
        "Since {}, the covariance of {} and {} is {}. Since {}, {} and {} are independent, taking "
        "variances in the same equation, and assuming them finite, gives",
        *(equation(following * rest, 0), following, rest, -mean * unused, now, s, a),
    )
    left = probability.variances_add(spread, idle_spread).conclusion().value + 2 * mean * unused
    work.apply(probability.variances_add(spread, *spreads), left, reason, level=Level.KEY)
    below = 2 * (means[1] - means[0])
    work.deduce(mean, (sp.Add(*spreads) - idle_spread) / below, "Hence", Solution())
    reason = prose("Since {}, we have Kingman's bound", sp.Ge(idle_spread, 0, evaluate=False))
    work.state(sp.Le(mean, sp.Add(*spreads) / below, evaluate=False), reason, Kind.ALGEBRA)
    return work


def _inputs(model: Queue) -> tuple[Distribution, Distribution]:
    """The interarrival and the service time, under their symbols."""
    return model.interarrival_time, model.service_time


def _simulated_wait(model: Queue, point: Point) -> float | None:
    """The least mean waiting time under FCFS that a simulation makes plausible."""
    inputs = [each.numeric_distribution(point) for each in (model.service, model.arrival)]
    if None in inputs:
        return None
    return least_plausible_mean(
        [lambda x: max(x[0] + x[1] - x[2], 0.0)], [*filter(None, inputs)], (0.0,), lambda x: x[0]
    )


def mean_bound(model: Queue, count: Distribution) -> Derivation:
    """Kingman's bound."""
    _refuse_unsuited(model, count, "Kingman's bound")
    if model.servers != 1:
        raise NoClosedFormError("Kingman's bound is for one server; approximate() takes several")
    title = f"Kingman's bound on the mean {count.description.removeprefix('the ')}"
    work = _kingman(model, title)
    wait, most = work.left, work.right
    left = wait if count.path == "wait" else count.moment_symbol(1)
    _in_the_wait(model, work, count.path, left, wait)
    in_wait = wait if count.path == "wait" else work.facts.unfold(left, keep=[wait])
    is_named = all(isinstance(e, General) and not e.given_moments for e in _inputs(model))
    bound = in_wait.xreplace({wait: most})
    bound = bound if is_named else work.tidied(work.facts.unfold(bound))
    if count.path != "wait" or not is_named:
        reason = "In this queue," if count.path == "wait" else "Hence"
        work.state(sp.Le(left, bound, evaluate=False), reason, Kind.ALGEBRA, level=Level.KEY)

    def oracle(point: Point) -> float | None:
        """The bound itself if the true mean is within it, so that only an excess differs."""
        true = _simulated_wait(model, point)
        if true is None:
            return None
        means = (in_wait.xreplace({wait: each}) for each in (sp.Rational(true), most))
        return max(float(number_at(work.facts.unfold(each), point)) for each in means)

    return replace(work.done(oracle), source=model, question=f"{count.path}.mean_bound")


def approximate(model: Queue, count: Distribution) -> Derivation:
    """The two-moment approximation that goes by the queue's own name."""
    _refuse_unsuited(model, count, "a two-moment approximation")
    work = Working(f"Approximate mean {count.description.removeprefix('the ')}", model.scope)
    arrival, service = _inputs(model)
    markovian = queue(
        f"M/M/{model.servers}", arrival=model.arrival_rate, service=1 / service.mean().value
    )
    exact = markovian.wait.mean()
    if model.servers == 1 and exact.value.free_symbols:
        with suppress(SymqError):  # The books write it with the load.
            exact = exact.in_terms_of("rho")
    exact = renamed(exact, r"\mathbb{E}[W_{\text{M}}]")
    work.recall(exact, "That queue has the mean waiting time")
    scvs = [each.scv() for each in (arrival, service)]
    for each, time in zip(scvs, ("interarrival", "service"), strict=True):
        quote(work, each, f"The {time} time has")
    variation = (work.use(each, keep=not each.value.is_number) for each in scvs)
    is_poisson = model.arrival.exponential_rate is not None
    name = approximations.lee_longton if is_poisson else approximations.allen_cunneen
    name = approximations.kingman if model.servers == 1 else name
    left = count.moment_symbol(1)
    wait = left if count.path == "wait" else Quantity(r"\mathbb{E}[W]")
    reason = prose(
        "{} multiplies {} by the average of {} and {}.",
        name.name[0].upper() + name.name[1:],
        *(each.quantity for each in (exact, *scvs)),
    )
    work.apply(name(wait, work.use(exact), *variation), reason=reason, level=Level.KEY)
    is_short = all(each.value.is_number for each in scvs)
    work.algebra(work.tidied(work.opened()) if is_short else work.opened(), "")
    if count.path != "wait":
        _in_the_wait(model, work, count.path, left, wait)
        kept = {*work.facts.behind(work.facts.forms[wait])}
        value = work.facts.unfold(work.right, kept)
        value = work.tidied(value) if is_short else value
        work.state(Approximation(left, value, evaluate=False), "Hence", Kind.ALGEBRA)
    preface = (
        "We write scv for a squared coefficient of variation, and first recall the "
        f"{markovian.notation} queue with the same rates."
    )
    found = replace(work.done(), source=model, question=f"{count.path}.mean")
    return prefaced(found, model, preface)
