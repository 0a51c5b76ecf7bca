"""Birth-death derivations, steps and LaTeX included, against the yardstick."""

from measure import measure, yardstick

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


def main():
    unit = yardstick()
    print(f"yardstick {unit:.2f} s\n\nmodel | median | slowest")
    models = {name: (f'sq.queue("{name}")', OF_A_QUEUE) for name in QUEUES}
    models |= {name: (f"sq.BirthDeath({rates})", OF_A_CHAIN) for name, rates in CHAINS.items()}
    for name, (model, questions) in models.items():
        jobs = {each: f'sq.ask({model}, "{each}").latex()' for each in questions}
        times = sorted((measure(job, "import symq as sq").seconds, q) for q, job in jobs.items())
        middle, (longest, question) = times[len(times) // 2][0], times[-1]
        print(f"{name} | {middle / unit:.1f}x | {longest / unit:.1f}x, {question}", flush=True)
    ours = measure('sq.queue("M/M/c").wait.mean().latex()', "import symq as sq", repeats=3)
    peer = measure(SUMMATION, "import sympy as sp")
    print(f"\nM/M/c mean wait {ours.seconds / unit:.1f}x; summation {peer.seconds / unit:.1f}x")
    cold = measure(COMMAND, repeats=5)
    print(f"symq derive, from cold: {cold.seconds / unit:.1f}x, {cold.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
