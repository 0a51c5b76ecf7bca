"""LaTeX as plain Unicode for a terminal, with brackets wherever one line would be ambiguous."""

import re

from symq.render.glyphs import ACCENTS, FUNCTIONS, GLYPHS, LARGE, OPERATORS, RELATIONS, SPACES
from symq.render.tex import Node, Row, parse
from symq.render.wrapping import cases_lines, wrapped

_ABOVE = str.maketrans("0123456789nikT", "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿⁱᵏᵀ")
_BELOW = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_OPENING, _CLOSING = "([{⌊⌈", ")]}⌋⌉"
_BRACKETED = re.compile(r"[(\[{][^()\[\]{}]*[)\]}]")
_DERIVATIVE = re.compile(r"([d∂])([²³⁴]?)/\1\w[₀-₉]*\2")
_FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac")


def in_unicode(source: str) -> str:
    return _row(parse(source)).strip()


def lines_in_unicode(source: str, start: str, columns: int, hang: str) -> list[str]:
    """As `in_unicode` after `start`, within `columns`; a row of cases or a matrix takes a line."""
    row = parse(source)
    for place, node in enumerate(row):
        if node.kind == "table" and len(node.rows) > 1 and node.above is None:
            before = start + _row((*row[:place], Node("\0"))).lstrip()[:-1]
            after = _row((Node("\0"), *row[place + 1 :])).rstrip()[1:]
            cells = [[_row(cell).strip() for cell in each] for each in node.rows]
            if node.words == "cases":
                return _cases(before, cells, after, columns, hang)
            first, *rest = _matrix_lines(cells)
            lines = [before + first, *(" " * len(before) + each for each in rest)]
            lines[-1] += after
            return [part for line in lines for part in wrapped(line, columns, hang)]
    return wrapped(start + _row(row).strip(), columns, hang)


def _cases(before: str, rows: list[list[str]], after: str, columns: int, hang: str) -> list[str]:
    found: list[str] = []
    before += " " * bool(before[-1:].strip())
    fits = all(len(before) + len("   ".join(each)) + 2 <= columns for each in rows)
    if not fits and len(before) > max(columns // 3, len(hang) + 8):
        left, sign = before.rstrip().removesuffix(" ="), before.endswith(" = ")
        found, before = wrapped(left, columns, hang), f"{hang[:-2]}= " if sign else hang
    found += cases_lines(before, rows, columns)
    # On the last row it would be read as a part of that condition.
    after = after.lstrip(", ")
    return found + (wrapped(hang[:-2] + after, columns, hang) if after else [])


def _matrix_lines(cells: list[list[str]]) -> list[str]:
    count = max(map(len, cells))
    cells = [row + [""] * (count - len(row)) for row in cells]
    widths = [max(len(row[k]) for row in cells) for k in range(count)]
    if sum(widths) > 70:
        widths = [0] * count
    lines = ["   ".join(e.rjust(w) for e, w in zip(row, widths, strict=True)) for row in cells]
    middle = len(lines) - 2
    sides = zip("⎡" + "⎢" * middle + "⎣", lines, "⎤" + "⎥" * middle + "⎦", strict=True)
    return [" ".join(each) for each in sides]


def _is_sign(node: Node) -> bool:
    name = node.kind[1:] if node.kind[0] == "\\" else ""
    return node.kind in "+-=<>" or name in RELATIONS or name in OPERATORS


def _ends_operand(node: Node) -> bool:
    spacing = node.kind[1:] in ("quad", "qquad", " ", ";") or node.kind == "text"
    return _is_sign(node) or spacing or node.kind in ".,;:)]" or node.kind in (r"\}", r"\rbrace")


def _row(row: Row, tight: bool = False) -> str:
    out = ""
    for place, node in enumerate(row):
        shown = _scripted(node)
        before, after = row[place - 1 : place], row[place + 1 : place + 2]
        first = not out.strip() or out.rstrip()[-1] in _OPENING + ",=<>≤≥≈≠"
        if node.kind in _FRACTIONS and _DERIVATIVE.fullmatch(shown):
            shown = " " * (not first) + shown + " "
        elif node.kind in _FRACTIONS and after and not _ends_operand(after[0]):
            shown = f"({shown})"
        if _is_sign(node) and not tight and node.kind != r"\cdot":
            unary = first and node.kind in "+-"
            shown = shown if unary else f" {shown} "
        elif node.kind in ",;" and not tight:
            shown += " "
        elif before and _needs_gap(before[0], node, out, shown):
            shown = " " + shown
        out += shown.lstrip(" ") if out.endswith(" ") else shown
    return out


def _needs_gap(before: Node, node: Node, out: str, shown: str) -> bool:
    """Whether two factors would run together, as a^c and p_n would."""
    if (
        not shown
        or not out
        or shown[0] == " "
        or _ends_operand(node)
        or _is_sign(before)
        or shown[0] in _CLOSING + "!'/"
    ):
        return False
    if before.kind[1:] in LARGE or (before.kind == r"\sqrt" and out[-1] != ")"):
        return True
    if out[-1] in _OPENING + "/":
        return False
    if node.kind[1:] in FUNCTIONS or node.kind[1:] in LARGE or node.kind == r"\operatorname":
        return True
    if before.kind[1:] in FUNCTIONS:
        return shown[0] != "("
    if before.kind == r"\mathrm" or node.kind in (r"\mathrm", r"\mathbb", r"\binom"):
        return shown[0] not in _OPENING
    if node.kind == "e" and node.above:
        return True
    if node.below and re.search(r"(?<![A-Za-z_])[ijkn][²³]?$", out) and shown[0].isalpha():
        return True
    loose = re.search(r"[_^][^\s()]+$", out) and (before.above or before.below)
    return bool(loose) and (shown[0] != "(" or (before.above is not None and out[-1] not in "*′"))


def _scripted(node: Node) -> str:
    shown = _node(node)
    below = _row(node.below, True).strip() if node.below else ""
    above = _row(node.above, True).strip() if node.above else ""
    has_ends = node.kind == "fence" and below and above
    if node.kind[1:] in LARGE or has_ends or (node.kind == r"\operatorname" and "<" in below):
        ends = "..".join(filter(None, (below, above)))
        return f"{shown}[{ends}]" if ends else shown
    if below:
        small = below.isdigit() and below.isascii()
        shown += below.translate(_BELOW) if small else "_" + _script(below, True)
    if re.fullmatch(r"\d+|[nikT]", above):
        return shown + above.translate(_ABOVE)
    if above == "−1":
        return shown + "⁻¹"
    if above.strip("*′+") == "":
        return shown + above.replace("+", "⁺")
    return f"{shown}^{_script(above, False)}"


def _script(shown: str, words: bool) -> str:
    if len(shown) == 1 or (words and shown.isalnum()) or _BRACKETED.fullmatch(shown):
        return shown
    return f"({shown})"


def _node(node: Node) -> str:
    kind, name = node.kind, node.kind[1:] if node.kind[0] == "\\" else ""
    parts = [_row(each).strip() for each in node.parts]
    if kind == "text":
        return node.words
    if kind == "group":
        return _row(node.parts[0], len(node.parts[0]) == 1)
    if kind == "fence":
        opening, closing = (
            "" if e == "." else _node(Node(e or ".")) for e in node.words.split(" ")
        )
        # On one line, cases have braces of their own.
        only_cases = [(each.kind, each.words) for each in node.parts[0]] == [("table", "cases")]
        return parts[0] if only_cases else opening + parts[0] + closing
    if kind == "table":
        rows = [[_row(cell).strip() for cell in row] for row in node.rows]
        if node.words == "cases":
            return "{" + "; ".join(" ".join(row) for row in rows) + "}"
        return "[" + ", ".join("[" + ", ".join(row) + "]" for row in rows) + "]"
    if kind in _FRACTIONS:
        top = f"({parts[0]})" if is_open(node.parts[0]) else parts[0]
        is_derivative = re.fullmatch(r"([d∂]).*/\1\w[₀-₉]*[²³⁴]?", "/".join(parts))
        single = is_single(node.parts[1]) or is_derivative
        return f"{top}/{parts[1] if single else f'({parts[1]})'}"
    if name == "binom":
        return f"binom({parts[0]}, {parts[1]})"
    if name == "sqrt":
        root = (parts[1].translate(_ABOVE) if parts[1:] else "") + "√"
        is_bare = len(node.parts[0]) == 1 and node.parts[0][0].kind not in _FRACTIONS
        return root + (parts[0] if is_bare else f"({parts[0]})")
    if name == "mathbf" and parts == ["1"]:
        return "𝟙"
    if name in ACCENTS:
        return parts[0][:1] + ACCENTS[name] + parts[0][1:]
    if parts:
        return parts[0]
    if name in SPACES:
        return " " * max(1, round(SPACES[name] * 2))
    return GLYPHS.get(name, name) if name else {"-": "−", "'": "′"}.get(kind, kind)


def _outside_brackets(row: Row) -> list[Node]:
    """The nodes that are in no bracket, a whole bracket counting as its opening."""
    found, depth = [], 0
    for node in row:
        if depth == 0:
            found.append(node)
        depth += (node.kind in "([") - (node.kind in ")]")
    return found


def is_open(row: Row) -> bool:
    """Whether a numerator needs brackets."""
    outer = _outside_brackets(row)
    if len(outer) > 1 and outer[-2].kind == r"\ln" and outer[-1].kind.isdigit():
        return True
    return any(e.kind in "+-/" or e.kind in _FRACTIONS or e.kind[1:] in LARGE for e in outer)


def is_single(row: Row) -> bool:
    """Whether a denominator needs no brackets."""
    outer = [each for each in _outside_brackets(row) if each.kind not in "!'"]
    if re.fullmatch(r"\d+\.\d+", "".join(each.kind for each in outer)):
        return True
    if [each.kind for each in outer[:2]] == ["group", "F"]:
        outer = outer[2:]  # a hypergeometric function
    if len(outer) == 2 and outer[1].kind in "([":
        return outer[0].kind in (r"\mathbb", r"\operatorname", r"\Gamma", r"\ln")
    return len(outer) == 1 and outer[0].kind not in _FRACTIONS
