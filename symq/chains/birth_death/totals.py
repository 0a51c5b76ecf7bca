"""Sums over the states of a birth-death chain, and which names stay in their answers."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.summation import written_out
from symq.kernel import Level, prose
from symq.kernel.cases.branches import gathered, settle
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Member, Quantity, ShortName
from symq.kernel.facts import named_in
from symq.kernel.rational.functions import linear_root
from symq.kernel.sums.terms import at
from symq.tidy import size, tidy

if TYPE_CHECKING:
    from symq.chains.birth_death.balance import Balance

_LONGEST_FACTOR = 9
_LONGEST_WRITTEN_OUT = 8


def term_by_term(expr: sp.Expr) -> sp.Expr:
    """`expr` with its sums written out from the outside in, since the inner ranges vary."""
    if isinstance(expr, sp.Sum):
        _, low, high = expr.limits[-1]
        return term_by_term(written_out(expr)) if low.is_Integer and high.is_Integer else expr
    return expr.func(*map(term_by_term, expr.args)) if expr.has(sp.Sum) else expr


def _cannot_cancel(work: Working, opened: sp.Expr) -> bool:
    """Whether the last step only joins one result to a name that the result does not hold."""
    right, kept = work.right, opened.free_symbols
    if not (right.is_Add or right.is_Mul) or right.has(Member) or not opened.has(sp.Piecewise):
        return False
    results = [each for each in right.args if isinstance(each, Quantity) and each not in kept]
    others = [each for each in right.args if each not in results]
    if len(results) != 1 or len(others) != 1 or not others[0].free_symbols <= kept:
        return False
    names = others[0].atoms(Quantity) - others[0].atoms(ShortName)
    return bool(names) and not work.facts.forms[results[0]].has(*names)


def constants_outside(expr: sp.Expr) -> sp.Expr:
    """`expr` with the constant factors of each sum in front of it."""

    def moved(term: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
        constant, varying = term.as_independent(*(each[0] for each in limits), as_Add=False)
        return constant * sp.Sum(varying, *limits)

    return expr.replace(sp.Sum, moved)


def _with_factor(expr: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """`expr` with `factor` taken out of each sum whose terms all hold it."""

    def is_multiple(node: sp.Basic) -> bool:
        return bool(node.is_Add and all(factor in sp.Mul.make_args(e) for e in node.args))

    if any(each.base.has(factor) for each in expr.atoms(sp.Pow)) and expr.is_Add:
        return sp.factor_terms(expr)
    return expr.replace(is_multiple, lambda node: factor * sp.Add(*(e / factor for e in node.args)))


class Totals:
    def __init__(self, balance: "Balance") -> None:
        self.balance = balance
        self.p0 = balance.p0

    @cached_property
    def keeps_empty(self) -> bool:
        """Whether p_0 is too long to be written out in other answers."""
        form = self.balance.empty().form
        in_stretches = form.is_Piecewise and self.balance.weights().form.has(sp.Piecewise)
        is_long = len(form.free_symbols) > 1 and size(form) > _LONGEST_WRITTEN_OUT
        in_stretches |= is_long and len(self.balance.stretches) > 1 and not self.balance.is_short
        return bool(in_stretches or form.has(sp.Sum, sp.hyper))

    @property
    def is_one_series(self) -> bool:
        """Whether p_0 is one over an open sum of terms with one formula."""
        balance = self.balance
        return self.keeps_empty and len(balance.stretches) == 1 and not balance.is_short

    def probabilities(
        self, work: Working, masses: Callable[[], Derivation] | None = None
    ) -> Quantity:
        """Build on a distribution over the states, by default the stationary one, and get its
        family. The factor p_0 keeps its name unless p_n is one short formula without it."""
        balance = self.balance
        if masses is not None and masses != balance.distribution:
            family: Quantity = work.use(masses()).family
            return family
        work.include(balance.empty())
        if balance.top is sp.oo and not self.keeps_empty and len(balance.stretches) == 1:
            work.include(balance.distribution())
        return balance.p

    def full(self, work: Working) -> sp.Expr:
        """The probability of the highest state, as a name if p_0 is one."""
        if self.keeps_empty and not self.balance.is_short:
            return work.use(self.balance.last(), keep=True)
        return self.probabilities(work)(self.balance.top)

    def opened(self, work: Working, expr: sp.Expr | None = None) -> sp.Expr:
        """`expr`, or the last right side with the results that it uses, with the probabilities
        put in."""
        balance, value = self.balance, work.opened() if expr is None else expr
        value = work.facts.open(value, [balance.p, balance.up, balance.down])
        value = value.xreplace({balance.p(0): self.p0})
        return settle(value, work.known)

    def factor(self, work: Working, result: Derivation) -> sp.Expr:
        """Build on a result, which keeps its name if it is long and rests on p_0."""
        long = size(result.form) > _LONGEST_FACTOR and result.form.has(self.p0, sp.Sum)
        return work.use(result, keep=bool(long and self.keeps_empty))

    def is_unwieldy(self, result: Derivation) -> bool:
        """Whether a result has cases or a series beside a long p_0, and so is better cited."""
        means = [
            each for each in result.form.atoms(Quantity) if each.name.startswith(r"\mathbb{E}")
        ]
        form = result.facts.open(result.form, means) if means else result.form
        return bool(form.has(sp.Piecewise, sp.Sum, sp.hyper) and self.keeps_empty)

    def cite(self, work: Working, result: Derivation) -> sp.Expr:
        """Build on a result, which keeps its name if it is unwieldy."""
        return work.use(result, keep=self.is_unwieldy(result))

    def total(self, work: Working, infinite: bool = True) -> Working:
        """Put the distribution into the sums of the last step, do them, and simplify."""
        if self.balance.is_short:
            work.algebra(term_by_term(work.right), "Substitute.")
            if not self.opened(work).has(sp.Sum):
                return self.finish(work)
            if work.right.has(sp.Sum):
                work.include(self.balance.weights())
        opened = constants_outside(self.opened(work))
        # The next line shows a sum with cases, cut at their break points.
        has_cases = any(each.function.has(sp.Piecewise) for each in opened.atoms(sp.Sum))
        work.algebra(opened, "Substitute.", level=Level.DETAIL if has_cases else Level.USUAL)
        form = self.balance.empty().form
        if len(form.atoms(sp.Sum)) == 1 and not form.is_Piecewise:
            trial = work.branch().sum_up(infinite=infinite, reduce_finite=True)
            without = self._without_normalising_sum(trial)
            if without is not None:
                trial.algebra(without, prose("The sum that is left is the one in {}.", self.p0))
            if not trial.right.has(sp.Sum):
                return self.finish(trial)
        return self.finish(work.sum_up(infinite=infinite))

    def finish(self, work: Working) -> Working:
        """Put in what the last step uses and simplify: first in terms of p_0, then without it."""
        opened = self.opened(work)
        if opened != work.right and _cannot_cancel(work, opened):
            return work.algebra(gathered(opened, work.known), "Substitute.")
        reason = "Simplify." if opened == work.right else "Substitute and simplify."
        shortest = self.shortest(work, opened)
        loses_empty = opened.has(self.p0) and not shortest.has(self.p0)
        named = named_in(work.right) - {self.p0} - work.right.atoms(ShortName)
        in_probabilities = named and all(isinstance(each, Member) for each in named)
        # With numbers, a formula in one probability needs no line in terms of p_0.
        in_probabilities = in_probabilities and (
            len(named) > 1 or work.right in named or shortest.free_symbols
        )
        is_telling = in_probabilities and (self.balance.is_short or shortest.free_symbols)
        if loses_empty and is_telling and not opened.has(sp.Piecewise, sp.exp):
            multiple = _with_factor(opened, self.p0)
            if multiple.has(self.p0):
                work.algebra(multiple, "Substitute.")
        return work.algebra(shortest, reason)

    def _without_normalising_sum(self, work: Working) -> sp.Expr | None:
        form = self.balance.empty().form
        (known,) = form.atoms(sp.Sum)
        (index, low, high), unknown = known.limits[0], sp.Dummy()
        value = linear_root(1 / form.xreplace({known: unknown}) - 1 / self.p0, unknown)
        # The two sums may differ by a first or a last term.
        ends = [sp.S.Zero, *(at(known.function, index, e) for e in (low, high) if e.is_finite)]
        swaps = {}
        for each in work.right.atoms(sp.Sum):
            if value is None or each.free_symbols - known.free_symbols:
                return None
            scale = at(each.function, each.variables[0], index) / known.function
            rests = (e for e in ends if proves_equal(each, scale * (known - e), work.known))
            rest = None if scale.has(index) else next(rests, None)
            if rest is None:
                return None
            swaps[each] = scale * (value - rest)
        return work.right.xreplace(swaps) if swaps else None

    def written_out(self, work: Working, expr: sp.Expr) -> sp.Expr:
        """A probability in the form that books print: a term over its sum, if p_0 is one sum."""
        total = 1 / self.balance.empty().form
        if isinstance(total, sp.Sum | sp.hyper) and not (term := expr / self.p0).has(self.p0):
            return term / total
        return expr if self.keeps_empty else self.shortest(work, expr)

    def shortest(self, work: Working, expr: sp.Expr) -> sp.Expr:
        """`expr` tidied, with p_0 written out unless that makes it longer than the two apart."""
        known = (*work.given, *work.facts.links(expr))
        form = self.balance.empty().form
        if not (self.keeps_empty or form.has(sp.Piecewise)) and expr.has(self.p0):
            return work.tidied(gathered(expr.xreplace({self.p0: form}), known))
        names = work.short_names(expr)
        # Where p_0 is one over a single series, that series may cancel against it.
        if self.keeps_empty and not isinstance(1 / form, sp.hyper):
            names = {name: value for name, value in names.items() if isinstance(name, ShortName)}
        kept = tidy(gathered(expr, known), (*work.given, work.case), names)
        if not kept.has(self.p0) or not form.has(sp.Piecewise) or self.keeps_empty:
            return kept
        opened = settle(expr.xreplace({self.p0: form}), known)
        written = work.tidied(gathered(opened, (*known, *work.facts.links(form))))
        return written if size(written) <= size(kept) + size(form) else kept
