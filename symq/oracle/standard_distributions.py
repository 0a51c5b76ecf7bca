"""The named distributions on floats, with SciPy's special functions for their tails."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from symq.oracle.basic_distributions import Density, Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none


def gamma(shape: float, rate: float) -> Density:
    norm = math.lgamma(shape)
    return Density(
        lambda x: rate * math.exp((shape - 1) * math.log(rate * x) - rate * x - norm),
        scale=shape / rate,
        survival=lambda x: special.gammaincc(shape, rate * x),
        draw=lambda generator, size: generator.gamma(shape, 1 / rate, size),
    )


def uniform(low: float, high: float) -> Density:
    return Density(
        lambda x: 1 / (high - low),
        low,
        high,
        scale=high,
        survival=lambda x: (high - x) / (high - low),
        draw=lambda generator, size: generator.uniform(low, high, size),
    )


def pareto(shape: float, scale: float) -> Density:
    return Density(
        lambda x: shape / x * (scale / x) ** shape,
        scale,
        scale=scale,
        survival=lambda x: (scale / x) ** shape,
        draw=lambda generator, size: scale * (1 + generator.pareto(shape, size)),
    )


def lognormal(mu: float, sigma: float) -> Density:
    def score(x: float) -> float:
        return (math.log(x) - mu) / sigma

    return Density(
        lambda x: math.exp(-(score(x) ** 2) / 2) / (x * sigma * math.sqrt(2 * math.pi)),
        scale=math.exp(mu),
        survival=lambda x: special.ndtr(-score(x)),
        draw=lambda generator, size: generator.lognormal(mu, sigma, size),
    )


def sorted_uniform(place: float, count: float, end: float) -> Density:
    """One of `count` uniform draws from 0 to `end`, by its place in their order."""
    a, b = place, count - place + 1
    return Density(
        lambda x: (x / end) ** (a - 1) * (1 - x / end) ** (b - 1) / (end * special.beta(a, b)),
        high=end,
        scale=end,
        survival=lambda x: special.betaincc(a, b, x / end),
    )


def binomial(trials: int, probability: float) -> Table:
    """By adding one trial at a time."""
    probabilities = np.ones(1)
    for _ in range(trials):
        probabilities = np.convolve(probabilities, [1 - probability, probability])
    return Table(enumerate(probabilities))


@or_none
def geometric(probability: float, start: int) -> Table:
    return Table.listing(
        lambda n: probability * (1 - probability) ** (n - start) if n >= start else 0.0
    )


@or_none
def poisson(mean: float) -> Table:
    return Table.listing(lambda n: math.exp(special.xlogy(n, mean) - mean - math.lgamma(n + 1)))


def with_moments(moments: Sequence[float]) -> NumericDistribution | None:
    """Some distribution of a time whose first moments are these."""
    if not all(map(math.isfinite, moments)):
        return None
    if len(moments) < 3:
        mean, second = (*moments, 2 * moments[0] ** 2)[:2] if moments else (1.0, 2.0)
        spread = second - mean**2
        if spread <= 1e-12 * second:
            return Table([(mean, 1.0)])
        return gamma(mean**2 / spread, mean / spread)
    # Gauss's rule, with one more node at 0 if the number of moments is even.
    at_zero = len(moments) % 2 == 0
    known = np.array(moments if at_zero else [1.0, *moments])
    count = len(known) // 2
    hankel = [[known[i + j] for j in range(count)] for i in range(count)]
    if np.linalg.cond(hankel) > 1e8:
        return None
    nodes = np.roots([1, *np.linalg.solve(hankel, -known[count:])[::-1]])
    if np.iscomplexobj(nodes) or nodes.min() <= 0:
        return None
    weights = np.linalg.solve(np.vander(nodes, increasing=True).T, known[:count])
    weights = weights / nodes if at_zero else weights
    masses = [*zip(nodes, weights, strict=True), (0.0, 1 - weights.sum() if at_zero else 0.0)]
    return Table(masses) if min(probability for _, probability in masses) >= 0 else None


def count_with_moments(moments: Sequence[float]) -> Table | None:
    """Some distribution on the integers whose first moment or two are these."""
    mean = moments[0] if moments else 1.0
    below = math.floor(mean)
    if len(moments) < 2:
        return Table([(below, below + 1 - mean), (below + 1, mean - below)])
    if len(moments) > 2:
        return None
    ratio = math.floor(moments[1] / mean)
    for values in ([0, ratio, ratio + 1], [below, below + 1, ratio + 2]):
        if len(set(values)) == 3:
            probabilities = np.linalg.solve(np.vander(values, increasing=True).T, [1, *moments])
            if probabilities.min() >= 0:
                return Table(zip(values, probabilities, strict=True))
    return None
