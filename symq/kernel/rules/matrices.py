"""Rules for steps in named matrices and named roots. Each works from the printed statements."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.matrix_meaning import Meaning
from symq.kernel.expressions.quantities import Member
from symq.kernel.expressions.roots import Root
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish
from symq.kernel.rational import matrices
from symq.kernel.rational.extension import Extension, Number
from symq.kernel.rational.guard import multiply
from symq.kernel.rational.matrices import Grid
from symq.kernel.rational.ratio import divide
from symq.kernel.shapes import Shape
from symq.kernel.signs.unit_circle import (
    NamedRoot,
    Split,
    all_inside,
    counts_are_forced,
    inside_condition,
    without_root,
)
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, refuted, undecided, weakest

_PROVED = Verdict(Status.PROVED)


@dataclass(frozen=True, eq=False)
class Numbers:
    """Where the arithmetic is done: the named roots, and the variables of transforms."""

    roots: Sequence[NamedRoot]
    parameters: tuple[sp.Symbol, ...]
    variables: tuple[sp.Symbol, ...]

    @property
    def radical(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of the root, if there is just one and it is a + b sqrt(c) in plain numbers."""
        if len(self.roots) == 1:
            (root,) = self.roots
            if root.value.is_number and not root.value.has(Root) and _is_plain(root):
                return {root.name: root.value}
        return {}

    def extension(self) -> Extension:
        """The field of these numbers."""
        relations = {each.name: each.relation for each in self.roots}
        home = Extension(relations, *self.parameters, variables=self.variables)
        home.aliases |= {each.value: each.name for each in self.roots if each.value.func is Root}
        for name, value in self.radical.items():
            rational, rest = sp.expand(value).as_coeff_Add()
            scale, square_root = rest.as_coeff_Mul()
            home.aliases[square_root] = (name - rational) / scale
        return home


def _is_plain(root: NamedRoot) -> bool:
    return all(each.is_Rational for each in sp.Poly(root.relation, root.name).coeffs())


def _entries(grid: Grid) -> list[Number]:
    return [each for row in grid for each in row]


def _vanish(numbers: Iterable[Number], step: Step, facts: Facts) -> Verdict:
    left = (facts.unfold(each.home.expr(each)) for each in numbers if each)
    return weakest(compare(each, sp.S.Zero, step.given) for each in left)


def _agree(value: Meaning, left: sp.Basic, right: sp.Basic, step: Step, facts: Facts) -> Verdict:
    try:
        ours, theirs = _entries(value.grid(left)), _entries(value.grid(right))
    except ZeroDivisionError:
        return refuted("the value is not defined")
    except OutOfReach as reason:
        return undecided(reason)
    if right != 0 and len(ours) != len(theirs):
        return refuted("the shapes differ")
    differences = ours if right == 0 else map(_difference, ours, theirs)
    return _vanish(differences, step, facts)


def _difference(left: Number, right: Number) -> Number:
    """A multiple of the difference, found without a common denominator's greatest divisor."""
    ours, theirs = left.ratio, right.ratio
    crossed = multiply(ours.top, theirs.bottom) - multiply(theirs.top, ours.bottom)
    return left.home.reduced(crossed, left.home.one.ratio.top)


def _with_statements(numbers: Numbers, step: Step, facts: Facts) -> Meaning:
    stated = {each.lhs: each.rhs for each in step.statements}
    return Meaning(
        numbers.extension(), lambda name: stated[name] if name in stated else facts.form_of(name)
    )


@dataclass(frozen=True)
class WorkedOut:
    """The right side is the value of the left, as matrices and with the roots' equations used."""

    numbers: Numbers

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        value = Meaning(self.numbers.extension(), facts.form_of)
        return weakest(_agree(value, each.lhs, each.rhs, step, facts) for each in step.statements)


@dataclass(frozen=True)
class Meets:
    """The stated values meet every equation of the latest `count` steps that hold equations.

    That there is no other solution is for a theorem to say.
    """

    numbers: Numbers
    count: int = 1

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        value = _with_statements(self.numbers, step, facts)
        equations = [e for each in facts.relations[-self.count :] for e in each.statements]
        if not equations or not all(isinstance(each, sp.Eq) for each in equations):
            return refuted("there is no equation to meet")
        return weakest(_agree(value, each.lhs, each.rhs, step, facts) for each in equations)


@dataclass(frozen=True)
class MeetsWithSpectrum:
    """The matrix meets the latest equation, and its eigenvalues are roots of `polynomial`."""

    numbers: Numbers
    polynomial: Member

    def replay(self, step: Step, facts: Facts) -> Verdict:
        value = _with_statements(self.numbers, step, facts)
        digits = value.home.coefficients(value.number(self.polynomial), *self.polynomial.arguments)
        at_matrix = matrices.polynomial_at(digits, value.grid(step.statement.rhs))
        spectrum = _vanish(_entries(at_matrix), step, facts)
        return weakest([spectrum, Meets(self.numbers).replay(step, facts)])


@dataclass(frozen=True, eq=False)
class InsideDisc:
    """The right side is monic and has the roots of `polynomial` that are in the open unit disk.

    A theorem has said that there are `count` of them.
    """

    numbers: Numbers
    polynomial: Member
    count: int
    split: Split

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        value, (x,) = (
            Meaning(self.numbers.extension(), facts.form_of),
            self.polynomial.arguments,
        )
        part, entire = (
            value.home.coefficients(value.number(each), x)
            for each in (step.statement.rhs, self.polynomial)
        )
        if len(part) != self.count + 1 or part[-1] - 1 or divide(entire, part)[1]:
            return refuted("it is not a monic factor of that degree")
        named = weakest(_is_root(each, step, facts) for each in self.split.roots)
        digits = [facts.unfold(value.home.expr(each)) for each in part]
        return weakest([named, self._placed(digits, value, x, step, facts)])

    def _placed(
        self, digits: list[sp.Expr], value: Meaning, x: sp.Symbol, step: Step, facts: Facts
    ) -> Verdict:
        """Whether every root of the polynomial with these coefficients is in the disk."""
        if not sp.Tuple(*digits).free_symbols:
            inside = all_inside(digits)
            if inside is None:
                return undecided("its roots could not be placed")
            return _PROVED if inside else refuted("it has a root outside the unit disk")
        if self._is_forced(value, x, step):
            roots = (facts.unfold(each.name) for each in self.split.roots)
            return weakest(_is_in_disk(each, step) for each in roots)
        return establish(inside_condition(digits), step.given)

    def _is_forced(self, value: Meaning, x: sp.Symbol, step: Step) -> bool:
        """Whether the counts of roots are proved, and the statement is made from them."""
        factors, roots = self.split.factors, iter(self.split.roots)
        expected = sp.S.One
        for each in factors:
            if 0 < each.inside < each.degree:
                root = next(roots, None)
                if root is None or root.relation != each.at(root.name, each.inside > 1):
                    return False
                lone = without_root(each, 1 / root.name, x) if each.inside > 1 else x - root.name
                expected *= lone**each.times
            elif each.inside:
                expected *= (each.at(x) / each.coefficients[-1]) ** each.times
        product = sp.Mul(*(each.at(x) ** each.times for each in factors))
        scale = value.home.parts(value.number(self.polynomial) / value.number(product), x)
        same = not value.number(expected) - value.number(step.statement.rhs)
        return same and max(map(len, scale)) == 1 and counts_are_forced(factors, step.given)


def _is_root(root: NamedRoot, step: Step, facts: Facts) -> Verdict:
    """Whether the name, as the steps define it, meets the equation that arithmetic relies on."""
    value = facts.unfold(root.name)
    relation = root.relation.xreplace({root.name: value})
    if isinstance(value, Root) and value.at(value) in (relation, -relation):
        return _PROVED
    if isinstance(value, Root) and sp.expand(value.at(root.name) ** 2 - root.relation**2) == 0:
        return _PROVED
    return compare(relation, sp.S.Zero, step.given)


def _is_in_disk(root: sp.Expr, step: Step) -> Verdict:
    ends = (root.low, root.high) if isinstance(root, Root) else ()
    if ends and all(each.is_Rational and abs(each) <= 1 for each in ends):
        return _PROVED
    return weakest(establish(sp.Lt(each, 1, evaluate=False), step.given) for each in (root, -root))
