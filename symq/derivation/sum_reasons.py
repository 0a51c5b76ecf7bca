"""The sentence that says how sums were done, with the side calculation that a reader needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy as sp

from symq.kernel import Facts, Status, prose
from symq.kernel.cases.branches import Given, in_range
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Chain, Terms
from symq.kernel.rational.functions import coefficients, factored
from symq.kernel.rules.written import Aside
from symq.kernel.sums.certificates import Cases, Named, Parts, Piece, Telescoped, summed
from symq.kernel.sums.terms import Term, at, terms_of
from symq.tidy import size, tidy
from symq.tidy.size import is_negated

_HIGHEST_DEGREE_SHOWN = 3
_LONGEST_SHOWN = 55
_MOST_SHOWN = 2


@dataclass(frozen=True)
class _Explanation:
    sentence: str
    """It leads to a conclusion, and lacks the closing "so"."""
    asides: tuple[Aside, ...]


def explained(
    done: Iterable[tuple[Parts | Cases, Given]], whole: sp.Basic, taken: Iterable[sp.Basic]
) -> tuple[str, tuple[Aside, ...]]:
    """The reason for closing the sums of `whole`, and its side calculations.

    No new symbol is one of those `taken`.
    """
    x = sp.Symbol(fresh_index(whole, *taken, letters="xyuw").name, positive=True)
    shown: dict[str, _Explanation] = {}
    named: dict[str, None] = {}
    for piece, given in (each for evidence, known in done for each in _pieces(evidence, known)):
        found = _explanation(piece, given, x) if len(shown) < _MOST_SHOWN else None
        if found is None or any(e.chain.args[:-1] == (whole,) for e in found.asides):
            named |= dict.fromkeys(piece.methods)
        else:
            shown.setdefault(found.sentence, found)
    if not shown:
        *early, last = [*named] or [""]
        return last and f"By {' and '.join(filter(None, [', '.join(early), last]))},", ()
    sentences = prose(". ".join(["{}"] * len(shown)), *shown)
    asides = tuple(aside for each in shown.values() for aside in each.asides)
    return prose("{}, so", sentences), asides


def _pieces(evidence: Parts | Cases, given: Given) -> Iterator[tuple[Piece, Given]]:
    """The pieces that were closed, but for those in a case that holds at one point."""
    if isinstance(evidence, Parts):
        yield from ((each, given) for each in evidence.pieces if each.methods)
        return
    yield from _pieces(evidence.no, (*given, sp.Not(evidence.condition)))
    if not isinstance(evidence.condition, sp.Eq):
        yield from _pieces(evidence.yes, (*given, evidence.condition))


def _explanation(piece: Piece, given: Given, x: sp.Symbol) -> _Explanation | None:
    if not isinstance(piece, Telescoped):
        return None
    term, *others = terms_of(piece.term, piece.index, (*given, piece.index >= piece.low))
    polynomial = coefficients(term.polynomial, term.index)
    if (
        others
        or term.ratio is None
        or not polynomial
        or len(polynomial) > _HIGHEST_DEGREE_SHOWN + 1
    ):
        return None
    if isinstance(piece.rest, Named):
        return _by_cancelling(piece, term, given)
    if piece.rest is not None or term.ratio.has_free(term.index):
        return _by_telescoping(piece, term, given)
    if term.polynomial == 1:
        return None
    if term.ratio == 1:
        return _of_powers(piece, term, given)
    return _by_differentiating(piece, term, given, x)


def _by_differentiating(piece: Piece, term: Term, given: Given, x: sp.Symbol) -> _Explanation:
    """A polynomial times a power. A factor i - c is brought down from the power x^(i - c)."""
    assert term.ratio is not None
    index, low, high, ratio = term.index, piece.low, piece.high, term.ratio
    is_own = ratio.is_Symbol and ratio.is_positive and not sp.Tuple(low, high).has(ratio)
    x = ratio if is_own else x
    zeros = (each for each in (low, low - 1) if factored(at(term.polynomial, index, each)) == 0)
    zero = next(zeros, sp.S.Zero)
    polynomial = coefficients(at(term.polynomial, index, index + zero), index) or []
    base, exponent = term.kernel.as_base_exp()
    lead = exponent - index if base == ratio and not (exponent - index).has(index) else 0
    chains = []
    degrees = [k for k, each in enumerate(polynomial) if k and each != 0]
    if degrees[1:] and high is sp.oo and (whole := _at_once(term, low, x, lead)) is not None:
        chains, degrees = [whole], []
    for degree in degrees:
        before = _differentiated(x, high - zero, degree - 1, 0 if low - zero == 1 else low - zero)
        total = sp.Sum((index - zero) ** degree * x ** (index + lead), (index, low, high))
        factor = x ** (zero + lead + 1)
        value = tidy(factor * before.diff(x), (x < 1,))
        chains.append(Chain(total, factor * sp.Derivative(before, x), value))
    listed = prose(" and ".join(["{}"] * len(chains)), *chains)
    sentence = prose("Differentiating the geometric series gives {}", listed)
    if is_own and high is not sp.oo:
        words = "For {}, differentiating the geometric series gives {}"
        sentence = prose(words, sp.Ne(x, 1, evaluate=False), listed)
    there = chains[0].args[-1].xreplace({x: ratio})
    if len(chains) == 1 and there.is_Rational:
        sentence = prose("{}. At {} this is {}", sentence, equation(x, ratio), there)
    elif not is_own:
        sentence = prose("{}. Here {}", sentence, equation(x, ratio))
    near = x < 1 if high is sp.oo else sp.Ne(x, 1)
    return _Explanation(sentence, tuple(Aside(each, (*given, near)) for each in chains))


def _at_once(term: Term, low: sp.Expr, x: sp.Symbol, lead: sp.Expr) -> Chain | None:
    """A product such as i(i - 1) comes from one derivative of higher order."""
    index = term.index
    order = sp.degree(term.polynomial, index)
    for start in range(order + 1):
        product = sp.Mul(*(index - low + start - j for j in range(order)))
        if factored(term.polynomial / product).is_number:
            factor, series = x ** (order + low - start + lead), 1 / (1 - x)
            total = sp.Sum(product * x ** (index + lead), (index, low, sp.oo))
            value = tidy(factor * series.diff(x, order), (x < 1,))
            return Chain(total, factor * sp.Derivative(series, (x, order)), value)
    return None


def _differentiated(x: sp.Symbol, high: sp.Expr, degree: int, low: sp.Expr | int) -> sp.Expr:
    """The sum of i^degree x^i, by differentiating the geometric sum and multiplying by x."""
    found = (x**low - (0 if high is sp.oo else x ** (high + 1))) / (1 - x)
    for _ in range(degree):
        found = tidy(x * found.diff(x), (x < 1,))
    return found


def _of_powers(piece: Piece, term: Term, given: Given) -> _Explanation | None:
    scale = term.constant * sp.powsimp(at(term.kernel, term.index, piece.low))
    way = -1 if is_negated(scale) else 1
    total = sp.Sum(way * term.polynomial, (term.index, piece.low, piece.high))
    chain = Chain(total, tidy(way * piece.value / scale, given))
    return _Explanation(prose("We have {}", chain), (Aside(chain, given),))


def _by_telescoping(piece: Telescoped, term: Term, given: Given) -> _Explanation | None:
    parts = (piece.upper, -piece.lower, *([piece.rest.term] if piece.rest else ()))
    upper, lower, *rest = (tidy(each / term.constant, given) for each in parts)
    pair = (lower, upper) if is_negated(upper) else (upper, lower)
    chain = Chain(term.polynomial * term.kernel, Terms(*pair, *rest))
    if size(chain) > _LONGEST_SHOWN or any(each.is_Add for each in pair):
        return None
    inside = (*given, *in_range(term.index, piece.low, piece.high))
    words = "The first two parts telescope" if rest else "The sum telescopes"
    return _Explanation(prose("We can write {}. {}", chain, words), (Aside(chain, inside),))


def _by_cancelling(piece: Telescoped, term: Term, given: Given) -> _Explanation | None:
    """In falling factorials, the polynomial cancels against the factorial below the line."""
    assert isinstance(piece.rest, Named)
    index, series = term.index, piece.rest.series
    factors = sp.Mul.make_args(term.kernel)
    below = 1 / sp.factorial(index)
    choice = next((e for e in factors if isinstance(e, sp.binomial) and e.args[1] == index), None)
    if piece.low not in (0, 1) or not (below in factors or choice is not None):
        return None
    if piece.high is not sp.oo and (choice is None or piece.high != choice.args[0]):
        return None
    falling, sums = [], []
    rest = term.polynomial
    for k in range(sp.degree(rest, index) + 1):
        weight = factored(at(rest, index, k) / sp.factorial(k))
        falling.append(weight * sp.Mul(*(index - j for j in range(k))))
        rest -= falling[-1]
        if choice is None:
            shifted = term.kernel / below / sp.factorial(index - k)
        else:
            top = choice.args[0]
            shifted = term.kernel / choice * sp.binomial(top - k, index - k)
            weight *= sp.Mul(*(top - j for j in range(k)))
        powers = [e for e in factors if e.is_Pow and e.exp == index]
        shifted *= sp.Mul(*(e.base ** (index - k) / e for e in powers))
        weight *= sp.Mul(*(e.base**k for e in powers))
        sums.append(weight * summed(sp.powsimp(shifted), index, sp.Max(k, piece.low), piece.high))
    total = summed(term.polynomial * term.kernel, index, piece.low, piece.high)
    chain = Chain(total, sp.Add(*sums), tidy(piece.value / term.constant, given))
    split = Chain(term.polynomial, sp.Add(*falling))
    asides = [Aside(chain, given)]
    if sum(each != 0 for each in falling) == 1:
        opening = prose("The factor {} cancels", term.polynomial)
    else:
        opening = prose("With {}, each part cancels", split)
        asides.append(Aside(split))
    if choice is not None and asides[0].verdict(Facts()).status is not Status.PROVED:
        return None
    words = "{} against the factorial, and {} gives {}"
    return _Explanation(prose(words, opening, series.name, chain), tuple(asides))
