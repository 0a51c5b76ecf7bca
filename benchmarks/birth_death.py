"""Birth-death derivations, steps and LaTeX included, against the yardstick."""

import statistics

from measure import measure

TARGET = 2
QUEUES = ["M/M/1", "M/M/c", "M/M/inf", "M/M/c/c", "M/M/1/K", "M/M/c/K", "M/M/1//N", "M/M/c/K/N"]
CHAINS = {
    "discouraged": '"lam/(n+1)", "mu"',
    "impatient": '"lam", "min(n,c)*mu + max(n-c,0)*theta"',
}
OF_A_CHAIN = ["number.pmf", "number.mean", "number.tail", "number.pgf", "throughput"]
OF_A_QUEUE = [*OF_A_CHAIN, "prob_loss", "wait.mean", "wait.tail", "wait.lst", "sojourn.tail"]

SUMMATION = """
n, c = sp.symbols("n c", integer=True, positive=True)
lam, mu = sp.symbols("lam mu", positive=True)
sp.summation((n - c) * (lam / mu)**n / (sp.factorial(c) * c**(n - c)), (n, c, sp.oo))
"""
COMMAND = 'from symq.cli import main; main(["derive", "M/M/c", "wait.mean"])'


def ratio(job, setup="import symq as sq", repeats=3):
    """The median ratio to a yardstick timed just before, since a shared machine's pace drifts."""
    pairs = [(measure("import sympy"), measure(job, setup)) for _ in range(repeats)]
    return statistics.median(run.seconds / unit.seconds for unit, run in pairs)


def main():
    print(f"model | median | slowest | over {TARGET}x")
    models = {name: (f'sq.queue("{name}")', OF_A_QUEUE) for name in QUEUES}
    models |= {name: (f"sq.BirthDeath({rates})", OF_A_CHAIN) for name, rates in CHAINS.items()}
    for name, (model, questions) in models.items():
        times = sorted((ratio(f'sq.ask({model}, "{each}").latex()'), each) for each in questions)
        middle, (longest, question) = times[len(times) // 2][0], times[-1]
        over = ", ".join(f"{each} {time:.1f}x" for time, each in times if time > TARGET)
        print(f"{name} | {middle:.1f}x | {longest:.1f}x, {question} | {over}", flush=True)
    ours = ratio('sq.queue("M/M/c").wait.mean().latex()')
    peer = ratio(SUMMATION, "import sympy as sp", repeats=1)
    print(f"\nM/M/c mean wait {ours:.1f}x; summation {peer:.1f}x")
    cold = ratio(COMMAND, "", repeats=5)
    print(f"symq derive, from cold: {cold:.1f}x, {measure(COMMAND).megabytes:.0f} MB")


if __name__ == "__main__":
    main()
