"""`check`: a claim in any accepted form, against a target in any accepted form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy as sp

from symq import render
from symq.checking.chain import Chain, Term
from symq.checking.error_boundary import contained
from symq.checking.formula_text import plain
from symq.checking.marking import mark
from symq.checking.namespace import (
    Definition,
    Meaning,
    as_written,
    is_name,
    key_of,
    name_of,
    names_in,
)
from symq.checking.page import Page
from symq.checking.readings import Task
from symq.checking.report import Report, report_on
from symq.checking.symbol_meanings import standard_queue
from symq.checking.targets import Subject
from symq.derivation import Derivation
from symq.derivation.scope import exact
from symq.distributions import Distribution
from symq.errors import LimitError, ModelError, ParseError
from symq.kernel import Kind
from symq.queues.paths import SCALARS, ask
from symq.reading.formulas import Formula
from symq.reading.macros import expand_macros
from symq.reading.parameters import guarded
from symq.reading.statements import Lines, split_statements
from symq.reading.tokens import MOST_CHARACTERS, Written

MOST_LINES = 1000
_KENDALL = re.compile(
    r"\s*((?:[MDG]|GI|Geo|[EH]\w)/(?:[MDG]|Geo|[EH]\w)/\S+)(?:\s+([a-zLWT]\S*))?\s*"
)
_PATH = re.compile(rf"[a-z_]{{4,}}\.[a-z_]+(?:\(\d*\))?|{'|'.join(SCALARS)}")
_OWN_LABELS = {
    r"\mathbb{E}[N]": "number.mean",
    r"\mathbb{E}[N_q]": "queue_length.mean",
    r"\mathbb{E}[W]": "wait.mean",
    r"\mathbb{E}[T]": "sojourn.mean",
    r"\mathbb{P}(W > #1)": "wait.tail",
    r"\mathbb{P}(T > #1)": "sojourn.tail",
    r"p_{#1}": "number.pmf",
}


def check(
    claim: Any, target: Any = None, where: Mapping[Any, Any] | None = None, notation: Any = None
) -> Report:
    r"""Whether `claim` is right; if it is not, where it first goes wrong and the likely slip.

    `claim` is LaTeX, plain text or Unicode: a formula, a chain `a = b = c`, an `align` block or a
    list of lines. It may also be a number or a SymPy expression. `target` is a result, any
    expression, a model (the claim's labels then say what it claims), or None to check the links
    alone. `where` defines the claim's own symbols, as in `{"a": "lam/mu", "m": "c"}`.

    >>> sq.check(r"\frac{\rho}{\mu - \lambda}", sq.queue("M/M/1").wait.mean()).status
    'proved'

    >>> sq.check("rho/(1 - rho)", sq.queue("M/M/1").number.mean()).status
    'proved'
    """
    page = contained(lambda: page_for(target, where, notation))
    return contained(lambda: _check(claim, page))


def page_for(target: Any, where: Any = None, notation: Any = None) -> Page:
    """A page on which claims about `target` can be marked."""
    if isinstance(target, str) and (named := _KENDALL.fullmatch(target)):
        model = standard_queue(named[1])
        target = ask(model, named[2]) if named[2] else model
    subject, term = _subject(target)
    meaning = _in_notation(Meaning(subject), notation)
    if isinstance(target, str):
        meaning = meaning.seeing(target)
    page = with_definitions(Page(meaning, term), where)
    if isinstance(target, str):
        page.target = _typed_target(target, page.meaning)
        keys = {key_of(each) for each in names_in(page.target.expr) if not each.args}
        page.meaning = replace(page.meaning, symbol_keys=page.meaning.symbol_keys | keys)
    return page


def _subject(target: Any) -> tuple[Subject, Term | None]:
    if isinstance(target, Derivation):
        return Subject.of(target), Term("the result", 0, (Formula(target.value),), exact=True)
    if target is None or isinstance(target, str):
        return Subject(), None
    if hasattr(target, "scope"):
        return Subject(target), None
    if callable(target) and not isinstance(target, sp.Basic):
        raise ModelError(f"the target is a method: call it, as in {target.__name__}()")
    value = _as_sympy(target, "the target")
    own = frozenset(each for each in value.free_symbols if each.is_real)
    formula = Formula(as_written(value, keep=own))
    subject = Subject(own=own)
    return subject, Term("the target", 0, (formula,), exact=True)


def _as_sympy(value: Any, what: str) -> sp.Basic:
    if isinstance(value, Derivation):
        return value.value
    if isinstance(value, sp.MatrixBase):
        return sp.ImmutableMatrix(value.applyfunc(lambda each: exact(each, what)))
    if isinstance(value, bool) or (isinstance(value, sp.Basic) and not isinstance(value, sp.Expr)):
        return sp.S(value)
    return exact(value, what)


def _typed_target(source: str, meaning: Meaning) -> Term:
    text, (statement, *_) = guarded(source, lambda: split_statements(source))
    comparison = any(each.relation not in "=" for each in statement.sides)
    span = statement.span if comparison else statement.sides[-1].span
    readings = tuple(replace(each, rounded=None) for each in meaning.read(text, span))
    return Term(text[slice(*span)], 0, readings[:1], exact=True)


def _in_notation(meaning: Meaning, notation: Any) -> Meaning:
    chosen = render.Notation.of(notation)
    if not chosen:
        return meaning
    paths = {}
    for label, path in _OWN_LABELS.items():
        name = name_of(chosen.label(label))
        if name is not None and chosen.label(label) != label:
            paths[key_of(name)] = (path,)
    return replace(meaning, notation=chosen, paths=paths)


def with_definitions(page: Page, where: Any) -> Page:
    """The page with each name of `where` defined. A number for a parameter sets its value."""
    if where is None:
        return page
    if not isinstance(where, Mapping):
        raise ModelError(f"where is a dict such as {{'a': 'lam/mu'}}, not {where!r}")
    names = [_defined_name(key) for key in where]
    # Every name is made known first, since one definition may use another.
    meaning = page.meaning.defining(*(Definition(each, each) for each in names))
    meaning = meaning.seeing(*(each for each in where.values() if isinstance(each, str)))
    definitions, paths, settings = [], dict(meaning.paths), list(page.settings)
    for name, value in zip(names, where.values(), strict=True):
        interpretations = page.meaning.interpretations_of(name)
        if isinstance(value, str) and _PATH.fullmatch(value.strip()) and meaning.subject.model:
            ask(meaning.subject.model, value)
            paths[key_of(name)] = (value.strip(),)
            continue
        if isinstance(value, str):
            body = meaning.read(value)[0].expr
        else:
            body = as_written(_as_sympy(value, plain(name)))
        if not isinstance(body, sp.Expr):
            raise ModelError(f"{plain(name)} must be defined as a value, not as {plain(body)}")
        if not names_in(body) and interpretations and not interpretations[0].path and not name.args:
            settings.append(sp.Eq(name, body))
        else:
            definitions.append(Definition(name, body))
    meaning = replace(
        page.meaning.defining(*definitions), paths=paths, symbol_keys=meaning.symbol_keys
    )
    return replace(page, meaning=meaning, settings=tuple(settings))


def _defined_name(key: Any) -> sp.Basic:
    text = getattr(key, "name", key)
    if not isinstance(text, str):
        raise ModelError(f"a key of where is a name, not {key!r}")
    word = re.fullmatch(r"[A-Za-z]\w*", text, re.ASCII)
    name = name_of(re.sub(r"^(p|P|pi)_?(\d)$", r"\1_\2", text))
    if name is None and word:
        return Written(text, real=True)
    if name is None or not is_name(name):
        raise ParseError(f"{text!r} in where is not a name, such as a, rho or p_0")
    return name


def _check(claim: Any, page: Page) -> Report:
    if isinstance(claim, Distribution):
        raise ModelError(
            "a claim is a formula, not a distribution: ask it for its mean() or tail()"
        )
    if isinstance(claim, Derivation) and page.target is not None:
        return _check_result(claim, page)
    if isinstance(claim, sp.Eq):
        claim = claim.rhs if page.target is not None else [claim.lhs, claim.rhs]
    if isinstance(claim, float | Decimal | sp.Float) and sp.Float(claim).is_finite:
        # A float is a decimal that was typed, or else is good to about twelve digits.
        claim = str(claim) if isinstance(claim, Decimal) else repr(float(f"{float(claim):.12g}"))
    if isinstance(claim, str):
        return _check_text(claim, page, Lines.UNKNOWN)
    lines = list(claim) if isinstance(claim, Sequence) and not isinstance(claim, bytes) else [claim]
    if len(lines) > MOST_LINES:
        raise LimitError(f"the working passes the limit of {MOST_LINES:,} lines")
    if any(isinstance(each, str) for each in lines):
        texts = (
            each if isinstance(each, str) else plain(_as_sympy(each, "a line"), MOST_CHARACTERS)
            for each in lines
        )
        return _check_text(
            "\n".join(" ".join(each.split("\n")) for each in texts), page, Lines.STEPS
        )
    return _check_values([as_written(_as_sympy(each, "the claim")) for each in lines], page)


def _check_result(result: Derivation, page: Page) -> Report:
    """A result of the user's own is claimed under its own conditions, and rests on its premises."""
    value = as_written(result.value)
    known = [
        as_written(each) for each in result.given if each.free_symbols <= result.value.free_symbols
    ]
    page.settings += tuple(known)
    report = _check_values([value], page)
    own = [step for step in result.steps if step.kind is Kind.PREMISE]
    return report.reworded(premises=tuple(plain(each) for step in own for each in step.statements))


def _check_text(text: str, page: Page, lines: Lines) -> Report:
    text = guarded(text, lambda: expand_macros(text.replace("\r\n", "\n")))
    return report_on(page.mark(text, lines))


def _check_values(values: list[sp.Basic], page: Page) -> Report:
    if values and not isinstance(values[0], sp.Expr):
        return _check_text(plain(values[0], MOST_CHARACTERS), page, Lines.SPACES)
    terms = [Term(plain(each), k, (Formula(each),)) for k, each in enumerate(values)]
    chain = Chain(tuple(terms if page.target is None else [page.target, *terms]), page.settings)
    question = page.meaning.subject.question
    links = mark(Task(chain, page.meaning, question=question))[0] if len(chain.terms) > 1 else []
    return report_on([replace(each, line=each.position + 1) for each in links])
