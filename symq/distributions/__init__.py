"""Laws of random times and counts."""

from symq.distributions.base import Distribution
from symq.distributions.continuous import Exponential, Gamma, LogNormal, Pareto, Uniform
from symq.distributions.discrete import Binomial, Geometric, Poisson
from symq.distributions.finite import Bernoulli, Deterministic, Discrete
from symq.distributions.general import General
from symq.distributions.mixture import HyperExponential, Mixture
from symq.distributions.phase_type import Coxian, Erlang, HypoExponential, PhaseType

__all__ = [
    "Bernoulli",
    "Binomial",
    "Coxian",
    "Deterministic",
    "Discrete",
    "Distribution",
    "Erlang",
    "Exponential",
    "Gamma",
    "General",
    "Geometric",
    "HyperExponential",
    "HypoExponential",
    "LogNormal",
    "Mixture",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Uniform",
]
