"""Draw the arrows round the states, and find a free spot for each label."""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np

from symq.render.pictures.graph import Arrow, Box, Curve, Scene, at, part, unit, velocity

_SAMPLES = np.linspace(0, 1, 41)
_CLEARANCE = 5.0
_GAP = 2.5
_LOOP = 30.0
_ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82)
_BENDS = (0.0, 0.13, 0.2, 0.28, 0.36, 0.45, 0.55, 0.7)
_COVERED = 1000.0
"""The flaw of a label on top of another label or of a state, which is never accepted."""
_TOLERATED = 0.03
_GROWTH = 1.16
_TRIES = 7


def arrange(
    places: Sequence[complex],
    sizes: Sequence[complex],
    arrows: Sequence[Arrow],
    labels: Sequence[complex | None],
) -> Scene:
    """Spread the states out until everything has room. `sizes` and `labels` are half sizes."""
    widest = max((each.real for each in labels if each), default=0.0)
    tallest = max((each.imag for each in labels if each), default=0.0)
    across = 2 * max(each.real for each in sizes) + max(2 * widest + 12, 34)
    down = 2 * max(each.imag for each in sizes) + max(2 * tallest + 24, 34)
    down = max(down, 0.7 * across)
    scenes: list[Scene] = []
    while len(scenes) < _TRIES or min(each.flaws for each in scenes) >= _COVERED:
        scale = _GROWTH ** len(scenes)
        centres = (complex(each.real * across, each.imag * down) * scale for each in places)
        nodes = [Box(*pair) for pair in zip(centres, sizes, strict=True)]
        scenes.append(_Sketch(nodes, arrows).scene(labels))
        if scenes[-1].flaws < _TOLERATED * len(arrows) + 0.3 or len(scenes) > 4 * _TRIES:
            break
    return min(scenes, key=lambda scene: scene.flaws)


def crossings(scene: Scene) -> int:
    """How many pairs of arrows cross."""
    lines = [_points(curve)[::4] for curve in scene.curves]
    if not lines:
        return 0
    starts, ends = (np.concatenate([e[cut] for e in lines]) for cut in (np.s_[:-1], np.s_[1:]))
    along = (ends - starts).conjugate()[:, None]
    sides = [(along * (points - starts[:, None])).imag for points in (starts, ends)]
    straddles = sides[0] * sides[1] < -1e-6
    return int((straddles & straddles.T).sum()) // 2


def _points(curve: Curve) -> np.ndarray:
    return at(curve, _SAMPLES)  # type: ignore[arg-type, return-value]


def _in_ellipse(points: np.ndarray, box: Box) -> np.ndarray:
    apart = points - box.centre
    return np.hypot(apart.real / box.half.real, apart.imag / box.half.imag) < 1  # type: ignore[no-any-return]


def _in_box(points: np.ndarray, box: Box) -> np.ndarray:
    apart = points - box.centre
    return (abs(apart.real) < box.half.real) & (abs(apart.imag) < box.half.imag)  # type: ignore[no-any-return]


class _Sketch:
    def __init__(self, nodes: Sequence[Box], arrows: Sequence[Arrow]) -> None:
        self.nodes = nodes
        self.arrows = arrows
        self.pairs = {(each.source, each.target) for each in arrows}
        self.middle = sum(each.centre for each in nodes) / len(nodes)
        self.in_line = len({round(each.centre.imag) for each in nodes}) == 1
        self.curves: dict[int, Curve] = {}
        self.sides: dict[int, int] = {}
        self.ink = np.zeros(0, dtype=complex)
        self.flaws = 0.0

    def scene(self, sizes: Sequence[complex | None]) -> Scene:
        def length(number: int) -> float:
            arrow = self.arrows[number]
            span = abs(self.nodes[arrow.source].centre - self.nodes[arrow.target].centre)
            return round(span) or math.inf

        order = sorted(range(len(self.arrows)), key=length)
        for number in order:
            arrow = self.arrows[number]
            options = self._loops(arrow) if arrow.source == arrow.target else self._arcs(arrow)
            _, flaw, side, curve = min(options, key=lambda option: option[0])
            self.flaws += flaw
            self.curves[number], self.sides[number] = curve, side
            self.ink = np.concatenate([self.ink, _points(curve)])
        labels: dict[int, Box] = {}
        for number in order:
            if (size := sizes[number]) is not None:
                labels[number] = self._label(number, size, list(labels.values()))
        every = range(len(self.arrows))
        curves = [self.curves[number] for number in every]
        return Scene(self.nodes, curves, [labels.get(number) for number in every], self.flaws)

    def _blocked(self, points: np.ndarray, arrow: Arrow) -> int:
        ends = arrow.source, arrow.target
        others = (box for place, box in enumerate(self.nodes) if place not in ends)
        reach = abs(points - points[len(points) // 2]).max() + _CLEARANCE
        near = (e for e in others if abs(e.centre - points[len(points) // 2]) < reach + abs(e.half))
        return sum(bool(_in_ellipse(points, box.grown(_CLEARANCE)).any()) for box in near)

    def _crowding(self, points: np.ndarray, within: float) -> float:
        """The share of a curve that runs close to those already drawn."""
        if not len(self.ink):
            return 0.0
        return float((abs(points[::2, None] - self.ink).min(axis=1) < within).mean())

    def _arcs(self, arrow: Arrow) -> Iterator[tuple[float, float, int, Curve]]:
        start, end = self.nodes[arrow.source], self.nodes[arrow.target]
        chord = end.centre - start.centre
        two_way = (arrow.target, arrow.source) in self.pairs
        outward = ((start.centre + chord / 2 - self.middle) / chord).imag
        usual = 1 if two_way or self.in_line or outward > -1e-6 else -1
        # A long pair of arrows need be no further apart than a short one.
        least = min(1.0, 75 / abs(chord)) if not self.in_line else 1.0
        for bend in _BENDS[two_way:]:
            for side in (usual, -usual) if bend else (usual,):
                lift = 1j * chord * side * bend * (least if bend == _BENDS[1] else 1) * 4 / 3
                first, last = start.centre + chord / 3 + lift, end.centre - chord / 3 + lift
                curve = _between((start.centre, first, last, end.centre), start, end)
                points = _points(curve)
                blocked, crowded = self._blocked(points, arrow), self._crowding(points, 3.5)
                cost = (
                    10 * blocked
                    + 4 * max(crowded - 0.15, 0)
                    + bend
                    + (side != usual) * (0.05 + two_way)
                )
                yield cost, 5 * blocked + (crowded > 0.4), side, curve
                if not blocked and crowded <= 0.15 and side == usual:
                    return

    def _loops(self, arrow: Arrow) -> Iterator[tuple[float, float, int, Curve]]:
        node = self.nodes[arrow.source]
        away = node.centre - self.middle
        usual = 1j if self.in_line or abs(away) < 1 else unit(away)
        spread = cmath.rect(1, 0.42)
        for eighth in range(16):
            direction = 1j * cmath.rect(1, eighth * math.pi / 8)
            out, back = direction * spread, direction / spread
            first, last = (node.centre + each * node.radius(each) for each in (out, back))
            curve = first, first + out * _LOOP * 0.8, last + back * _LOOP * 0.8, last
            tip = node.centre + direction * (
                node.radius(direction) + _LOOP * np.linspace(0.5, 1, 8)
            )
            points = np.concatenate([_points(curve), tip])
            blocked = self._blocked(points, arrow)
            cost = 10 * blocked + 6 * self._crowding(points, 5) + abs(direction - usual) / 4
            yield cost, 5 * blocked, 1, curve

    def _label(self, number: int, size: complex, placed: Sequence[Box]) -> Box:
        curve, usual = self.curves[number], self.sides[number]
        own = _points(curve)
        foreign = self.ink[~np.isin(self.ink, own)]
        best = None
        for rank, (t, side) in enumerate((t, side) for side in (usual, -usual) for t in _ALONG):
            normal = 1j * side * unit(velocity(curve, t))
            reach = abs(normal.real) * size.real + abs(normal.imag) * size.imag + _GAP
            box = Box(at(curve, t) + normal * reach, size)
            covered = any(box.grown(1.5).overlaps(each) for each in (*placed, *self.nodes))
            flaw = _COVERED * covered + bool(_in_box(self.ink, box.grown(1.2)).any())
            # A label as near to another arrow as to its own could be read as that arrow's.
            flaw += sum(0.25 for room in (1.5, 5) if _in_box(foreign, box.grown(_GAP + room)).any())
            if best is None or (flaw, rank) < best[:2]:
                best = flaw, rank, box
            if not flaw:
                break
        assert best is not None
        self.flaws += best[0]
        return best[2]


def _between(curve: Curve, start: Box, end: Box) -> Curve:
    """The part of a curve from one centre to another that lies outside both ellipses."""

    def edge(box: Box, inside: float, outside: float) -> float:
        for _ in range(14):
            middle = (inside + outside) / 2
            apart = at(curve, middle) - box.centre
            if abs(apart) < box.radius(unit(apart)):
                inside = middle
            else:
                outside = middle
        return outside

    return part(curve, edge(start, 0.0, 0.5), edge(end, 1.0, 0.5))
