"""Closed networks against the yardstick, and how the time grows with the population."""

from measure import in_yardsticks

TEN = "[Fraction(k + 2, 3) for k in range(10)]"
BRANCHING = '["a", "b", "c"], [[0, "p", "1-p"], [1, 0, 0], [1, 0, 0]]'
MODELS = {
    "10 nodes, 100 jobs": f"100, {TEN}",
    "10 nodes, 1,000 jobs": f"1000, {TEN}",
    "3 nodes, 10 jobs, symbolic rates": f"10, {BRANCHING}",
}
SETUP = "from fractions import Fraction\nimport symq as sq"
JOB = """
net = sq.ClosedNetwork({model}, method="{method}")
net.throughput().expr, net.node(1).number.mean().expr
"""


def main():
    print("network | convolution | mva")
    for name, model in MODELS.items():
        jobs = (JOB.format(model=model, method=each) for each in ("convolution", "mva"))
        runs = [in_yardsticks(job, SETUP) for job in jobs]
        cells = (f"{run.seconds:.1f}x, {run.megabytes:.0f} MB" for run in runs)
        print(name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
