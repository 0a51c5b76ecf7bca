"""Steps that are false for want of a side condition. Each has a true twin that is proved."""

import pytest
import sympy as sp

import symq as sq
from symq.kernel import Kind, Step, prove_equal, replay
from symq.kernel.analysis.series import Remainder
from symq.kernel.expressions.quantities import Iff, Quantity, equation
from symq.kernel.expressions.trees import folded
from symq.kernel.rules.calculus import Differentiated, Integrated, NeverNegative, Slope, WrittenOut
from symq.kernel.rules.convolution import Convolved
from symq.kernel.rules.equations import Rearranged, Replacing, Solution
from symq.kernel.rules.inversion import Inverse
from symq.kernel.rules.recurrences import Recurrence
from symq.kernel.rules.roots import UnitRoot
from symq.kernel.rules.series import Coefficients
from symq.kernel.rules.sums import RatioTest
from symq.kernel.signs.zeros import Range

a, y = sp.symbols("a y", positive=True)
x = sp.Symbol("x", real=True)
j, k, n = sp.symbols("j k n", integer=True, nonnegative=True)
A, B, F, G = Quantity("A"), Quantity("B"), Quantity("f(#1)"), Quantity("G(#1)")


def proved(stated, claim, rule=None, case=sp.true):
    steps = [Step(each, "", Kind.DEFINITION, case=case) for each in stated]
    return replay([*steps, Step(claim, "", Kind.ALGEBRA, rule=rule)]).status == "proved"


def indicator(condition):
    return sp.Piecewise((1, condition), (0, True))


@pytest.mark.parametrize(("root", "holds"), [(2, True), (3, False)])
def test_an_equation_is_not_divided_by_its_own_zero(root, holds):
    rule = Rearranged(factor=(2 * y - 4) / (y - root))
    assert proved([equation(2 * y, 4)], equation(y, root), rule) is holds


@pytest.mark.parametrize("root", [sp.sqrt(a), sp.exp(a - 1)])
def test_a_zero_is_seen_through_a_root_or_an_exponential(root):
    rule = Rearranged(factor=root - 1)
    assert not proved([equation(root**2, 1)], equation(root + 1, 0), rule)


@pytest.mark.parametrize(("factor", "holds"), [(a, True), (-a, False)])
def test_an_inequality_keeps_its_direction_only_for_a_positive_factor(factor, holds):
    claim = sp.Ge(x / factor, 1 / factor, evaluate=False)
    assert proved([x >= 1], claim, Rearranged(factor=factor)) is holds


@pytest.mark.parametrize(("case", "holds"), [(sp.true, True), (a > 1, False)])
def test_an_equation_is_solved_only_where_it_was_stated(case, holds):
    assert proved([equation(2 * A, a)], equation(A, a / 2), Solution(), case) is holds


@pytest.mark.parametrize(("root", "holds"), [(sp.S.Half, True), (1, False), (sp.S(1) / 3, False)])
def test_a_root_in_the_unit_interval_is_one_of_the_equation(root, holds):
    gap = (1 + 2 * y**2) / 3 - y
    rule = UnitRoot(y, root - y, gap / (root - y))
    assert proved([equation(A, (1 + 2 * A**2) / 3)], equation(A, root), rule) is holds


@pytest.mark.parametrize(("value", "holds"), [(a, True), (2 * a, False)])
def test_a_quantity_is_replaced_only_by_its_form(value, holds):
    stated = [equation(A, a), equation(B, A + 1)]
    assert proved(stated, equation(B, value + 1), Replacing(B, A, value)) is holds


@pytest.mark.parametrize(("relation", "holds"), [(sp.Ge, True), (sp.Le, False)])
def test_a_square_shows_a_lower_bound_only(relation, holds):
    claim = relation(A, 1, evaluate=False)
    assert proved([equation(A, 1 + x**2)], claim, NeverNegative()) is holds


@pytest.mark.parametrize(("order", "holds"), [(1, True), (2, False)])
def test_no_coefficient_is_read_from_the_remainder(order, holds):
    rule = Coefficients(F(x), x, ((A, order),))
    assert proved([equation(F(x), 1 + Remainder(x**2))], equation(A, 0), rule) is holds


def test_an_integral_assumes_nothing_of_the_parameters():
    whole = sp.Integral(indicator(a > 1) * sp.DiracDelta(y - 1), (y, 0, 2))
    assert proved([equation(A, whole)], equation(A, indicator(a > 1)), Integrated({}, None))
    assert not proved([equation(A, whole)], equation(A, 1), Integrated({}, None, (a > 1,)))


@pytest.mark.parametrize(("cut", "holds"), [(1, True), (2, False)])
def test_an_integral_is_cut_where_its_integrand_changes(cut, holds):
    whole = sp.Integral(sp.Piecewise((y, y < 1), (1 / y**2, True)), (y, 0, sp.oo))
    parts = sp.Integral(y, (y, 0, cut)) + sp.Integral(1 / y**2, (y, cut, sp.oo))
    assert proved([equation(A, whole)], equation(A, parts), WrittenOut()) is holds


@pytest.mark.parametrize(("later", "holds"), [(0, True), (sp.floor(n / 50), False)])
def test_a_table_of_convolutions_is_checked_beyond_its_rows(later, holds):
    p = Quantity("p(#1)")
    stated = [
        equation(F(n), 2**n),
        equation(G(n), sp.Sum(F(k) * F(n - k), (k, 0, n))),
        equation(p(n), sp.Piecewise((G(n), n <= 1), (0, True))),
    ]
    table = sp.Piecewise((1, sp.Eq(n, 0)), (4, sp.Eq(n, 1)), (later, True))
    assert proved(stated, equation(p(n), table), Convolved([G], 1)) is holds


def test_a_function_that_rises_between_its_poles_may_have_many_zeros():
    values = Range(y, (y < 10,), sp.S.Zero, sp.S(10))
    assert values.has_at_most(1, sp.atan(y) - 1, ())
    assert not values.has_at_most(1, sp.tan(y) - 1, ())


def test_what_is_known_of_a_symbol_says_nothing_inside_its_limit():
    assert not prove_equal(sp.Limit(abs(x) / x, x, 0, "-"), sp.Limit(1, x, 0, "-"), [x > 0])


@pytest.mark.parametrize(("index", "below", "total"), [(j, n, 14), (k, n, 14), (k, 2, 12)])
def test_cases_stay_inside_a_sum_that_is_put_into_another(index, below, total):
    inner = sp.Sum(indicator(index < below), (index, 0, j + 5 if index == k else 5))
    stated = [equation(F(n), inner), equation(A, sp.Sum(k * F(k), (k, 0, 3)))]
    assert proved(stated, equation(A, total))
    assert not proved(stated, equation(A, inner.limits[0][2] + 1))
    assert folded(inner) == inner


@pytest.mark.parametrize(
    ("typed", "right", "wrong"),
    [
        ("sum(k*sum(ind(j < k), j, 0, 5), k, 0, 3)", "14", "30"),
        ("sum(k*sum(ind(k < 2), k, 0, 5), k, 0, 3)", "12", "6"),
    ],
)
def test_cases_stay_inside_a_typed_sum(typed, right, wrong):
    assert [sq.check(typed, each).status for each in (right, wrong)] == ["proved", "refuted"]


@pytest.mark.parametrize(("place", "holds"), [(1, True), (0, False)])
def test_a_formula_is_not_used_outside_its_range(place, holds):
    assert proved([equation(F(n), n + 1)], equation(F(place), place + 1), case=n >= 1) is holds


@pytest.mark.parametrize("relation", [sp.Eq, sp.Ne, sp.Lt, sp.Gt])
def test_a_rule_for_equations_shows_no_other_relation(relation):
    claim, holds = relation(A, a / 2, evaluate=False), relation is sp.Eq
    assert proved([equation(2 * A, a)], claim, Solution()) is holds
    assert proved([equation(A, sp.Derivative(a**2 / 4, a))], claim, Slope()) is holds


@pytest.mark.parametrize(("left", "holds"), [(G(n), True), (sp.S.Zero, False), (2 * G(n), False)])
def test_a_rule_that_computes_a_value_gives_it_only_to_a_name(left, holds):
    stated = [equation(F(x), 1 / (2 - x))]
    assert proved(stated, equation(left, 2 ** (-n - 1)), Inverse(F(x), n)) is holds


@pytest.mark.parametrize(("relation", "holds"), [(sp.Eq, True), (sp.Ge, False)])
def test_an_inequality_is_no_recurrence(relation, holds):
    stated = [relation(F(n + 1), F(n) + 1, evaluate=False)]
    assert proved(stated, equation(F(n), n), Recurrence(sp.S.Zero)) is holds


@pytest.mark.parametrize(("of", "holds"), [(y**2, True), (y**3, False)])
def test_the_function_that_is_differentiated_is_that_of_the_line_before(of, holds):
    stated = [equation(F(y), sp.Derivative(y**2, y))]
    assert proved(stated, equation(F(y), of.diff(y)), Differentiated(of, y, sp.S.Zero)) is holds


@pytest.mark.parametrize(("ratio", "holds"), [(sp.S.Half, True), (sp.S(-2), False)])
def test_a_ratio_below_zero_shows_no_convergence(ratio, holds):
    finite = sp.Lt(sp.Sum(ratio**n, (n, 0, sp.oo)), sp.oo, evaluate=False)
    assert proved([Iff(A, finite)], Iff(A, sp.true), RatioTest()) is holds


def test_zero_times_an_open_sum_with_a_pole_is_not_zero():
    # The term i = 2 is 1/2 for every z, so the sum does not vanish as z falls to 0.
    z, i = sp.Symbol("z", nonnegative=True), sp.Symbol("i", integer=True, nonnegative=True)
    series = z**4 * sp.Sum(z ** (i**2) / z ** (4 * i) / sp.factorial(i), (i, 0, sp.oo))
    with pytest.raises(sq.SymqError):
        sq.formula(series).subs(z=0)
    assert sq.formula(z * sp.Sum(z ** (i - 1) / i**i, (i, 1, sp.oo))).subs(z=0).expr == 0
