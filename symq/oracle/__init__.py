"""Numerical solutions and simulation. They share no code with the derivations that they check.

The names below load NumPy and SciPy, so each is imported when it is first used.
"""

from typing import TYPE_CHECKING

from symq.lazy import on_first_use

if TYPE_CHECKING:
    from symq.oracle.basic_distributions import (
        Density,
        MarkovArrivals,
        Phases,
        Survival,
        Table,
        quantile,
        slope,
    )
    from symq.oracle.branching_distributions import Generation, Progeny, dying_out
    from symq.oracle.chains import NumericChain
    from symq.oracle.combined_distributions import Extreme, Mixed, Remaining, Reweighted, added
    from symq.oracle.interpolation import Interpolated
    from symq.oracle.limit_distributions import (
        Compound,
        Extrapolated,
        MixedPoisson,
        MomentsOnly,
        Renewals,
        birth_resolvent,
        births,
        split_probability,
    )
    from symq.oracle.recurrence import CutChain, birth_death_type
    from symq.oracle.standard_distributions import (
        binomial,
        count_with_moments,
        gamma,
        geometric,
        lognormal,
        pareto,
        poisson,
        sorted_uniform,
        uniform,
        with_moments,
    )

__all__ = [
    "Compound",
    "CutChain",
    "Density",
    "Extrapolated",
    "Extreme",
    "Generation",
    "Interpolated",
    "MarkovArrivals",
    "Mixed",
    "MixedPoisson",
    "MomentsOnly",
    "NumericChain",
    "Phases",
    "Progeny",
    "Remaining",
    "Renewals",
    "Reweighted",
    "Survival",
    "Table",
    "added",
    "binomial",
    "birth_death_type",
    "birth_resolvent",
    "births",
    "count_with_moments",
    "dying_out",
    "gamma",
    "geometric",
    "lognormal",
    "pareto",
    "poisson",
    "quantile",
    "slope",
    "sorted_uniform",
    "split_probability",
    "uniform",
    "with_moments",
]

_MODULES = (
    "basic_distributions",
    "interpolation",
    "combined_distributions",
    "standard_distributions",
    "limit_distributions",
    "chains",
    "recurrence",
    "branching_distributions",
)

if not TYPE_CHECKING:
    __getattr__ = on_first_use(__name__, _MODULES)
