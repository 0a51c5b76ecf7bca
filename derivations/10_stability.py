"""Stability by the drift of a Lyapunov function."""

import symq as sq

notes = sq.Chapter("Stability")

notes.text(r"""
    Most systems have no formula for their stationary distribution, yet we can often show that they
    have one. A *Lyapunov function* $V$ measures how far a state is from empty. Its *drift*
    $\Delta V$ is its mean change in one step. If an irreducible chain has a drift of at most
    $-\varepsilon < 0$ outside a finite set, and a finite drift on that set, then it is positive
    recurrent. This is *Foster's criterion*.
""")

notes.section("One queue")
coins = {"A": sq.Bernoulli("lam"), "S": sq.Bernoulli("mu")}
single = sq.Recursion({"x": "max(x + A - S, 0)"}, inputs=coins)
notes.text(r"""
    In each slot of the Geo/Geo/1 queue, $A$ customers arrive and up to $S$ leave. The number $x$ of
    customers itself serves as the Lyapunov function.
""")
notes.verdict(single.foster("x", assume="lam < mu"))

notes.section("A bound on the mean")
notes.text("""
    The drift of a square grows with the state. In the steady state the mean drift is zero, and that
    bounds the mean queue length. The empty queue is a separate case, which is where hand
    calculations tend to slip.
""")
notes.result(single.drift("x^2"), name="drift-square")
notes.text("We derive this, and bound it by one linear function.")
notes.derive(single.mean_bound("x^2", assume="lam < mu"))

notes.section("Joining the shorter queue")
shorter = sq.Recursion(
    {"x": "max(x + A*ind(x <= y) - S1, 0)", "y": "max(y + A*ind(x > y) - S2, 0)"},
    inputs={"A": sq.Bernoulli("lam"), "S1": sq.Bernoulli("mu1"), "S2": sq.Bernoulli("mu2")},
)
notes.text(r"""
    In each slot two servers complete a service with probabilities $\mu_1$ and $\mu_2$, and each
    arrival joins the shorter queue. The stationary distribution has no simple formula. Still, it is
    stable whenever the two servers together are fast enough, although the rule knows nothing of
    their speeds.
""")
notes.verdict(shorter.foster("x^2 + y^2", assume="lam < mu1 + mu2"))
notes.figure(
    shorter.plot_drift("x^2 + y^2", lam=0.6, mu1=0.5, mu2=0.3),
    caption=r"The drift at $\lambda = 0.6$, $\mu_1 = 0.5$ and $\mu_2 = 0.3$.",
)

notes.section("Kingman's bound")
notes.text(r"""
    In any single-server queue, the waiting times $w$ of successive customers follow *Lindley's
    recursion*, where $S$ is a service time and $A$ the next interarrival time. One step is one
    customer. A shifted square bounds the mean waiting time by the first two moments alone.
""")
times = {"S": sq.General("S"), "A": sq.General("A")}
lindley = sq.Recursion({"w": "max(w + S - A, 0)"}, inputs=times, ranges={"w": "reals"})
notes.derive(lindley.mean_bound())

notes.section("Slotted ALOHA")
notes.text(r"""
    In each slot $A$ new packets are sent, and each of the $x$ packets that have collided is sent
    again with probability $q$. A packet gets through only if it is alone. As the backlog grows that
    becomes ever less likely, so the channel is unstable however small the arrival rate $\lambda$.
""")
sent = {"A": sq.Poisson("lam"), "R": sq.Binomial("x", "q")}
notes.verdict(sq.Recursion({"x": "x + A - ind(A + R == 1)"}, inputs=sent).transience("x"))

notes.section("Exercises")
with notes.exercise(r"Show that the single queue is transient when $\lambda > \mu$."):
    notes.verdict(single.transience("x", assume="lam > mu"))
with notes.exercise(
    r"""
    Two exponential queues in tandem have the arrival rate $\lambda$, the service rates $\mu_1$ and
    $\mu_2$, and the lengths $x$ and $y$. Find the drift of $x + y$. Why does it not prove
    stability?
    """
):
    rules = [("lam", (1, 0)), ("mu1", (-1, 1), "x > 0"), ("mu2", (0, -1), "y > 0")]
    notes.derive(sq.JumpProcess(["x", "y"], rules).drift("x + y"))
    notes.text("It is positive wherever the second queue is empty, and that set is not finite.")
