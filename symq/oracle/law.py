"""What brute force can say of a random variable."""


class NumericLaw:
    """A law with numbers for parameters. Each method gives None where it has no accurate value."""

    def moment(self, order: int) -> float | None:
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
