"""The sentences that state a network's servers and routing."""

from collections.abc import Sequence

import sympy as sp

from symq.chains.wording import listed
from symq.distributions.standard import joined
from symq.kernel import prose
from symq.queues.networks.layout import Layout

_MOST_MOVES_LISTED = 5
_MOST_NODES_TABULATED = 10


def nodes(layout: Layout, places: Sequence[int]) -> str:
    """Some nodes, as a working calls them."""
    if len(places) == 1:
        return layout.title(places[0])
    titles = [layout.title(each).removeprefix("node ") for each in places]
    is_run = len(places) > 3 and not layout.names and places[-1] - places[0] == len(places) - 1
    return f"nodes {titles[0]} to {titles[-1]}" if is_run else f"nodes {listed(titles)}"


def service(layout: Layout) -> str:
    """The sentence that gives the servers and their rates."""
    everywhere = nodes(layout, layout.nodes)
    everywhere = everywhere[0].upper() + everywhere[1:]
    counts = [{1: "one", sp.oo: "infinitely many"}.get(each, each) for each in layout.servers]
    noun = "server" if layout.servers[-1] == 1 else "servers"
    if len(counts) == 1:
        template = "{} has {} exponential {} of rate {}."
        return prose(template, everywhere, *counts, noun, *layout.service)
    if len(set(counts)) == len(set(layout.service)) == 1:
        template = "{} each have {} exponential {} of rate {}."
        return prose(template, everywhere, counts[0], noun, layout.service[0])
    if len(set(counts)) == 1:
        template = "{} each have {} exponential {}, with rates {} respectively."
        return prose(template, everywhere, counts[0], noun, listed(layout.service))
    each_node = [
        prose("{} has {} of rate {}", layout.title(i), _servers(count), layout.service[i])
        for i, count in enumerate(counts)
    ]
    return prose("Service is exponential: {}.", joined(each_node, last=", and "))


def _servers(count: object) -> str:
    return prose("{} server{}", count, "s" * (count != "one"))


def routing(layout: Layout, who: str = "a customer") -> str:
    """The sentences that say where `who` goes."""
    subject = who[0].upper() + who[1:]
    if layout.visits is not None:
        if all(each == 1 for each in layout.visits):
            return f"{subject} visits each node once{' in a cycle' * layout.closed}."
        per = " in a cycle" * layout.closed
        template = "The mean numbers of visits by {} to the nodes{} are {}."
        return prose(template, who, per, listed(layout.visits))
    count, sources = len(layout.nodes), [i for i in layout.nodes if layout.following[i]]
    if not sources:
        return f"{subject} leaves after one service."
    if layout.is_in_order:
        then = "starts again" if layout.closed else "leaves"
        return f"{subject} passes through the nodes in order, and then {then}."
    if count == 1:
        template = "After each service, {} joins the queue again with probability {}, and "
        return prose(template + "otherwise leaves.", who, layout.routing[0][0])
    rest = "" if layout.closed else " Otherwise it leaves."
    alike: dict[tuple[sp.Expr, ...] | int, list[int]] = {}
    for i in sources:
        alike.setdefault(i if i in layout.following[i] else (*layout.routing[i],), []).append(i)
    if sum(len(layout.following[each[0]]) for each in alike.values()) <= _MOST_MOVES_LISTED:
        moves = [_moves(layout, e, who if e[0] == sources[0] else "it") for e in alike.values()]
        if not layout.closed and (last := [i for i in layout.nodes if i not in sources]):
            moves.append(f"{nodes(layout, last)} it leaves")
        return prose("From " + "; from ".join(["{}"] * len(moves)) + ".", *moves)
    if count > _MOST_NODES_TABULATED:
        return ""
    template = "The probabilities that {} goes from one node (row) to another (column) are {}."
    return prose(template + rest, who, sp.ImmutableMatrix(layout.routing))


def _moves(layout: Layout, sources: Sequence[int], who: str) -> str:
    """Where `who` goes from some nodes that have one row of the routing."""
    node = sources[0]

    def move(target: int) -> str:
        share = layout.routing[node][target]
        where = "back to the same queue" if target == node else f"to {layout.title(target)}"
        return where if share == 1 else prose("{} with probability {}", where, share)

    targets = listed([move(each) for each in layout.following[node]])
    rest = ", and otherwise leaves" * (layout.exits[node] != 0)
    return prose("{} {} goes {}{}", nodes(layout, sources), who, targets, rest)
