"""Open and closed networks of exponential queues."""

import symq as sq

notes = sq.Chapter("Networks")

notes.text("""
    In a network the jobs that leave one queue join another. The queues then depend on each other
    through time. Yet with exponential service their joint law at any one instant is a product, as
    if each stood alone.
""")

notes.section("What leaves a queue")
notes.text("""
    A birth-death chain is reversible, and the departures of the chain are the arrivals of its
    reverse. So the jobs that leave an M/M/1 queue form a Poisson stream. This is *Burke's theorem*.
""")
notes.derive(sq.burke(sq.queue("M/M/1")).rate(), steps="key", name="burke")
notes.text(r"A second queue behind the first, at the rates $\mu_0$ and $\mu_1$, is M/M/1 as well.")
notes.result(sq.tandem("lam", ["mu0", "mu1"]).sojourn.mean(), name="tandem")

notes.section("Open networks")
computer = sq.OpenNetwork(["lam", 0], ["mu0", "mu1"], routing=[[0, "p"], [1, 0]])
notes.text(r"""
    Jobs reach a processor (node 0) at the rate $\lambda$. After each turn there, a job needs the
    disk (node 1) with chance $p$ and then comes back; otherwise it is done. Let $n_i$ be the number
    at node $i$.
""")
notes.diagram(computer, caption="A processor and a disk.")
notes.derive(computer.stationary(), name="jackson")
stay = notes.derive(computer.sojourn.mean(), steps="key")
notes.numbers(stay, lam=1, mu0=6, mu1=4, p="3/4")

notes.section("Closed networks")
notes.text("""
    In a closed network a fixed number of jobs go round for ever. The law is still a product, but it
    must be normalised over the ways to place the jobs. Let three jobs alternate between two nodes.
""")
notes.derive(sq.ClosedNetwork(3, ["mu0", "mu1"]).throughput(), name="convolution")
notes.text("""
    Now let users think for 10 seconds, and then need 1 second at a processor and 2 at a disk. A few
    users hardly meet. With many, the disk is the bottleneck, and each further user only adds to
    the wait.
""")
offices = {
    users: sq.ClosedNetwork(users, [0.1, 1, 0.5], servers=["inf", 1, 1], method="mva")
    for users in (1, 4, 8, 16)
}
notes.table(
    ["users", "throughput", "upper bound", "response time"],
    [
        [users, each.throughput(), each.throughput_bound(), each.response_time.mean()]
        for users, each in offices.items()
    ],
    caption="An office, solved by mean-value analysis.",
)

notes.section("Exercises")
notes.exercise(
    "What is the highest arrival rate that the processor and the disk can bear?",
    solution=computer.throughput_bound(),
)
