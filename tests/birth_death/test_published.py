"""Figures that other projects publish, each within that project's own tolerance."""

import pytest

import symq as sq

OCTAVE = "github.com/mmarzolla/queueing"
WORKFORCE = "github.com/rodrigo-arenas/pyworkforce"
CORTEX = "github.com/VividCortex/approx-queueing-theory"
ROSSETTI = "github.com/rossetti/RossettiArenaBook"
QSA = "github.com/Queueing-Systems-Assistance/qsa-calculator"

FIGURES = {
    "kendall-01": (OCTAVE, "M/M/2", 9, 5, "queue_length.mean", 7.674, 1e-3),
    "kendall-02": (OCTAVE, "M/M/2", 9, 5, "sojourn.mean", 1.053, 1e-3),
    "kendall-05": (OCTAVE, "M/M/4/6", 50, 10, "prob_loss", 0.293543, 1e-6),
    "kendall-08": (OCTAVE, "M/M/1/10", 1, 1, "number.mean", 5, 1e-7),
    "kendall-10": (WORKFORCE, "M/M/14", "10/3", "1/3", "prob_wait", 0.174, 5e-4),
    "kendall-11": (WORKFORCE, "M/M/14", "10/3", "1/3", "utilization", 0.714, 5e-4),
    "kendall-13": (CORTEX, "M/M/8", 7.2, 1, "queue_length.mean", 6.313797, 1e-6),
    "kendall-15": (ROSSETTI, "M/M/2//5", 0.1, 0.25, "number.mean", 1.661, 5e-4),
    "kendall-16": (ROSSETTI, "M/M/2//5", 0.1, 0.25, "utilization", 0.668, 5e-4),
    "kendall-18": (QSA, "M/M/1/3", 0.2, 0.8, "throughput", 0.19764705882352943, 1e-10),
    "kendall-20": (QSA, "M/M/3//6", 3, 4, "prob_wait", 0.3978689639537518, 1e-10),
    "kendall-21": (QSA, "M/M/3//6", 3, 4, "sojourn.mean", 0.29845839945590574, 1e-10),
    "kendall-23": (QSA, "M/M/1/3/10", 3, 4, "number.mean", 2.8108852910781947, 1e-10),
    "kendall-25": (QSA, "M/M/3/3/4", 1, 2, "prob_empty", 0.2, 1e-10),
    "kendall-26": (QSA, "M/M/3/3/4", 1, 2, "number.mean", 1.3, 1e-10),
}


@pytest.mark.parametrize("name", FIGURES)
def test_published_figure(name):
    source, notation, arrival, service, question, figure, tolerance = FIGURES[name]
    result = sq.ask(sq.queue(notation, arrival, service), question)
    assert float(result) == pytest.approx(figure, abs=tolerance), source
