"""A transition diagram, and its two output formats."""

from collections.abc import Sequence
from functools import cached_property
from html import escape
from pathlib import Path

from symq.budget import within_limit
from symq.errors import ModelError
from symq.render.escapes import in_ascii
from symq.render.pictures import glyphs, placing
from symq.render.pictures.glyphs import Glyphs
from symq.render.pictures.graph import Arrow, Curve, Node, Scene, part, unit, velocity

_SMALLEST_RADIUS = 11.0
_PADDING = 4.5
_HEAD = 5.5
_PIXELS_PER_POINT = 1.7
_TEXT_WIDTH = 345.0
"""That of LaTeX's article class. A wider picture is scaled to the line."""


class Diagram:
    """States and labelled arrows. A notebook shows it; `svg()` and `tikz()` give the source."""

    def __init__(
        self, nodes: Sequence[Node], arrows: Sequence[Arrow], places: Sequence[complex] = ()
    ) -> None:
        """`places` fixes the states on a grid; without it a layout is chosen."""
        self.nodes = nodes
        self.arrows = arrows
        self._places = list(places)

    @cached_property
    def scene(self) -> Scene:
        return within_limit("laying out the diagram", self._best_scene)

    def _best_scene(self) -> Scene:
        from symq.render.pictures.routing import arrange, crossings

        labels = [_set(each).half if each.latex else None for each in self.arrows]
        pairs = [(each.source, each.target) for each in self.arrows]
        options = [self._places] if self._places else placing.candidates(len(self.nodes), pairs)
        best: tuple[float, Scene] | None = None
        for rank, places in enumerate(options):
            scene = arrange(places, self._sizes(), self.arrows, labels)
            flaws = 3 * scene.flaws + crossings(scene)
            cost = flaws + rank + scene.frame.half.real / 100
            if best is None or cost < best[0]:
                best = cost, scene
            if not flaws:
                break
        assert best is not None
        return best[1]

    def _sizes(self) -> list[complex]:
        """Circles of one size, unless a name is long; then ellipses."""
        halves = [_set(each).half for each in self.nodes]
        radii = [max(abs(each) + _PADDING / 2, _SMALLEST_RADIUS) for each in halves]
        radius = max((each for each in radii if each < 2 * _SMALLEST_RADIUS), default=14.0)
        return [
            complex(max(radius, half.real + _PADDING * (1.5 if own > radius else 0)), radius)
            for half, own in zip(halves, radii, strict=True)
        ]

    def svg(self) -> str:
        scene, frame = self.scene, self.scene.frame
        corner, size = (frame.centre.conjugate() - frame.half), 2 * frame.half
        shown = size * _PIXELS_PER_POINT
        box = f'x="{corner.real:.1f}" y="{corner.imag:.1f}"'
        lines = [
            f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{shown.real:.0f}" '
            f'height="{shown.imag:.0f}" viewBox="{corner.real:.1f} {corner.imag:.1f} '
            f'{size.real:.1f} {size.imag:.1f}" style="max-width:100%;height:auto">',
            f"<title>{_escaped(repr(self))}</title>",
            f'<rect {box} width="{size.real:.1f}" height="{size.imag:.1f}" fill="white"/>',
        ]
        for curve in scene.curves:
            lines.append(_svg_arrow(curve))
        for node, place in zip(self.nodes, scene.nodes, strict=True):
            if not node.is_gap:
                lines.append(
                    f'<ellipse cx="{place.centre.real:.1f}" cy="{-place.centre.imag:.1f}" '
                    f'rx="{place.half.real:.1f}" ry="{place.half.imag:.1f}" fill="#f2f5fa" '
                    'stroke="black" stroke-width="0.7"/>'
                )
            lines.append(_svg_label(node, place.centre))
        for arrow, label in zip(self.arrows, scene.labels, strict=True):
            if label is not None:
                lines.append(_svg_label(arrow, label.centre))
        return "\n".join([*lines, "</svg>"]) + "\n"

    def tikz(self) -> str:
        """A `tikzpicture`, which needs the packages tikz and amsmath and no TikZ library."""
        scene = self.scene
        lines = [r"\begin{tikzpicture}[x=1pt, y=1pt, >=stealth, inner sep=0pt, font=\normalsize]"]
        for node, place in zip(self.nodes, scene.nodes, strict=True):
            if not node.is_gap:
                radii = f"{place.half.real:.1f} and {place.half.imag:.1f}"
                lines.append(rf"  \draw[fill=black!4] {_tikz(place.centre)} ellipse ({radii});")
            lines.append(rf"  \node at {_tikz(place.centre)} {{${node.latex}$}};")
        for arrow, curve, label in zip(self.arrows, scene.curves, scene.labels, strict=True):
            lines.append(r"  \draw[->] {} .. controls {} and {} .. {};".format(*map(_tikz, curve)))
            if label is not None:
                lines.append(rf"  \node at {_tikz(label.centre)} {{${arrow.latex}$}};")
        picture = in_ascii("\n".join([*lines, r"\end{tikzpicture}"]))
        if 2 * scene.frame.half.real > _TEXT_WIDTH:
            picture = "\\resizebox{\\linewidth}{!}{%\n" + picture + "}"
        return picture + "\n"

    latex = tikz

    def save(self, path: str | Path) -> None:
        """Write an .svg file, or a .tex or .tikz file to be input in a document."""
        writers = {".svg": self.svg, ".tex": self.tikz, ".tikz": self.tikz}
        target = Path(path)
        if target.suffix.lower() not in writers:
            raise ModelError(f"a diagram is saved as .svg, .tex or .tikz, not as {target.name!r}")
        target.write_text(writers[target.suffix.lower()](), encoding="utf-8")

    def __repr__(self) -> str:
        states = sum(not each.is_gap for each in self.nodes)
        return f"Transition diagram with {states} state{'s' * (states != 1)} drawn"

    def __str__(self) -> str:
        names = [each.text for each in self.nodes]
        moves = (f"{names[e.source]} → {names[e.target]}: {e.text}" for e in self.arrows if e.text)
        return "\n".join([repr(self), *moves])

    def _repr_svg_(self) -> str:
        return self.svg()


def _set(item: Node | Arrow) -> Glyphs:
    if isinstance(item, Node) and item.is_text:
        return glyphs.name(item.text)
    return glyphs.formula(item.latex, item.text)


def _escaped(text: str) -> str:
    return escape("".join(each if each.isprintable() else " " for each in text))


def _svg_label(item: Node | Arrow, centre: complex) -> str:
    outline, move = _set(item).outline, f'transform="translate({_svg(centre)})"'
    if outline is not None:
        return f'<path {move} d="{outline}"><title>{_escaped(item.text)}</title></path>'
    font = f'font-family="Times New Roman, Liberation Serif, serif" font-size="{glyphs.SIZE:g}"'
    return f'<text {move} y="3" text-anchor="middle" {font}>{_escaped(item.text)}</text>'


def _svg_arrow(curve: Curve) -> str:
    # The line stops inside the head, so that the tip stays sharp.
    line = part(curve, 0, 1 - min(0.7 * _HEAD / abs(velocity(curve, 1)), 0.3))
    tip = curve[-1]
    back = _HEAD * unit(line[-1] - tip)
    head = tip, tip + back * (1 + 0.38j), tip + 0.72 * back, tip + back * (1 - 0.38j)
    return (
        '<path d="M{} C{} {} {}" fill="none" stroke="black" stroke-width="0.7"/>'.format(
            *map(_svg, line)
        )
        + f'<polygon points="{" ".join(map(_svg, head))}"/>'
    )


def _svg(point: complex) -> str:
    return f"{point.real:.1f},{-point.imag:.1f}"


def _tikz(point: complex) -> str:
    return f"({point.real:.1f},{point.imag:.1f})"
