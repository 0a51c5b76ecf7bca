"""Open and closed networks of exponential queues."""

import symq as sq

notes = sq.Chapter("Networks")

notes.text("""
    In a network the customers who leave one queue join another. The queues then depend on each
    other through time. Yet with exponential service their joint distribution at any one instant has
    *product form*, as if each stood alone.
""")

notes.section("Burke's theorem")
notes.text("""
    A birth-death chain is reversible, and the departures of the chain are the arrivals of its
    reverse. So the departures from a stationary M/M/1 queue form a Poisson process. This is
    *Burke's theorem*.
""")
notes.derive(sq.burke(sq.queue("M/M/1")).rate(), name="burke")
notes.text(r"""
    It follows that two queues in tandem, with service rates $\mu_1$ and $\mu_2$, are both M/M/1,
    and their mean sojourn times add.
""")
notes.result(sq.tandem("lam", ["mu1", "mu2"]).sojourn.mean(), name="tandem")

notes.section("Open networks: Jackson's theorem")
computer = sq.OpenNetwork(["lam", 0], ["mu0", "mu1"], routing=[[0, "p"], [1, 0]])
notes.text(r"""
    Customers reach a processor (node 0) at rate $\lambda$. After each service there, a customer
    visits the disk (node 1) with probability $p$ and then returns, and otherwise leaves.
""")
notes.diagram(computer, caption="A processor and a disk.")
notes.derive(computer.stationary(), name="jackson")
sojourn = notes.derive(computer.sojourn.mean())
notes.numbers(sojourn, lam=1, mu0=6, mu1=4, p="3/4")

notes.section("Closed networks")
notes.text("""
    In a closed network a fixed number of customers circulate. The distribution still has product
    form, but it must be normalised over the ways to place the customers. Let three customers
    alternate between two nodes.
""")
notes.derive(sq.ClosedNetwork(3, ["mu1", "mu2"]).throughput(), name="convolution")
notes.text("""
    Now let users think for 10 seconds, and then need 1 second at a processor and 2 at a disk. A few
    users hardly meet. With many, the disk is the bottleneck, and each further user only adds to the
    response time.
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
    caption="An interactive system, solved by mean-value analysis.",
)

notes.section("Several classes of customer")
notes.text("""
    Customers may be of several classes, each with its own visit ratios and service times. The
    distribution keeps its product form if each node shares its processor, is a pure delay, or is
    FCFS with one exponential service time for all. This is the *BCMP theorem*. Let one customer of
    each of two classes share a processor and a disk.
""")
shared = sq.ClosedNetwork([1, 1], service=[[10, 3], [2.5, 1]], visits=[[10, 9], [5, 4]])
notes.derive(shared.job_class(0).node(0).number.mean(), name="bcmp")
notes.text(r"""
    In an open network each node is again a queue on its own, which the classes occupy in proportion
    to their loads. Let two classes with the arrival rates $\lambda_1$ and $\lambda_2$ and the
    service rates $\mu_1$ and $\mu_2$ share one processor. The first then has the following mean
    sojourn time.
""")
mixed = sq.OpenNetwork(["lam1", "lam2"], service=[["mu1"], ["mu2"]])
notes.result(mixed.job_class(0).sojourn.mean())

notes.section("Exercises")
notes.exercise(
    "What is the highest arrival rate that the processor and the disk can sustain?",
    solution=computer.throughput_bound(),
)
