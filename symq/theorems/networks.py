"""Theorems on networks of queues with exponential service and routing that ignores the state.

`routing[i][j]` is the probability of going from node i to node j. The demand at a node is the
service that a customer needs there in one cycle of a closed network.
"""

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from symq.kernel import theorem
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.substitution import substitute
from symq.theorems.queueing import little

Routing = Sequence[Sequence[sp.Expr]]
Family = Callable[[sp.Expr], sp.Expr]

_OPEN = "arrivals from outside are Poisson, service is exponential, and routing ignores the state"
_CLOSED = "the population is fixed, service is exponential, and routing ignores the state"


def _system(lefts: Sequence[sp.Expr], rights: Sequence[sp.Expr]) -> sp.Basic:
    equations = [equation(*pair) for pair in zip(lefts, rights, strict=True)]
    return equations[0] if len(equations) == 1 else sp.Tuple(*equations)


def _routed(flows: Sequence[sp.Expr], routing: Routing) -> list[sp.Expr]:
    nodes = range(len(flows))
    return [sp.Add(*(flows[i] * routing[i][j] for i in nodes)) for j in nodes]


@theorem(
    "flow balance",
    "The rate through a node is its rate from outside plus the rates routed to it.",
    "every customer leaves in the end, and no node is overloaded",
)
def traffic_equations(
    flows: Sequence[sp.Expr], external: Sequence[sp.Expr], routing: Routing
) -> sp.Basic:
    """The equations for the rates `flows` through the nodes of an open network.

    >>> traffic_equations([sympy.Symbol("x")], [1], [[sympy.S.Half]]).conclusion().value
    Eq(x, x/2 + 1)
    """
    return _system(flows, [a + b for a, b in zip(external, _routed(flows, routing), strict=True)])


@theorem(
    traffic_equations.name,
    "The visits to a node are those routed to it, counted per visit to the first node.",
    "every node leads to every other",
)
def visit_equations(visits: Sequence[sp.Expr], routing: Routing) -> sp.Basic:
    """The equations for the mean numbers of `visits` in one cycle of a closed network.

    >>> visit_equations(sympy.symbols("u v"), [[0, 1], [1, 0]]).conclusion().value
    (Eq(u, 1), Eq(v, u))
    """
    return _system(visits, [sp.S.One, *_routed(visits, routing)[1:]])


@theorem("the forced flow law", "Each cycle brings a node its mean number of visits.")
def forced_flow(visits: sp.Expr, throughput: sp.Expr) -> sp.Expr:
    """The throughput of a node, from that of the network.

    >>> forced_flow(2, 3).conclusion().value
    6
    """
    return visits * throughput


@theorem("Jackson's theorem", "In the steady state the nodes are independent.", _OPEN)
def jackson(*at_nodes: sp.Expr) -> sp.Expr:
    """A joint probability or generating function, from its value at each node.

    >>> jackson(sympy.S.Half, sympy.S.Half).conclusion().value
    1/4
    """
    return sp.Mul(*at_nodes)


@theorem(
    jackson.name,
    "Each node has the distribution of a queue on its own, with Poisson arrivals at its total "
    "rate.",
    _OPEN,
)
def jackson_node(alone: sp.Expr, parameters: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
    """A measure of a node, from that of a queue `alone` and the node's values of its `parameters`.

    >>> rho = sympy.Symbol("rho")
    >>> jackson_node(1 - rho, {rho: sympy.Rational(1, 3)}).conclusion().value
    2/3
    """
    return substitute(alone, dict(parameters))


@theorem(
    jackson.name,
    "There is a steady state exactly when each node's load per server is below 1.",
    _OPEN,
)
def jackson_stability(*loads: sp.Expr) -> sp.Basic:
    """The condition for an open network to be stable.

    >>> jackson_stability(*sympy.symbols("a b")).conclusion().value
    (a < 1) & (b < 1)
    """
    return sp.And(*(sp.Lt(each, 1, evaluate=False) for each in loads))


@theorem(
    "the bottleneck law",
    "The loads grow in proportion to the throughput, until the largest reaches 1.",
    named=False,
)
def saturating_rate(rate: sp.Expr, loads: Sequence[sp.Expr]) -> sp.Expr:
    """The throughput that saturates a network, from the `loads` per server at some `rate`.

    >>> saturating_rate(1, sympy.symbols("a b")).conclusion().value
    1/Max(a, b)
    """
    return rate / sp.Max(*loads, evaluate=False)


@theorem(
    "independence along an overtake-free path",
    "A customer's sojourn times at the nodes of its path are independent, so their transforms "
    "multiply; the paths are weighted by their probabilities.",
    "there is one route between any two nodes, and one server at every node but the first and last",
)
def overtake_free(
    sojourns: Mapping[int, sp.Expr], external: Sequence[sp.Expr], routing: Routing
) -> sp.Expr:
    """The transform of the time in an open network, from that of the time at each node.

    >>> a, b = sympy.symbols("a b")
    >>> overtake_free({0: a, 1: b}, [1, 0], [[0, 1], [0, 0]]).conclusion().value
    a*b
    """
    known: dict[int, sp.Expr] = {}

    def onwards(node: int) -> sp.Expr:
        if node not in known:
            later = (share * onwards(j) for j, share in enumerate(routing[node]) if share != 0)
            known[node] = sojourns[node] * sp.Add(1 - sp.Add(*routing[node]), *later)
        return known[node]

    total = sp.Add(*external)
    return sp.Add(*(rate / total * onwards(i) for i, rate in enumerate(external) if rate != 0))


@theorem(
    "time reversal",
    "Run backwards, a stationary chain is a Markov chain with the same flows the other way.",
    "the chain is stationary",
)
def reversed_birth_rate(probability: Family, death: sp.Expr, n: sp.Expr) -> sp.Expr:
    """The rate from n to n + 1 of a reversed birth-death chain, from the `death` rate at n + 1.

    >>> reversed_birth_rate(lambda n: sympy.S.Half**n, 2, 0).conclusion().value
    1
    """
    return probability(n + 1) * death / probability(n)


@theorem(
    "Burke's theorem",
    "Departures are the arrivals of the reversed chain, which come at one rate in every state, so "
    "they form a Poisson process.",
    "the chain is stationary",
)
def burke_count(rate: sp.Expr, time: sp.Expr, n: sp.Expr) -> sp.Expr:
    """The probability of `n` departures in a given `time`.

    >>> burke_count(1, 2, 0).conclusion().value
    exp(-2)
    """
    return sp.exp(-rate * time) * (rate * time) ** n / sp.factorial(n)


@theorem(
    burke_count.name,
    "The departures before a time are independent of the number present at that time.",
    burke_count.hypotheses,
)
def burke_joint(departures: sp.Expr, present: sp.Expr) -> sp.Expr:
    """The joint probability of a count of past departures and of the number present.

    >>> burke_joint(sympy.S.Half, sympy.S.Half).conclusion().value
    1/4
    """
    return departures * present


@theorem(
    "the Gordon-Newell theorem",
    "The probability of a state is the product of the nodes' weights, over the sum of such "
    "products.",
    _CLOSED,
    named=False,
)
def gordon_newell(
    weights: Sequence[Family], counts: Sequence[sp.Expr], population: sp.Expr, constant: sp.Expr
) -> sp.Expr:
    """The probability that the nodes hold these `counts`, with the normalising `constant`.

    >>> gordon_newell([lambda n: 2**n] * 2, [1, 1], 2, sympy.S(12)).conclusion().value
    1/3
    """
    product = sp.Mul(*(f(n) for f, n in zip(weights, counts, strict=True))) / constant
    return sp.Piecewise((product, sp.Eq(sp.Add(*counts), population)), (0, True))


@theorem(
    gordon_newell.name,
    "The product form is summed over the ways to place the other customers.",
    _CLOSED,
    named=False,
)
def marginal(weight: Family, rest: Family, constant: Family, n: sp.Expr, total: sp.Expr) -> sp.Expr:
    """The probability of `n` at a node, from the constants of the `rest` of the network and of all.

    >>> marginal(lambda n: 1, lambda n: 1, lambda n: sympy.S(n + 1), 0, 2).conclusion().value
    1/3
    """
    return weight(n) * rest(total - n) / constant(total)


@theorem(
    gordon_newell.name,
    "A node's rate of service, times its weight, is its weight with one customer fewer.",
    _CLOSED,
    named=False,
)
def cycle_rate(constant: Family, population: sp.Expr) -> sp.Expr:
    """The throughput of a closed network, from its normalising constants.

    >>> cycle_rate(lambda n: sympy.S(n + 1), 2).conclusion().value
    2/3
    """
    return constant(population - 1) / constant(population)


@theorem(
    gordon_newell.name,
    "A state in which a single server is busy is a state of the network with one customer fewer, "
    "and one more here.",
    _CLOSED,
    named=False,
)
def busy_server(demand: sp.Expr, constant: Family, population: sp.Expr) -> sp.Expr:
    """The probability that a node with one server is not empty.

    >>> busy_server(1, lambda n: sympy.S(n + 1), 2).conclusion().value
    2/3
    """
    return demand * constant(population - 1) / constant(population)


@theorem(
    gordon_newell.name,
    "A state with at least k customers at a single server is a state of the network with k "
    "fewer, and k more here.",
    _CLOSED,
    named=False,
)
def mean_at_one_server(
    demand: sp.Expr, constant: Family, k: sp.Symbol, population: sp.Expr
) -> sp.Expr:
    """The mean number at a node with one server: the sum over `k` of P(at least k).

    >>> k = sympy.Symbol("k")
    >>> mean_at_one_server(1, lambda n: sympy.S(n + 1), k, 2).conclusion().value.doit()
    1
    """
    return sp.Sum(demand**k * constant(population - k), (k, 1, population)) / constant(population)


@theorem(
    "the response time law",
    "By Little's law a cycle takes the population over the throughput, and the rest of it is "
    "spent at the delay nodes.",
    "the network is closed",
)
def response_time_law(population: sp.Expr, throughput: sp.Expr, delay: sp.Expr) -> sp.Expr:
    """The mean time at the queues in one cycle.

    >>> response_time_law(sympy.S(6), 2, 1).conclusion().value
    2
    """
    return population / throughput - delay


@theorem(
    "the arrival theorem",
    "An arrival at a node sees the steady state of the network with one customer fewer.",
    _CLOSED,
)
def arrival_theorem(
    weight: Family, rest: Family, constant: Family, n: sp.Expr, population: sp.Expr
) -> sp.Expr:
    """The probability that an arrival finds `n` at a node; the families are as in `marginal`.

    >>> arrival_theorem(lambda n: 1, lambda n: 1, lambda n: sympy.S(n + 1), 0, 2).conclusion().value
    1/2
    """
    return marginal(weight, rest, constant, n, population - 1).conclusion().value


@theorem(
    arrival_theorem.name,
    "An arrival finds the means of the network with one customer fewer, and waits for those ahead.",
    _CLOSED,
)
def residence_times(
    times: Sequence[Family],
    nodes: Sequence[tuple[sp.Expr, int, Family, Sequence[Family]]],
    population: sp.Expr,
) -> sp.Basic:
    """Equations for the mean time at each node in a cycle, as families in the population.

    A node is (demand, servers, mean number, probabilities of 0, 1, ... while a server is idle),
    with 0 servers if nobody ever waits there.

    >>> R, L = sympy.symbols("R L", cls=sympy.Function)
    >>> residence_times([R], [(sympy.S(2), 1, L, [])], 3).conclusion().value
    Eq(R(3), 2*L(2) + 2)
    """
    before, values = population - 1, []
    for demand, servers, number, low in nodes:
        idle = sp.Add(*((servers - 1 - j) * p(before) for j, p in enumerate(low)))
        values.append(sp.Mul(demand / servers, 1 + number(before) + idle) if servers else demand)
    return _system([each(population) for each in times], values)


@theorem(little.name, "Little's law holds at each node.", little.hypotheses)
def little_at_nodes(
    numbers: Sequence[sp.Expr], rate: sp.Expr, times: Sequence[sp.Expr]
) -> sp.Basic:
    """Equations for the mean number at each node, from the rate of cycles and the time in one.

    >>> little_at_nodes([sympy.Symbol("L")], 3, [2]).conclusion().value
    Eq(L, 6)
    """
    return _system(numbers, [little(rate, each).conclusion().value for each in times])


@theorem(
    "local balance",
    "Arrivals take a node up to each number as often as its services take it back down.",
    _CLOSED,
)
def local_balance(low: Sequence[Family], busy: sp.Expr, population: sp.Expr) -> sp.Basic:
    """Equations for the probabilities `low` of 0, ..., c - 1 at a node with c servers.

    `busy` is the mean number of busy servers.

    >>> local_balance([sympy.Function("p")], sympy.Symbol("U"), 3).conclusion().value
    Eq(p(3), 1 - U)
    """
    servers, n = len(low), population
    values = [busy * low[j - 1](n - 1) / j for j in range(1, servers)]
    idle = sp.Add(*((servers - j) * low[j](n) for j in range(1, servers)))
    empty = 1 - sp.Mul(sp.Rational(1, servers), busy + idle)
    return _system([each(n) for each in (*low[1:], low[0])], [*values, empty])


@theorem(
    "the asymptotic bounds",
    "No server is busy for more than all of the time, and a cycle takes at least the sum of the "
    "demands.",
    "the network is closed",
)
def highest_throughput(population: sp.Expr, demand: sp.Expr, heaviest: sp.Expr) -> sp.Expr:
    """An upper bound on the throughput, from the total demand and the largest one per server.

    >>> highest_throughput(*sympy.symbols("N D M")).conclusion().value
    Min(1/M, N/D)
    """
    return sp.Min(population / demand, 1 / heaviest, evaluate=False)


@theorem(
    highest_throughput.name,
    "A customer needs at least its demand, and the bottleneck limits the rate of cycles.",
    highest_throughput.hypotheses,
)
def shortest_response(
    population: sp.Expr, demand: sp.Expr, heaviest: sp.Expr, delay: sp.Expr
) -> sp.Expr:
    """A lower bound on the mean time at the queues, where `delay` is the time at delay nodes.

    >>> shortest_response(*sympy.symbols("N D M"), 0).conclusion().value
    Max(D, M*N)
    """
    return sp.Max(demand, population * heaviest - delay, evaluate=False)


@theorem(
    highest_throughput.name,
    "At worst a customer waits for all the others at every node with a queue.",
    highest_throughput.hypotheses,
)
def longest_response(population: sp.Expr, demand: sp.Expr) -> sp.Expr:
    """An upper bound on the mean time at the queues, from their total demand.

    >>> longest_response(3, 2).conclusion().value
    6
    """
    return population * demand
