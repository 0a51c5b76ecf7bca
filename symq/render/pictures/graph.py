"""What is to be drawn, and the shapes that it becomes. A point is a complex number, in points."""

from collections.abc import Sequence
from dataclasses import dataclass

Curve = tuple[complex, complex, complex, complex]
"""A cubic Bézier curve."""


@dataclass(frozen=True)
class Node:
    latex: str
    text: str
    is_text: bool = False
    """Whether it is a name to be shown letter for letter, and not a formula."""
    is_gap: bool = False
    """Dots that stand for states left out."""


@dataclass(frozen=True)
class Arrow:
    source: int
    target: int
    latex: str = ""
    text: str = ""


@dataclass(frozen=True)
class Box:
    """A label's rectangle, or the one round a node's ellipse."""

    centre: complex
    half: complex
    """Half the width, and half the height."""

    def grown(self, margin: float) -> "Box":
        return Box(self.centre, self.half + complex(margin, margin))

    def overlaps(self, other: "Box") -> bool:
        apart, reach = self.centre - other.centre, self.half + other.half
        return abs(apart.real) < reach.real and abs(apart.imag) < reach.imag

    def radius(self, direction: complex) -> float:
        """From the centre to the ellipse, along a unit vector."""
        return 1 / abs(complex(direction.real / self.half.real, direction.imag / self.half.imag))


@dataclass(frozen=True)
class Scene:
    """Where everything goes. The vertical axis points up."""

    nodes: Sequence[Box]
    curves: Sequence[Curve]
    labels: Sequence[Box | None]
    flaws: float
    """Zero if no label touches a line and no line touches a state that it does not join."""

    @property
    def frame(self) -> Box:
        points = [at(curve, k / 12) for curve in self.curves for k in range(13)]
        for box in filter(None, (*self.nodes, *self.labels)):
            points += [box.centre - box.half, box.centre + box.half]
        low = complex(min(each.real for each in points), min(each.imag for each in points))
        high = complex(max(each.real for each in points), max(each.imag for each in points))
        return Box((low + high) / 2, (high - low) / 2).grown(4)


def at(curve: Curve, t: float) -> complex:
    a, b, c, d = curve
    return (1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t**2 * c + t**3 * d


def velocity(curve: Curve, t: float) -> complex:
    a, b, c, d = curve
    return 3 * ((1 - t) ** 2 * (b - a) + 2 * (1 - t) * t * (c - b) + t**2 * (d - c))


def part(curve: Curve, first: float, last: float) -> Curve:
    start, end, third = at(curve, first), at(curve, last), (last - first) / 3
    return start, start + third * velocity(curve, first), end - third * velocity(curve, last), end


def unit(vector: complex) -> complex:
    return vector / abs(vector)
