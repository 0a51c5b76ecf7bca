"""Paragraphs and displays in Typst. Its mathematics is written from the parsed LaTeX."""

import re
from collections.abc import Iterable

from symq.errors import ModelError
from symq.render.blocks import Block, Paragraph, Span
from symq.render.flavors import anchor
from symq.render.glyphs import FUNCTIONS, GLYPHS, GREEK
from symq.render.tex import Node, Row, parse

_NAMES = {name: name for name in (*GREEK, *FUNCTIONS)} | {
    "epsilon": "ϵ", "phi": "ϕ", "varepsilon": "epsilon", "varphi": "phi", "sum": "sum",
    "prod": "product", "int": "integral", "infty": "infinity", "le": "<=", "leq": "<=", "ge": ">=",
    "geq": ">=", "ne": "!=", "neq": "!=", "to": "->", "cdot": "dot", "times": "times", "ast": "*",
    "approx": "approx", "in": "in", "mid": "divides", "bmod": "mod", "top": "top", ",": "thin",
    "thinspace": "thin", ":": "med", ";": "thick", " ": "space", "quad": "quad", "qquad": "wide",
    "limsup": "limsup", "liminf": "liminf", "arg": "arg", "sinh": "sinh", "cosh": "cosh",
    "tanh": "tanh", "arctan": "arctan", "gcd": "gcd", "prime": "prime",
}  # fmt: skip
_CALLS = {
    "frac": "frac", "dfrac": "frac", "tfrac": "frac", "binom": "binom", "bar": "macron",
    "overline": "overline", "hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde",
    "dot": "dot", "vec": "arrow", "mathbb": "bb", "mathcal": "cal", "mathsf": "sans",
    "mathit": "italic", "boldsymbol": "bold", "mathrm": "upright", "mathop": "op",
}  # fmt: skip
_DELIMITERS = {"pmatrix": '"("', "bmatrix": '"["', "vmatrix": '"|"'}
_MARKUP = re.compile(r"""[\\#$*_`<>@\[\]~/"]|^[-+=]|-(?=[-?])|(?<=^\d)\.|(?<=^\d\d)\.""")
_STYLES = {"strong": "#strong", "emphasis": "#emph"}


def typst_math(source: str) -> str:
    r"""One formula, for use between dollar signs.

    >>> typst_math(r"\frac{\rho^2}{1-\rho}")
    'frac(rho^2, 1 - rho)'
    """
    return _row(parse(source))


def typst_spans(spans: Iterable[Span]) -> str:
    """A paragraph. Words stay words, whatever signs they hold."""
    found = []
    for span in (each for each in spans if each.words):
        words = _MARKUP.sub(r"\\\g<0>", re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", span.words))
        if span.style == "math":
            words = f"${typst_math(span.words)}$"
        elif span.style == "code":
            words = f"#raw({_quoted(span.words)});"
        elif span.style == "link":
            words = f"#link({_quoted(span.target)})[{words}];"
        elif span.style == "reference":
            words = f"#link(<{anchor(span.target)}>)[{words}];"
        elif span.style in _STYLES:
            words = f"{_STYLES[span.style]}[{words}];"
        found.append(words)
    # A semicolon ends a call, and is needed only where the text might seem to carry it on.
    return re.sub(
        r"^([-+=]) ", r"\\\1 ", re.sub(r"(?<=[\])]);(?= \w|$)", "", "".join(found)).strip()
    )


def typst_block(block: Block) -> str:
    """A paragraph, or a display with its number and label."""
    if isinstance(block, Paragraph):
        return typst_spans(block.spans)
    sign = " &" if len(block.rows) > 1 else " "
    lines = (f"{typst_math(left)}{sign}{typst_math(right)}" for left, right in block.visible)
    formula = "$ " + " \\\n  ".join(each.strip() for each in lines) + " $"
    if block.number:
        numbering = f'numbering: _ => "({block.number})"'
        formula = f"#math.equation(block: true, {numbering}, {formula}.body)"
    return formula + (f" <{anchor(block.label)}>" if block.label else "")


def _quoted(text: str) -> str:
    return '"' + re.sub(r'[\\"]', r"\\\g<0>", " ".join(text.split("\n"))) + '"'


def _row(row: Row) -> str:
    balanced = _is_balanced(row)
    out = ""
    for node in _with_primes(row):
        piece = _scripted(node, balanced)
        is_point = re.search(r"\d\.?$", out) and re.match(r"\.$|(?<=\.)\d", piece)
        is_decimal = is_point or (re.search(r"\d\.$", out) and piece[:1].isdigit())
        is_tight = out[-1:] in ("", "(", "[") or piece[:1] in (")", "]", "!")
        out += (
            piece if is_decimal or (is_tight and balanced and out[-2:-1] != "\\") else f" {piece}"
        )
    return out.strip()


def _is_balanced(row: Row) -> bool:
    """Typst pairs brackets itself, so those of a row with an odd one are escaped."""
    waiting: list[str] = []
    for kind in (each.kind for each in row):
        if kind in ("(", "["):
            waiting.append(")" if kind == "(" else "]")
        elif kind in (")", "]") and (not waiting or waiting.pop() != kind):
            return False
    return not waiting


def _with_primes(row: Row) -> list[Node]:
    """A prime is a part of the superscript of what stands before it."""
    found: list[Node] = []
    for node in row:
        if node.kind == "'" and found:
            base = found.pop()
            above = (*(base.above or ()), Node(r"\prime"), *(node.above or ()))
            node = base._replace(above=above, below=node.below or base.below)
        found.append(node)
    return found


def _scripted(node: Node, balanced: bool) -> str:
    shown = _node(node, balanced)
    for sign, script in (("_", node.below), ("^", node.above)):
        if script:
            inner = _row(script)
            shown = (shown or '""') + sign + (inner if inner.isalnum() else f"({inner})")
    return shown


def _node(node: Node, balanced: bool) -> str:
    kind, parts = node.kind, [_row(each) or '""' for each in node.parts]
    name = kind[1:] if kind[0] == "\\" and kind[1:] else ""
    if kind == "text":
        return _quoted(node.words)
    if kind == "group":
        return _row(node.parts[0])
    if kind == "fence":
        ends = ["" if e in (".", "") else _node(Node(e), False) for e in node.words.split(" ")]
        return f"lr({ends[0]} {parts[0]} {ends[1]})"
    if kind == "table":
        return _table(node)
    if not name:
        return " \\\n" if node.words == "break" else _character(kind, balanced)
    if name == "sqrt":
        return f"root({parts[1]}, {parts[0]})" if parts[1:] else f"sqrt({parts[0]})"
    if name in ("operatorname", "mathrm") and all(e.kind.isalnum() for e in node.parts[0]):
        word = _quoted("".join(each.kind for each in node.parts[0]))
        return f"op({word})" if name == "operatorname" else f"upright({word})"
    if name == "mathbf":
        return f"bold(upright({parts[0]}))"
    if name == "substack":
        return f"script({parts[0]})"
    if parts:
        return f"{_CALLS.get(name, 'op')}({', '.join(parts)})"
    return _NAMES.get(name) or _character(GLYPHS.get(name) or _glyph(kind), False)


def _character(character: str, balanced: bool) -> str:
    is_bracket = character in "()[]" and not balanced
    is_syntax = character in ',;/#$&"@{}_^\\:' or is_bracket
    return "space" if character == "~" else "\\" * is_syntax + character


def _glyph(command: str) -> str:
    from pylatexenc.latex2text import LatexNodes2Text

    found = str(LatexNodes2Text().latex_to_text(command))
    if len(found) != 1:
        raise ModelError(f"symq cannot write {command} in Typst")
    return found


def _table(node: Node) -> str:
    rows = [[_row(cell) or '""' for cell in row] for row in node.rows]
    if node.words == "cases":
        lines = (" & quad ".join(f"display({cell})" for cell in row) for row in rows)
        return f"cases(gap: #0.6em, {', '.join(lines)})"
    body = "; ".join(", ".join(row) for row in rows)
    if node.words in ("aligned", "gathered", "split"):
        body = "; ".join(" ".join(f"display({cell})" for cell in row) for row in rows)
        return f"mat(delim: #none, align: #left, {body})"
    return f"mat(delim: {_DELIMITERS.get(node.words, '#none')}, {body})"
