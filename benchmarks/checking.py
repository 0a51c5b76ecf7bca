"""Documents of 100 and 1,000 different formulas on three models, against the yardstick."""

import tempfile
from itertools import cycle, islice
from pathlib import Path

from measure import in_yardsticks

SERVERS = r"\frac{a^c p_0}{c!\,(1-\rho)}"
CLAIMS = [
    ("M/M/1 number.mean", r"\frac{\rho}{1-\rho}"),
    ("M/M/1 wait.mean", r"\frac{\rho}{\mu-\lambda}"),
    ("M/M/1 sojourn.tail", r"e^{-(\mu-\lambda)t}"),
    ("M/M/1 number.pmf", r"(1-\rho)\rho^n"),
    ("M/M/c prob_wait", SERVERS),
    ("M/M/c wait.mean", rf"{SERVERS}\frac{{1}}{{c\mu-\lambda}}"),
    ("M/M/c utilization", r"\frac{\lambda}{c\mu}"),
    ("M/G/1 wait.mean", r"\frac{\lambda E[S^2]}{2(1-\rho)}"),
    ("M/G/1 busy_period.mean", r"\frac{E[S]}{1-\rho}"),
    ("M/M/1 queue_length.mean", r"\frac{\rho}{1-\rho}"),  # wrong, so that hints are timed too
]


def document(count):
    """Each formula is multiplied by its own spelling of 1, so that no two are the same text."""
    claims = enumerate(islice(cycle(CLAIMS), count), 2)
    return "".join(
        f"% symq: {question}\n"
        f"\\[ {formula} \\cdot \\frac{{{k}\\lambda+\\lambda}}{{{k + 1}\\lambda}} \\]\n"
        for k, (question, formula) in claims
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        for count in (100, 1000):
            path = Path(folder) / f"{count}.tex"
            path.write_text(document(count))
            job = f"import symq as sq\nsq.check_document({str(path)!r})"
            run = in_yardsticks(job, cutoff=600)
            print(f"{count} formulas | {run.seconds:.0f}x | {run.megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
