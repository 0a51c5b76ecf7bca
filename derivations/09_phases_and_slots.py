"""Phase-type queues, and queues in slotted time."""

import symq as sq

notes = sq.Chapter("Phases and slots")

notes.text("""
    A time that is made of exponential phases keeps a queue Markovian, if the state also says which
    phase is running. The same device serves for a server that must warm up, breaks down or goes on
    vacation. The second half of the chapter leaves continuous time, for systems that work to a
    clock.
""")

notes.section("Two phases and no waiting room")
worker = sq.CTMC({("idle", "first"): "lam", ("first", "second"): "u", ("second", "idle"): "v"})
notes.text(r"""
    Jobs arrive at the rate $\lambda$. Each needs a phase of rate $u$ and then one of rate $v$, and
    one that finds the processor busy is lost.
""")
notes.diagram(worker, caption="One processor that runs both phases.")
loss = notes.derive(worker.probability(["first", "second"]), name="two-phase-loss")
most = loss.result.largest("lam", at_most="1/3", u="1/5", v="1/20")
notes.text(
    """
    By PASTA, {} is also the share of the jobs that are lost. If the phases take 5 and 20 seconds,
    the loss stays within a third up to {} jobs a second.
    """,
    loss,
    most,
)

notes.section("Levels and phases")
setup = sq.JumpProcess(
    ["n", "b"],
    [
        ("lam", (1, 0)),
        ("theta", (0, 1), "n > 0 and b == 0"),
        ("mu", (-1, 0), "b == 1 and n > 1"),
        ("mu", (-1, -1), "b == 1 and n == 1"),
    ],
)
notes.text(r"""
    A server is switched off whenever it runs out of work, and the next arrival starts a setup of
    rate $\theta$. The state is the number of jobs, called the *level*, and a *phase* $b$ that is 1
    while the server is on. The high levels are all alike, so a matrix $R$ takes the place of the
    ratio in a geometric law.
""")
notes.derive(setup.law("n").mean(), steps="key", name="setup")
notes.text("The setup adds to the usual mean just the jobs that arrive during one setup.")

notes.section("Slotted time")
slots = sq.queue("Geo/Geo/1")
notes.text(r"""
    In each slot a job arrives with chance $\lambda$, and then the job in service, if any, ends
    with chance $\mu$.
""")
notes.derive(slots.number.pmf(), steps="key", name="geo-geo-1")
notes.text("""
    A *multiplexer* gathers cells from several lines on to fewer. Let each of four lines bring a
    cell with chance $p$ in a slot, and let two cells leave.
""")
notes.tabulate(
    {f"room for {room}": sq.Multiplexer(4, "p", 2, room).prob_loss() for room in (1, 2, 4)},
    "p",
    [0.3, 0.4, 0.5],
    caption="The share of the cells that are lost. Room helps most when the load is light.",
)

notes.section("Exercises")
with notes.exercise("Find the mean number of jobs in the slotted queue."):
    notes.derive(slots.number.mean(), steps="key")
with notes.exercise("For what share of the time is the server with setups switched on?"):
    notes.derive(setup.law("b").mean(), steps="key")
