"""Over the course and a grid of models and questions, a page reads as the style asks."""

import runpy
from pathlib import Path

import matplotlib
import pytest
import sympy as sp
from support.page_audit import faults

import symq as sq
from symq.derivation import Working
from symq.kernel import theorem
from symq.kernel.expressions.quantities import Quantity

CHAPTERS = sorted((Path(__file__).parents[2] / "derivations").glob("*.py"))
QUEUES = ["M/M/1", "M/M/c", "M/M/1/K", "M/M/c/c", "M/M/inf", "M/M/1//N", "M/G/1", "M/D/1", "G/M/1"]
QUESTIONS = ["number.mean", "wait.mean", "sojourn.mean", "number.pgf", "utilization"]
CHAIN = [["1-a", "a", 0], [0, "1-b", "b"], ["1/2", 0, "1/2"]]
SERVICES = [sq.Exponential("mu1"), sq.Exponential("mu2")]
RUIN = sq.BirthDeath("p", "1-p", capacity="N", discrete=True)


def mean_wait(notation, **options):
    return sq.queue(notation, **options).wait.mean()


OTHERS = {
    "M/H2/1": lambda: sq.queue("M/H2/1").wait.mean(),
    "M/G/inf": lambda: sq.queue("M/G/inf").number.pmf(),
    "M/G/c/c": lambda: sq.queue("M/G/c/c").prob_loss(),
    "M/D/1 transform": lambda: sq.queue("M/D/1").wait.lst(),
    "busy period": lambda: sq.queue("M/M/1").busy_period.mean(),
    "conditional wait": lambda: sq.queue("M/M/1").wait.given("W > 0").mean(),
    "residual moment": lambda: sq.General("X").residual().moment("k"),
    "stationary": lambda: sq.DTMC(CHAIN).stationary(),
    "hitting time": lambda: sq.DTMC(CHAIN).hitting_time(0, [2]).mean(),
    "tandem": lambda: sq.tandem("lam", ["mu1", "mu2"]).sojourn.mean(),
    "priority": lambda: sq.PriorityQueue(["lam1", "lam2"], SERVICES).job_class(1).wait.mean(),
    "vacations": lambda: sq.queue("M/G/1", vacation=sq.General("V")).wait.mean(),
    "M/M/c tail": lambda: sq.queue("M/M/c").sojourn.tail(),
    "M/M/inf variance": lambda: sq.queue("M/M/inf").number.variance(),
    "M/E2/1": lambda: sq.queue("M/E2/1").wait.mean(),
    "numbers": lambda: sq.queue("M/M/2/4", arrival=3, service=2).wait.mean(),
    "values": lambda: sq.queue("M/M/c").wait.mean().subs(lam=9, mu=5, c=2),
    "Erlang variance": lambda: sq.Erlang("k", "mu").variance(),
    "Poisson pgf": lambda: sq.Poisson("a").pgf(),
    "sum": lambda: (sq.Exponential("a") + sq.Exponential("b")).pdf(),
    "branching": lambda: sq.BranchingProcess(sq.Geometric("p")).extinction_probability(),
    "transient": lambda: sq.CTMC([["-a", "a"], ["b", "-b"]]).transient(0),
    "ruin": lambda: RUIN.hitting_probability("i", ["N"], before=[0]),
    "derivative": lambda: sq.queue("M/M/1").number.mean().diff("rho"),
    "closed": lambda: sq.ClosedNetwork(2, ["mu1", "mu2"]).throughput(),
    "solve": lambda: sq.queue("M/M/1").sojourn.mean().solve("lam", equals="w"),
    "staffing": lambda: sq.queue("M/M/c/c").prob_loss().smallest("c", at_most=0.1, a=2),
    "comparison": lambda: mean_wait("M/D/1") < mean_wait("M/M/1"),
    "two loads": lambda: mean_wait("M/M/1") + mean_wait("M/M/1", service="nu"),
    "marginal cost": lambda: sq.formula("h*W + c*mu", W=mean_wait("M/M/1")).diff("mu"),
    "heavy traffic": lambda: sq.formula("(1 - rho)*W", W=mean_wait("M/G/1")).limit("rho", to=1),
    "light traffic": lambda: mean_wait("M/G/1").series("lam", at=0, terms=2),
    "decimals": lambda: sq.DTMC([[0.7, 0.3], [0.4, 0.6]]).stationary(),
    "M/M/c transform": lambda: sq.queue("M/M/c").wait.lst(),
    "Geo/Geo/1": lambda: sq.queue("Geo/Geo/1").number.mean(),
    "processor sharing": lambda: sq.queue("M/G/1", discipline="PS").sojourn.mean(),
    "bulk service": lambda: sq.queue("M/M^b/1").wait.mean(),
    "stability": lambda: sq.tandem("lam", ["mu1", "mu2"]).stability(),
}


@pytest.mark.parametrize("notation", QUEUES)
def test_the_pages_of_a_queue(notation):
    queue = sq.queue(notation)
    assert [f"{e}: {fault}" for e in QUESTIONS for fault in faults(sq.ask(queue, e))] == []


@pytest.mark.parametrize("name", OTHERS)
def test_the_pages_of_other_models(name):
    assert faults(OTHERS[name]()) == []


@pytest.mark.course
@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_the_pages_of_the_course(chapter, monkeypatch):
    results = []
    matplotlib.use("agg")
    derive = sq.Chapter.derive

    def noted(self, result, steps=True, *rest, **named):
        results.extend([result] * bool(steps))
        return derive(self, result, steps, *rest, **named)

    monkeypatch.setattr(sq.Chapter, "derive", noted)
    for picture in ("plot", "figure", "diagram"):
        monkeypatch.setattr(sq.Chapter, picture, lambda *arguments, **named: None)
    runpy.run_path(str(chapter))
    assert results
    assert [f"{each.title}: {fault}" for each in results for fault in faults(each)] == []


x = sp.Symbol("x")
A, B, U = (Quantity(each) for each in "ABu")
ASIDE = Working("An aside").define(B, x + 1, "Take").done().steps[0]
SAID = "The first of these terms is equal to"


@theorem("Someone's theorem", "It doubles.")
def doubling(value):
    return 2 * value


@pytest.mark.parametrize(
    "write, fault",
    [
        (lambda w: w.define(A, x * U, "Let"), "undefined: u"),
        (lambda w: w.define(Quantity(r"\mathbb{E}[Y]"), x, "Then"), "undefined: Y"),
        (lambda w: w.define(A, x, "The chance is"), "vocabulary: chance"),
        (lambda w: w.define(A, x, "Also"), "prose: Also"),
        (lambda w: w.record(ASIDE).define(A, x, "Then"), "unused: B"),
        (lambda w: w.define(B, x, f"{SAID}.").define(A, B, f"Next. {SAID}."), f"repeated: {SAID}"),
        (lambda w: w.define(A, x + sp.Integral(x, (x, 0, 1)), "Let"), "two meanings: x"),
        (
            lambda w: w.apply(doubling(x), A, "It doubles (Someone's theorem)."),
            "theorem in brackets: Someone's theorem",
        ),
    ],
)
def test_the_audit_finds_each_kind_of_fault(write, fault):
    assert faults(write(Working("A formula in x")).done()) == [fault]
