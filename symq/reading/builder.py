"""A parse tree to SymPy. Only SymPy's constructors are called, and never on text."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from symq.algebra.symbols import name_key
from symq.errors import ParseError
from symq.reading import names
from symq.reading.functions import FUNCTIONS, power, product
from symq.reading.grammar import parse
from symq.reading.lexer import Lexer
from symq.reading.tokens import Name, Vocabulary

Choose = Callable[[str, Sequence[str]], int]
"""Given a spelling with several meanings and a description of each, says which one to take."""

_RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_CONSTANTS = {
    **dict.fromkeys(("oo", "inf", "infinity", "Infinity"), sp.oo),
    "pi": sp.pi,
    "True": sp.true,
    "False": sp.false,
}


def kind(node: Any) -> str:
    """The rule or the token type of a node."""
    return str(node.data if hasattr(node, "data") else node.type)


def bare(node: Any) -> Any:
    """The node inside any one-member sums and terms."""
    while kind(node) in ("sum", "term") and len(node.children) == 1:
        node = node.children[0]
    return node


def extent(node: Any) -> tuple[int, int]:
    if not hasattr(node, "data"):
        return node.start_pos, node.end_pos
    tokens = list(node.scan_values(lambda _: True))
    return min(each.start_pos for each in tokens), max(each.end_pos for each in tokens)


def members(group: Any) -> list[Any]:
    return list(group.children[1:-1])


class Builder:
    """Gives meaning to the trees of one text."""

    def __init__(self, text: str, vocabulary: Vocabulary, choose: Choose | None = None) -> None:
        self.text = text
        self.vocabulary = vocabulary
        self.choose: Choose = choose or (lambda spelling, meanings: 0)
        self.bound: dict[str, sp.Symbol] = {}
        self.decimals: list[str] = []

    def tree(self, start: int, end: int) -> Any:
        return parse(Lexer(self.text, self.vocabulary).read(start, end), self.text, end)

    def error(self, message: str, node: Any) -> ParseError:
        return ParseError(message, self.text, extent(node)[0])

    def value(self, node: Any) -> Any:
        build = getattr(self, f"_{kind(node).lower()}", None)
        if build is None:
            seen = self.text[slice(*extent(node))][:30]
            raise self.error(f"did not expect '{seen}' here", node)
        return build(node)

    def expression(self, node: Any) -> sp.Expr:
        value = self.value(node)
        if not isinstance(value, sp.Expr):
            raise self.error("a value is needed here, not a condition", node)
        return value

    def condition(self, node: Any) -> sp.Basic:
        value = self.value(node)
        if isinstance(value, sp.Expr):
            raise self.error("a condition such as x > 0 is needed here", node)
        return value

    def symbol(self, name: str) -> sp.Symbol:
        return self.bound.get(name) or sp.Symbol(name, real=True)

    def _number(self, token: Any) -> sp.Expr:
        if "." in token.value.rstrip("."):
            self.decimals.append(token.value)
        number = Fraction(token.value)
        return sp.Rational(number.numerator, number.denominator)

    def _name(self, token: Any) -> sp.Basic:
        name: Name = token.value
        known = name_key(name.text) in self.vocabulary.names
        if name.text in _CONSTANTS and not known:
            return _CONSTANTS[name.text]
        if name.text == "e" and not (known or self.vocabulary.parameter or "e" in self.bound):
            return sp.E
        if name.subscript and not self.vocabulary.parameter:
            index = self._index(name, known)
            if index is not None:
                return sp.Function(f"{name.base}_#", real=True)(index)
        return self.symbol(name.text)

    def _index(self, name: Name, known: bool) -> sp.Expr | None:
        """The subscript as a formula, where it is one: `p_{n+1}`, or `x_i` in a sum over i."""
        if name.subscript in self.bound:
            return self.bound[name.subscript]
        if name.index is None or not any(mark in name.subscript for mark in "+-"):
            family = name.base in self.vocabulary.families and not known
            if family and name.subscript.isdecimal():
                return sp.Integer(int(name.subscript))
            return self.symbol(name.subscript) if family and len(name.subscript) == 1 else None
        inner = Builder(name.subscript, self.vocabulary, self.choose)
        inner.bound = self.bound
        try:
            return inner.expression(inner.tree(0, len(name.subscript)))
        except ParseError:
            return None

    def _group(self, node: Any) -> Any:
        inside = members(node)
        if len(inside) != 1:
            problem = "a list cannot stand here" if inside else "these brackets are empty"
            raise self.error(problem, node)
        bracket = node.children[0].value
        if bracket in FUNCTIONS:
            return FUNCTIONS[bracket][0](self.expression(inside[0]))
        return self.value(inside[0])

    def _over(self, node: Any) -> sp.Expr:
        top, mark, bottom = node.children
        return FUNCTIONS[mark.value][0](self.expression(top), self.expression(bottom))

    def _conditional(self, node: Any) -> sp.Expr:
        value, _, condition, _, otherwise = node.children
        first = (self.expression(value), self.condition(condition))
        rest = self.expression(otherwise)
        return sp.Piecewise(first, *(rest.args if rest.is_Piecewise else [(rest, True)]))

    def _either(self, node: Any) -> sp.Basic:
        return sp.Or(*map(self.condition, node.children))

    def _both(self, node: Any) -> sp.Basic:
        return sp.And(*map(self.condition, node.children))

    def _negated(self, node: Any) -> sp.Basic:
        return sp.Not(self.condition(node.children[1]))

    def _comparison(self, node: Any) -> sp.Basic:
        sides = [self.expression(each) for each in node.children[::2]]
        links = []
        for left, mark, right in zip(sides, node.children[1::2], sides[1:], strict=False):
            try:
                links.append(_RELATIONS[mark.value](left, right))
            except (TypeError, KeyError):
                raise self.error("these two sides cannot be compared", mark) from None
        return sp.And(*links)

    def _sum(self, node: Any) -> Any:
        if len(node.children) == 1:
            return self.value(node.children[0])
        terms, sign = [], 1
        for child in node.children:
            if kind(child) == "SIGN":
                sign *= -1 if child.value == "-" else 1
            else:
                terms.append(sign * self.expression(child))
                sign = 1
        return sp.Add(*terms)

    def _term(self, node: Any) -> Any:
        from symq.reading.terms import read_term

        return read_term(self, list(node.children))

    def _power(self, node: Any) -> sp.Expr:
        base, _, exponent = node.children
        return power(self.base(base), self.expression(exponent))

    def base(self, node: Any) -> sp.Expr:
        is_e = kind(node) == "NAME" and node.value.text == "e"
        return sp.E if is_e and "e" not in self.vocabulary.names else self.expression(node)

    def _exponent(self, node: Any) -> sp.Expr:
        signs = [each.value for each in node.children if kind(each) == "SIGN"]
        base, *higher = node.children[len(signs) :]
        value = (
            power(self.base(base), self.expression(higher[1])) if higher else self.expression(base)
        )
        return -value if signs.count("-") % 2 else value

    def _postfix(self, node: Any) -> sp.Expr:
        operand, mark = node.children
        if mark.value == "!" and kind(operand) == "postfix":
            raise self.error("a double factorial is not read; write (n!)! if that is meant", mark)
        return self.suffixed(self.expression(operand), mark)

    def suffixed(self, value: sp.Expr, mark: Any) -> sp.Expr:
        if mark.value == "%":
            if not value.is_Number:
                raise self.error("'%' is a percentage; a remainder is mod(a, b)", mark)
            return value / 100
        if mark.value == "+":
            return FUNCTIONS["max"][0](value, sp.S.Zero)
        return FUNCTIONS["factorial"][0](value)

    def _call(self, node: Any) -> Any:
        from symq.reading.structures import STRUCTURES

        head, group = node.children
        name, arguments = head.value, members(group)
        if len(arguments) == 1 and kind(inner := bare(arguments[0])) == "group":
            if name in ("min", "max"):
                arguments = members(inner)
        if name in STRUCTURES:
            return STRUCTURES[name](self, head, arguments)
        values = [self.expression(each) for each in arguments]
        if name not in FUNCTIONS:
            return sp.Function(name, real=True)(*values)
        if name == "Gamma" and len(values) == 2:
            name = "uppergamma"
        function, fewest, most = FUNCTIONS[name]
        if not fewest <= len(values) <= most:
            wanted = f"{fewest}" if fewest == most else f"{fewest} or more"
            raise self.error(f"{name} takes {wanted} argument(s), not {len(values)}", head)
        return function(*values)

    def is_letter(self, name: Name) -> bool:
        """Whether `name(...)` may be a product: `mu(1-rho)` is one, `sinc(x)` is not."""
        short = len(name.base) == 1 or name.base in names.GREEK or "[" in name.base
        return short or name_key(name.text) in self.vocabulary.names
