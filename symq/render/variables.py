"""The random variables of a working: each is introduced in words where it first appears."""

import re
from collections.abc import Callable, Iterable, Sequence

import sympy as sp

from symq.kernel import Step, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.unknown_functions import Opaque
from symq.render.statements import defined_by

_LABEL = r"([A-Z](?:_\{[\w,]+\}|_\w)?)"
_OF_VARIABLE = re.compile(
    rf"(?:\\mathbb\{{E\}}\[|\\operatorname\{{\w+\}}\(|\\mathbb\{{P\}}\(|[Gf]_\{{)\(?{_LABEL}(?![\w(])"
    rf"|{_LABEL}(?:\^\{{\*|$)"
)
_TITLE = re.compile(
    r"(?:Mean|Variance|\w+ moment|Moment \w+|Tail|Density|Distribution(?: function)?|Transform"
    r"|Generating function|Standard deviation) of (the .+)|Mean (?!of )(.+)"
)
_OTHER_MEASURE = re.compile(r"(Probability|Throughput|Utilization|Stationary distribution)\b")


def variables_in(formula: sp.Basic) -> list[str]:
    """The labels of the variables whose means, probabilities or transforms it holds.

    >>> variables_in(sq.queue("M/M/1").wait.mean().quantity)
    ['W']
    """
    names = [each.name for each in formula.atoms(sp.Symbol)]
    names += [each.label for each in formula.atoms(Opaque)]
    found = filter(None, map(_OF_VARIABLE.match, sorted(names)))
    return list(dict.fromkeys(_plain(each[1] or each[2]) for each in found))


def _plain(label: str) -> str:
    return re.sub(r"\{(\w)\}", r"\1", label)


def named_in_words(sentence: str) -> set[str]:
    """The variables that a sentence names on their own, as "Let W be the waiting time" does."""
    found: set[str] = set()
    for piece in getattr(sentence, "pieces", ()) or (sentence,):
        if isinstance(piece, str):
            found.update(re.findall(r"(?<![\w/\[(])[B-Z](?:_\w)?(?![\w/'\[(])", piece))
        elif isinstance(name := getattr(piece, "lhs", piece), sp.Symbol):
            found.add(_plain(name.name))
    return found


def measure_and_variable(title: str) -> tuple[str, str] | None:
    """The two parts of the title of a result about a random variable.

    >>> measure_and_variable("Mean waiting time"), measure_and_variable("Tail of the work")
    (('mean', 'the waiting time'), ('tail', 'the work'))
    """
    if (found := _TITLE.fullmatch(title)) is None:
        return None
    return (
        (title.partition(" of the ")[0].lower(), found[1])
        if found[1]
        else ("mean", f"the {found[2]}")
    )


def meanings(steps: Iterable[Step]) -> dict[str, str]:
    """What each variable is, from the title of a result about it."""
    found: dict[str, str] = {}
    for section, step in {str(each.section): each for each in steps}.items():
        lefts = [each for each in defined_by(step) if r"\mid" not in str(each)]
        variables = variables_in(sp.Tuple(*lefts))
        title = measure_and_variable(section)
        if title and len(variables) == 1 and variables[0] not in named_in_words(section):
            found.setdefault(variables[0], title[1])
    return found


def stating(title: str) -> str:
    """The words that lead to a known result with this title.

    >>> stating("Mean waiting time"), stating("Arrivals in pairs")
    ('The mean waiting time is', 'Arrivals in pairs:')
    """
    if re.fullmatch(r"[A-Z][a-z]+[^s]s", title):
        return f"The {title.lower()} are"
    if not (_TITLE.fullmatch(title) or _OTHER_MEASURE.match(title)):
        return prose("{}:", title)
    first, *rest = getattr(title, "pieces", ()) or [title]
    return prose("The {}" + "{}" * len(rest) + " is", first[0].lower() + first[1:], *rest)


def naming(sentence: str, variable: str, meaning: str) -> str | None:
    """The sentence with the variable's symbol after the words for it, if it has those words.

    >>> naming("The sojourn time is a sum.", "T", "the sojourn time")
    'The sojourn time T is a sum.'
    """
    phrase = re.compile(rf"\b{re.escape(meaning)}(?= (is|plus|exceeds)\b|[.:])", re.IGNORECASE)
    pieces = [*(getattr(sentence, "pieces", ()) or [sentence])]
    for place, piece in enumerate(pieces):
        if isinstance(piece, str) and (found := phrase.search(piece)):
            end = found.end()
            pieces[place : place + 1] = [f"{piece[:end]} ", Quantity(variable), piece[end:]]
            return prose("{}" * len(pieces), *pieces)
    return None


def introduced(names: Sequence[tuple[Quantity, str]]) -> str:
    """The sentence that gives each of these symbols its meaning.

    >>> introduced([(Quantity("N"), "the number present"), (Quantity("W"), "the waiting time")])
    'Let N be the number present, and W the waiting time.'
    """
    sentence = prose("Let {} be {}", *names[0])
    for place, (name, meaning) in enumerate(names[1:], 2):
        joint = ", and " if place == len(names) else ", "
        sentence = prose("{}{}{} {}", sentence, joint, name, meaning)
    return prose("{}.", sentence)


def as_printed(
    variable: str, meaning: str, formula: sp.Basic, show: Callable[[sp.Basic], str]
) -> tuple[Quantity, str]:
    """The variable with its meaning; or its mean, if `formula` gives that a symbol, as L is."""
    for each in formula.atoms(Quantity):
        is_mean = _plain(each.name[len(r"\mathbb{E}") :]) == f"[{variable}]"
        if is_mean and r"\mathbb" not in show(each):
            return each, meaning.replace("the ", "the mean ", 1)
    return Quantity(variable), meaning
