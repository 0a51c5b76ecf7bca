"""What a reader would object to in a printed working, found from the lines that are shown."""

import re
from collections import Counter
from itertools import pairwise

import sympy as sp

from symq.kernel import Facts, Kind
from symq.kernel.expressions.quantities import Iff, Member, Quantity, Restated, family_of
from symq.kernel.expressions.unknown_functions import Opaque
from symq.render import Notation
from symq.render.blocks import Paragraph
from symq.render.layout import Layout
from symq.render.statements import defined_by, mentioned_by
from symq.render.unicode import in_unicode
from symq.render.variables import variables_in
from symq.render.writers import text_spans

# Operators that the field reads without a definition: a mean, a probability, a transform, ...
_STANDARD = re.compile(r"\\mathbb|\\operatorname|\\text|\\mathcal|\\mathbf|[GfF]_|.*\^\{?\*")
_PRIVATE_WORDS = re.compile(
    r"\b(chances?|(a|the|its|mean) stay|gaps?|endless|letters?|whole numbers?|brute force"
    r"|work this out|(stationary|long-run|the|its|any|a) law(?! of))\b",
    re.IGNORECASE,
)
_MACHINE_PROSE = re.compile(
    r"\bAlso\b|\b(Simplify|Substitute|Evaluate)\b|\b([a-z]{2,}) \2\b|(?<!\.)[.,:] ?[,:]"
    r"|\w\.\.(?= |$)|\bMean of the (waiting|sojourn|queue|number)"
)
_MODEL = re.compile(r"\\to\b|next|pmatrix")
"""In a line that states the dynamics, and so gives the parameters their meaning."""
_FEWEST_WORDS_REPEATED = 7


def faults(result):
    """A description of each fault on the default page of `result`."""
    layout = Layout(result.page, Notation())
    lines = [each for each in layout.outline() if each.shown]
    paragraphs = [each for each in layout.working() if isinstance(each, Paragraph)]
    words = " ¶ ".join([str(result.title), *(text_spans(each.spans) for each in paragraphs)])
    found = {
        "undefined": _undefined(layout, lines),
        "two meanings": _ambiguous(layout, lines, words),
        "repeated": _repeated(layout, lines, words),
        "unused": _unused(layout, lines),
        "theorem not printed": _unprinted_theorems(layout, lines, words),
        "theorem in brackets": _bracketed_theorems(result, words),
        "heading repeated": _repeated_headings(result, paragraphs),
        "vocabulary": (each[0] for each in _PRIVATE_WORDS.finditer(words)),
        "prose": (each[0] for each in _MACHINE_PROSE.finditer(words)),
    }
    return [f"{kind}: {each}" for kind, cases in found.items() for each in dict.fromkeys(cases)]


def _stem(label):
    """The letter of a label as a sentence prints it: π for each of π, π₀ and π_n."""
    return in_unicode(label.replace("#", "")).lstrip("(")[:1]


def _is_mentioned(label, words):
    """Whether the words hold its letter, other than as the argument of a mean or a probability."""
    outside = re.sub(r"\b(E\[[^\]]*\]|P\([^)]*[=<>≤≥][^)]*\)|G_\(?\w+)", "", words)
    return bool(
        re.search(
            rf"(?<![A-Za-z_'])(?<![A-Z]/){re.escape(_stem(label))}(?![a-z]|/[A-Z\d∞c])", outside
        )
    )


def _undefined(layout, lines):
    """Symbols and random variables that no sentence or equation has introduced when first used."""

    def printed(sentence):
        return " " + text_spans(layout.spans(sentence))

    label = layout.printer.labels.of
    words = printed(layout.page.title) + printed(layout.page.introduction)
    # The variables of transforms, and the sizes that Kendall's notation names.
    known = {*"sz", *re.findall(r"(?<=/)[cKN]\b", words)}
    for piece in getattr(layout.page.introduction, "pieces", ()):
        known |= {_stem(label(e)) for e in getattr(piece, "free_symbols", ()) if _is_own(e)}
    for line in lines:
        step = line.step
        words += printed(line.opening) + printed(line.reason)
        known |= {_stem(label(family_of(each))) for each in defined_by(step) if _is_own(each)}
        rights = (each.rhs for each in step.statements if isinstance(each, sp.Eq))
        named = (family_of(each) or each for each in rights if step.kind == Kind.DEFINITION)
        known |= {_stem(label(each)) for each in named if each.is_Symbol}
        if step.kind == Kind.DEFINITION and _MODEL.search(layout.printer.show(step.statement)):
            known |= {_stem(label(each)) for each in step.statement.free_symbols}
        calls = (getattr(e, "arguments", e.args) for e in step.statement.atoms(Member, Opaque))
        arguments = sp.Tuple(step.case, *(each for group in calls for each in group))
        known |= {_stem(label(each)) for each in arguments.free_symbols if _is_variable(each)}
        symbols = sorted(label(each) for each in step.statement.free_symbols if _is_own(each))
        variables = (label(Quantity(each)) for each in variables_in(step.statement))
        for each in (*symbols, *variables):
            if _stem(each) not in known and not _is_mentioned(each, words):
                yield in_unicode(each.replace("#1", "n"))


def _is_own(named):
    """Whether it has a symbol of its own, and is not a standard operator applied to a variable."""
    symbol = family_of(named) or named
    return not (_STANDARD.match(symbol.name) or re.match("E[A-Z]", symbol.name))


def _is_variable(symbol):
    return not isinstance(symbol, Quantity) and len(symbol.name) == 1


def _ambiguous(layout, lines, words):
    """Labels that two definitions give to different things, or an index shares with a value."""
    facts, meanings = Facts(layout.page.steps), {}
    for line in lines:
        statement = line.step.statement
        for left in defined_by(line.step) if line.step.kind == Kind.DEFINITION else ():
            if isinstance(left, Quantity) and not isinstance(left, Restated):
                label, value = layout.printer.show(left), facts.unfold(left)
                if meanings.setdefault(label, value) != value:
                    yield label
        operators = statement.atoms(sp.Sum, sp.Product, sp.Integral)
        bound = {layout.printer.show(index) for each in operators for index in each.variables}
        for each in line.step.statements:
            yield from bound & {layout.printer.show(symbol) for symbol in each.free_symbols}
    introduced = Counter(
        name for name, _ in set(re.findall(r"\bLet (\S+) be (the [^.,:]*)", words))
    )
    yield from (name for name, count in introduced.items() if count > 1)


def _repeated(layout, lines, words):
    show = layout.printer.show
    printed = Counter((show(each.step.statement), show(each.step.case)) for each in lines)
    yield from (statement for (statement, _), count in printed.items() if count > 1)
    sentences = Counter(each.strip() for each in re.split(r"[.:¶]", words))
    long = (each for each in sentences if len(each.split()) >= _FEWEST_WORDS_REPEATED)
    yield from (each for each in long if sentences[each] > 1)


def _unused(layout, lines):
    """Quantities that a part of the working arrives at, but on which nothing later rests."""
    for line, after in pairwise(lines):
        step = line.step
        is_outcome = step.section != after.step.section and len(step.statements) == 1
        is_outcome = is_outcome and not _MODEL.search(layout.printer.show(step.statement))
        is_outcome = is_outcome and not after.reason[:1].islower()
        if not is_outcome or line.recalled or line.conditions or isinstance(step.statement, Iff):
            continue
        later = layout.page.steps[layout.page.steps.index(step) + 1 :]
        formulas = sp.Tuple(*(e for each in later for e in (each.statement, *mentioned_by(each))))
        # A later line may put the value into an earlier formula, without naming it.
        reworked = {family_of(each) for other in later for each in defined_by(other)}
        earlier = (e for e in layout.page.steps if reworked & {*map(family_of, defined_by(e))})
        used = {each.name for each in formulas.atoms(Quantity)}
        used |= {family_of(each).name for other in earlier for each in mentioned_by(other)}
        used |= {each.label for each in formulas.atoms(Opaque)}
        for left in defined_by(step):
            is_differentiated = set(variables_in(left)) & set(variables_in(formulas))
            # A theorem may take a distribution, or a table of values, as it stands.
            is_taken = after.step.theorem and (variables_in(left) or step.statement.rhs.is_Matrix)
            is_entry = any(rf"\vec{{{family_of(left).name.partition('_')[0]}}}" in e for e in used)
            if not (family_of(left).name in used or is_differentiated or is_taken or is_entry):
                yield in_unicode(layout.printer.show(left))


def _unprinted_theorems(layout, lines, words):
    """A named theorem is cited, unless it only serves a known fact; any other is put in words."""
    known = (each for each in layout.page.recalled if each.is_elementary)
    exempt = {step for each in known for step in each.steps}
    for step in layout.page.steps:
        cited = step.theorem
        if cited and cited.named and step not in exempt:
            yield from [cited.name] * (cited.name.lower().removeprefix("the ") not in words.lower())
    for line in lines:
        cited = line.step.theorem
        if cited and not (cited.named or line.recalled or layout.reason(line)):
            yield cited.name


def _bracketed_theorems(result, words):
    names = {each.theorem.name.removeprefix("the ") for each in result.steps if each.theorem}
    return sorted(e for e in names if re.search(rf"\((by )?(the )?{re.escape(e)}\)", words))


def _repeated_headings(result, paragraphs):
    said = {str(result.title).lower()}
    for paragraph in paragraphs:
        heading = text_spans(e for e in paragraph.spans if e.style == "strong").lower().rstrip(".")
        rest = text_spans(e for e in paragraph.spans if e.style != "strong").lower()
        if heading and (heading in said or heading in rest):
            yield heading
        said.add(heading)
