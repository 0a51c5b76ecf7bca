"""A zero test for expressions with powers, exponentials, roots and factorials.

Each such part is rewritten as a product of generators, by rules that are identities wherever the
part is defined. What is left is a rational function, and roots are reduced by their equations.
Relations that the rules miss only lose proofs: a zero that is found is a zero.
"""

import math
from collections.abc import Hashable, Sequence

import sympy as sp

from symq.kernel.expressions.gammas import as_gammas, integer_part, rising
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import BINDING
from symq.kernel.rational import guard
from symq.kernel.rational.functions import (
    RationalField,
    coefficients,
    factored,
    factors,
)
from symq.kernel.rational.guard import Polynomial
from symq.kernel.signs.decider import implies, sign

_LONGEST_SHIFT = 400
_LARGEST_FACTORED = 10**24
_BY_EXPONENTIALS = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)


class NormalForm:
    def __init__(self, given: Sequence[sp.Basic]) -> None:
        self._given = tuple(given)
        self._generators: dict[Hashable, sp.Dummy] = {}
        self._equations: dict[sp.Dummy, tuple[int, sp.Expr]] = {}
        """For a generator g, the (k, value) with g^k = value."""
        self._behind: dict[sp.Basic, set[sp.Basic]] = {}
        """The symbols that each generator depends on."""
        self._done: dict[sp.Basic, sp.Expr] = {}
        self._depth = 0

    def is_zero(self, expr: sp.Expr) -> bool:
        form = self.rewrite(expr)
        values = [value for _, value in self._equations.values()]
        # Each generator is replaced by a power of itself that clears its fractional exponents.
        scales = dict.fromkeys(self._generators.values(), 1)
        for power in sp.Tuple(form, *values).atoms(sp.Pow):
            if power.base in scales and power.exp.is_Rational:
                scales[power.base] = math.lcm(scales[power.base], power.exp.q)
        finer = {each: each**scale for each, scale in scales.items() if scale > 1}
        form = form.xreplace(finer)
        equations = [
            (each, degree * scales[each], value.xreplace(finer))
            for each, (degree, value) in reversed(self._equations.items())
        ]
        if form.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return False
        field = RationalField(
            form, *(part for each, _, value in equations for part in (each, value))
        )
        top, bottom = field.ratio(form)
        for each, degree, value in equations:
            top, bottom = (_reduced(p, field, each, degree, value) for p in (top, bottom))
        return bool(top.is_zero() and not bottom.is_zero())

    def rewrite(self, node: sp.Expr) -> sp.Expr:
        if node not in self._done:
            self._done[node] = self._rewrite(node)
        return self._done[node]

    def _rewrite(self, node: sp.Expr) -> sp.Expr:
        if node is sp.E:
            return self._exponential(sp.S.One)
        if node is sp.I:
            return self._root("i", 2, sp.S.NegativeOne)
        if not node.args:
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.rewrite, node.args))
        if isinstance(node, sp.exp):
            return self._exponential(node.exp)
        if node.is_Pow:
            if node.exp.is_Integer:
                return self.rewrite(node.base) ** node.exp
            return self._power(node.base, node.exp)
        if isinstance(node, Root) and (digits := coefficients(node.equation, node.variable)):
            root, digits = self._generator(node), list(map(self.rewrite, digits))
            lower = sp.Add(*(each * root**power for power, each in enumerate(digits[:-1])))
            return self._root(node, len(digits) - 1, -lower / digits[-1])
        if isinstance(node, sp.UnevaluatedExpr):
            return self.rewrite(node.args[0])
        if isinstance(node, _BY_EXPONENTIALS):
            return self.rewrite(node.rewrite(sp.exp))
        if isinstance(node, sp.log) and len(node.args) == 1:
            return self._logarithm(node.args[0])
        if isinstance(node, sp.erfc):
            return 1 - self.rewrite(sp.erf(node.args[0]))
        if isinstance(node, sp.lowergamma | sp.uppergamma):
            upper = self._incomplete_gamma(*node.args)
            return upper if node.func is sp.uppergamma else self._gamma(node.args[0]) - upper
        if isinstance(node, sp.binomial | sp.rf | sp.ff) and node.args[1].is_Integer:
            written = sp.expand_func(node, deep=False)
            if written != node:
                return self.rewrite(written)
        gammas = as_gammas(node, self._given)
        if gammas is not None:
            parts = (self._gamma(argument) ** power for argument, power in gammas[1])
            return self.rewrite(sp.S.NegativeOne ** gammas[0]) * sp.Mul(*parts)
        if isinstance(node, BINDING) and len(node.limits[-1]) == 3:
            return self._bound(node)
        if isinstance(node, sp.Function) and all(isinstance(p, sp.Expr) for p in node.args):
            return self._generator((node.func, *map(self._key, node.args)))
        return self._generator(node)

    def _generator(self, key: Hashable) -> sp.Dummy:
        # Called positive only so that SymPy merges its powers; nothing else relies on that.
        if key not in self._generators:
            self._generators[key] = sp.Dummy(f"g{len(self._generators)}", positive=True)
            self._behind[self._generators[key]] = self._symbols_in(key)
        return self._generators[key]

    def _symbols_in(self, part: object) -> set[sp.Basic]:
        if isinstance(part, sp.Basic):
            return set().union(*(self._behind.get(each, {each}) for each in part.free_symbols))
        return set().union(*map(self._symbols_in, part)) if isinstance(part, tuple) else set()

    def _root(self, key: Hashable, degree: int, value: sp.Expr) -> sp.Dummy:
        generator = self._generator(key)
        self._equations.setdefault(generator, (degree, value))
        return generator

    def _key(self, expr: sp.Expr) -> sp.Expr:
        form = self.rewrite(expr)
        return form if form.has(sp.oo, -sp.oo) else factored(form)

    def _exponential(self, exponent: sp.Expr) -> sp.Expr:
        found = sp.S.One
        for number, part in _linear_parts(exponent):
            logs = [each for each in sp.Mul.make_args(part) if isinstance(each, sp.log)]
            if len(logs) == 1:
                found *= self.rewrite(logs[0].args[0] ** (number * part / logs[0]))
            else:
                found *= self._generator((sp.exp, self._key(part))) ** number
        return found

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        base = base.replace(lambda node: isinstance(node, sp.gamma | sp.factorial), _shifted)
        parts = _linear_parts(exponent)
        whole = all(number.is_Integer and part.is_integer for number, part in parts)
        pieces = self._pieces(base, whole)
        if pieces is None and self._key(base) in (0, -1):
            return self._generator((sp.Pow, self._key(base), self._key(exponent)))
        found = sp.S.One
        # The exponent of a principal power splits whatever the sign of the base.
        for piece, power in pieces or [(base, 1)] * (pieces is None):
            inner, raised = piece.as_base_exp()
            if raised != 1 and (whole or (raised.is_real and sign(inner, self._given) == 1)):
                nested = sp.expand(raised * power * exponent)
                found *= self._exponential(nested) if inner is sp.E else self._power(inner, nested)
                continue
            value = self.rewrite(piece)
            for number, part in parts:
                if part == 1:
                    fraction = number * power % 1
                    found *= value ** (number * power - fraction)
                    if fraction:
                        found *= self._root((sp.Pow, factored(value)), 1, value) ** fraction
                elif piece == -1:
                    found *= self._root((-1, self._key(part)), 2, sp.S.One) ** (number * power)
                else:
                    key = (sp.Pow, factored(value), self._key(part))
                    found *= self._generator(key) ** (number * power)
        return found

    def _pieces(self, base: sp.Expr, any_sign: bool) -> list[tuple[sp.Expr, int]] | None:
        """Primes and irreducible factors, none negative; with `any_sign`, -1 may be among them."""
        number, parts = factors(base)
        if number == 0:
            return None
        pieces = []
        for part, power in parts:
            side = sign(part, self._given)
            if side is None and not any_sign:
                return None
            pieces.append((-part if side == -1 else part, power))
            number *= (side or 1) ** abs(power)
        if number < 0 and not any_sign:
            return None
        for whole, side in ((abs(number.p), 1), (number.q, -1)):
            primes = sp.factorint(whole) if whole < _LARGEST_FACTORED else {whole: 1}
            pieces += [(sp.Integer(prime), side * power) for prime, power in primes.items()]
        return pieces + [(sp.S.NegativeOne, 1)] * bool(number < 0)

    def _logarithm(self, argument: sp.Expr) -> sp.Expr:
        pieces = self._pieces(argument, any_sign=False)
        if pieces is None:
            return self._generator((sp.log, self._key(argument)))
        found = sp.S.Zero
        for piece, power in pieces:
            inner, raised = piece.as_base_exp()
            if raised != 1 and raised.is_real and sign(inner, self._given) == 1:
                found += power * self.rewrite(raised * sp.log(inner))
            else:
                found += power * self._generator((sp.log, self._key(piece)))
        return found

    def _gamma(self, argument: sp.Expr) -> sp.Expr:
        base, shift = integer_part(argument)
        if argument.is_Rational and argument.q <= 2 and abs(shift) <= _LONGEST_SHIFT:
            return self.rewrite(sp.gamma(argument))
        if abs(shift) > _LONGEST_SHIFT:
            return self._generator((sp.gamma, self._key(argument)))
        steps = self.rewrite(rising(base, shift))
        moving = base.as_coeff_Add()[1]
        if moving != 0 and (moving.as_content_primitive()[0] / 2).is_Integer:
            # Legendre's duplication formula.
            halves = self._gamma(base / 2) * self._gamma((base + 1) / 2)
            return steps * halves * self.rewrite(2 ** (base - 1) / sp.sqrt(sp.pi))
        return steps * self._generator((sp.gamma, self._key(base)))

    def _incomplete_gamma(self, shape: sp.Expr, start: sp.Expr) -> sp.Expr:
        _, shift = integer_part(shape)
        if not 0 < abs(shift) <= 20:
            return self._generator((sp.uppergamma, self._key(shape), self._key(start)))
        lower = shape - 1 if shift > 0 else shape
        edge = self.rewrite(start**lower * sp.exp(-start))
        if shift > 0:
            return self.rewrite(lower) * self._incomplete_gamma(lower, start) + edge
        return (self._incomplete_gamma(shape + 1, start) - edge) / self.rewrite(lower)

    def _bound(self, node: sp.Expr) -> sp.Expr:
        """A sum, product or integral, whatever its index is called and its constant factor is."""
        *inner, (index, low, high) = node.limits
        term = node.func(node.function, *inner) if inner else node.function
        kind = {"real": True} if isinstance(node, sp.Integral) else {"integer": True}
        if implies(self._given, sp.And(low >= 0, high >= low - int("integer" in kind))):
            kind["nonnegative"] = True
        standard = sp.Symbol(f"#{self._depth}", **kind)
        outside = sp.S.One
        if isinstance(node, sp.Product):
            # Counted from 1, and up to a standard end, so that one more factor shows as a factor.
            end, extra = integer_part(high - low + 2) if high.is_finite else (sp.oo, 0)
            if end.is_number or abs(extra) > 20 or not implies(self._given, high >= low - 1):
                end, extra = high - low + 2, 0
            term = substitute(term, {index: standard + low - 1}, write_out=False)
            for step in range(min(extra, 0), max(extra, 0)):
                outside *= substitute(term, {standard: end + step}) ** (1 if extra > 0 else -1)
            low, high = sp.S.One, end - 1
        else:
            term = substitute(term, {index: standard}, write_out=False)
            outside, term = sp.factor_terms(term).as_independent(standard, as_Add=False)
        self._depth += 1
        body, ends = self._key(term), (self._key(low), self._key(high))
        self._depth -= 1
        # A constant may show only now, as the 1/mu in (c mu - mu)^(-j-1) does.
        parts = () if isinstance(node, sp.Product) or body == 0 else sp.Mul.make_args(body)
        hidden = sp.Mul(*(each for each in parts if standard not in self._symbols_in(each)))
        key = (node.func, standard, body / hidden, *ends)
        return self.rewrite(outside) * hidden * self._generator(key)


def _shifted(node: sp.gamma | sp.factorial) -> sp.Expr:
    """As linear factors times a standard gamma function, so that a power of it splits."""
    base, shift = integer_part(node.args[0] + int(node.func is sp.factorial))
    return rising(base, shift) * sp.gamma(base) if abs(shift) <= _LONGEST_SHIFT else node


def _linear_parts(expr: sp.Expr) -> list[tuple[sp.Rational, sp.Expr]]:
    """`expr` as a sum of numbers times parts that equal expressions will share."""
    field = RationalField(expr)
    top, bottom = field.ratio(expr)
    scale, bottom = bottom.primitive()
    whole, rest = divmod(top, bottom)
    below = field.expanded(bottom)
    return [
        (sp.Rational(int(number), int(scale)), field.monomial(powers) / divisor)
        for polynomial, divisor in ((whole, sp.S.One), (rest, below))
        for powers, number in polynomial.terms()
    ]


def _reduced(
    polynomial: Polynomial, field: RationalField, root: sp.Dummy, degree: int, value: sp.Expr
) -> Polynomial:
    """A multiple of `polynomial` in which root^degree has been replaced by `value`."""
    place = field.variables.index(root)
    highest = int(polynomial.degrees()[place]) // degree
    if highest <= 0:
        return polynomial
    layers: dict[int, dict[tuple[int, ...], object]] = {}
    for powers, number in polynomial.terms():
        times, left = divmod(int(powers[place]), degree)
        layers.setdefault(times, {})[(*powers[:place], left, *powers[place + 1 :])] = number
    top, bottom = field.ratio(value)
    ring = polynomial.context()
    lower = sum(
        (
            guard.product(
                [ring.from_dict(layer), guard.power(top, k), guard.power(bottom, highest - k)]
            )
            for k, layer in layers.items()
        ),
        ring.constant(0),
    )
    # The value of a root of a polynomial holds lower powers of that root.
    return _reduced(lower, field, root, degree, value) if value.has(root) else lower
