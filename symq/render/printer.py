"""One formula in LaTeX, as a textbook sets it."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any

import flint
import sympy as sp

from symq.kernel.expressions.pole_sums import PoleSum
from symq.kernel.expressions.quantities import Iff, Member, family_of
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.expressions.written import Increment, Terms
from symq.render.decimals import Decimals, in_full
from symq.render.escapes import text_label
from symq.render.functions import FunctionPrinter
from symq.render.labels import Labels
from symq.render.logic import condition_latex, ranges, spelled_cases
from symq.render.order import LARGE_OPERATORS, InPlace, is_remainder, ordered_terms
from symq.render.shapes import (
    Shape,
    as_written,
    content,
    has_fraction,
    is_linear_in_unknowns,
    is_surd,
    is_weighted_mean,
    shape_of,
)
from symq.render.statements import RootPhrase
from symq.render.symbols import plain_scripts
from symq.render.typesetting import (
    bracketed,
    closed,
    ends_in_cases,
    is_compound,
    is_tall,
    joined,
    table,
)
from symq.tidy import tidy
from symq.tidy.size import is_negated
from symq.tidy.typical_point import Names, Point, typical_point

MOST_TERMS = 60
MOST_DIGITS = 50
MOST_ENTRIES = 24
"""Past these a sum, a number or a side of a matrix is cut short, unless it is wanted in full."""
_TERMS_KEPT = 6

Indices = tuple[tuple[sp.Symbol, sp.Symbol], ...]

_OPEN_ENDED = (*LARGE_OPERATORS, sp.Piecewise)


class Printer(FunctionPrinter):
    """A node of any other class may print itself, with `_latex(printer)` and `_text(printer)`."""

    def __init__(
        self,
        labels: Labels,
        given: Sequence[sp.Basic] = (),
        names: Names = (),
        full: bool = True,
        for_text: bool = False,
        variables: Collection[sp.Basic] = (),
        decimals: Decimals = None,
    ) -> None:
        super().__init__({"ln_notation": True, "inv_trig_style": "full"})
        self.labels = labels
        self.full = full
        self._given = tuple(each for each in given if isinstance(each, sp.Basic))
        self._names = names
        self._for_text = for_text
        self._variables = variables
        self._in_script = False
        self._indices: Indices = ()
        self.decimals = decimals
        self._weights = decimals
        """As `decimals`, for the coefficients of the terms that are being printed."""
        self._known: dict[tuple[Any, ...], str] = {}

    @property
    def point(self) -> Point:
        return typical_point(self._given, self._names)

    @contextmanager
    def assuming(self, condition: sp.Basic) -> Iterator[None]:
        given = self._given
        self._given = given if condition is sp.true else (*given, condition)
        try:
            yield
        finally:
            self._given = given

    @contextmanager
    def indexing(self, indices: Indices) -> Iterator[None]:
        """Print each of these summation indices as the symbol that is paired with it."""
        outer, self._indices = self._indices, indices
        try:
            yield
        finally:
            self._indices = outer

    @contextmanager
    def in_decimals(self, typed: Decimals) -> Iterator[None]:
        """Unless `typed` is None, print each number that is a short decimal as one."""
        outer, self.decimals = self.decimals, typed
        try:
            with self._weighting(typed):
                yield
        finally:
            self.decimals = outer

    @contextmanager
    def _weighting(self, weights: Decimals) -> Iterator[None]:
        outer, self._weights = self._weights, weights
        try:
            yield
        finally:
            self._weights = outer

    def side_by_side(self, parts: Iterable[sp.Basic]) -> AbstractContextManager[None]:
        """The coefficients of these are all decimals or, unless one was typed, all fractions."""
        typed = self.decimals
        if typed is None:
            return nullcontext()
        products = [each for each in parts if each.is_Number or each.is_Mul]
        if any(is_surd(e) for each in products for e in each.args):
            return self._weighting(None)
        numbers = {abs(each.as_coeff_Mul()[0]) for each in products}
        fractions = {each for each in numbers if each.is_Rational and each.q != 1}
        if len(fractions) < 2:
            return self._weighting(typed)
        if all(in_full(each, typed) for each in fractions):
            return self._weighting(typed | fractions)
        return self._weighting(typed if fractions & typed else None)

    def show(self, expr: Any) -> str:
        if not isinstance(expr, sp.Basic):
            return str(self._print(expr))
        key = (expr, self._in_script, self._given, self._indices, self.decimals, self._weights)
        if key not in self._known:
            is_term = expr.is_Mul or expr.is_Number
            terms = expr.args if isinstance(expr, sp.Add | Terms) else ()
            with nullcontext() if is_term else self.side_by_side(terms):
                self._known[key] = str(self._print(expr))
        return self._known[key]

    def _print(self, expr: Any, **options: Any) -> Any:
        if self._for_text and hasattr(expr, "_text") and not isinstance(expr, type):
            self._for_text = False
            try:
                return text_label(expr._text(self))
            finally:
                self._for_text = True
        if isinstance(expr, sp.Function) and is_remainder(expr):
            return f"O({self.show(expr.args[0])})"
        if isinstance(expr, Opaque):
            label = self.labels.of_function(expr.label)
            for place, argument in enumerate(expr.args, 1):
                label = label.replace(f"#{place}", self.show(argument))
            return plain_scripts(label)
        if isinstance(expr, PoleSum):
            return rf"\sum_{{{self.show(expr.root)}:\, {self.poles(expr)}}} {self._body(expr.body)}"
        return super()._print(expr, **options)

    def poles(self, expr: PoleSum) -> str:
        """The equation of the roots, in falling powers."""
        powers = zip(range(expr.poly.degree(), -1, -1), expr.poly.all_coeffs(), strict=True)
        terms = [self.term(sp.Mul(tidy(each), expr.root**k)) for k, each in powers if each != 0]
        return "+".join(terms).replace("+-", "-") + " = 0"

    def _is_loose(self, expr: sp.Expr) -> bool:
        """Whether it prints as a sum of terms."""
        return isinstance(expr, Terms) or (expr.is_Add and self._factored(expr) is None)

    def _body(self, body: sp.Expr) -> str:
        shown = self.show(body)
        return bracketed(shown) if self._is_loose(body) or shown.startswith("-") else shown

    def script(self, expr: sp.Basic) -> str:
        outer, self._in_script = self._in_script, True
        try:
            with self._weighting(self.decimals):
                return self.show(expr)
        finally:
            self._in_script = outer

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "") -> str:
        label = self.labels.of(dict(self._indices).get(symbol, symbol))
        return re.sub(r"(?<!\\)#\d", r"\\cdot ", label)

    _print_Dummy = _print_Symbol

    def _print_Member(self, member: Member) -> str:
        label = self.labels.of(member.family)
        arguments = member.arguments

        def filled(found: re.Match[str]) -> str:
            before = label[: found.start()]
            inside = before.count("{") > before.count("}")
            argument = arguments[int(found[1]) - 1]
            shown = self.script(argument) if inside else self.show(argument)
            return " " * bool(shown[0].isalpha() and re.search(r"\\[a-zA-Z]+$", before)) + shown

        if any(len(self.script(each)) > 1 for each in arguments):
            label = label.replace("#1#2", "#1,#2")
        if any(is_tall(self.show(each)) for each in arguments):
            label = re.sub(r"\(([^()]*#\d[^()]*)\)$", r"\\left(\1\\right)", label)
        return plain_scripts(re.sub(rf"(?<!\\)#([1-{len(arguments)}])", filled, label))

    def _print_Integer(self, number: sp.Integer) -> str:
        digits = str(flint.fmpz(abs(number.p)))  # Python refuses to print a very long int
        if len(digits) > MOST_DIGITS and not self.full:
            digits = rf"{digits[:8]}\ldots\text{{({len(digits)} digits)}}"
        return f"-{digits}" if number.p < 0 else digits

    def _print_Rational(self, number: sp.Rational) -> str:
        digits = "" if self._weights is None else in_full(abs(number), self._weights)
        return "-" * (number.p < 0) + digits if digits else self._print_Mul(number)

    def _print_UnevaluatedExpr(self, held: sp.UnevaluatedExpr) -> str:
        return self.show(held.args[0])

    _print_InPlace = _print_UnevaluatedExpr

    def _print_Float(self, number: sp.Float) -> str:
        return str(super()._print_Float(number)).replace(r"\cdot", r"\times")

    def terms(self, expr: sp.Add) -> list[tuple[str, sp.Expr | str]]:
        """The terms in order, each with the sign that joins it on."""
        terms = expr.args
        if len(terms) > MOST_TERMS and not self.full:
            kept = ordered_terms(terms[:_TERMS_KEPT])
            return [*self._signed(kept), ("+", rf"\cdots\text{{({len(terms)} terms)}}")]
        if as_written(expr):
            return self._signed(list(terms))
        signed = self._signed(_with_counts_joined(ordered_terms(terms), self._in_script))
        if self._in_script:
            signed.sort(key=lambda pair: isinstance(pair[1], sp.Integer))
        if all(family_of(-e if is_negated(e) else e) is not None for e in terms):
            signed.sort(key=lambda pair: pair[0] == "-")
        # A term may change its sign in print, when a difference in it is turned round.
        most = 3 if is_linear_in_unknowns(expr) else 4
        first = next((pair for pair in signed if pair[0] == "+"), signed[0])
        if not any(map(is_remainder, terms)) and (len(terms) < most or self._in_script):
            signed.remove(first)
            signed.insert(0, first)
        # Nothing can be read after the open side of cases.
        return sorted(signed, key=lambda pair: ends_in_cases(self.term(pair[1])))

    def _signed(self, terms: list[sp.Expr]) -> list[tuple[str, sp.Expr | str]]:
        return [("-" if self.term(each).startswith("-") else "+", each) for each in terms]

    def term(self, term: sp.Expr | str) -> str:
        if isinstance(term, str):
            return term
        return bracketed(self.show(term)) if term.is_Add else self.show(term)

    def _factored(self, expr: sp.Add) -> sp.Expr | None:
        """With its number outside a bracket, if it is printed so."""
        shared, rest = content(expr, self.decimals)
        alike = shared > 1 and [abs(e.as_coeff_Mul()[0]) for e in rest.args] == [1, 1]
        outside = shared.q != 1 or (alike and not expr.is_integer and not expr.is_number)
        is_indexed = any("_" in each.name for each in expr.atoms(sp.Symbol))
        is_equation = is_linear_in_unknowns(expr) and (is_indexed or len(expr.free_symbols) > 1)
        outside = outside and not (is_equation or is_weighted_mean(expr))
        if (outside and not self._in_script) or (shared < 0 and not expr.is_number):
            return sp.Mul(shared, rest, evaluate=False)
        return None

    def _print_Add(self, expr: sp.Add, order: Any = None) -> str:
        if (product := self._factored(expr)) is not None:
            return self._product(shape_of(product, self.point, typed=self.decimals))
        *early, last = [(sign, self.term(e).removeprefix("-")) for sign, e in self.terms(expr)]
        shown = [*(sign + closed(term) for sign, term in early), "".join(last)]
        return "".join(shown).removeprefix("+")

    def shape(self, expr: sp.Expr) -> Shape:
        return shape_of(expr, self.point, self._in_script, self._weights)

    def _print_Mul(self, expr: sp.Expr) -> str:
        return self._product(self.shape(expr))

    def factor(self, factor: sp.Expr, last: bool = True) -> str:
        shown = self._raised(factor) if factor.is_Pow else self.show(factor)
        open_ended = isinstance(factor, _OPEN_ENDED) and not last
        loose = (
            isinstance(factor, sp.Add | Terms)
            or shown.startswith("-")
            or not isinstance(factor, sp.Expr)
        )
        return bracketed(shown) if loose or open_ended else shown

    def side(self, factors: Sequence[sp.Expr], alone: bool = True) -> str:
        """Factors side by side; one that is `alone` above or below a line needs no brackets."""
        if alone and len(factors) == 1 and not factors[0].is_Pow:
            return self.show(factors[0])
        one = sum(isinstance(each, _OPEN_ENDED) for each in factors) == 1
        shown = [self.factor(each, one and each is factors[-1]) for each in factors]
        held = [bool(factors[1:]) and isinstance(each, InPlace) for each in factors]
        pairs = zip(shown, held, strict=True)
        return joined([bracketed(e) if is_held and is_tall(e) else e for e, is_held in pairs])

    def _product(self, shape: Shape) -> str:
        sign = "-" * shape.negative
        is_scaled = shape.after and all(e.is_Integer for e in (*shape.above, *shape.below))
        is_scaled = is_scaled and all(
            isinstance(e, sp.Pow | sp.exp | Increment) for e in shape.after
        )
        if self._for_text and not (is_scaled or any(e.has(*_OPEN_ENDED) for e in shape.after)):
            # On one line, a factor beside a fraction would put the fraction in brackets.
            shape = replace(
                shape, above=[*shape.before, *shape.above, *shape.after], before=[], after=[]
            )
        above, below = shape.above, shape.below
        if not below:
            return sign + self.side(above, alone=False)
        if self._in_script:
            under = self.side(below, alone=False)
            return (
                f"{sign}{self.side(above, alone=False)}/{bracketed(under) if below[1:] else under}"
            )
        if (
            not (above or shape.before or shape.after or shape.under_top)
            and len(below) == 1
            and _is_tall_sum(below[0])
        ):
            return sign + bracketed(self.show(below[0]), "[", "]") + "^{-1}"
        top = self.side(above)
        if shape.under_top:
            under = self.side(shape.under_top, alone=False)
            top = f"{self.side(above, False)}/{bracketed(under) if shape.under_top[1:] else under}"
        bottom = self.side(below)
        if (
            self._for_text
            and len(below) == 1
            and (
                isinstance(below[0], Member | Opaque | sp.Min | sp.Max)
                or (below[0].is_Symbol and re.fullmatch(r"\w\([^()]*\)", bottom))
            )
        ):
            bottom = f"{{{bottom}}}"  # On one line G(3) needs no brackets, as c(1 - p) does.
        fraction = rf"\frac{{{top}}}{{{bottom}}}"
        before, after = ([self.side(e, False)] if e else [] for e in (shape.before, shape.after))
        return sign + joined([*before, fraction, *after])

    def _print_Pow(self, expr: sp.Pow) -> str:
        return self._print_Mul(expr)

    def _raised(self, power: sp.Pow) -> str:
        base, exponent = power.args
        base = base.args[0] if isinstance(base, sp.UnevaluatedExpr) else base
        with self._weighting(self.decimals):
            shown = self.show(base)
        if exponent.is_Rational and exponent.p == 1 and exponent.q < 4:
            return rf"\sqrt{'[3]' * (exponent.q == 3)}{{{shown}}}"
        named = (base.is_Symbol or isinstance(base, Member)) and not is_compound(shown)
        applied = (
            (isinstance(base, sp.Function) and not isinstance(base, LARGE_OPERATORS))
            and shown[-1] in ")|"
            and not is_compound(shown)
        )
        if not (named or applied or base.is_NumberSymbol or (base.is_Integer and base >= 0)):
            shown = bracketed(shown)
        return plain_scripts(f"{shown}^{{{self.script(exponent)}}}")

    def operator(self, expr: sp.Sum | sp.Product | sp.Integral) -> tuple[str, str]:
        """What stands before the body of a sum, a product or an integral, and what after."""
        before, after = "", ""
        for index, *ends in reversed(expr.limits):
            letter, shown = self.show(index), [self.script(each) for each in ends]
            if isinstance(expr, sp.Integral):
                before += r"\int" + (f"_{{{shown[0]}}}^{{{shown[-1]}}}" if shown else "")
                after = rf"\,d{letter}" + after
            else:
                before += r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
                before += f"_{{{letter}={shown[0]}}}^{{{shown[1]}}}"
        return before + " ", after

    def _print_Sum(self, expr: sp.Sum | sp.Product | sp.Integral) -> str:
        before, after = self.operator(expr)
        x, *ends = expr.limits[0]
        is_bounded = isinstance(expr, sp.Integral) and ends[1:] and ends[1].is_Symbol
        with self.assuming(sp.Lt(x, ends[1], evaluate=False) if is_bounded else sp.true):
            body = self._body(expr.function)
        return before + (closed(body) if after else body) + after

    _print_Product = _print_Integral = _print_Sum

    def branches(self, expr: sp.Piecewise) -> Iterator[tuple[sp.Expr, sp.Basic]]:
        """Each value and its case, which is assumed while the value is held."""
        for value, when in spelled_cases(expr):
            with self.assuming(when):
                yield value, when

    def case(self, when: sp.Basic) -> str:
        if when is sp.true:
            return r"\text{otherwise}"
        counts = [each for each in when.free_symbols if each in self._variables or each.name == "n"]
        return r"\text{if } " + r" \text{ and } ".join(ranges(when, self.show, counts))

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        if [pair.expr for pair in expr.args] == [1, 0] and expr.args[1].cond is sp.true:
            return rf"\mathbf{{1}}\{{{self.show(expr.args[0].cond)}\}}"
        rows = [f"{self.show(value)} & {self.case(when)}" for value, when in self.branches(expr)]
        return table("cases", rows)

    def entries(self, matrix: sp.MatrixBase) -> list[list[sp.Expr | str]]:
        """The rows, with dots for the middle of a side that is too long."""

        def kept(count: int, most: int) -> list[int | None]:
            long = count > most and not self.full
            return [*range(5), None, count - 1] if long else list(range(count))

        most = MOST_ENTRIES * (3 if 1 in matrix.shape else 1)
        dots = {(True, False): r"\vdots", (False, True): r"\cdots", (True, True): r"\ddots"}
        return [
            [dots.get((i is None, j is None)) or matrix[i, j] for j in kept(matrix.cols, most)]
            for i in kept(matrix.rows, most)
        ]

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        entries = self.entries(matrix)
        with self.side_by_side(e for row in entries for e in row if not isinstance(e, str)):
            rows = [[e if isinstance(e, str) else self.show(e) for e in r] for r in entries]
        if matrix.rows == 1:
            return bracketed(r",\ ".join(rows[0]))
        lines = [" & ".join(each) for each in rows]
        if rows and len(rows[0]) > 10:  # amsmath's matrices stop at ten columns
            return bracketed(table("array", lines, "{" + "c" * len(rows[0]) + "}"))
        return table("pmatrix", lines)

    def _print_Tuple(self, expr: sp.Tuple) -> str:
        if all(isinstance(each, sp.Expr) for each in expr):
            return bracketed(", ".join(map(self.show, expr)))
        return r", \quad ".join(map(self.show, expr))

    def _print_Iff(self, expr: Iff) -> str:
        left = self.show(expr.lhs)
        if expr.rhs is sp.true:
            return left
        if expr.rhs is sp.false and left.endswith(r"< \infty"):
            return left.removesuffix(r"< \infty") + r"= \infty"
        if expr.rhs is sp.false and isinstance(expr.lhs, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            return self.show(expr.lhs.negated)
        if expr.rhs is sp.false:
            return r"\text{not }" + (left if left.startswith(r"\text{") else bracketed(left))
        return rf"{left} \iff {self.show(expr.rhs)}"

    def _print_Relational(self, expr: sp.Basic) -> str:
        if expr.is_Relational and isinstance(expr.rhs, RootPhrase):
            return rf"{self.show(expr.lhs)} \text{{ is }} {self.show(expr.rhs)}"
        return condition_latex(expr, self.show, self._variables)

    _print_And = _print_Or = _print_Relational

    def _print_BooleanTrue(self, expr: sp.Basic) -> str:
        return rf"\text{{{str(expr).lower()}}}"

    _print_BooleanFalse = _print_bool = _print_BooleanTrue

    def _print_str(self, words: str) -> str:
        return text_label(words)

    def _print_Str(self, words: sp.core.symbol.Str) -> str:
        return text_label(words.name)


def _with_counts_joined(terms: list[sp.Expr], in_script: bool) -> list[sp.Expr]:
    """N/2 - 1/2 as (N - 1)/2, which SymPy takes apart beside other terms."""
    pair = [e for e in terms if getattr(e.as_coeff_Mul()[0], "q", 1) > 1]
    pair = [e for e in pair if e.as_coeff_Mul()[1].is_integer]
    weights = {each.as_coeff_Mul()[0].q for each in pair}
    if in_script or len(pair) != 2 or len(terms) < 3 or len(weights) > 1:
        return terms
    (below,) = weights
    whole = sp.Mul(sp.Rational(1, below), sp.Add(*pair) * below, evaluate=False)
    return [whole if each is pair[0] else each for each in terms if each is not pair[1]]


def _is_tall_sum(expr: sp.Expr) -> bool:
    is_long = expr.is_Add and len(expr.args) > 2 and has_fraction(expr)
    return isinstance(expr, sp.Sum) or (expr.is_Add and expr.has(sp.Sum)) or is_long
