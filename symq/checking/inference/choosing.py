"""The model of a passage: the one that its text names, or the one in which most of it holds."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.checking.inference import roles
from symq.checking.inference.blaming import Standing
from symq.checking.inference.equations import Equation, Passage, keys_in, label_in, open_names
from symq.checking.inference.instances import Model
from symq.checking.inference.notation import Notation
from symq.checking.inference.search import is_plain
from symq.checking.namespace import key_of

Votes = dict[Equation, float]
"""The equations that hold in a model, each with less weight the more had to be guessed."""
Trial = Callable[[Model, Sequence[Equation]], Votes]

WEAK = 0.3
"""The weight of a formula so short that it may fit a model by accident."""
_SIZE_SYMBOLS = frozenset("cCkKmMnNsSR")
_CLEAR = 0.85
"""The weight of a formula that needs no other model."""
_LOADS = frozenset({"lam", "mu", "rho", "a"})


def is_about_a_queue(equation: Equation, notation: Notation) -> bool:
    """Whether an equation has a name that could be a queue's measure, or a formula in its rates."""
    sides = [each.expr for each in equation.terms if each.expr is not None]
    keys = keys_in(*sides)
    if not any(map(_can_be_evaluated, sides[1:])):
        return False
    learnt = (notation.learnt[key].roles if key in notation.learnt else () for key in keys)
    known = [
        *learnt,
        *(roles.convention(key).roles for key in keys if roles.convention(key).is_firm),
    ]
    if any(not roles.is_parameter(role) for each in known for role in each):
        return True
    defined = {key for key in keys if key in notation.definitions}
    inner = keys_in(*(notation.definitions[key][0].body for key in defined))
    is_labelled = any(
        label_in(each) is not None and key_of(label_in(each)) not in _LOADS for each in sides
    )
    return bool((keys | inner) & (_LOADS - {"lam"})) and (is_labelled or len(keys - _LOADS) > 0)


def _can_be_evaluated(side: sp.Basic) -> bool:
    return all(is_plain(key) or roles.convention(key).roles for key in keys_in(side))


@dataclass
class Chooser:
    """Holds the models that any passage may be about."""

    standard: Sequence[Model]
    variants: Callable[[Collection[str]], Sequence[Model]]
    """Further models, for the keys of the names in a passage."""
    default: Model | None = None
    previous: Model | None = None

    def choose(self, passage: Passage, relevant: Sequence[Equation], trial: Trial) -> Standing:
        """The passage's model, by the votes of its `relevant` equations."""
        named = list(dict.fromkeys((*passage.mentioned, *passage.titled)))
        is_own = bool(passage.mentioned) or passage.has_own_title
        if not named and self.default is not None and not passage.is_foreign:
            named = [self.default]
        sides = (e.expr for each in relevant for e in each.terms if e.expr is not None)
        variants = self.variants(keys_in(*sides))
        sizes = len({key for each in passage.equations for key in _sizes_in(each)})
        rivals = [
            *(e for e in self._rivals(named) if e.size_count <= sizes or e is self.previous),
            *variants,
        ]
        votes = {each: trial(each, relevant) for each in named}
        best = max(named, key=lambda each: sum(votes[each].values()), default=None)
        unexplained = [e for e in relevant if not any(e in each for each in votes.values())]
        is_settled = best is not None and is_own and _support(votes[best]) > 2
        if not is_settled and len(unexplained) > (best is not None):
            for each in rivals:
                # A rival is tried in full only if it explains something that none has so far.
                is_first = len(unexplained) == len(relevant)
                if unexplained and (is_first or trial(each, unexplained)):
                    votes[each] = trial(each, relevant)
                    unexplained = [e for e in unexplained if votes[each].get(e, 0) < _CLEAR]
            rival = max(rivals, key=lambda each: round(sum(votes.get(each, {}).values()), 3))
            # All that is true of a model is true of its special cases, and more can be derived.
            is_narrower = best is not None and bool(votes[best]) and _is_narrower(rival, best)
            if not is_narrower and self._prevails(
                votes.get(rival, {}), votes[best] if best else None, is_own
            ):
                count = _support(votes[rival])
                self.previous = rival
                is_sure = count > max(3, len(relevant) / 2) and not passage.is_foreign
                return Standing(rival, False, is_sure, count, rivals)
        if best is None:
            return Standing(None, rivals=() if passage.is_foreign else rivals)
        self.previous, count = best, _support(votes[best])
        is_titled = (best in passage.titled and passage.has_own_title) or best is self.default
        is_certain = (count > 0 or is_titled) and not passage.is_foreign
        return Standing(best, not passage.is_foreign, is_certain, count, rivals)

    def _rivals(self, named: Sequence[Model]) -> list[Model]:
        """The standard models, with the one before first. They keep the text's own symbols."""
        size_names = (
            named[0].size_names if named else self.previous.size_names if self.previous else ()
        )
        first = [self.previous] if self.previous and self.previous not in named else []
        others = (each.with_size_names(size_names) for each in self.standard)
        taken = {each.family for each in (*first, *named) if not each.sizes}
        return [*first, *(each for each in others if each.family not in taken)]

    @staticmethod
    def _prevails(rival: Votes, named: Votes | None, is_own: bool) -> bool:
        if named is None:
            return bool(rival)
        gained, lost = rival.keys() - named.keys(), named.keys() - rival.keys()
        is_gain = _support({each: rival[each] for each in gained}) > 1
        return is_gain and (not lost if is_own else len(gained) > len(lost))


def _sizes_in(equation: Equation) -> set[str]:
    """The names that could be sizes. A model is tried only if there is one for each of its own."""
    sides = [each.expr for each in equation.terms if each.expr is not None]
    states = keys_in(*(a for each in sides[:1] for name in open_names(each) for a in name.args))
    return (keys_in(*sides) & _SIZE_SYMBOLS) - (states & {*"nk"})


def _support(votes: Votes) -> int:
    return sum(each > WEAK for each in votes.values())


def _is_narrower(rival: Model, named: Model) -> bool:
    symbols = [{each.name for each in model.family.subject.symbols} for model in (rival, named)]
    return symbols[0] == {"lam", "mu"} and "ES" in symbols[1] and "inf" not in rival.name
