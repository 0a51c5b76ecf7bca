"""The transform of a hitting time, from the roots of the characteristic equation."""

import sympy as sp

from symq.chains.birth_death.passage.equations import Equations
from symq.derivation import Derivation, Working
from symq.errors import NoClosedFormError
from symq.kernel import Kind, Level, Step, prose
from symq.kernel.cases.branches import solution
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.rules.recurrences import BoundaryProblem, Recurrence
from symq.kernel.signs.decider import decide, plain_condition
from symq.kernel.sums.terms import at
from symq.theorems.recurrence import bounded_solution


def transforms(equations: Equations, x: sp.Symbol) -> Derivation:
    """E[z^T] or E[exp(-s T)] from each state, where the time T is finite. `x` is z or s."""
    line, stretch, n = equations.line, equations.stretch, equations.n
    name = "generating function" if line.discrete else "transform"
    one_way = line.up == 0 or line.down == 0
    if not (one_way or equations.is_constant):
        raise NoClosedFormError(
            f"the {name} of this time has an exact form only for constant rates, or for numbers "
            "as the start and the ends; its moments have one for any rates"
        )
    work = equations.begin(f"First-step equations for the {name}")
    if line.discrete:
        work.assume(sp.And(x > 0, x <= 1), "the generating function is taken")
    family = Quantity(r"G_{#1}(#2)" if line.discrete else r"\phi_{#1}(#2)")
    reason: str = prose(
        "Let {} be the {} of the time from state {}, which is 1 at the target. Conditioning on "
        "the first move gives",
        family(n, x),
        name,
        n,
    )
    relation = equations.first_step(work, lambda state: family(state, x), reason, variable=x)
    case = equations.between(equations.base, stretch.last + int(stretch.high is not None))
    if one_way:
        return _product(work, equations, relation, family(n, x), case)
    roots = _roots(work, equations, relation, family(n, x))
    if stretch.is_infinite:
        least = bounded_solution(roots[0], n - stretch.low)
        reason = "The powers of the other root are unbounded, and the value at the target is 1, so"
        return work.apply(least, family(n, x), reason, case=case, level=Level.KEY).done()
    work.assume(x < 1 if line.discrete else x > 0, "the two roots differ")
    return _two_ends(work, equations, relation, family(n, x), roots, case)


def _coefficients(relation: Step, member: Member) -> list[sp.Expr]:
    """What multiplies the members below, at and above the general state."""
    (n, x), difference = member.arguments, relation.statement.rhs - relation.statement.lhs
    members = [member.family(n + shift, x) for shift in (-1, 0, 1)]
    return [
        difference.xreplace({each: sp.Integer(each == one) for each in members}) for one in members
    ]


def _product(
    work: Working, equations: Equations, relation: Step, member: Member, case: sp.Basic
) -> Derivation:
    (stop,), n, j = equations.stretch.stops, equations.n, equations.j
    below, own, above = _coefficients(relation, member)
    limits = (j, stop + 1, n) if above == 0 else (j, n, stop - 1)
    factor = work.facts.open_members(-(below + above) / own)
    value = sp.Product(factor.xreplace({n: j}), limits)
    if not factor.has(n):
        value = factor ** (limits[2] - limits[1] + 1)
    reason = "The chain moves one way only, so each state on the way gives one factor."
    return work.deduce(
        member, value, reason, Recurrence(sp.S.One, stop, relation), case=case
    ).done()


def _roots(work: Working, equations: Equations, relation: Step, member: Member) -> list[sp.Expr]:
    x, letter = member.arguments[1], equations.free_name("xywu")
    c, b, a = _coefficients(relation, member)
    root = sp.sqrt(b**2 - 4 * a * c)
    signs = (-1,) if equations.stretch.is_infinite else (-1, 1)
    names = [Quantity(f"{letter}_{{{k + 1}}}(#1)", positive=True)(x) for k in range(len(signs))]
    unknown = sp.Symbol(letter)
    reason = prose(
        "The characteristic equation {} has the {}",
        equation(a * unknown**2 + c, -b * unknown),
        "roots" if len(signs) > 1 else "smaller root",
    )
    values = [
        equation(e, (-b + sign * root) / (2 * a)) for e, sign in zip(names, signs, strict=True)
    ]
    work.state(values[0] if len(values) == 1 else sp.Tuple(*values), reason, Kind.DEFINITION)
    return names


def _two_ends(
    work: Working,
    equations: Equations,
    relation: Step,
    member: Member,
    roots: list[sp.Expr],
    case: sp.Basic,
) -> Derivation:
    """The combination of the powers of the two roots that meets both boundary conditions."""
    stretch, line, (n, x), base = (
        equations.stretch,
        equations.line,
        member.arguments,
        equations.base,
    )
    relations = [relation]
    rows = [([e ** (stop - base) for e in roots], stretch.value_at(stop)) for stop in stretch.stops]
    if len(rows) == 1:
        end = line.bottom if stretch.low is None else line.top
        reason = prose("From state {} the chain can move only one way.", end)
        relations.append(
            equations.first_step(work, lambda k: member.family(k, x), reason, variable=x, end=end)
        )
        # By the general equation, this says that a state beyond the end would have the same value.
        weights = roots[::-1] if stretch.low is None else [each ** (end - base) for each in roots]
        rows.append(([w * (each - 1) for w, each in zip(weights, roots, strict=True)], sp.S.Zero))
    ((a, b), first), ((c, d), second) = rows
    small, large = (each ** (n - base) for each in roots)
    top = first * (c * large - d * small) + second * (b * small - a * large)
    bottom = b * c - a * d
    if bottom.could_extract_minus_sign():
        top, bottom = -top, -bottom
    reason = prose(
        "Every solution combines {} and {}. This one meets the two boundary conditions.",
        small,
        large,
    )
    rule = BoundaryProblem(relations, {stop: stretch.value_at(stop) for stop in stretch.stops})
    return work.deduce(member, top / bottom, reason, rule, case=case, level=Level.KEY).done()


def mean_between_stops(
    work: Working, equations: Equations, relation: Step, mean: Quantity
) -> Derivation:
    """The mean time to either stop at constant rates, by undetermined coefficients."""
    n, (low, high) = equations.n, equations.stretch.stops
    ratio, difference = equations.ratio(work), relation.statement.lhs - relation.statement.rhs
    x, width = n - low, high - low

    def particular(trial: sp.Expr, rates: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        """The multiple of `trial` that meets the equation."""
        values = {each: at(trial, n, each.arguments[0]) for each in difference.atoms(Member)}
        constant = difference.xreplace(dict.fromkeys(values, sp.S.Zero))
        return trial * work.tidied(
            -constant / sp.expand((difference.xreplace(values) - constant).xreplace(rates))
        )

    known = decide(sp.Eq(equations.line.up, equations.line.down), work.given)
    balanced = plain_condition(sp.Eq(equations.line.up, equations.line.down), work.given)
    rates = {} if known is not None else solution(balanced, work.given)
    rows, sentences = [], []
    template = "the homogeneous equation has the solutions 1 and {}, and "
    template += "a particular solution of the full equation is {}"
    if not known:
        part = particular(x, {})
        share = (1 - ratio**x) / (1 - ratio**width)
        if ratio.is_number and width.is_number:
            scale, rise = at(part, n, high) / (ratio**width - 1), ratio**x - 1
            rows.append((part + sp.Mul(-scale, rise, evaluate=False), sp.true))
        else:
            rows.append((part - at(part, n, high) * share, sp.Ne(ratio, 1)))
        sentences.append(prose(template, ratio**x, part))
    if known is not False:
        part = particular(x**2, rates or {})
        rows.append((-part / x * (high - n), sp.true))
        sentences.append(prose(template if known else "these become 1, {} and {}", x, part))
    found = prose("Here {}.", *sentences[:1])
    if known is None:
        found = prose(
            "If {}, {}. If {}, {}.", sp.Ne(ratio, 1), sentences[0], equation(ratio, 1), sentences[1]
        )
    reason = prose("{} The two boundary conditions then give", found)
    value = sp.Piecewise(*rows) if known is None else rows[0][0]
    rule = BoundaryProblem([relation], {low: sp.S.Zero, high: sp.S.Zero})
    case = equations.between(low, high)
    return work.deduce(mean(n), value, reason, rule, case=case, level=Level.KEY).done()
