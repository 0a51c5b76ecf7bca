"""One label for each thing on a page, so that no two different things look alike."""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from itertools import permutations

import sympy as sp

from symq.errors import SymqWarning
from symq.kernel import Kind, Step
from symq.kernel.expressions.quantities import Quantity, Restated, ShortName, family_of
from symq.kernel.expressions.unknown_functions import Opaque
from symq.render.notation import Notation
from symq.render.symbols import plain_scripts, symbol_latex
from symq.render.unicode import in_unicode

_MARKS = (r"\tilde", r"\hat", r"\bar")
_SUBJECT = re.compile(r"(\\mathbb\{[EP]\}[\[(]|\\operatorname\{\w+\}\(|[Gf]_\{?)([A-Z])(?![_\w])")
"""The random variable of a label such as E[N], if it is one plain letter."""
_SPARE_VARIABLES = "LQXYZ"


class Labels:
    """The LaTeX of the symbols on one page.

    >>> Labels(sq.Notation(lam="a")).of(sympy.Symbol("lam"))
    'a'
    """

    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        self._marked: dict[sp.Basic, str] = {}
        self._shared: set[Quantity] = set()
        self._variables: dict[str, str] = {}
        """A new letter for each random variable whose own is a parameter's."""

    def of(self, symbol: sp.Symbol) -> str:
        """The LaTeX of a parameter or a quantity; that of a family holds `#1`."""
        if symbol in self._marked:
            return self._marked[symbol]
        if not isinstance(symbol, Quantity):
            return self._notation.symbol(symbol.name) or symbol_latex(symbol.name)
        label = self.of_function(_own_label(symbol))
        label = self._variables.get(label, label)
        return _SUBJECT.sub(lambda e: e[1] + self._variables.get(e[2], e[2]), label)

    def of_function(self, label: str) -> str:
        """The LaTeX for a label in the user's notation."""
        return plain_scripts(self._notation.label(label))

    def share(self, steps: Iterable[Step]) -> None:
        """Let a quantity keep its label where a definition equates it with a name that has it."""
        for step in steps:
            if step.kind == Kind.DEFINITION and isinstance(step.statement, sp.Eq):
                for ours, theirs in permutations(step.statement.args):
                    family = family_of(ours)
                    is_name = isinstance(theirs, sp.Symbol | Opaque) and not family_of(theirs)
                    if family is not None and is_name:
                        label = (
                            self.of(theirs) if theirs.is_Symbol else self.of_function(theirs.label)
                        )
                        self._shared |= {family} if label == self.of(family) else set()

    def tell_apart(
        self,
        forms: Mapping[sp.Basic, sp.Basic],
        symbols: Collection[sp.Symbol],
        free: Collection[sp.Symbol],
        printed: Collection[sp.Basic],
    ) -> None:
        """Put an accent on each `printed` label that is taken by something else, or number them.

        Parameters choose first, then quantities from the last to the first, so the result keeps
        its label. Two quantities with one label and one value are the same thing, and share it.
        """
        holders: dict[str, list[tuple[object, sp.Symbol]]] = {}
        parameters = [each for each in symbols if not isinstance(each, Quantity)]
        for each in sorted(parameters, key=lambda e: (not self._notation.symbol(e.name), e.name)):
            self._claim(holders, each, symbol_latex(each.name))
        self._free_variables(symbols, {self.of(each) for each in parameters if each in free})
        meanings: dict[Quantity, sp.Basic] = {}
        for left, form in forms.items():
            family = family_of(left)
            is_own = not (isinstance(family, Restated) or family in self._shared)
            if family is not None and family in printed and is_own:
                meanings.setdefault(family, form)
        self._number_short_names(meanings, forms, {self.of(each) for each in symbols})
        counts: dict[str, int] = dict.fromkeys(holders, 1)
        for family in meanings:
            counts[self.of(family)] = counts.get(self.of(family), 0) + 1
        for family, form in reversed(meanings.items()):
            if counts[self.of(family)] > 1:
                self._claim(holders, family, _meaning(form, forms))

    @property
    def has_marks(self) -> bool:
        """Whether some label had to be changed."""
        return bool(self._marked)

    def _number_short_names(
        self,
        meanings: Mapping[Quantity, sp.Basic],
        forms: Mapping[sp.Basic, sp.Basic],
        taken: set[str],
    ) -> None:
        """The loads of two models are rho_1 and rho_2."""
        alike: dict[str, list[Quantity]] = {}
        for name in (each for each in meanings if isinstance(each, ShortName)):
            alike.setdefault(name.name, []).append(name)
        for names in (each for each in alike.values() if each[1:]):
            label, own = self.of(names[0]), [_meaning(meanings[each], forms) for each in names]
            distinct = list(dict.fromkeys(own))
            labels = [f"{label}_{distinct.index(each) + 1}" for each in own]
            if 1 < len(distinct) < 10 and "_" not in label and taken.isdisjoint(labels):
                self._marked |= zip(names, labels, strict=True)

    def _free_variables(self, symbols: Collection[sp.Symbol], parameters: set[str]) -> None:
        """With a population N, the number in the system is not N too."""
        labels = [self.of(each) for each in symbols if isinstance(each, Quantity)]
        subjects = {found[2] for each in labels for found in _SUBJECT.finditer(each)}
        taken = " ".join([*labels, *parameters])
        spare = (each for each in _SPARE_VARIABLES if each not in taken)
        self._variables = dict(zip(sorted(subjects & parameters), spare, strict=False))

    def _claim(
        self, holders: dict[str, list[tuple[object, sp.Symbol]]], symbol: sp.Symbol, meaning: object
    ) -> None:
        label = self.of(symbol)
        others = holders.setdefault(label, [])
        if all(meaning != each for each, _ in others):
            others.append((meaning, symbol))
        if place := [each for each, _ in others].index(meaning):
            self._marked[symbol] = _marked(label, place)
            if _own_label(symbol) != _own_label(others[0][1]):
                _warn_of_sharing(others[0][1], symbol, label, self._marked[symbol])


def _own_label(symbol: sp.Symbol) -> str:
    """The LaTeX of a symbol in symq's own notation."""
    is_latex = isinstance(symbol, Quantity) and not re.fullmatch(r"[a-z]{2,}\d*", symbol.name)
    return plain_scripts(symbol.name if is_latex else symbol_latex(symbol.name))


def _warn_of_sharing(first: sp.Symbol, second: sp.Symbol, label: str, marked: str) -> None:
    one, other, shared, new = (
        in_unicode(each.replace("#1", "n"))
        for each in (_own_label(first), _own_label(second), label, marked)
    )
    message = (
        f"the notation writes both {one} and {other} as {shared}, so {other} is shown as {new}"
    )
    warnings.warn(message, SymqWarning, stacklevel=2)


def _meaning(form: sp.Basic, forms: Mapping[sp.Basic, sp.Basic]) -> object:
    """Something that is equal for two forms which are written alike once unfolded."""
    for _ in range(6):
        named = {each: forms[each] for each in form.atoms(Quantity) if each in forms}
        if not named or not isinstance(form, sp.Expr) or form.is_Matrix:
            break
        form = form.xreplace(named)
    if form.is_Symbol and not isinstance(form, Quantity):
        return symbol_latex(form.name)
    return form.xreplace({each: Restated(each.name, 0) for each in form.atoms(Quantity)})


def _marked(label: str, place: int) -> str:
    """The accent goes on the letter, and in E[W] or G_W(z) on the variable.

    A prime would be read as a derivative.
    """
    if place > len(_MARKS):
        return f"{{{label}}}^{{({place})}}"
    accent = _MARKS[place - 1]
    if of_variable := re.fullmatch(r"([Gf])_([A-Z])(\(#1\))", label):
        return f"{of_variable[1]}_{{{accent}{{{of_variable[2]}}}}}{of_variable[3]}"
    inside = re.match(r"(\\(?:mathbb|operatorname)\{\w+\}[\[(])?(\\[A-Za-z]+|[A-Za-z])", label)
    if inside is None or label[inside.end() : inside.end() + 1] == "{":
        return f"{{{label}}}^{{({place})}}"
    return f"{inside[1] or ''}{accent}{{{inside[2]}}}{label[inside.end() :]}"
