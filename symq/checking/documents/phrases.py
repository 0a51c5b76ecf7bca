"""English that may change what a formula beside it claims, and English that cannot.

No list of the first kind is complete, so words that are on neither list also count as a warning.
"""

import re
from collections.abc import Iterator

from symq.queues.notation import INFINITE, Kendall

FORMULA = "∎"
"""Stands for a formula among the words."""


def _any(*patterns: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(patterns)})\w*", re.IGNORECASE)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_VARIANT = _any(
    "priorit|vacation|batch|bulk|balk|reneg|abandon|discourag|impatien|retrial|breakdown|setup",
    "set-up|feedback|tandem|network|(?:processor|time).shar|round.robin|LCFS|LIFO|SRPT|pre-?empt",
    "last.(?:come|in)|random order|discrete.time|slotted|transient|polling|state.dependent",
    "variant|modif|special case|self.service|ample",
)
_FIXED_SERVERS = _any("(?:single|one|two|three|1|2|3)[ -]servers?")
_MANY_SERVERS = _any("(?:two|three|several|multiple|many|multi|second|[2-9])[ -]?servers?")
_FINITE = _any(
    "(?:finite|limited|no) (?:buffer|capacity|waiting|room|population|source)|truncat",
    "room for|loss system|cleared|turned away",
)
_ENDLESS = _any("(?:infinite|unlimited|unbounded|large) (?:buffer|capacity|waiting|room|queue)")
_LAWS = {
    "M": _any("exponential(?:ly distributed)? (?:servi|size|job|case)"),
    "D": _any(r"deterministic|(?:constant|fixed)[ -](?:servi|size|length)|takes? exactly"),
    "E": _any(
        r"Erlang(?:-\w)? (?:servi|distrib)|hyper-?exponential|Pareto|uniform(?:ly distr| on)"
    ),
}
DENIED = _any("wrong|incorrect|mistake|erro(?:r|neous)|false|tempt|na[iï]ve|guess|misprint|typo")
UNASSERTED = _any(
    r"not(?! only| depend| count| includ| yet| in service| being| hard| difficult)\b|\w+n't\b",
    "approximat|roughly|(?:heavy|light).(?:traffic|load)|asymptotic|in the limit|doubl|halv|twice",
    "tripl|instead|replac|given that|those who|(?:who|that) (?:do|must|have to)|delayed",
    r"conditional|conditioned|non-?empty|would|were\b|faster|slower|pooled|separate|per ?cent",
    "rais(?:e|ing)|increasing|reducing|scaling|speeding|splitting|merging",
    "in units of|normali[sz]ed (?:time|delay|wait)",
)
SUPPOSING = _any(r"suppos|assum|imagine|now consider|consider now|from now on|henceforth")
_CONDITION = re.compile(
    r"\b(?:if|when(?:ever)?|unless|provided|suppos\w+|assum\w+|under|in the case|in case"
    r"|(?:^|(?<=[.,;] ))(?:with|for|at|without))\b(?P<clause>(?:(?!\bthen\b|\bwe\b)[^,;:.∎])*)",
    re.IGNORECASE,
)
_MARKUP = re.compile(
    r"\\(?:begin|end|label|\w*ref|cite\w*|index|[vh]space|usepackage|documentclass)\*?"
    r"(?:\[[^\]]*\])?\{[^{}]*\}|\\[A-Za-z]+|\{#[^{}]*\}|@[\w:-]+|<[^<>]*>|['’]s\b"
)
_ENDINGS = re.compile(r"(?:ies|ied|ing|es|ed|ly|s|e|y)$")


def _stem(word: str) -> str:
    return _ENDINGS.sub("", word) if len(word) > 3 else word


_GRAMMAR = _words(
    """a an the this that these those it its we us our you is are be been was has have of to in on
    by as and or so i e eq eqn not only all any each every there which such"""
)
_STEADY = _GRAMMAR | _words(
    """stable stability steady state equilibrium stationary ergodic queue queueing queuing system
    model long run condition holds satisfied met exists converges series sum apply use little law
    formula theorem pasta fcfs fifo first come served out discipline order poisson arrival arrivals
    arrive customers jobs rate rates mean service time times independent exponential general load
    less than below process assumption assumptions notation result definition waiting wait number
    length sojourn response variance utilization utilisation"""
)
_FAMILIAR = _STEADY | _words(
    """about above according add again algebra also amount analysis answer application argument at
    average balance basic because become before begin behaviour behavior between birth block both
    busy calculate calculation call can capacity carried chain chapter characteristic check
    classical clearly closed coefficient collect combine compute conclude consequently corollary
    correspond count cumulative cut death define definition delay denote density departure
    derivation derivative derive determine diagram differentiate directly distribution divide do
    does easily easy effective empty equal equation equivalently erlang evaluate example exceed
    exercise expectation expected expression fact famous final find finish flow follow for form
    formulae fraction from full function further generating geometric get give given hence here
    homework how idle identity immediately imply include insert integrate intensity interest into
    introduction just key khinchin khinchine know known laplace last lead leave lecture left lemma
    let likewise limiting line long loss lost main markov markovian measure metric moment more
    moreover multiply must namely next normalisation normalise normalization normalize note now
    obtain offered one other over overview packet part per performance plug plus pollaczek present
    probability problem proof property proportion proposition prove put quantity question random
    read rearrange recall relation remain request residual respectively result second section see
    server sheet show similarly simple simplify simply since single solution solve spend spent
    square standard start stay step stieltjes substitute substitution summary summing putting
    getting plugging tail take term then therefore throughput thus together total traffic
    transform turn tutorial unit until up using value variation via way week well what whence
    where while will with work write yield"""
)
_FAMILIAR_STEMS = frozenset(map(_stem, _FAMILIAR))


def _plain_words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]{2,}", _MARKUP.sub(" ", text).lower())


def unfamiliar(text: str) -> list[str]:
    """The words that are not part of the bare statement of a standard result."""
    return [each for each in _plain_words(text) if _stem(each) not in _FAMILIAR_STEMS]


def conditions(sentence: str) -> Iterator[str]:
    """The clauses such as `if the load is one half`; `if the queue is stable` limits nothing."""
    for found in _CONDITION.finditer(" ".join(_MARKUP.sub(" ", sentence).split()).lstrip("*-{} ")):
        if not _STEADY.issuperset(_plain_words(found["clause"])) or "%" in found["clause"]:
            yield " ".join(found[0].split()[:6])


def variants(text: str, model: Kendall | None) -> list[str]:
    """Words that describe a queue other than `model`."""
    patterns = [_VARIANT]
    if model is not None:
        patterns += [_MANY_SERVERS] if model.servers == "1" else []
        patterns += [_FIXED_SERVERS] if model.servers.isalpha() else []
        patterns += [_FINITE if model.capacity == model.population == INFINITE else _ENDLESS]
        patterns += [each for kind, each in _LAWS.items() if kind != model.service.kind]
    return [found[0] for each in patterns for found in each.finditer(text)]
