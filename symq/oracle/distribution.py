"""What the numerical solution can say of a random variable."""

from collections.abc import Callable
from typing import Any


class NumericDistribution:
    """A distribution with numbers for parameters. A method gives None if it is not accurate."""

    breaks: tuple[float, ...] = ()
    """The times, other than 0, at which there may be an atom or a corner."""

    @property
    def lost(self) -> float:
        """The probability of the value infinity. It may raise `Inaccurate`."""
        return 0.0

    def moment(self, order: Any) -> float | None:
        """The order is an integer, unless a subclass takes a float."""
        return None

    def pmf(self, value: float) -> float | None:
        """P(X = value); for a time, the size of its atom there."""
        return None

    def tail(self, value: float) -> float | None:
        """P(X > value)."""
        return None

    def pdf(self, time: float) -> float | None:
        """The density, leaving out any atoms."""
        return None

    def lst(self, s: float) -> float | None:
        return None

    def pgf(self, z: float) -> float | None:
        return None

    def expect(self, function: Callable[[float], float]) -> float | None:
        """E[function(X)]."""
        return None

    def sample(self, generator: Any, size: int) -> Any:
        """An array of independent draws from a NumPy generator, or None."""
        return None
