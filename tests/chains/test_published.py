"""Numbers that other projects publish, each under the name of its source.

octave: the `queueing` package, github.com/mmarzolla/queueing (dtmc.m, dtmcfpt.m, dtmcmtta.m,
ctmc.m). butools: github.com/ghorvath78/butools (DTMCSolve). pydtmc:
github.com/TommasoBelluzzo/PyDTMC (test fixtures). markovchain: github.com/spedygiorgio/markovchain
(testctmc.R). sympy: github.com/sympy/sympy (test_stochastic_process.py).
"""

import pytest
from support.chains import gambler

import symq as sq

URN = {(k, k + 1): 1 - k / 4 for k in range(4)} | {(k, k - 1): k / 4 for k in range(1, 5)}
THREE = [[0.1, 0.5, 0.4], [0.9, 0.1, 0], [0.3, 0.3, 0.4]]
SIX = [
    [-1, 0.4, 0.6, 0, 0, 0],
    [2, -3, 0, 0.4, 0.6, 0],
    [3, 0, -4, 0, 0.4, 0.6],
    [0, 2, 0, -2, 0, 0],
    [0, 3, 2, 0, -5, 0],
    [0, 0, 3, 0, 0, -3],
]
STIFF = {
    **{(0, 7): 100, (0, 8): 0.1, (1, 0): 0.2, (1, 6): 100, (2, 1): 0.3, (3, 2): 0.4},
    **{(4, 3): 0.5, (5, 4): 0.6, (6, 5): 5, (6, 7): 0.2, (7, 5): 5, (7, 8): 0.1},
}
LINE = {(k, k + 1): 0.25 for k in range(4)} | {(k + 1, k): 0.2 for k in range(4)}

PUBLISHED = {
    "octave-dtmc-01": (
        lambda: sq.DTMC(URN).stationary(),
        [0.0625, 0.25, 0.375, 0.25, 0.0625],
        1e-12,
    ),
    "octave-dtmc-02": (lambda: sq.DTMC(URN).hitting_time(0, 4).mean(), 21.3333, 1e-4),
    "octave-dtmc-04": (lambda: sq.DTMC(gambler(4, 0.5)).hitting_probability(1, 0), 0.75, 1e-12),
    "octave-dtmc-05": (lambda: sq.DTMC(gambler(4, 0.5)).hitting_time(2, [0, 4]).mean(), 4, 1e-12),
    "butools-dtmc-07": (lambda: sq.DTMC(THREE).stationary(), [0.409091, 0.318182, 0.272727], 1e-6),
    "pydtmc-dtmc-09": (
        lambda: sq.DTMC(gambler(5, 0.4)).hitting_probability(2, 0),
        0.81042654,
        1e-8,
    ),
    "octave-ctmc-01": (
        lambda: sq.CTMC(SIX).stationary(),
        [0.6578, 0.1315, 0.1315, 0.0263, 0.0263, 0.0263],
        1e-4,
    ),
    "octave-ctmc-03": (
        lambda: sq.CTMC(STIFF).transient(5, t=2),
        [3.83e-7, 0.0001938, 0.0654032, 0.2216998, 0.4016008, 0.3079701, 0.0030271, 9.98e-5, 5e-6],
        1e-5,
    ),
    "markovchain-ctmc-06": (
        lambda: sq.CTMC(LINE).transient(0, t=2.5),
        [0.61, 0.29, 0.081, 0.016, 0.003],
        5e-4,
    ),
    "sympy-ctmc-08": (
        lambda: sq.CTMC([[-1, 1, 0], [1, -1, 0], [0, 1, -1]]).transient([0, 0, 1], t=1),
        [0.19978820044686402, 0.43233235838169365, 0.36787944117144233],
        1e-12,
    ),
}


@pytest.mark.parametrize(("derive", "value", "tolerance"), PUBLISHED.values(), ids=PUBLISHED)
def test_published(derive, value, tolerance):
    result = derive()
    found = [float(each) for each in result] if isinstance(value, list) else float(result)
    assert found == pytest.approx(value, abs=tolerance)
    assert result.verify().status == "proved"
