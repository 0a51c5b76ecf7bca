"""Breaks a line of Unicode mathematics that is wider than the terminal."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

_SHORT_BRACKET = 28
_GAP = "   "
_COSTS = {"sign": 0.0, "/": 1.0, " ": 2.5}
_DEPTH_COST = 2
_RELATION_GAIN = 0.5
_SHORT_BRACKET_COST = 10


def wrapped(line: str, columns: int, hang: str) -> list[str]:
    """Broken at the outermost signs; each line after the first starts with `hang`."""
    found, start, lead = [], 0, ""
    places = dict(_places(line))
    while len(lead) + len(line) - start > columns:
        # Only a sign outside all brackets is worth a line that is less than a third full.
        least, third = len(hang) + 8, max(len(hang) + 8, columns // 3)
        lengths = {each: each - start + len(lead) for each in places}
        shortest = {
            e: third if c > 0 else least if c == 0 else len(hang) for e, c in places.items()
        }
        later = [each for each in places if lengths[each] > shortest[each] and each > start]
        fitting = [each for each in later if lengths[each] <= columns]
        if not later:
            break
        place = min(fitting, key=lambda each: (places[each], -each)) if fitting else later[0]
        found.append((lead + line[start:place]).rstrip())
        start = len(line) - len(line[place:].lstrip())
        lead = hang[:-2] if line[start] in "=≈" and len(hang) > 4 else hang
    return [*found, lead + line[start:]]


def _places(line: str) -> Iterator[tuple[int, float]]:
    """Each place where the line may end, and how badly that reads."""
    closings: dict[int, int] = {}
    open_at: list[int] = []
    around: list[tuple[int, int]] = []
    for place, character in enumerate(line):
        if character in "([{":
            open_at.append(place)
        elif character in ")]}" and open_at:
            closings[open_at.pop()] = place
        around.append((len(open_at), open_at[-1] if open_at else -1))
    for place, (character, following) in enumerate(pairwise(line)):
        if character not in " /" or following == " " or not line[:place].strip():
            continue
        at_sign = character == " " and (following in "+−=≈" or line[place - 1] in ",;")
        depth, opening = around[place]
        short = depth and closings.get(opening, len(line)) - opening < _SHORT_BRACKET
        cost = _COSTS["sign" if at_sign else character] + _DEPTH_COST * depth
        cost -= _RELATION_GAIN * (following in "=≈" or line[place - 1] == ",")
        cost -= _RELATION_GAIN * (following in "ΣΠ∫" and not at_sign)
        yield place, cost + _SHORT_BRACKET_COST * short


def cases_lines(start: str, rows: Sequence[Sequence[str]], columns: int) -> list[str]:
    """Rows of a value and its condition behind a brace. A condition is kept in one piece."""
    pairs = [(row[0], _GAP.join(row[1:])) for row in rows]
    room = columns - len(start) - 2
    widest = max(len(value) for value, _ in pairs)
    aligned = all(widest + len(_GAP) + len(when) <= room for _, when in pairs)
    lines: list[tuple[str, str]] = []
    for value, when in pairs:
        parts = wrapped(value.ljust(widest * aligned), room, "  ")
        if len(parts[-1]) + len(_GAP) + len(when) <= room:
            parts[-1] += _GAP + when
        elif when:
            parts += _condition_lines(when, room)
        lines += zip("⎨" + "⎪" * (len(parts) - 1), parts, strict=True)
    braces = ["⎧", *(brace for brace, _ in lines[1:-1]), "⎩"]
    starts = [start, *[" " * len(start)] * (len(lines) - 1)]
    return [f"{a}{b} {c}".rstrip() for a, b, (_, c) in zip(starts, braces, lines, strict=True)]


def _condition_lines(when: str, room: int) -> list[str]:
    """Below its value, and broken between its clauses if need be."""
    indent = "    "
    first, *clauses = when.replace(" and ", "\0and ").replace(" or ", "\0or ").split("\0")
    lines = [indent + first]
    for each in clauses:
        if len(lines[-1]) + 1 + len(each) <= room:
            lines[-1] += " " + each
        else:
            lines.append(indent + each)
    return [part for line in lines for part in wrapped(line, room, indent + "  ")]
