"""Models of one's own, solved by generating functions."""

import symq as sq

notes = sq.Chapter("The generating-function method")

notes.text(r"""
    When customers arrive or leave in groups, the balance equations no longer link just two
    neighbouring states. Multiplying the equation of state $n$ by $z^n$ and summing turns all of
    them into one equation for the generating function. That equation still holds a few unknown
    probabilities from the boundary. They are fixed by two facts: a generating function is finite in
    the unit disk, and its value at $z = 1$ is 1.
""")

notes.section("Service in batches")
notes.text(r"""
    A shuttle comes at rate $\mu$ and takes up to three of the $x$ passengers who wait, and
    who arrive at rate $\lambda$. The equation has three unknown probabilities.
""")
shuttle = sq.JumpProcess(["x"], [("lam", (1,)), ("mu", ("-min(x, 3)",))])
notes.derive(shuttle.distribution("x").pgf())
notes.text("This is the generating function of a geometric distribution.")
notes.result(shuttle.distribution("x").pmf())

notes.section("A server that waits for a crowd")
notes.text(r"""
    Under the $N$-policy the server is switched on when $N$ customers are present, and off when
    none is left. Let $y$ be 1 while it is on. Each value of $y$ has its own generating function.
""")
rules = [("lam", (1, "ind(y == 0 and x + 1 >= N)")), ("mu", (-1, "-ind(x == 1)"), "y == 1")]
crowd = sq.JumpProcess(["x", "y"], rules).distribution("x")
notes.derive(crowd.pgf())
notes.text("The mean exceeds that of M/M/1 by the mean number who wait while the server is off.")
notes.result(crowd.mean())

notes.section("Retrials")
notes.text(r"""
    A customer who finds the server busy joins an *orbit*, and tries again at rate $\theta$. Let $x$
    be the number in the orbit, and let $y$ be 1 while the server is busy. A rate that is
    proportional to $x$ brings in the derivative of a generating function.
""")
rules = [
    ("lam", (0, 1), "y == 0"),
    ("lam", (1, 0), "y == 1"),
    ("mu", (0, -1), "y == 1"),
    ("x*theta", (-1, 1), "y == 0"),
]
orbit = sq.JumpProcess(["x", "y"], rules).distribution("x")
notes.derive(orbit.pgf())
notes.text("Its derivative at $z = 1$ is the mean number in the orbit.")
notes.result(orbit.mean())

notes.section("Exercises")
with notes.exercise(
    r"A catastrophe empties an M/M/1 queue at rate $\gamma$. Find the generating function."
):
    rules = [("lam", (1,)), ("mu", (-1,), "x > 0"), ("gamma", ("-x",))]
    notes.derive(sq.JumpProcess(["x"], rules).distribution("x").pgf())
