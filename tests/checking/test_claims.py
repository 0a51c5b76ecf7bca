"""Formulas as notes and homework type them. Each verdict is model-labelled."""

from functools import cache
from pathlib import Path

import pytest

import symq as sq
from symq.checking.documents.comments import read_request
from symq.cli.models import load_model
from symq.queues.paths import ask

# These verdicts were held against a brute-force solve of each model.
SAMPLES = [
    ("M/M/1", "number.mean", r"\mathbb{E}[N] &= \frac\rho{1-\rho}, \label{eq:mean}", {}, True),
    ("M/M/1", "queue_length.mean", r"Lq = λ²/[μ(μ − λ)]", {}, True),
    ("M/M/1", "wait.mean", r"Wq = lambda/(mu*(mu-lambda))", {}, True),
    ("M/M/1", "wait.mean", r"W_q = \frac{1}{\mu-\lambda}", {}, False),
    ("M/M/1", "number.tail", r"\Pr\{N > k\} = \rho^k", {"k": "n"}, False),
    ("M/M/1", "number.pmf", r"\pi_n = \rho^{n}(1-\rho)", {}, True),
    (
        "M/M/1",
        "number.pgf",
        r"P(z) = \frac{(1-\rho)\mu(1-z)}{\mu - \lambda z^2 + \lambda z - \mu z}",
        {},
        False,
    ),
    ("M/M/1", "wait.tail", r"P(Wq > t) = ρ·exp(−μ(1−ρ)t)", {}, True),
    ("M/M/1", "number.variance", r"\operatorname{Var}(N) = \rho(1-\rho)^{-2}", {}, True),
    (
        "M/M/c",
        "prob_empty",
        r"\pi_0 = \left(\sum_{i=0}^k \frac{a^i}{i!} + \frac{a^k}{k!(1-\rho)}\right)^{-1}",
        {"a": "lam/mu", "k": "c", "rho": "lam/(c*mu)"},
        False,
    ),
    (
        "M/M/c",
        "prob_empty",
        r"p_0 = \biggl[\sum_{n=0}^{c-1}\frac{(c\rho)^n}{n!} + "
        r"\frac{(c\rho)^c}{c!}\frac1{1-\rho}\biggr]^{-1}",
        {"rho": "lam/(c*mu)"},
        True,
    ),
    ("M/M/c", "prob_wait", r"Pw = a^c/(c!·(1−ρ)) · P₀", {"a": "lam/mu", "rho": "lam/(c*mu)"}, True),
    (
        "M/M/c",
        "queue_length.mean",
        r"L_q = \frac{a^{c+1}}{c!\,(1-a/c)^2} P_0",
        {"a": "lam/mu"},
        False,
    ),
    (
        "M/M/c",
        "wait.mean",
        r"E[W] = \frac{(c\rho)^c p_0}{c!\,c\mu(1-\rho)^2}",
        {"rho": "lam/(c*mu)"},
        True,
    ),
    (
        "M/M/c/c",
        "prob_loss",
        r"B(c,a) = {{a^c / c!} \over \displaystyle\sum_{k=0}^c {a^k \over k!}}",
        {"a": "lam/mu"},
        True,
    ),
    ("M/M/c/c", "prob_loss", r"B = \frac{a^c/c!}{\sum_{i=1}^{c} a^i/i!}", {"a": "lam/mu"}, False),
    (
        "M/M/1/K",
        "number.mean",
        r"L = \begin{cases} \frac{\rho}{1-\rho} - \frac{(K+1)\rho^{K+1}}{1-\rho^{K+1}} & "
        r"\rho \neq 1 \\ K/2 & \rho = 1 \end{cases}",
        {},
        True,
    ),
    ("M/M/1/K", "prob_loss", r"p_K = \frac{(1-\rho)\rho^K}{1-\rho^{K}}", {}, False),
    ("M/M/1//N", "number.pmf", r"p_n = {N \choose n} n!\,(\lambda/\mu)^n p_0", {}, True),
    (
        "M/M/1//N",
        "sojourn.mean",
        r"\mathbf{E}(T) = \frac{N}{\lambda} - \frac{1}{\lambda}",
        {},
        False,
    ),
    ("M/G/1", "wait.mean", r"\mathbb{E}[W] = \frac{\lambda\,\mathbb{E}[S^2]}{2(1-\rho)}", {}, True),
    ("M/G/1", "wait.mean", r"E[W] = \frac{\lambda E[S]^2}{2(1-\rho)}", {}, False),
    ("M/G/1", "wait.mean", r"W_q = \frac{1+C_s^2}2 \frac\rho{1-\rho}\, \mathbb E[S]", {}, True),
    (
        "M/G/1",
        "number.mean",
        r"L = \rho + \frac{\lambda^2\sigma^2}{2(1-\rho)}",
        {"sigma": "sqrt(ES2 - ES^2)"},
        False,
    ),
]
MARKS = {"=": {"proved"}, "~": {"proved", "tested"}, "!": {"refuted"}}
model_named = cache(load_model)


@cache
def result(model, question):
    return ask(model_named(model), question) if model else None


def spellings():
    request = None
    for line in (Path(__file__).parent / "spellings.txt").read_text("utf-8").splitlines():
        if line.startswith("#"):
            request = read_request(line[1:])
        elif line[:1] in MARKS:
            yield pytest.param(request, line[2:], MARKS[line[0]], id=f"{request} {line[2:]}")


@pytest.mark.parametrize(("model", "question", "text", "where", "holds"), SAMPLES)
def test_sample_claim(model, question, text, where, holds):
    verdict = sq.check(text, result(model, question), where=where)
    assert verdict.status == ("proved" if holds else "refuted")
    assert verdict.reading
    if not holds:
        assert verdict.counterexample.claimed != verdict.counterexample.actual


@pytest.mark.parametrize(("request_", "text", "statuses"), list(spellings()))
def test_spelling(request_, text, statuses):
    verdict = sq.check(text, result(request_.model, request_.question), where=request_.where)
    assert verdict.status in statuses, verdict
