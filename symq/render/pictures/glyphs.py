"""Formulas as outlines, set by Matplotlib's own TeX engine: no program or font is needed."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

SIZE = 10.0
"""In points, as in a LaTeX document."""

_SPELLINGS = {r"\tfrac": r"\frac", r"\le ": r"\leq ", r"\ge ": r"\geq ", r"\!": "", "$": r"\$"}
_COMMANDS = {1: "M", 2: "L", 3: "Q", 4: "C", 79: "Z"}


@dataclass(frozen=True)
class Glyphs:
    half: complex
    """Half the width, and half the height."""
    outline: str | None
    """An SVG path about the centre; None for text that the viewer is to set."""


def plain(text: str) -> Glyphs:
    """Room for text in any serif font."""
    wide = (1.0 if unicodedata.east_asian_width(c) in "WF" or c in "MW@%" else 0 for c in text)
    widths = (
        w or (0.78 if c.isupper() or c in "mw" else 0.57) for c, w in zip(text, wide, strict=True)
    )
    return Glyphs(complex(sum(widths), 1.0) * SIZE / 2, None)


def name(text: str) -> Glyphs:
    """Plain words in the font of the formulas, so that their width is known."""
    if not re.fullmatch(r"[A-Za-z0-9 ]*[A-Za-z0-9]", text):
        return plain(text)
    return formula(r"\mathrm{" + text.replace(" ", r"\ ") + "}", text)


@lru_cache(maxsize=1024)
def formula(latex: str, text: str) -> Glyphs:
    """The outline of a formula, or room for `text` if the formula is beyond the engine."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    if not latex.isascii():
        return plain(text)
    for old, new in _SPELLINGS.items():
        latex = latex.replace(old, new)
    font = FontProperties(family="serif", math_fontfamily="cm")
    try:
        path = TextPath((0, 0), f"${latex}$", size=SIZE, prop=font, usetex=False)
        segments = [(int(code), points) for points, code in path.iter_segments(simplify=False)]
    except ValueError:
        return plain(text)
    drawn = [points for code, points in segments if _COMMANDS[code] != "Z"]
    xs, ys = ([value for points in drawn for value in points[axis::2]] for axis in (0, 1))
    if not xs:
        return plain(text)
    middle = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    outline = []
    for code, points in segments:
        pairs = zip(points[::2], points[1::2], strict=True) if _COMMANDS[code] != "Z" else ()
        places = (f"{x - middle[0]:.2f} {middle[1] - y:.2f}" for x, y in pairs)
        outline.append(_COMMANDS[code] + " ".join(places))
    # TeX leaves a little more room round operators than Matplotlib does.
    half = complex((max(xs) - min(xs)) * 1.08, max(max(ys) - min(ys), 0.7 * SIZE)) / 2
    return Glyphs(half, "".join(outline))
