"""The matrix R that carries the distribution of one level to the next."""

from dataclasses import dataclass

import sympy as sp

from symq import render
from symq.algebra import exact_matrices
from symq.algebra.exact_matrices import Echelon
from symq.algebra.matrix_values import Evaluator
from symq.algebra.unit_disk import counted, split
from symq.chains.quasi_birth_death.forms import shown
from symq.chains.quasi_birth_death.structure import DOWN, LOCAL, UP, Structure
from symq.derivation import Derivation, Working
from symq.errors import UnstableError
from symq.kernel import Condition, Level, prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.matrix_terms import Dot, Plus
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.extension import DependentRoots, Extension, divide
from symq.kernel.rational.functions import factored
from symq.kernel.rational.matrices import Grid, scaled
from symq.kernel.rules.matrices import InsideDisc, MeetsWithSpectrum, Numbers, WorkedOut
from symq.kernel.signs.unit_circle import Split
from symq.numeric.sampling import sample_points
from symq.theorems.quasi_birth_death import matrix_geometric, mean_drift, spectral_polynomial

_POINTS = 4
_ROLES = {
    "inside": "One of the factors has just one root inside the unit disc,",
    "outside": "One of the factors has just one root outside the unit disc. Its reciprocal is",
    "generator": "The roots in the unit disc can be gathered with this one algebraic number.",
}


@dataclass(frozen=True)
class RateMatrix:
    name: Quantity
    work: Working
    numbers: Numbers
    values: Evaluator


def rate_matrix(structure: Structure, stability: Derivation) -> RateMatrix:
    try:
        return _derive(structure, stability, one_generator=False)
    except DependentRoots:
        if stability.value.free_symbols:
            raise OutOfReach("its roots depend on each other") from None
        return _derive(structure, stability, one_generator=True)


def _derive(structure: Structure, stability: Derivation, one_generator: bool) -> RateMatrix:
    work, rate = Working("The rate matrix", structure.scope), Quantity("R")
    z, size = work.scope.variable("z"), structure.blocks[0].rows
    work.include(stability)
    if stability.value is sp.false:
        raise UnstableError(f"there is no steady state: {_rising(stability)}")
    stable = Condition(stability.value, "there is a steady state", UnstableError)
    work.apply(
        matrix_geometric(rate, UP, LOCAL, DOWN),
        reason=_why_geometric(work, rate),
        conditions=[stable],
        level=Level.KEY,
    )
    parameters, variables = tuple(work.scope.symbols.values()), (z, work.scope.variable("s"))
    powers = sp.Tuple(*map(sp.ImmutableMatrix, structure.blocks)).atoms(sp.Pow)
    surds = (each for each in powers if each.base.is_Integer and each.exp == sp.S.Half)
    parameters += tuple(sorted(surds, key=str))
    pencil, whole = Plus(UP, Dot(z, LOCAL), Dot(z**2, DOWN)), Quantity(r"\Delta(#1)")(z)
    vector = Quantity("u")
    reason = prose(
        "If a row {} has {}, multiplying this equation by {} gives {}. So the eigenvalues of {} "
        "are roots of",
        *(vector, equation(Dot(vector, rate), Dot(z, vector)), vector),
        *(equation(Dot(vector, pencil), 0), rate),
    )
    work.apply(spectral_polynomial(z, UP, LOCAL, DOWN), whole, reason)
    plain = Numbers((), parameters, variables)
    values = Evaluator(plain.extension(), work.facts.form_of)
    polynomial = values.home.expr(values.number(work.right))
    work.algebra(_by_powers(polynomial, z), "Hence", WorkedOut(plain))
    inner = _inside(work, polynomial, z, size, one_generator)
    for each in inner.roots:
        work.define(each.name, each.value, _ROLES[each.role])
    numbers = Numbers(inner.roots, parameters, variables)
    values = Evaluator(numbers.extension(), work.facts.form_of)
    parts = [(part, each.times) for part, each in zip(inner.parts, inner.factors, strict=True)]
    own = Quantity(r"\chi(#1)")(z)
    work.deduce(
        own,
        sp.Mul(*(part**times for part, times in parts)),
        prose(
            "Keeping the roots inside the unit disc, the characteristic polynomial of {} is", rate
        ),
        InsideDisc(numbers, whole, size, inner),
    )
    found = values.known[rate] = _from_spectrum(values.home, values.grid(pencil), parts, z)
    is_simple = all(times == 1 for _, times in parts)
    rows, roots = Quantity("U"), Quantity("Z")
    reason = prose(
        "For each of its roots {}, we solve {} for the eigenvector {}. With these as the rows of "
        "{}, and the roots on the diagonal of {}, the equation {} gives",
        *(z, equation(Dot(vector, pencil), 0), vector, rows, roots),
        equation(Dot(rows, rate), Dot(roots, rows)),
    )
    if not is_simple:
        reason = prose("The solution for {} with this characteristic polynomial is", rate)
    matrix = sp.Matrix([[shown(work, each) for each in row] for row in found])
    work.deduce(rate, matrix, reason, MeetsWithSpectrum(numbers, own))
    return RateMatrix(rate, work, numbers, values)


def _by_powers(product: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """Each factor with one coefficient for each power of z."""
    return product.replace(lambda e: e.is_Add and e.has(z), lambda e: sp.collect(e, z, factored))


def _why_geometric(work: Working, rate: Quantity) -> str:
    n, row = work.scope.variable("n"), Quantity(r"\vec{\pi}_{#1}")
    balance = Plus(Dot(row(n - 1), UP), Dot(row(n), LOCAL), Dot(row(n + 1), DOWN))
    return prose(
        "Let the row {} hold the stationary probabilities of level {}. At high levels the balance "
        "equations are {}. They have the matrix-geometric solution {}, where {} has its "
        "eigenvalues inside the unit disc and satisfies",
        *(row(n), n, equation(balance, 0), equation(row(n + 1), Dot(row(n), rate)), rate),
    )


def _rising(stability: Derivation) -> str:
    drift = next(each for each in stability.steps if each.theorem is mean_drift)
    comparisons = sorted(drift.statement.rhs.atoms(sp.Lt), key=sp.default_sort_key)
    rates = [tuple(map(stability.facts.unfold, each.args)) for each in comparisons]
    up, down = next((each for each in rates if (each[0] - each[1]).is_nonnegative), rates[0])
    return (
        f"the mean rate up, {render.text(up)}, must be below the mean rate down, "
        f"{render.text(down)}"
    )


def _inside(work: Working, polynomial: sp.Expr, z: sp.Symbol, size: int, one: bool) -> Split:
    points = list(sample_points(polynomial.free_symbols - {z}, work.given, _POINTS))
    if not points or polynomial == 0:
        raise OutOfReach("no rates were found at which the process is stable")
    found = counted(polynomial, z, points)
    if sum(each.inside * each.times for each in found) != size:
        raise OutOfReach("its roots could not be told from the unit circle")
    letter = next(
        (each for each in ("sigma", "xi", "eta") if each not in work.scope.symbols), "zeta"
    )

    def name(place: int, count: int) -> sp.Symbol:
        return Quantity(f"\\{letter}" + f"_{{{place + 1}}}" * (count > 1))

    return split(found, z, work.given, name, one)


def _from_spectrum(
    home: Extension, pencil: Grid, parts: list[tuple[sp.Expr, int]], z: sp.Symbol
) -> Grid:
    """Solve u(z) R = z u(z) modulo each part, for the rows u of the pencil's adjugate."""
    size, variable = len(pencil), home.number(z)
    adjugate = scaled(exact_matrices.inverse(pencil), exact_matrices.determinant(pencil))
    adjugate.sort(key=lambda row: sum(each.terms for each in row))
    echelon = Echelon(home, size)
    for part, times in sorted(parts, key=lambda pair: len(pair[0].atoms(Quantity))):
        modulus = home.coefficients(home.number(part) ** times, z)
        wanted = len(echelon.rows) + len(modulus) - 1
        for row in adjugate:
            if len(echelon.rows) == wanted:
                break
            entries = (*row, *(-each * variable for each in row))
            rests = [divide(home.coefficients(each, z), modulus)[1] for each in entries]
            for power in range(len(modulus) - 1):
                echelon.add({j: rest[power] for j, rest in enumerate(rests) if power < len(rest)})
    solved = echelon.solved()
    return [[solved[i].get(size + j, home.zero) for j in range(size)] for i in range(size)]
