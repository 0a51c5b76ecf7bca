"""A line such as "stable ⇔ λ < μ" as a sentence, with only its formula displayed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from symq.render.blocks import Block, Display, Paragraph, Span

_PROPERTY = re.compile(
    r"(?:\\text\{(not )\})?\\text\{([a-z ]*(?:stable|recurrent|transient|reversible|periodic"
    r"|irreducible|ergodic|explosive))\}\s*(?:\\iff (.*))?",
    re.DOTALL,
)
_STATES_A_CONDITION = re.compile(r"\b(if|when)\b[^.]*:$")


def in_words(blocks: Sequence[Block]) -> Iterator[Block]:
    """The blocks, with each property of the model moved into the sentence that leads to it.

    >>> line = Display(((r"\\text{stable}", r"\\iff a < 1"),))
    >>> sentence, formula = in_words([Paragraph((Span("Hence"),)), line])
    >>> "".join(each.words for each in sentence.spans), formula.rows
    ('Hence the system is stable exactly when', (('', 'a < 1'),))
    """
    rest = list(blocks)
    while rest:
        block = rest.pop(0)
        line = rest[0] if rest and isinstance(rest[0], Display) else Display((("", ""),))
        found = _PROPERTY.fullmatch(" ".join(line.rows[0]).strip())
        if not (found and isinstance(block, Paragraph)):
            yield block
        elif found[3]:
            yield _leading_to(block, f"{found[2]} exactly when", is_condition=True)
            rest[0] = replace(line, rows=(("", found[3]), *line.rows[1:]))
        elif line.rows[1:] or line.number or line.label:
            yield block
        else:
            yield _leading_to(block, (found[1] or "") + found[2], is_condition=False)
            rest[0] = replace(line, rows=())


def _leading_to(sentence: Paragraph, words: str, is_condition: bool) -> Paragraph:
    said = "".join(each.words for each in sentence.spans)
    subject = "the system" if "stable" in words else "the chain"
    *spans, last = sentence.spans
    if said.endswith((" is", " are")):
        more = f" {words}"
    elif not said.endswith(":"):
        more = f" {subject} is {words}"
    elif is_condition and _STATES_A_CONDITION.search(said):
        more = ", that is, when"
    else:
        more = f". So {subject} is {words}"
    last = replace(last, words=last.words.removesuffix(":")) if said.endswith(":") else last
    return replace(sentence, spans=(*spans, last, Span(more)))
