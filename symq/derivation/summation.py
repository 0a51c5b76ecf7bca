"""The steps that do the sums and products of a working."""

from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.sums.closing import Closer, is_listed
from symq.algebra.sums.products import partial_product
from symq.derivation.sum_reasons import explained
from symq.errors import NoClosedFormError, SymqError, UnstableError
from symq.kernel import Condition, Level, Rule
from symq.kernel.cases.binders import rewrite_bound
from symq.kernel.cases.branches import BRANCHING, Given, by_cases, gathered, table
from symq.kernel.equality.sum_relations import split
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.walker import outermost
from symq.kernel.expressions.written import Terms
from symq.kernel.rules.sums import Induction, PartialProduct, Summation
from symq.kernel.rules.written import CarriedOut, Explained, ToCarryOut
from symq.kernel.sums.certificates import Cases, Parts, Piece, Written
from symq.kernel.sums.terms import at
from symq.tidy import size, tidy
from symq.tidy.typical_point import typical_point
from symq.tidy.variable_changes import is_short_name

if TYPE_CHECKING:
    from symq.derivation.working import Working

_DEEPEST = 6
_MOST_OUTER_TERMS = 6
_MOST_TERMS_LISTED = 8
_LONGEST_LEFT_RAW = 14

Evidence = dict[tuple[sp.Sum, int], Parts | Cases]


def sum_up(
    work: "Working", meaning: str, error: type[SymqError], infinite: bool, reduce_finite: bool
) -> None:
    work.algebra(work.right.replace(_is_short_outer_sum, written_out), "")
    for _ in range(_DEEPEST):
        before = work.right
        _cut(work)
        _with_constants_outside(work)
        _close(
            work, Closer(reduce_finite, reads_negative=_reads_negative), meaning, error, infinite
        )
        if work.right == before or not work.right.has(sp.Sum):
            break


def _reads_negative(difference: sp.Expr) -> bool:
    return typical_point().value(difference) < 0


def _is_short_outer_sum(node: sp.Basic) -> bool:
    return isinstance(node, sp.Sum) and _is_nested(node) and _is_short(node, _MOST_OUTER_TERMS)


def _is_nested(node: sp.Sum) -> bool:
    return len(node.limits) > 1 or bool(node.function.has(sp.Sum))


def _is_short(node: sp.Sum, most: int = _MOST_TERMS_LISTED) -> bool:
    _, low, high = node.limits[-1]
    return bool((high - low).is_Integer and 0 <= high - low < most)


def written_out(node: sp.Sum) -> sp.Expr:
    """The terms of the outermost sum, which has a known number of them, added one by one."""
    term, index, low, high = outermost(node)
    return sp.Add(*(at(term, index, low + step) for step in range(int(high - low) + 1)))


def _cut(work: "Working") -> None:
    """A step that splits sums at break points, if any has one."""

    def parts(node: sp.Sum, given: Given) -> sp.Expr:
        _, low, high = node.limits[0]
        count = sp.expand(high - low + 1)
        if _is_short(node) or is_listed(node.function, count) or not _has_branches(node):
            return node
        cut = by_cases(lambda known: split(node, known), given)
        uncut = len(cut.atoms(sp.Sum)) == len(node.atoms(sp.Sum))
        return node if uncut and cut.atoms(*BRANCHING) == node.atoms(*BRANCHING) else cut

    known = work.known
    cut = rewrite_bound(work.right, sp.Sum, known, parts)
    if cut != work.right:
        work.algebra(gathered(cut, known), "Splitting the sum where its terms change form gives")


def _has_branches(node: sp.Sum) -> bool:
    return bool(node.has(*BRANCHING, sp.DiracDelta) or any(e.base == 0 for e in node.atoms(sp.Pow)))


def _with_constants_outside(work: "Working") -> None:
    """A step that takes out of each sum the factors that do not hold its index."""
    evidence: Evidence = {}

    def outside(node: sp.Sum, given: Given) -> sp.Expr:
        found = evidence[node, len(evidence)] = Parts((Piece(node.function, *node.limits[0]),))
        return found.value

    if not any(map(_is_nested, work.right.atoms(sp.Sum))):
        value = rewrite_bound(work.right, sp.Sum, work.known, outside)
        if value != work.right:
            work.rework(value, Summation(evidence), Level.DETAIL)


def _close(
    work: "Working", closer: Closer, meaning: str, error: type[SymqError], infinite: bool
) -> None:
    evidence: Evidence = {}
    done: list[tuple[Parts | Cases, Given]] = []
    outer = {each.limits[-1] for each in work.right.atoms(sp.Sum) if _is_nested(each)}

    def closed(node: sp.Sum, given: Given) -> sp.Expr:
        index, low, high = node.limits[0]
        if node.limits[0] in outer and any(each.methods for each, _ in done):
            # The inner sum gets a line of its own.
            found: Parts | Cases = Parts((Piece(node.function, index, low, high),))
        elif _is_short(node) and _has_branches(node):
            found = Parts((Written(node.function, index, low, high),))
        else:
            found = closer.close(node, given)
        evidence[node, len(evidence)] = found
        done.append((found, given))
        return found.value

    known = work.known
    value = rewrite_bound(work.right, sp.Sum, known, closed)
    open_ended = [each for each in closer.unknown if each.atoms(AppliedUndef)]
    if open_ended:
        # Nothing more can be said of terms that are only named.
        series = (each for each in value.atoms(sp.Sum) if each.limits[0][2] is sp.oo)
        closer.conditions += [sp.Lt(each, sp.oo, evaluate=False) for each in series]
    elif closer.unknown and error is UnstableError:
        raise NoClosedFormError(
            f"cannot tell whether the sum of {closer.unknown[0]} converges; "
            "a finite capacity gives an exact answer"
        )
    needed = closer.conditions + ([] if infinite else closer.broken)
    conditions = [Condition(each, meaning, error) for each in dict.fromkeys(needed)]
    if all(each.value.has(sp.Sum) and not each.methods for each, _ in done):
        value = work.right
    if value == work.right and not conditions:
        return
    # A case that holds at one point, such as rho = 1, needs no words of its own.
    usual = [each for each in done if not _is_at_a_point(each[1], known)] or done
    reason, asides = explained(usual, work.right, [work.left, *work.scope.symbols.values()])
    rule: Rule = Explained(Summation(evidence), asides) if asides else Summation(evidence)
    if value == work.right:
        reason = reason or "By the ratio test,"
    elif (listed := _with_terms_listed(work.right, evidence)) is not None:
        work.algebra(listed, reason, ToCarryOut(rule), conditions=conditions)
        reason, rule, conditions = "", CarriedOut(), []
    elif asides and size(value) > _LONGEST_LEFT_RAW and not value.has(sp.Sum):
        # The side calculation has shown the step, so the line can be its outcome.
        names = {k: form for k, form in work.short_names(value).items() if is_short_name(k)}
        value = tidy(value, (*work.given, work.case, *needed), names)
    work.algebra(gathered(_cancelled(value), known), reason, rule, conditions=conditions)


def _cancelled(expr: sp.Basic) -> sp.Basic:
    """`expr` without the pairs such as (1 - rho)/(rho - 1) that SymPy leaves in a product."""

    def paired(*factors: sp.Expr) -> sp.Expr:
        powers = [each.as_base_exp() for each in factors]
        above = {base for base, k in powers if base.is_Add and k.is_Integer and k > 0}
        turned = {base**k for base, k in powers if k.is_Integer and k < 0 and -base in above}
        others = (each for each in factors if each not in turned)
        return sp.Mul(*others, *(e for p in turned for e in ((-1) ** p.exp, (-p.base) ** p.exp)))

    return expr.replace(sp.Mul, paired)


def _is_at_a_point(inside: Given, outside: Given) -> bool:
    cases = (each for each in inside if each not in outside)
    return any(isinstance(each, sp.Eq) for each in cases)


def _with_terms_listed(expr: sp.Basic, evidence: Evidence) -> sp.Basic | None:
    """A number, with the terms of its short sums and the values of its others side by side."""
    if not isinstance(expr, sp.Expr) or expr.free_symbols or expr.is_Matrix:
        return None
    values = {node: found.value for (node, _), found in evidence.items()}
    if values.keys() != expr.atoms(sp.Sum) or any(map(_is_nested, values)):
        return None

    def terms(part: sp.Expr) -> list[sp.Expr]:
        weight, node = part.as_coeff_Mul()
        if node not in values or not _is_short(node):
            return [part.xreplace(values)]
        index, low, high = node.limits[0]
        return [weight * at(node.function, index, k) for k in range(low, high + 1)]

    def start(part: sp.Expr) -> sp.Expr:
        return min((each.limits[0][1] for each in part.atoms(sp.Sum)), default=-sp.oo)

    is_inverted = expr.is_Pow and expr.exp == -1
    weight, total = (sp.S.One, expr.base) if is_inverted else expr.as_coeff_Mul()
    listed = [each for part in sorted(sp.Add.make_args(total), key=start) for each in terms(part)]
    if len(listed) < 2 or not all(each.is_Rational for each in listed):
        return None
    return 1 / Terms(*listed) if is_inverted else weight * Terms(*listed)


def multiply_out(work: "Working", top: sp.Expr, listed: bool) -> None:
    evidence: dict[sp.Product, PartialProduct] = {}

    def closed(node: sp.Product, given: Given) -> sp.Expr:
        index, low, high = node.limits[0]
        end = sp.Dummy("m", integer=True, nonnegative=bool((low - 1).is_nonnegative) or None)
        count = sp.expand(top - low + 1)
        if listed:
            values = [sp.S.One]
            for step in range(int(count)):
                values.append(values[-1] * substitute(node.function, {index: low + step}))
            form = table(end, int(low) - 1, values)
        else:
            form = by_cases(
                lambda k: partial_product(node.function, index, low, top, end, k), given
            )
        evidence[node] = PartialProduct(end, top, form)
        return at(form, end, high)

    value = rewrite_bound(work.facts.open_members(work.right), sp.Product, work.known, closed)
    work.algebra(value, "The factors multiply out to", Induction(evidence))
