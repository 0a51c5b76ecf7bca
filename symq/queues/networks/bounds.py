"""Asymptotic bounds of a closed network, which need only the demands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.derivation import Derivation, Working
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues import measures
from symq.queues.networks.base import largest
from symq.theorems import networks
from symq.tidy import tidy

if TYPE_CHECKING:
    from symq.queues.networks.closed import ClosedNetwork


@dataclass(frozen=True)
class _Demands:
    """As quantities, or as floats for the numerical solution."""

    jobs: Any
    served: Any
    delayed: Any
    heaviest: Any


def _begin(network: "ClosedNetwork", title: str) -> tuple[Working, _Demands]:
    work = Working(title, network.scope)
    loads = network._loads(work)

    def named(label: str, form: sp.Expr, value: sp.Expr, reason: str) -> sp.Expr:
        name = Quantity(label, positive=True)
        work.define(name, form, reason).algebra(value, "Substitute.")
        return name

    served = sp.Add(*(network.demands[i] for i in loads))
    delayed = sp.Add(*network.demands) - served
    reason = f"The total demand{' at the nodes with a queue' * (delayed != 0)} is"
    served = named("D", served, work.facts.unfold(served), reason)
    if delayed != 0:
        delayed = named("Z", delayed, work.facts.unfold(delayed), "and the time at delay nodes is")
    most = largest([tidy(work.facts.unfold(e), work.given) for e in loads.values()], work.given)
    form = sp.Max(*loads.values(), evaluate=False)
    heaviest = named(r"D_{\max}", form, most, "The bottleneck has the largest demand per server,")
    return work, _Demands(network.population, served, delayed, heaviest)


def _done(
    network: "ClosedNetwork", work: Working, question: str, formula: Callable[[_Demands], float]
) -> Derivation:
    def numerically(numeric: Any) -> float:
        delayed = numeric.demands @ [each == float("inf") for each in numeric.servers]
        served = numeric.demands.sum() - delayed
        return formula(_Demands(numeric.population, served, delayed, 1 / numeric.saturation))

    value = work.facts.unfold(work.right)
    if value.free_symbols <= network.population.free_symbols:
        work.algebra(value, "Substitute.")
    return network._answer(work, question, numerically)


def _is_upper(side: object) -> bool:
    if side not in ("upper", "lower"):
        raise ModelError(f'a bound is "upper" or "lower", not {side!r}')
    return side == "upper"


def _longest(work: Working, d: _Demands) -> sp.Expr:
    reason = (
        "At worst a customer waits for all the others at every node with a queue, so the mean "
        "response time is at most"
    )
    return work.apply(
        networks.longest_response(d.jobs, d.served), Quantity(r"R_{\max}"), reason
    ).left


def throughput(network: "ClosedNetwork", side: str) -> Derivation:
    upper, question = _is_upper(side), f"throughput_bound({side})"
    work, d = _begin(network, f"{side.capitalize()} bound on the throughput")
    if not upper:
        cycle, reason = _longest(work, d) + d.delayed, "By Little's law, the throughput is at least"
        measures.throughput(work, Quantity(r"X_{\min}"), d.jobs, cycle, reason)
        return _done(network, work, question, _slowest)
    bound = networks.highest_throughput(d.jobs, d.served + d.delayed, d.heaviest)
    reason = prose(
        "Its utilization is at most 1, so the throughput is at most {}. A cycle "
        "takes at least {}, so by Little's law it is also at most {}. The upper bound is",
        *(1 / d.heaviest, d.served + d.delayed, d.jobs / (d.served + d.delayed)),
    )
    work.apply(bound, Quantity(r"X_{\max}"), reason)
    return _done(network, work, question, lambda e: min(_asymptotes(e)))


def response_time(network: "ClosedNetwork", side: str) -> Derivation:
    upper, question = _is_upper(side), f"response_time_bound({side})"
    work, d = _begin(network, f"{side.capitalize()} bound on the mean response time")
    if upper:
        _longest(work, d)
        return _done(network, work, question, lambda e: e.jobs / _slowest(e) - e.delayed)
    bound = networks.shortest_response(d.jobs, d.served, d.heaviest, d.delayed)
    reason = prose(
        "The response time is at least the demand {}. The throughput is at most {}, so by Little's "
        "law a cycle takes at least {}{}. The lower bound is",
        *(d.served, 1 / d.heaviest, d.jobs * d.heaviest),
        "" if d.delayed == 0 else prose(", of which {} is spent at delay nodes", d.delayed),
    )
    work.apply(bound, Quantity(r"R_{\min}"), reason)
    return _done(network, work, question, lambda e: e.jobs / min(_asymptotes(e)) - e.delayed)


def saturation(network: "ClosedNetwork") -> Derivation:
    work, d = _begin(network, "The population that saturates the bottleneck")
    reason = "If nobody waited, the bottleneck would be busy all the time with the population"
    work.define(Quantity("N^{*}"), (d.served + d.delayed) / d.heaviest, reason)
    return _done(
        network, work, "saturation_population", lambda e: (e.served + e.delayed) / e.heaviest
    )


def _asymptotes(d: _Demands) -> tuple[Any, Any]:
    return d.jobs / (d.served + d.delayed), 1 / d.heaviest


def _slowest(d: _Demands) -> Any:
    return d.jobs / (d.jobs * d.served + d.delayed)
