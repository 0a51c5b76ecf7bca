"""Conditions as questions for z3 about real numbers.

The translation only ever forgets. An integer becomes a real with a few of its gaps, a function that
is not algebraic becomes a new variable with a few of its bounds, and 1/0 is any number at all. So
"no solution" is a proof, while a solution may be spurious.
"""

from collections.abc import Iterable, Sequence

import flint
import sympy as sp
from sympy.logic.boolalg import ITE, BooleanAtom

from symq.kernel.balls.certainty import rational_bounds
from symq.kernel.expressions.roots import Root
from symq.kernel.signs.denominators import is_plainly_positive
from symq.kernel.signs.exponentials import Exponentials
from symq.kernel.signs.solver import Answer, ask

_HIGHEST_POWER = 40
_CONNECTIVES = {sp.And: "and", sp.Or: "or", sp.Not: "not", sp.Implies: "=>", ITE: "ite"}
_RELATIONS = {"==": "=", "!=": "distinct", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


class Translation:
    """SMT-LIB text for conditions. No user's name enters it: variables are numbered.

    >>> print(Translation().script([sympy.Symbol("x", real=True) > 1]))
    (declare-const v0 Real)
    (assert (> v0 (/ 1.0 1.0)))
    """

    def __init__(self) -> None:
        self.variables: dict[sp.Basic, str] = {}
        self._axioms: list[str] = []
        self._powers: dict[sp.Expr, sp.Expr] = {}
        self._meanings: dict[sp.Symbol, sp.Expr] = {}

    def script(self, conditions: Iterable[sp.Basic]) -> str:
        """The declarations and assertions that say that all the conditions hold."""
        conditions = [sp.S(each) for each in conditions]
        exponentials = Exponentials(conditions)
        self._powers, self._meanings = exponentials.forth, exponentials.back
        asserted = [self.condition(each) for each in conditions]
        lines = [f"(declare-const {name} Real)" for name in self.variables.values()]
        return "\n".join(lines + [f"(assert {each})" for each in (*self._axioms, *asserted)])

    def condition(self, node: sp.Basic) -> str:
        """The text of a condition."""
        if isinstance(node, BooleanAtom | bool):
            return "true" if node else "false"
        if node.is_Relational and isinstance(node.lhs, sp.Expr) and not node.has(sp.oo, -sp.oo):
            left, right = self.term(node.lhs), self.term(node.rhs)
            if node.lhs.is_integer and node.rhs.is_integer:
                self._integer(f"(- {left} {right})")
            return f"({_RELATIONS[node.rel_op]} {left} {right})"
        parts = node.args
        if type(node) in _CONNECTIVES:
            return f"({_CONNECTIVES[type(node)]} {' '.join(map(self.condition, parts))})"
        if isinstance(node, sp.Equivalent):
            return f"(= {' '.join(map(self.condition, parts))})"
        return f"(> {self.variables.setdefault(sp.Tuple(node), f'v{len(self.variables)}')} 0)"

    def term(self, node: sp.Expr) -> str:
        """The text of a real expression."""
        if node in self._meanings:
            return self._opaque(self._meanings[node])
        if node in self._powers:
            return self.term(self._powers[node])
        if node.is_Rational:
            size = f"(/ {_digits(abs(node.p))}.0 {_digits(node.q)}.0)"
            return f"(- {size})" if node.p < 0 else size
        if node.is_Add or node.is_Mul:
            return f"({'+' if node.is_Add else '*'} {' '.join(map(self.term, node.args))})"
        if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_POWER:
            base = self.term(node.base) if node.exp > 0 else self._reciprocal(node.base)
            return f"(* 1.0 {' '.join([base] * abs(int(node.exp)))})"
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sp.Min | sp.Max):
            best, *others = map(self.term, node.args)
            for other in others:
                best = (
                    f"(ite ({'<' if node.func is sp.Min else '>'} {other} {best}) {other} {best})"
                )
            return best
        if isinstance(node, sp.Abs) and node.args[0].is_real:
            inner = self.term(node.args[0])
            return f"(ite (< {inner} 0) (- {inner}) {inner})"
        return self._opaque(node)

    def _piecewise(self, node: sp.Piecewise) -> str:
        cases = (f"(ite {self.condition(when)} {self.term(value)} " for value, when in node.args)
        return "".join(cases) + self._fresh(node) + ")" * len(node.args)

    def _reciprocal(self, base: sp.Expr) -> str:
        key = sp.Tuple(base, -1)
        if key not in self.variables:
            name, below = self._fresh(key), self.term(base)
            fact = f"(= (* {name} {below}) 1)"
            self._axioms.append(fact if is_plainly_positive(base) else f"(or (= {below} 0) {fact})")
        return self.variables[key]

    def _opaque(self, node: sp.Expr) -> str:
        if node not in self.variables:
            facts = list(self._facts(node, self._fresh(node)))
            self._axioms += facts
        return self.variables[node]

    def _facts(self, node: sp.Expr, name: str) -> Iterable[str]:
        if node.is_integer:
            self._integer(name)
        if node.is_number and (bounds := rational_bounds(node)) is not None:
            yield f"(<= {self.term(bounds[0])} {name} {self.term(bounds[1])})"
        signs = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<="}
        for kind, relation in signs.items():
            if getattr(node, f"is_{kind}"):
                yield f"({relation} {name} 0)"
                break
        if node.is_Pow and node.exp.is_Rational and max(abs(node.exp.p), node.exp.q) <= 8:
            power = self.term(sp.Pow(node.base, node.exp.p, evaluate=False))
            root = f"(and (>= {name} 0) (= (* {' '.join([name] * node.exp.q)}) {power}))"
            yield f"(=> ({'>=' if node.exp > 0 else '>'} {self.term(node.base)} 0) {root})"
        elif node.is_Pow and node.exp.is_real:
            base, power = self.term(node.base), self.term(node.exp)
            yield f"(=> (> {base} 0) {_same_side(name, f'(* (- {base} 1) {power})')})"
            yield f"(=> (and (= {base} 0) (>= {power} 0)) (>= {name} 0))"
        elif isinstance(node, Root):
            inside = sp.Lt(node.low, node, evaluate=False), sp.Lt(node, node.high, evaluate=False)
            yield from (self.condition(each) for each in inside if not each.has(sp.oo, -sp.oo))
            yield f"(= {self.term(node.at(node))} 0)"
        elif isinstance(node, sp.exp) and node.exp.is_real:
            power = self.term(node.exp)
            yield f"(and {_same_side(name, power)} (>= {name} (+ 1 {power})))"
        elif isinstance(node, sp.log) and node.args[0].is_real:
            inner = self.term(node.args[0])
            yield f"(=> (> {inner} 0) (and {_same_side(inner, name)} (>= {inner} (+ 1 {name}))))"
        elif isinstance(node, sp.floor | sp.ceiling) and node.args[0].is_real:
            inner = self.term(node.args[0])
            difference = f"(- {inner} {name})" if node.func is sp.floor else f"(- {name} {inner})"
            yield f"(and (<= 0 {difference}) (< {difference} 1))"

    def _fresh(self, key: sp.Basic) -> str:
        return self.variables.setdefault(key, f"v{len(self.variables)}")

    def _integer(self, term: str) -> None:
        small_values = " ".join(f"(= {term} {value})" for value in ("(- 1)", "0", "1"))
        self._axioms.append(f"(or (<= {term} (- 2)) {small_values} (>= {term} 2))")


def _digits(number: int) -> str:
    """Decimal digits of any length; `str` refuses beyond a few thousand."""
    return str(flint.fmpz(number))


def _same_side(value: str, exponent: str) -> str:
    """That `value` is positive, and is above, at or below 1 as `exponent` is to 0."""
    sides = " ".join(f"(= ({side} {value} 1) ({side} {exponent} 0))" for side in "<>")
    return f"(and (> {value} 0) {sides})"


def satisfiability(conditions: Iterable[sp.Basic]) -> Answer:
    """z3's answer on whether the conditions can all hold. Only `UNSATISFIABLE` is a proof.

    >>> x = sympy.Symbol("x", real=True)
    >>> satisfiability([x**3 > 8, x < 2]).name
    'UNSATISFIABLE'
    """
    return ask(Translation().script(conditions))[0]


def suggest_solution(
    symbols: Sequence[sp.Symbol], conditions: Sequence[sp.Basic]
) -> dict[sp.Symbol, sp.Rational] | None:
    """Rational values that may meet the conditions. The caller must check that they do.

    >>> x = sympy.Symbol("x", positive=True)
    >>> suggest_solution([x], [sympy.Eq(x**2, 4)])
    {x: 2}
    """
    translation = Translation()
    names = [translation.term(each) for each in symbols]
    script = translation.script(conditions)
    answer, values = ask(script, names)
    for position, symbol in enumerate(symbols):
        if answer is Answer.SATISFIABLE and symbol.is_integer:
            value = sp.Rational(values[position])
            for rounded in (sp.ceiling(value), sp.floor(value), sp.floor(value) + 1):
                fixed = f"{script}\n(assert (= {names[position]} {translation.term(rounded)}))"
                answer, values = ask(fixed, names)
                if answer is Answer.SATISFIABLE:
                    script = fixed
                    break
    if answer is not Answer.SATISFIABLE:
        return None
    return dict(zip(symbols, map(sp.Rational, values), strict=True))
