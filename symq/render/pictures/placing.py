"""Ways to place the states, each with neighbours about one unit apart."""

import cmath
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, permutations

Pair = tuple[int, int]
Places = list[complex]

_LARGEST_RING = 10
_LARGEST_RING_SEARCHED = 7


def path_order(count: int, pairs: Collection[Pair]) -> list[int] | None:
    """The states from one end to the other, if they form a single line."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for i, j in pairs:
        if i != j:
            neighbours[i].add(j)
            neighbours[j].add(i)
    if any(len(each) > 2 for each in neighbours):
        return None
    order = [place for place in range(count) if len(neighbours[place]) < 2][:1]
    while order and (onward := neighbours[order[-1]].difference(order[-2:])):
        order.append(onward.pop())
    return order if len(order) == count else None


def candidates(count: int, pairs: Collection[Pair]) -> Iterator[Places]:
    """From the most to the least familiar."""
    links = {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}
    order = path_order(count, links)
    if order is not None:
        yield [complex(order.index(place)) for place in range(count)]
        return
    in_line = [complex(place) for place in range(count)]
    if count > 4 and len(links) > count and all((i, i + 1) in links for i in range(count - 1)):
        yield in_line
    if count <= _LARGEST_RING:
        yield _ring(count, links)
    if count > 3:
        yield from _by_forces(count, links)


def _ring(count: int, links: Collection[Pair]) -> Places:
    def tangle(order: Sequence[int]) -> tuple[int, int]:
        chords = [sorted((order[i], order[j])) for i, j in links]
        crossings = sum(
            a < c < b < d or c < a < d < b for (a, b), (c, d) in combinations(chords, 2)
        )
        return crossings, sum(min(b - a, count - b + a) for a, b in chords)

    seats: Sequence[int] = range(count)
    if count <= _LARGEST_RING_SEARCHED:
        seats = min(((0, *rest) for rest in permutations(range(1, count))), key=tangle)
    turn = 2 * math.pi / count
    first = math.pi * 3 / 4 if count == 4 else math.pi * 7 / 6 if count == 3 else math.pi
    return [cmath.rect(0.5 / math.sin(turn / 2), first - turn * seat) for seat in seats]


def _by_forces(count: int, links: Collection[Pair]) -> Iterator[Places]:
    import networkx as nx

    graph = nx.empty_graph(count)
    graph.add_edges_from(sorted(links))
    firsts = sorted(min(each) for each in nx.connected_components(graph))
    nx.add_path(graph, firsts)
    layouts = [nx.kamada_kawai_layout(graph)]
    layouts.append(nx.kamada_kawai_layout(graph, pos=nx.spring_layout(graph, seed=1)))
    for layout in layouts:
        points = [complex(*layout[place]) for place in range(count)]
        middle = sum(points) / count
        # Lay the long axis flat, with the first state on the left.
        flat = cmath.rect(1, -cmath.phase(sum((each - middle) ** 2 for each in points)) / 2)
        points = [(each - middle) * flat for each in points]
        nearest = min(abs(a - b) for a, b in combinations(points, 2))
        if nearest > 1e-2:
            yield [each / nearest * (-1 if points[0].real > 0 else 1) for each in points]
