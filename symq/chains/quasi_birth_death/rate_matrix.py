"""The matrix R that carries the distribution of one level to the next."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra import exact_matrices
from symq.algebra.exact_matrices import Echelon
from symq.algebra.matrix_values import Evaluator
from symq.algebra.unit_disk import counted, split
from symq.chains.quasi_birth_death.drift import assumed_stable
from symq.chains.quasi_birth_death.forms import shown
from symq.chains.quasi_birth_death.structure import DOWN, LOCAL, UP, Structure
from symq.chains.wording import listed
from symq.derivation import Derivation, Working
from symq.kernel import Level, Prose, prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.matrix_terms import ONES, Dot, Plus, Power
from symq.kernel.expressions.quantities import Quantity, RootName, equation
from symq.kernel.rational.extension import DependentRoots, Extension
from symq.kernel.rational.functions import factored, is_zero
from symq.kernel.rational.matrices import Grid, scaled
from symq.kernel.rational.ratio import divide
from symq.kernel.rules.matrices import InsideDisc, MeetsWithSpectrum, Numbers, WorkedOut
from symq.kernel.signs.unit_circle import Split
from symq.numeric.sampling import sample_points
from symq.theorems.quasi_birth_death import matrix_geometric, spectral_polynomial

_POINTS = 4
_MOST_EIGENVECTORS = 3
_ROLES = {
    "inside": "Just one root of {} lies inside the unit disk:",
    "outside": "Just one root of {} lies outside the unit disk. Its reciprocal is",
    "generator": "The roots of {} in the unit disk can be written with one algebraic number:",
}


@dataclass(frozen=True)
class RateMatrix:
    name: Quantity
    work: Working
    numbers: Numbers
    values: Evaluator
    defines_ones: bool
    """Whether its steps say what the column of ones is."""


def rate_matrix(structure: Structure) -> RateMatrix:
    stability = assumed_stable(structure)
    try:
        return _derive(structure, stability, one_generator=False)
    except DependentRoots:
        if stability.requirements:
            raise OutOfReach("its roots depend on each other") from None
        return _derive(structure, stability, one_generator=True)


def _derive(structure: Structure, stability: Derivation, one_generator: bool) -> RateMatrix:
    work, rate = Working("The rate matrix", structure.scope), Quantity("R")
    z, size = work.scope.variable("z"), structure.blocks[0].rows
    work.include(stability)
    applied = matrix_geometric(rate, UP, LOCAL, DOWN)
    work.apply(applied, reason=_why_geometric(work, rate), level=Level.KEY)
    parameters, variables = tuple(work.scope.symbols.values()), (z, work.scope.variable("s"))
    powers = sp.Tuple(*map(sp.ImmutableMatrix, structure.blocks)).atoms(sp.Pow)
    surds = (each for each in powers if each.base.is_Integer and each.exp == sp.S.Half)
    parameters += tuple(sorted(surds, key=str))
    pencil, whole = Plus(UP, Dot(z, LOCAL), Dot(z**2, DOWN)), Quantity(r"\Delta(#1)")(z)
    vector, shortcut = Quantity("u"), _shortcut(structure, rate)
    # Where R has a shorter argument, its spectrum still checks it.
    level = Level.DETAIL if shortcut else Level.USUAL
    reason = prose(
        "If a row {} has {}, multiplying this equation by {} gives {}. So the eigenvalues of {} "
        "are roots of",
        *(vector, equation(Dot(vector, rate), Dot(z, vector)), vector),
        *(equation(Dot(vector, pencil), 0), rate),
    )
    work.apply(spectral_polynomial(z, UP, LOCAL, DOWN), whole, reason, level=level)
    plain = Numbers((), parameters, variables)
    values = Evaluator(plain.extension(), work.facts.form_of)
    polynomial = values.home.expr(values.number(work.right))
    work.algebra(_by_powers(polynomial, z), "Hence", WorkedOut(plain), level=level)
    inner = _inside(work, polynomial, z, size, one_generator)
    cut = [each.at(z) for each in inner.factors if 0 < each.inside < each.degree]
    for root, factor in zip(inner.roots, cut, strict=False):
        subject = whole if root.role == "generator" else _by_powers(factor, z)
        work.define(root.name, root.value, prose(_ROLES[root.role], subject))
    numbers = Numbers(inner.roots, parameters, variables)
    values = Evaluator(numbers.extension(), work.facts.form_of)
    pairs = zip(inner.parts, inner.factors, strict=True)
    parts = [(part, each.times) for part, each in pairs if each.inside]
    is_listed = len(parts) == size <= _MOST_EIGENVECTORS and not inner.roots
    own = Quantity(r"\chi(#1)")(z)
    work.deduce(
        own,
        sp.Mul(*(part**times for part, times in parts)),
        prose(
            "The roots of {} inside the unit disk give the characteristic polynomial of {},",
            whole,
            rate,
        ),
        InsideDisc(numbers, whole, size, inner),
        level=Level.DETAIL if is_listed else level,
    )
    found = values.known[rate] = _from_spectrum(values.home, values.grid(pencil), parts, z)
    matrix = sp.Matrix([[shown(work, each) for each in row] for row in found])
    reason = shortcut or _by_eigenvectors(work, values, parts, pencil, z, is_listed)
    work.deduce(rate, matrix, reason, MeetsWithSpectrum(numbers, own))
    return RateMatrix(rate, work, numbers, values, bool(shortcut) and size > 1)


def _shortcut(structure: Structure, rate: Quantity) -> Prose | None:
    """The argument for R if every move down chooses its new phase in the same way."""
    down = structure.blocks[2]
    if down.rows == 1:
        return prose("With one phase this is a quadratic equation, and its root below 1 is")
    rows = [down[i, :] / total for i in range(down.rows) if (total := sp.Add(*down[i, :])) != 0]
    if not rows or not all(is_zero(e) for each in rows[1:] for e in each - rows[0]):
        return None
    landing = Quantity("g" if "g" not in structure.scope.symbols else r"\vec{g}")
    turned = Dot(UP, ONES, landing)
    return prose(
        "After a move down, the phase always has the distribution {}. So {}, where {} is a column "
        "of ones. The flows between "
        "neighbouring levels balance, so {}. Hence {}, and the equation becomes linear: {}. Its "
        "solution is",
        equation(landing, sp.Tuple(*map(factored, rows[0]))),
        equation(DOWN, Dot(DOWN, ONES, landing)),
        ONES,
        equation(Dot(rate, DOWN, ONES), Dot(UP, ONES)),
        equation(Dot(Power(rate, 2), DOWN), Dot(rate, turned)),
        equation(Plus(UP, Dot(rate, Plus(LOCAL, turned))), 0),
    )


def _by_eigenvectors(
    work: Working,
    values: Evaluator,
    parts: list[tuple[sp.Expr, int]],
    pencil: sp.Expr,
    z: sp.Symbol,
    is_listed: bool,
) -> Prose:
    """The argument for R from its eigenvalues. With `is_listed`, it names each."""
    rate, vector, rows, roots = map(Quantity, "RuUZ")
    solving = equation(Dot(vector, pencil), 0)
    if any(times > 1 for _, times in parts):
        return prose(
            "Solving {} at its roots gives the eigenvectors {}, with generalised ones at a "
            "repeated root. These determine",
            *(solving, vector),
        )
    closing = prose(
        "With these as the rows of {}, and the roots on the diagonal of {}, the equation {} gives",
        *(rows, roots, equation(Dot(rows, rate), Dot(roots, rows))),
    )
    if not is_listed:
        return prose(
            "For each of its roots {}, solving {} gives an eigenvector {}. {}",
            z,
            solving,
            vector,
            closing,
        )
    zeros, vectors = [factored(z - part) for part, _ in parts], []
    entries = sp.Matrix([[*map(values.home.expr, row)] for row in values.grid(pencil)])
    for zero in zeros:
        (found,) = entries.xreplace({z: zero}).T.to_DM(field=True).nullspace().to_Matrix().tolist()
        first = next(filter(None, found))
        vectors.append(sp.Tuple(*(work.tidied(factored(each / first)) for each in found)))
    return prose(
        "Those inside the unit disk are {}. For these, {} gives the eigenvectors {}. {}",
        *(listed([*map(work.tidied, zeros)]), solving, listed(vectors), closing),
    )


def _by_powers(product: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """Each factor with one coefficient for each power of z."""
    return product.replace(lambda e: e.is_Add and e.has(z), lambda e: sp.collect(e, z, factored))


def _why_geometric(work: Working, rate: Quantity) -> str:
    n, row = work.scope.variable("n"), Quantity(r"\vec{\pi}_{#1}")
    balance = Plus(Dot(row(n - 1), UP), Dot(row(n), LOCAL), Dot(row(n + 1), DOWN))
    return prose(
        "Let the row {} hold the stationary probabilities of level {}. At high levels the balance "
        "equations are {}. They have the matrix-geometric solution {}, where {} has its "
        "eigenvalues inside the unit disk and satisfies",
        *(row(n), n, equation(balance, 0), equation(row(n + 1), Dot(row(n), rate)), rate),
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
        return RootName(f"\\{letter}" + f"_{{{place + 1}}}" * (count > 1))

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
