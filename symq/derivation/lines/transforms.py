"""`Working.transform`: equations in sequences or in functions of time, turned into transforms."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symq import render
from symq.algebra.sums.closing import closed_form
from symq.algebra.sums.generating import Generating
from symq.derivation.equations import together
from symq.derivation.lines.ledger import Ledger
from symq.derivation.lines.names import Line
from symq.derivation.lines.rows import Row, transformed
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Kind, Level, Step, prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.consequence.evidence import Cited, Evidence, Follows, Unsupported
from symq.kernel.consequence.generating import AtOne, Summand, Summed
from symq.kernel.consequence.laplace import Laplace
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.symbols import fresh_index, name_key
from symq.kernel.rational.field import factored
from symq.kernel.signs.decider import implies
from symq.kernel.sums.terms import at


def transform(ledger: Ledger, variable: object, name: str | None) -> Line:
    """Add the transformed equations, and give the last. `name` is that of the first transform."""
    letter = str(getattr(variable, "name", variable))
    if letter not in ("z", "s"):
        raise ModelError(
            f'transform takes "z" for a generating function or "s" for a Laplace transform, '
            f"not {variable!r}"
        )
    if letter in ledger.names.parameters | ledger.names.fixed:
        raise ModelError(f"{letter} is a parameter here, so it cannot be the transform's variable")
    symbol = ledger.names.symbol(letter, **({"nonnegative": True} if letter == "s" else {}))
    ledger.names.variables.add(symbol)
    try:
        last = (_Sums if letter == "z" else _Integrals)(ledger, symbol, name).run()
    except (OutOfReach, Unsupported) as reason:
        raise NoClosedFormError(f"the equations could not be transformed: {reason}") from None
    return Line(last.statement, last.case)


class _Transforming:
    def __init__(self, ledger: Ledger, variable: sp.Symbol, name: str | None) -> None:
        self.ledger, self.names, self.variable, self.name = ledger, ledger.names, variable, name
        self.stems: dict[object, str] = {}

    def equations(self) -> list[Row]:
        """The stated equations and earlier transforms, less those that have been transformed."""
        spent = transformed(self.ledger.rows)
        return [
            row
            for row in self.ledger.rows
            if row.is_equation and row not in spent and _is_a_source(row.steps[0])
        ]

    def stem(self, key: object, choices: Iterable[str]) -> str:
        """One unused name for each transform: the user's for the first, else one of `choices`."""
        if key not in self.stems:
            names = self.names
            taken = {*names.symbols, *names.functions, *names.sequences}
            taken |= set(map(name_key, self.stems.values()))
            if self.name and not self.stems:
                if not str(self.name).isalnum() or name_key(self.name) in taken:
                    raise ModelError(
                        f"{self.name!r} cannot name the transform: it needs a new name"
                    )
                choices = [self.name]
            spare = (*choices, *"GHFUVWXY", *(f"G{k}" for k in range(len(taken) + 1)))
            self.stems[key] = next(each for each in spare if name_key(each) not in taken)
        return self.stems[key]

    def add(self, evidence: Evidence, reason: str) -> Step:
        """State what the kernel concludes from `evidence`."""
        ledger = self.ledger
        found = ledger.knowledge().context.established(evidence)
        rule = Follows(evidence, frozenset(self.names.variables))
        details = {"rule": rule, "case": sp.And(*found.needs), "level": Level.KEY}
        step = ledger._step(found.statement, reason, Kind.ALGEBRA, **details)
        ledger._enter(Row(found.statement, Cited(step), (step,)))
        return step

    def define(self, statements: Sequence[sp.Basic], what: str) -> Step:
        """Name the transforms. No later line is built on the definitions themselves."""
        reason = f"We introduce the {what}{'s' * (len(statements) > 1)}"
        return self.ledger._step(together(statements), reason, Kind.DEFINITION)


def _is_a_source(step: Step) -> bool:
    """Other algebra only repeats what the stated equations say."""
    how = getattr(step.rule, "evidence", None)
    return step.kind != Kind.ALGEBRA or isinstance(how, Summed | AtOne | Laplace)


def _capital(stem: str) -> str:
    letter = stem.partition("_")[0]
    return "P" if letter == "pi" else letter[:1].upper() + letter[1:]


class _Integrals(_Transforming):
    def run(self) -> Step:
        rows = self.equations()
        calls = {e for row in rows for e in row.statement.atoms(Unknown) if len(e.args) > e.indices}
        times = {e.args[-1] for e in calls} & (self.names.variables - {self.variable})
        times = {e for e in times if e.name == "t"} or {e for e in times if e.name != "z"}
        if len(times) != 1:
            raise ModelError('transform("s") needs an equation in functions of one time, as f(t)')
        (t,), s = times, self.variable
        rows = [
            row
            for row in rows
            if any(e.args[-1] == t for e in row.statement.atoms(Unknown) & calls)
            or (row.statement.has(sp.Integral) and row.statement.has_free(t))
        ]
        members = (e for row in rows for e in sp.ordered(row.statement.atoms(Unknown) & calls))
        definitions = {}
        for member in (e for e in members if not e.args[-1].is_number):
            if member.stem not in definitions:
                definitions[member.stem] = self._definition(member.of_order(0), t)
        named = self.define(list(definitions.values()), "Laplace transform")
        reason = "Taking transforms gives"
        return [
            self.add(Laplace(row.evidence, [named], t, s), "" if k else reason)
            for k, row in enumerate(rows)
        ][-1]

    def _definition(self, member: Unknown, t: sp.Symbol) -> sp.Basic:
        count, s = member.indices, self.variable
        free = [sp.Symbol(e, integer=True, nonnegative=True) for e in "nkij"[:count]]
        free += member.args[count:-1]
        stem = self.stem(member.stem, [_capital(member.stem), member.stem.partition("_")[0] + "*"])
        function = self.names.function(
            stem + ("_" + ",".join("#" * count)) * bool(count), len(free) + 1
        )
        integral = sp.Integral(sp.exp(-s * t) * member.func(*free, t), (t, 0, sp.oo))
        return equation(function(*free, s), integral)


class _Sums(_Transforming):
    def run(self) -> Step:
        rows = self.equations()
        moving = {row: self._subscript_variables(row) for row in rows}
        indices = set().union(*moving.values())
        if len(indices) != 1:
            found = f"; these have {', '.join(sorted(map(str, indices)))}" * bool(indices)
            raise ModelError(
                f'transform("z") needs equations in a sequence with one subscript, as p_n{found}'
            )
        (self.n,) = indices
        general = [row for row in rows if moving[row]]
        self.places = {
            e.stem: self._place(e) for row in general for e in self._moving(row.statement)
        }
        groups = self._groups(general, [row for row in rows if not moving[row]])
        self.top = self._top(groups)
        self.functions: dict[Unknown, Unknown] = {}
        statements = [self._summed(group) for group in groups]
        named = self.define(
            [self._definition(*pair) for pair in self.functions.items()], "generating function"
        )
        at_one = [at(each, self.variable, 1) for each in self.functions.values()]
        for row in (each for each in rows if not moving[each] and each.statement.has(sp.Sum)):
            total = AtOne(row.evidence, at_one, [named])
            if not self.ledger.knowledge().context.established(total).statement.has(sp.Sum):
                self.add(
                    total,
                    prose(
                        "At {} the series is the total of its terms, so", equation(self.variable, 1)
                    ),
                )
        reason: str = prose(
            "Multiplying the equation for {} by {} and summing gives", self.n, self.variable**self.n
        )
        for statement, group in zip(statements, groups, strict=True):
            summands = [each for _, each in group]
            last = self.add(Summed(statement, summands, [named], self.n, self.variable), reason)
            self._close_sums(statement)
            reason = ""
        return last

    def _subscript_variables(self, row: Row) -> set[sp.Symbol]:
        subscripts = sp.Tuple(
            *(e for each in row.statement.atoms(Unknown) for e in each.args[: each.indices])
        )
        return set(subscripts.free_symbols & row.statement.free_symbols & self.names.variables)

    def _moving(self, expr: sp.Basic) -> list[Unknown]:
        """The members whose subscript is no number or parameter."""
        bound = [index for node in expr.atoms(sp.Sum) for index in node.variables]
        members = sp.ordered(expr.atoms(Unknown))
        return [e for e in members if sp.Tuple(*e.args[: e.indices]).has(self.n, *bound)]

    def _place(self, member: Unknown) -> int:
        return max(
            range(member.indices),
            key=lambda k: (member.args[k].has(self.n), len(member.args[k].free_symbols)),
        )

    def _general(self, member: Unknown) -> Unknown:
        """The member of the same sequence whose subscript is n."""
        place = self.places[member.stem]
        return member.func(*(self.n if k == place else e for k, e in enumerate(member.args)))  # type: ignore[no-any-return]

    def _main(self, row: Row) -> Unknown | None:
        """The sequence that an equation is about: the first on its left, else on its right."""
        members = (e for side in row.statement.args for e in sp.ordered(side.atoms(Unknown)))
        return next((self._general(e).of_order(0) for e in members if e.stem in self.places), None)

    def _groups(self, general: list[Row], single: list[Row]) -> list[list[tuple[Row, Summand]]]:
        """The equations that are summed together, each with its range of n."""
        groups: list[list[tuple[Row, Summand]]] = []
        for row in general:
            summand = Summand(row.evidence, *self._range(row))
            fitting = (
                g
                for g in groups
                if self._main(g[0][0]) == self._main(row)
                and self._is_apart(g, summand.low, summand.high)
            )
            group = next(fitting, None)
            if group is None:
                groups.append([(row, summand)])
            else:
                group.append((row, summand))
        for row in single:
            for group in sorted(groups, key=lambda g: self._main(g[0][0]) != self._main(row)):
                if (end := self._at_an_end(row, group)) is not None:
                    group.append((row, end))
                    break
        return groups

    def _range(self, row: Row) -> tuple[sp.Expr, sp.Expr]:
        known, n = self.ledger.knowledge(), self.n
        lows, highs = [sp.S.Zero], [sp.oo]
        for need in (each for each in known.needs(row) if each.has(n)):
            slope = (
                (need.gts - need.lts).diff(n)
                if isinstance(need, sp.Lt | sp.Le | sp.Gt | sp.Ge)
                else 0
            )
            if slope not in (1, -1):
                raise OutOfReach(f"the range {render.text(need)} is not an interval")
            strict = isinstance(need, sp.Lt | sp.Gt)
            (lows if slope == 1 else highs).append(
                slope * (int(strict) - at(need.gts - need.lts, n, 0))
            )
        given = known.given
        low = next((e for e in lows if all(implies(given, e >= other) for other in lows)), lows[-1])
        return low, next(
            (e for e in highs if all(implies(given, e <= x) for x in highs)), highs[-1]
        )

    def _is_apart(self, group: list[tuple[Row, Summand]], low: sp.Expr, high: sp.Expr) -> bool:
        given = self.ledger.knowledge().given
        return all(
            implies(given, sp.Or(high < e.low, low > e.high, e.low > e.high)) for _, e in group
        )

    def _at_an_end(self, row: Row, group: list[tuple[Row, Summand]]) -> Summand | None:
        """A boundary equation takes the place and scale of the general one that it resembles."""
        own = [e for e in row.statement.atoms(Unknown) if e.stem in self.places]
        if not own or row.statement.has(sp.Sum):
            return None
        ranged = [(each, summand) for each, summand in group if summand.low != summand.high]
        for general, summand in ranged:
            for way, end in ((-1, summand.low), (1, summand.high)):
                for power in (end + way * k for k in range(1, len(group) + 4) if end is not sp.oo):
                    if not power.is_negative and self._is_apart(group, power, power):
                        factor = self._scale(row, at(general.difference, self.n, power), -way)
                        if factor is not None:
                            return Summand(row.evidence, power, power, factor)
        return None

    def _scale(self, row: Row, general: sp.Expr, inward: int) -> sp.Expr | None:
        """What makes the member furthest from the boundary appear as in the `general` equation."""

        def furthest(expr: sp.Expr) -> Unknown | None:
            members = [e for e in sp.ordered(expr.atoms(Unknown)) if e.stem in self.places]
            offsets = [e.args[self.places[e.stem]].as_coeff_Add()[0] * inward for e in members]
            return members[offsets.index(max(offsets))] if members else None

        member = furthest(general)
        if member is None or member != furthest(row.difference):
            return None
        theirs, own = (sp.expand(each).coeff(member) for each in (general, row.difference))
        return None if own == 0 or theirs == 0 else factored(theirs / own)

    def _top(self, groups: list[list[tuple[Row, Summand]]]) -> sp.Expr:
        """The highest subscript in any equation."""
        ends = [
            at(e.args[self.places[e.stem]], self.n, summand.high)
            for group in groups
            for row, summand in group
            for e in row.statement.atoms(Unknown)
            if e.stem in self.places
        ]
        given = self.ledger.knowledge().given
        if any(each.has(sp.oo) for each in ends):
            return sp.oo
        return next((e for e in ends if all(implies(given, e >= other) for other in ends)), sp.oo)

    def _function(self, member: Unknown) -> sp.Expr:
        place, count = self.places[member.stem], member.indices
        subscripts = [e for k, e in enumerate(member.args[:count]) if k != place]
        rest = member.args[count:]
        stem = self.stem(member.stem, [_capital(member.stem)])
        name = stem + ("_" + ",".join("#" * len(subscripts))) * bool(subscripts)
        function = self.names.function(name, len(member.args))
        times = [
            e if e in self.names.variables else self.names.symbol("t", nonnegative=True)
            for e in rest
        ]
        general = member.of_order(0).func(*member.args[:count], *times)
        self.functions.setdefault(general, function(*subscripts, self.variable, *times))
        if len(member.args) == 1:
            self.names.bare.setdefault(name_key(stem), function(self.variable))
        return function(*subscripts, self.variable, *rest).of_order(member.order)

    def _definition(self, member: Unknown, function: Unknown) -> sp.Basic:
        return equation(function, sp.Sum(member * self.variable**self.n, (self.n, 0, self.top)))

    def _summed(self, group: list[tuple[Row, Summand]]) -> sp.Basic:
        index = fresh_index(
            *self.names.symbols.values(), *(row.statement for row, _ in group), letters="kmij"
        )
        sums = Generating(self.n, self.variable, self.top, self._function, index)
        sides = (
            sp.Add(
                *(
                    sums.summed(e.factor * row.statement.args[side], e.low, e.high)
                    for row, e in group
                )
            )
            for side in (0, 1)
        )
        left, right = (_by_parts(each) for each in sides)
        # A boundary term that stands on both sides says nothing.
        shared = {part: value for part, value in left.items() if right.get(part) == value}
        return equation(
            *(sp.Add(*(v * k for k, v in e.items() if k not in shared)) for e in (left, right))
        )

    def _close_sums(self, statement: sp.Basic) -> None:
        """Go on with the series that have explicit terms summed, where that can be proved."""
        explicit = [each for each in statement.atoms(sp.Sum) if not each.has(Unknown)]
        found = {each: closed_form(each, self.ledger.knowledge().given) for each in explicit}
        closed = {each: value for each, (value, _) in found.items() if not value.has(sp.Sum)}
        if closed:
            case = sp.And(*(e for each in closed for e in found[each][1]))
            line = Line(
                equation(*(side.xreplace(closed) for side in statement.args)), case, is_ranged=True
            )
            self.ledger.prove(line, "Summing the series gives")


def _by_parts(side: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The factored coefficient of each product of unknowns and sums."""
    nodes = side.atoms(sp.Sum, sp.Derivative) | side.atoms(Unknown)
    masks = {each: sp.Dummy() for each in nodes}
    parts: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(side.xreplace(masks), power_exp=False)):
        coefficient, part = (
            term.as_independent(*masks.values(), as_Add=False) if masks else (term, sp.S.One)
        )
        part = part.xreplace({mask: node for node, mask in masks.items()})
        parts[part] = parts.get(part, sp.S.Zero) + coefficient
    return {part: factored(value) for part, value in parts.items() if sp.expand(value) != 0}
