"""How wide a formula is once typeset, in em. It errs a little on the wide side."""

from functools import lru_cache
from itertools import groupby

from symq.render.glyphs import ACCENTS, FONTS, FUNCTIONS, LARGE, OPERATORS, RELATIONS, SPACES
from symq.render.tex import Node, Row, parse

_SCRIPT = 0.82
_NARROW = dict.fromkeys("()[]|!.'", 0.39) | {",": 0.45, "/": 0.5, "i": 0.38, "t": 0.38, "c": 0.45}
_WIDE = {"m": 0.88, "w": 0.75, "W": 1.09, "M": 1.08, "N": 0.92, "K": 0.92, "X": 0.91, "H": 0.92}
_LONG = {"iff": 2.5, "implies": 2.5, "to": 1.6, "cdots": 1.4, "ldots": 1.4, "infty": 1.0}


@lru_cache(maxsize=8192)
def width(source: str) -> float:
    return _row(parse(source), 0)


def height(source: str) -> float:
    """Roughly, in em, as a display."""
    return _height(parse(source))


def _height(row: Row) -> float:
    found = 1.2
    for node in row:
        inner = [_height(each) for each in node.parts]
        if node.kind == "table":
            inner = [sum(max(map(_height, cells)) + 0.4 for cells in node.rows)]
        elif node.kind in (r"\frac", r"\binom"):
            inner = [sum(min(each, 1.6) for each in inner)]
        found = max(found, *inner, 3.0 * (node.kind[1:] in LARGE))
    return found


def _row(row: Row, depth: int) -> float:
    """`depth` is 0 in a display, 1 inside a fraction, and 2 in a script."""
    return sum(_scripted(node, depth) for node in row)


def _is_break(node: Node) -> bool:
    return node.words == "break"


def _scripted(node: Node, depth: int) -> float:
    base = _node(node, depth)
    scripts = [_row(each, 2) * _SCRIPT + 0.05 for each in (node.below, node.above) if each]
    if depth == 0 and node.kind in (r"\sum", r"\prod"):
        return max(base, *scripts, 0) + 0.25
    return base + max(scripts, default=0)


def _node(node: Node, depth: int) -> float:
    kind, name = node.kind, node.kind[1:] if node.kind[0] == "\\" else ""
    if kind == "text":
        return sum(0.33 if e in " il" else 0.76 if e.isupper() else 0.52 for e in node.words)
    if kind == "table":
        columns = range(max(map(len, node.rows)))
        widths = [max(_row(row[k], 0) for row in node.rows if k < len(row)) for k in columns]
        return sum(widths) + len(widths) + 1
    if name in ("frac", "dfrac", "tfrac", "binom"):
        inner = max(_row(each, depth + 1) for each in node.parts) * (_SCRIPT if depth else 1)
        return inner + (1.5 if name == "binom" else 0.25)
    if name == "substack":
        lines = [list(line) for comma, line in groupby(node.parts[0], _is_break) if not comma]
        return max(_row(tuple(line), depth) for line in lines)
    if node.parts:
        plain = kind == "group" or name in FONTS or name in ACCENTS
        return _row(node.parts[0], depth) + (0 if plain else 1 if name == "sqrt" else 1.9)
    if kind in "=<>" or name in RELATIONS:
        return _LONG.get(name, 1.34 if depth < 2 else 0.8)
    if kind in "+-" or name in OPERATORS:
        return 1.23 if depth < 2 else 0.8
    if name in FUNCTIONS:
        return 0.6 * len(name) + 0.17
    if name:
        return SPACES.get(name) or _LONG.get(name) or (1.45 if name in LARGE else 0.64)
    if kind.isdigit():
        return 0.5 * len(kind)
    return _NARROW.get(kind) or _WIDE.get(kind) or (0.8 if kind.isupper() else 0.55)
