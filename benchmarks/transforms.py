"""Moments and inversion of the Pollaczek-Khinchine transform, beside SymPy's own calls."""

from measure import measure

CUTOFF = 60
SYMBOLS = """
import sympy as sp
lam, mu, mu1, mu2, p, s, t = sp.symbols("lam mu mu1 mu2 p s t", positive=True)
k = sp.Symbol("k", integer=True, positive=True)
service, mean = {law}
wait = (1 - lam * mean) * s / (s - lam * (1 - service))
"""
DISTRIBUTIONS = {
    "M/H2/1": "p * mu1 / (mu1 + s) + (1 - p) * mu2 / (mu2 + s), p / mu1 + (1 - p) / mu2",
    "M/Ek/1": "(k * mu / (k * mu + s))**k, 1 / mu",
    "M/E3/1": "(3 * mu / (3 * mu + s))**3, 1 / mu",
}
MOMENTS = (
    "[law.moment(j).expr for j in (1, 2, 3)]",
    "[sp.limit(wait.diff(s, j), s, 0) for j in (1, 2, 3)]",
)
TAIL = "law.tail().expr", "sp.inverse_laplace_transform((1 - wait) / s, s, t)"
JOBS = [("M/H2/1", "moments", MOMENTS), ("M/Ek/1", "moments", MOMENTS), ("M/E3/1", "tail", TAIL)]


def main():
    print("wait of | symq | memory | SymPy | ratio")
    for notation, what, (ours, theirs) in JOBS:
        job = f'law = sq.queue("{notation}").wait\n{ours}'
        run = measure(job, "import symq as sq", repeats=3)
        peer = measure(theirs, SYMBOLS.format(law=DISTRIBUTIONS[notation]), cutoff=CUTOFF)
        over = "" if peer.finished else "> "
        print(
            f"{notation} {what} | {run.seconds:.2f} s | {run.megabytes:.0f} MB | "
            f"{over}{peer.seconds:.1f} s | {over}{peer.seconds / run.seconds:.0f}x",
            flush=True,
        )


if __name__ == "__main__":
    main()
