"""Converts between the forms of the distribution of a count: pmf, tail and generating function."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, permutations
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.calculus import simplify
from symq.derivation.inversions import invert_generating
from symq.distributions.times import begin, cdf_from_tail, recognised, variable_of
from symq.kernel import Condition, Identity, prose
from symq.kernel.cases.branches import settle
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.quantities import Member, Quantity, Restated, ShortName
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.expressions.written import Terms
from symq.kernel.rational.functions import factored, is_zero
from symq.kernel.rules.inversion import Inverse, PartialFractions
from symq.kernel.rules.written import CarriedOut, ToCarryOut
from symq.kernel.signs.decider import implies
from symq.theorems import probability, transforms
from symq.tidy import size

if TYPE_CHECKING:
    from symq.distributions.base import Distribution

_MOST_PEELED = 6
_HIGHEST_DEGREE_SHOWN = 12


def index_for(dist: "Distribution", *taken: sp.Basic, form: str = "pmf") -> sp.Symbol:
    """A summation index for the values of `distribution`, in a sum over that form of it."""
    inner = getattr(dist, form)().value.atoms(sp.Symbol) - {dist.variable}
    index = fresh_index(*dist.scope.symbols.values(), *inner, *taken, letters="nijkmlh")
    return sp.Symbol(index.name, integer=True) if dist.signed else index


def summed(work: Working, meaning: str = "the series converges") -> Working:
    """Write out the terms of the last step, and close its sums where they have a closed form."""
    opened = settle(work.facts.open(work.right), work.known)
    if terms := _terms_of_table(opened):
        work.algebra(Terms(*terms), "", ToCarryOut(Identity()))
        return work.algebra(work.tidied(sp.Add(*terms)), "", CarriedOut())
    work.algebra(opened, "")
    closed = work.sum_up(meaning, infinite=True).right
    if closed.is_rational_function() and not closed.has(Quantity) and not closed.is_number:
        # A form that only moves the brackets takes the place of the one before.
        neat = work.tidied(closed)
        return work.rework(neat) if size(neat) >= size(closed) - 1 else work.algebra(neat, "")
    return simplify(work)


def _terms_of_table(total: sp.Expr) -> list[sp.Expr]:
    """The terms other than 0 of a short sum whose formula has cases."""
    if not (isinstance(total, sp.Sum) and total.function.is_Piecewise and len(total.limits) == 1):
        return []
    i, low, high = total.limits[0]
    if not (low.is_Integer and high.is_Integer and high - low <= _HIGHEST_DEGREE_SHOWN):
        return []
    terms = (substitute(total.function, {i: k}) for k in sp.Range(low, high + 1))
    return [each for each in terms if each != 0]


def pmf_from_tail(dist: "Distribution") -> Derivation:
    work, n = begin(dist, "pmf"), dist.variable
    tail = work.use(dist.tail(), n).family
    least = -sp.oo if dist.signed else int(work.facts.unfold(tail(0)) == 1)
    work.apply(probability.pmf_from_tail(tail, n, least), dist.symbols.pmf(n))
    opened = work.facts.open(work.right)
    peeled = _without_overlaps(opened)
    if peeled != opened:
        work.algebra(opened, "The tail is known.")
        work.algebra(peeled, "The two sums differ by a few terms.")
    return simplify(work).done()


def _without_overlaps(expr: sp.Expr) -> sp.Expr:
    """Of two sums that differ by a few terms, write the longer as the shorter and those terms."""
    sums, longer = [each for each in expr.atoms(sp.Sum) if len(each.limits) == 1], {}
    for one, other in permutations(sums, 2):
        (i, low, high), (j, start, end) = one.limits[0], other.limits[0]
        if (one.function, i) == (other.function, j):
            before, after = sp.expand(start - low), sp.S.Zero if high == end else high - end
            if all(each.is_Integer and 0 <= each <= _MOST_PEELED for each in (before, after)):
                places = [low + k for k in range(before)] + [end + k + 1 for k in range(after)]
                longer[one] = other + sp.Add(*(one.function.xreplace({i: e}) for e in places))
    return expr.xreplace(longer)


def pmf_from_pgf(dist: "Distribution") -> Derivation:
    work, z, n = begin(dist, "pmf"), variable_of(dist, "pgf"), dist.variable
    generating, formula = work.use(dist.pgf(), z), dist.pgf().form
    reason, term = _as_poisson(work, formula, z), None
    if dist.stands_alone and not formula.has(sp.Piecewise) and formula.is_rational_function(z):
        reason, term = _as_one_series(work, generating, n)
    if term is not None:
        return work.deduce(dist.symbols.pmf(n), term, reason, Inverse(generating, n)).done()
    found = invert_generating(work, generating, dist.symbols.pmf(n)).done()
    return recognised(found, dist.pgf(), reason) if reason else found


def has_familiar_pgf(dist: "Distribution") -> bool:
    """Whether its pmf is read off the generating function at once, for all counts."""
    if not (dist.stands_alone and dist._supplies("pgf")):
        return False
    work, z, formula = begin(dist, "pmf"), variable_of(dist, "pgf"), dist.pgf().form
    if formula.has(sp.Piecewise, Opaque) or formula.is_polynomial(z):
        return False
    if formula.is_rational_function(z):
        return bool(_as_one_series(work, work.use(dist.pgf(), z), dist.variable)[0])
    return bool(_as_poisson(work, formula, z))


def _as_poisson(work: Working, pgf: sp.Expr, z: sp.Symbol) -> str:
    exponent = line(pgf.exp, z) if isinstance(pgf, sp.exp) else None
    if exponent is None or not is_zero(sum(exponent)):
        return ""
    reason = "This is the generating function of a Poisson distribution with mean {}, so"
    return prose(reason, work.tidied(exponent[0]))


def _as_one_series(work: Working, pgf: Member, n: sp.Symbol) -> tuple[str, sp.Expr | None]:
    """The reason for the coefficients of a short polynomial, or of a power over one pole.

    Where that pole is given a name, the coefficient is also given in terms of it.
    """
    (z,), formula = pgf.arguments, work.facts.open(pgf)
    constant, rest = factored(formula).as_independent(z, as_Add=False)
    top, bottom = sp.fraction(rest)
    if bottom == 1 and sp.degree(top, z) <= _HIGHEST_DEGREE_SHOWN:
        weights = enumerate(reversed(sp.Poly(formula, z).all_coeffs()))
        terms = Terms(*(work.tidied(each) * z**k for k, each in weights if each != 0))
        return prose("This is the polynomial {}. Its coefficients are", terms), None
    (base, power), (shifted, start) = bottom.as_base_exp(), top.as_base_exp()
    slope, height = line(base, z) or (0, 0)
    if 0 in (slope, height) or shifted not in (1, z):
        return "", None
    ratio, start = work.tidied(-slope / height), start if shifted == z else 0
    if not is_zero(constant / height**power - (1 - ratio) ** power):
        return "", None
    series = "geometric" if power == 1 else "binomial"
    reason = prose("By the {} series, the coefficient of {} is", series, z**n)
    if formula.has(1 - ratio * z):
        return reason, None
    r = ShortName(fresh_index(z, n, *work.scope.symbols.values(), letters="rqx").name)
    work.define(r, ratio, "Let")
    shape = top * (1 - r) ** power / (1 - r * z) ** power
    work.deduce(Restated(pgf.family.name)(z), shape, "Then", PartialFractions(pgf))
    ways = sp.expand_func(sp.binomial(n - start + power - 1, power - 1))
    shown = ratio if ratio.is_number else r
    term = ways * (1 - shown) ** power * shown ** (n - start)
    return reason, sp.Piecewise((term, n >= start), (0, True))


def tail_from_pmf(dist: "Distribution") -> Derivation:
    """As the sum over the greater values if that closes, else by the finitely many others."""
    n, (low, high) = dist.variable, dist.support
    i = index_for(dist, n)

    def stated(upward: bool) -> Working:
        work = begin(dist, "tail")
        pmf = work.use(dist.pmf(), i).family
        total = probability.tail_from_pmf(pmf, n, (i, low, high), upward)
        return work.apply(total, dist.symbols.tail(n))

    if dist.defective:  # A sum over the greater values would leave out the mass at infinity.
        return summed(stated(upward=False)).done()
    work = summed(stated(upward=True))
    left_open = work.right.has(sp.Sum, sp.hyper, sp.lowergamma)
    if left_open and high is sp.oo:
        return summed(stated(upward=False)).done()
    if left_open and dist.is_elementary:  # The terms read best as the probabilities that they are.
        work = stated(upward=True)
        work.algebra(settle(work.facts.open(work.right), work.known), "")
    return work.done()


def cdf_from_pmf(dist: "Distribution") -> Derivation:
    """Where the tail too is left as a sum; otherwise by way of the tail."""
    if dist.signed or not dist.stands_alone or not dist.tail().value.has(sp.Sum):
        return cdf_from_tail(dist)
    work, n = begin(dist, "cdf"), dist.variable
    i = index_for(dist, n)
    total = probability.cdf_from_pmf(work.use(dist.pmf(), i).family, n, (i, *dist.support))
    return summed(work.apply(total, dist.symbols.cdf(n))).done()


def tail_from_pgf(dist: "Distribution") -> Derivation:
    work, z = begin(dist, "tail"), variable_of(dist, "pgf")
    formula = dist.pgf().form
    is_rational = has_familiar_pgf(dist) and formula.is_rational_function(z)
    if is_rational and line(sp.denom(factored(formula)), z):
        return tail_from_pmf(dist)
    of_tail = Quantity(rf"\bar{{G}}_{{{dist.label}}}(#1)")(z)
    reason = "Summing by parts, the generating function of the tail is"
    work.apply(transforms.tail_generating(work.use(dist.pgf(), z), z), of_tail, reason)
    return invert_generating(work.tidy(), of_tail, dist.symbols.tail(dist.variable)).done()


def pgf_from_pmf(dist: "Distribution") -> Derivation:
    work, z = begin(dist, "pgf"), variable_of(dist, "pgf")
    n = index_for(dist, z)
    mean = sp.Sum(work.use(dist.pmf(), n) * z**n, (n, *dist.support))
    reason = "The generating function is"
    state = partial(Working.define, left=dist.symbols.pgf(z), right=mean, reason=reason)
    work = summed_in(work, z, state)
    # The range of z limits the variable, and is no condition on the model.
    for each in [each for each in work.requirements if each.holds.has(z)]:
        work.requirements.remove(each)
        work.assume(each.holds, each.meaning)
    return work.done()


def summed_in(start: Working, z: sp.Symbol, state: Callable[..., Working]) -> Working:
    """State a series in z and sum it; again if its range reads better as a bound on |z|."""
    meaning = "the generating function converges"
    work = summed(state(start.branch()), meaning)
    tests = [e for each in work.requirements for e in sp.And.make_args(each.holds) if e.has(z)]
    if discs := [Condition(each, meaning) for each in _discs(tests, z, start.given)]:
        return summed(state(start, conditions=discs), meaning)
    return work


def _discs(tests: list[sp.Basic], z: sp.Symbol, given: Sequence[sp.Basic]) -> Iterator[sp.Basic]:
    """c |z| < d, for each pair of tests c z < d and -c z < d."""
    strict = [each for each in tests if isinstance(each, sp.Lt | sp.Gt)]
    lines = [found for each in strict if (found := line(each.lts - each.gts, z))]
    for (slope, height), (other, level) in combinations(lines, 2):
        if (radius := height / slope).is_number and radius == -level / other:
            yield sp.Lt(sp.Abs(z), abs(radius))
        elif is_zero(slope + other) and is_zero(height - level):
            size = next((e for e in (slope, other) if implies(given, e >= 0)), slope)
            yield sp.Lt(sp.Abs(size * z, evaluate=False), -height)


def lst_from_pgf(dist: "Distribution") -> Derivation:
    work, s = begin(dist, "lst"), variable_of(dist, "lst")
    at_exponential = work.use(dist.pgf(), sp.exp(-s))
    work.define(dist.symbols.lst(s), at_exponential, "In terms of the generating function,")
    return work.tidy().done()
