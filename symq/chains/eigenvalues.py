"""The distribution in time of a small chain with numbers for entries, from its eigenvalues."""

from collections.abc import Sequence

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symq import render
from symq.chains.start import Start
from symq.chains.transitions import Transitions
from symq.chains.wording import listed
from symq.derivation import Derivation, Working
from symq.derivation.equations import together
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.matrix_terms import Determinant
from symq.kernel.expressions.quantities import Member, Quantity, Restated, equation
from symq.kernel.expressions.written import Terms
from symq.kernel.rules.linear import Solves
from symq.kernel.rules.matrices import Numbers, WorkedOut
from symq.kernel.rules.written import ToCarryOut
from symq.theorems.finite_chains import Eigenvalues, combination_of_modes, first_values

_MOST_STATES = 5


Factors = Sequence[tuple[sp.Poly, int]]


def _roots(factors: Factors) -> Eigenvalues:
    roots = [(sp.expand(root), power) for factor, power in factors for root in sp.roots(factor)]
    return sorted(roots, key=lambda e: (-sp.re(e[0]), -sp.im(e[0])))


def _least(matrix: sp.MatrixBase, factors: Factors) -> Factors:
    """The factors of the minimal polynomial, from those of the characteristic one."""
    found = []
    for factor, power in factors:
        value = sum((c * matrix**k for (k,), c in factor.terms()), sp.zeros(matrix.rows))
        rank = matrix.rows - power * factor.degree()
        found.append((factor, next(k for k in range(1, power + 1) if (value**k).rank() == rank)))
    return found


def _product(factors: Factors, x: sp.Expr, one: sp.Expr) -> sp.Expr:
    """With each factor monic and in falling powers, as a book has it."""
    terms = (
        ([c * (x**k if k else one) for (k,), c in factor.monic().terms()], power)
        for factor, power in factors
    )
    return sp.Mul(*((Terms(*each) if each[1:] else each[0]) ** power for each, power in terms))


class Spectrum:
    """The eigenvalues of a chain's matrix, each with its multiplicity, the dominant one first."""

    def __init__(self, chain: Transitions, start: Start, factors: Factors) -> None:
        self.chain, self.start, self.factors = chain, start, factors
        self.eigenvalues = _roots(factors)
        self.least = _least(chain.matrix, factors)
        self.roots = _roots(self.least)
        """Those of the minimal polynomial."""
        surds = (root for root, _ in self.roots if root.is_real and not root.is_Rational)
        self.names = {root: Quantity(f"r_{{{k}}}") for k, root in enumerate(surds, 1)}

    @classmethod
    def of(cls, chain: Transitions, start: Start) -> "Spectrum | None":
        """None unless the eigenvalues need at most one square root, and each gives a mode."""
        if not chain.stands_alone or len(chain) > _MOST_STATES:
            return None
        if not all(each.is_Rational for each in (*chain.matrix, *start.weights.values())):
            return None
        _, factors = chain.matrix.charpoly("x").factor_list()
        is_singular = chain.discrete and any(each.is_monomial for each, _ in factors)
        if is_singular or sum(each.degree() - 1 for each, _ in factors) > 1:
            return None
        return cls(chain, start, factors)

    @property
    def is_complex(self) -> bool:
        return not all(root.is_real for root, _ in self.roots)

    def polynomial(self, opening: str, time: sp.Symbol, is_whole: bool) -> Derivation:
        """The line that gives the characteristic polynomial, after the `opening`.

        With `is_whole`, that has introduced the probabilities from every start.
        """
        name, whole = self.chain.letter, self._evolution(time)
        row = prose("the row of {} for {}", whole, self.start.description)
        if len(self.start.weights) > 1:
            row = prose("the product of the initial distribution and {}", whole)
        row = prose("the matrix {}", whole) if is_whole else row
        how = "the Chapman-Kolmogorov" if self.chain.discrete else "Kolmogorov's forward"
        reason = prose(
            "{} By {} equations, these probabilities form {}. The characteristic polynomial of {} "
            "is",
            *(opening, how, row, name),
        )
        x, matrix = sp.Symbol("x"), self.chain.matrix
        left = Quantity(rf"\det(xI - {render.latex(name)})")
        work = Working("The characteristic polynomial", self.start.scope)
        work.define(left, Determinant(x * sp.eye(matrix.rows) - matrix), reason, level=Level.DETAIL)
        rule = ToCarryOut(WorkedOut(Numbers((), (x,), ())))
        work.algebra(_product(self.factors, x, sp.S.One), reason, rule, level=Level.KEY)
        if self.names:
            stated = sp.Tuple(*(equation(name, root) for root, name in self.names.items()))
            work.state(stated, "Its irrational roots are", Kind.DEFINITION)
        return work.done()

    def _evolution(self, time: sp.Symbol) -> sp.Expr:
        name = self.chain.letter
        return name**time if self.chain.discrete else sp.exp(name * time)

    def solve(self, work: Working, place: int, left: Member) -> None:
        """Add the steps that give `left`, the probability of one state."""
        chain, (time,) = self.chain, left.arguments
        constants = [Restated(f"c_{{{k}}}") for k in range(1, sum(k for _, k in self.roots) + 1)]
        reason = prose("{} Hence, for some constants,", self._about_modes(time))
        modes = combination_of_modes(
            chain.matrix, self.roots, constants, time, chain.discrete, self.names
        )
        form = work.apply(modes, left, reason, level=Level.KEY).right
        weights = self.start.weights
        known = first_values(
            chain.matrix, self.roots, constants, weights, place, chain.discrete, self.names
        )
        stated, sign = known.conclusion().value, 1 if chain.discrete or self.names else -1
        work.apply(
            known,
            reason=self._about_values(left, [sign**k * each.rhs for k, each in enumerate(stated)]),
        )
        matrix, values = sp.linear_eq_to_matrix(
            [work.facts.unfold(e.lhs) - e.rhs for e in stated], constants
        )
        solved = (
            DomainMatrix.from_Matrix(matrix.row_join(values), extension=True).rref()[0].to_Matrix()
        )
        found = solved[:, -1]
        solution = together([equation(*pair) for pair in zip(constants, found, strict=True)])
        work.state(solution, "Their solution is", Kind.ALGEBRA, rule=Solves(tuple(constants)))
        work.deduce(left, form.xreplace(dict(zip(constants, found, strict=True))), "Hence")

    def _about_modes(self, time: sp.Symbol) -> str:
        discrete = self.chain.discrete
        times = {1: "", 2: " (twice)"}
        roots = [
            prose(
                "{}{}", Terms(*e.as_coeff_Add()) if e.is_Add else e, times.get(k, f" ({k} times)")
            )
            for e, k in ((self.names.get(e, e), k) for e, k in self.eigenvalues)
        ]
        source: str = "By the Cayley-Hamilton theorem,"
        which = "that has this characteristic polynomial"
        if self.roots != self.eigenvalues:
            zero = equation(_product(self.least, self.chain.letter, Quantity("I")), 0)
            template = "The Cayley-Hamilton theorem holds here with fewer factors: {}. So"
            source, which = (
                prose(template, zero),
                "whose characteristic polynomial has these factors",
            )
        said = prose(
            "The eigenvalues are {}. {} each entry of {} satisfies the linear {} {}.",
            *(listed(roots), source, self._evolution(time)),
            *("recurrence" if discrete else "differential equation", which),
        )
        for root in (each for each, _ in self.roots if sp.im(each) > 0):
            polar = prose("have modulus {} and arguments ±{}, and ", abs(root), sp.arg(root))
            said = prose(
                "{} The complex eigenvalues {}give a cosine and a sine.",
                said,
                polar if discrete else "",
            )
        return said

    def _about_values(self, left: Member, values: Sequence[sp.Expr]) -> str:
        name, discrete = self.chain.letter, self.chain.discrete
        marks = ("", r"^{\prime}", r"^{\prime\prime}", "^{(3)}", "^{(4)}")
        known = [
            equation(
                left.family(k)
                if discrete
                else Quantity(left.family.name.replace("(#1)", f"{marks[k]}(0)")),
                value,
            )
            for k, value in enumerate(values)
        ]
        powers = listed([Quantity("I"), *(name**k for k in range(1, len(values)))])
        return prose("The matrices {} give {}, so", powers, listed(known))
