"""The words for a result and its model, on a page that starts from several results."""

import re
from collections.abc import Sequence

import sympy as sp

from symq import render
from symq.derivation.result import Derivation
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.prose import Prose, joined
from symq.render.variables import measure_and_variable, named_in_words, variables_in

_QUEUE = re.compile(r"In (the .+? queue[^,]*), (?=arrivals|the inter)")
_OF_A_DISTRIBUTION = re.compile(r"the ([a-z ]+?) of an? .* (time|count|variable)$")
_PLAIN_NOTATION = re.compile(r"[A-Za-z0-9/+]+")
_VARIABLE = re.compile(r"(?<=[\[(])[A-Z](?=[\])^ ])")
"""The random variable in a label such as E[T] or P(W > t)."""


def titled(template: str, *parts: object) -> str:
    """As `prose`, but with its formulas readable where it is used as plain text."""
    pieces = prose(template, *parts).pieces
    title = Prose("".join(e if isinstance(e, str) else render.text(e) for e in pieces))
    title.pieces = pieces
    return title


def subject_of(result: Derivation) -> str:
    """What a result is, as a noun within a sentence: "the mean waiting time"."""
    first, _, rest = result.title.partition(" ")
    is_name = "'" in first or not first[1:].islower() or first in ("Erlang", "Laplace")
    article = "" if first in ("The", "A", "An") else "the "
    return f"{article}{first if is_name and article else first.lower()} {rest}".strip()


def lead_to(result: Derivation, system: str = "", name: sp.Basic | None = None) -> str:
    """The words that lead to a recalled result, which may have a new `name` in one `system`."""
    if result.recipe is not None or not result.title:
        return f"For {system}," if system else "We have"
    variables = variables_in(result.quantity if name is None else name)
    is_numbered = len(variables) == 1 and variables[0][-1].isdigit()
    if system and is_numbered and (parts := measure_and_variable(result.title)):
        return prose(
            "For {}, let {} be {}. Its {} is", system, Quantity(variables[0]), *parts[::-1]
        )
    subject = subject_of(result)
    if (measure := _OF_A_DISTRIBUTION.match(subject)) and len(variables) == 1:
        return prose("The {} of {} is", measure[1], Quantity(variables[0]))
    subject += "," * ("," in subject)
    return f"For {system}, {subject} is" if system else f"{subject[0].upper()}{subject[1:]} is"


def model_of(result: Derivation) -> str:
    """The sentences that describe the model of a result, and its distributions."""
    page = result.page
    named = {each for each in named_in_words(page.introduction) if each[0].isupper()}
    said = (each.sentence for each in page.recalled if each.source is not None)
    said = (each for each in said if named & named_in_words(each))
    return joined(dict.fromkeys([page.introduction, *said]))


def notations(results: Sequence[Derivation]) -> list[str]:
    """Kendall's notation for the model of each result, if that tells them all apart."""
    marks = [str(getattr(each.source, "notation", "")) for each in results]
    # A discipline is no part of the notation.
    marks = [e for e, k in zip(marks, results, strict=True) if " under " not in k.page.introduction]
    is_enough = len(marks) == len(results) == len(set(marks)) and all(
        map(_PLAIN_NOTATION.fullmatch, marks)
    )
    return marks if is_enough else []


def numbered(label: str, number: int) -> str:
    r"""The label of a quantity in one of several systems.

    >>> print(numbered(r"\mathbb{E}[T]", 2), numbered("p_0", 2))
    \mathbb{E}[T_{2}] {p_0}^{(2)}
    """
    label, count = _VARIABLE.subn(rf"\g<0>_{{{number}}}", label, count=1)
    return label if count else f"{{{label}}}^{{({number})}}"


class Systems:
    """The models of some results: one `introduction`, and a name for each if they are several."""

    def __init__(self, results: Sequence[Derivation], by_number: bool = False) -> None:
        firsts = {each.page.introduction: each for each in results}
        firsts.pop("", None)
        marks = [] if by_number else notations([*firsts.values()])
        names = [f"the {each} queue" for each in marks]
        names = names or [f"system {place}" for place in range(1, len(firsts) + 1)]
        self._names = dict(zip(firsts, names, strict=True)) if len(firsts) > 1 else {}
        texts = [*firsts] if len(firsts) < 2 else [*map(model_of, firsts.values())]
        labels = (e for each in results for e in variables_in(each.quantity))
        is_numbered = by_number or all(each[-1].isdigit() for each in labels)
        renamed = [_with_number(text, place) for place, text in enumerate(texts, 1)]
        if self._names and is_numbered and all(renamed):
            self.introduction, self._names = joined(renamed), {}
            return
        self.introduction = joined(
            _described(text, texts[:place], "" if marks or not self._names else names[place])
            for place, text in enumerate(texts)
        )

    def name(self, result: Derivation) -> str:
        """What the page calls the model of this result; nothing if it is the only one."""
        return self._names.get(result.page.introduction, "")


def _with_number(model: str, number: int) -> str:
    """ "Let X be ..." about X_1 in place of X; nothing for a model that opens otherwise."""
    pieces = [each for each in getattr(model, "pieces", ()) if each != ""]
    variables = {each for each in pieces if isinstance(each, Quantity)}
    if pieces[:1] != ["Let "] or len(variables) != 1:
        return ""
    (old,) = variables
    new = Quantity(f"{old.name}_{number}")
    return prose("{}" * len(pieces), *(new if each == old else each for each in pieces))


def _described(model: str, earlier: Sequence[str], name: str) -> str:
    """The model under its `name`, without repeating the arrivals and services of the last."""
    queue, dynamics, rest = _parts(model)
    if not queue:
        return prose("{}. {}", name.capitalize(), model) if name else model
    if earlier and _parts(earlier[-1])[1] == dynamics:
        subject = f"{name.capitalize()} is {queue}, with" if name else f"T{queue[1:]} has"
        return prose("{} the same arrivals and service times{}", subject, rest)
    if not name:
        return model
    joint = " in which" if queue.endswith("queue") else ", in which"
    return prose("{} is {}{} {}{}", name.capitalize(), queue, joint, dynamics, rest)


def _parts(model: str) -> tuple[str, str, str]:
    """Of "In the M/M/1 queue, arrivals are ...": the queue, the rest of that sentence, and more."""
    pieces: list[str | sp.Basic] = []
    for piece in getattr(model, "pieces", ()) or (model,):
        if isinstance(piece, str) and pieces and isinstance(pieces[-1], str):
            piece = pieces.pop() + piece
        pieces.append(piece)
    found = _QUEUE.match(pieces[0]) if isinstance(pieces[0], str) else None
    if found is None:
        return "", "", ""
    pieces[0] = pieces[0][found.end() :]
    for place, piece in enumerate(pieces):
        if isinstance(piece, str) and (stop := re.search(r"\.( |$)", piece)):
            first = (*pieces[:place], piece[: stop.start()])
            rest = (piece[stop.start() :], *pieces[place + 1 :])
            return found[1], prose("{}" * len(first), *first), prose("{}" * len(rest), *rest)
    return "", "", ""
