"""For each theorem on queues and networks, results that rest on it."""

import symq as sq

USES = {
    "networks.traffic_equations": [
        lambda: sq.OpenNetwork(["lam", 0], ["mu", "nu"], [[0, "p"], [1, 0]]).node(0).visit_ratio(),
        lambda: sq.OpenNetwork(["lam", 0], ["mu", "nu"], [[0, "p"], [1, 0]]).traffic(),
    ],
    "networks.visit_equations": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).visit_ratios()
    ],
    "networks.forced_flow": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).node(0).throughput()
    ],
    "networks.jackson": [
        lambda: sq.OpenNetwork(["lam", 0], ["mu", "nu"], [[0, "p"], [1, 0]]).prob_busy(0, 1)
    ],
    "networks.jackson_node": [
        lambda: sq.tandem(1, [2, 3]).node(1).number.pmf(),
        lambda: sq.tandem(1, [2, 3]).node(1).number.mean(),
    ],
    "networks.jackson_stability": [
        lambda: sq.OpenNetwork(["lam", 0], ["mu", "nu"], [[0, "p"], [1, 0]]).stability()
    ],
    "networks.saturating_rate": [
        lambda: sq.OpenNetwork(["lam", 0], ["mu", "nu"], [[0, "p"], [1, 0]]).throughput_bound()
    ],
    "networks.overtake_free": [
        lambda: sq.tandem(1, [2, 3]).sojourn.lst(),
        lambda: sq.tandem(1, [2, 3]).sojourn.atom(),
    ],
    "networks.reversed_birth_rate": [
        lambda: sq.burke(sq.queue("M/M/1")).rate(),
        lambda: sq.burke(sq.queue("M/M/1")).joint(),
    ],
    "networks.burke_count": [lambda: sq.burke(sq.queue("M/M/1")).joint()],
    "networks.burke_joint": [lambda: sq.burke(sq.queue("M/M/1")).joint()],
    "networks.gordon_newell": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).stationary()
    ],
    "networks.marginal": [lambda: sq.ClosedNetwork("N", [1, 2]).node(0).number.pmf()],
    "networks.cycle_rate": [lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).throughput()],
    "networks.busy_server": [lambda: sq.ClosedNetwork(2, [1, 2]).node(1).utilization()],
    "networks.mean_at_one_server": [lambda: sq.ClosedNetwork(2, [1, 2]).node(0).number.mean()],
    "networks.arrival_theorem": [
        lambda: sq.ClosedNetwork(2, [1, 2]).node(0).seen_by_arrival.mean()
    ],
    "networks.highest_throughput": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).throughput_bound()
    ],
    "networks.shortest_response": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).response_time_bound()
    ],
    "networks.longest_response": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).response_time_bound("upper")
    ],
    "queueing.little": [
        lambda: sq.queue("M/G/1").wait.mean(),
        lambda: sq.queue("M/G/1").queue_length.mean(),
    ],
    "queueing.little_time": [lambda: sq.queue("M/G/1", discipline="PS").sojourn.mean()],
    "queueing.little_rate": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).throughput_bound("lower")
    ],
    "queueing.utilization_law": [
        lambda: sq.queue("D/M/2").utilization(),
        lambda: sq.queue("E2/M/1").utilization(),
    ],
    "queueing.waiting_and_served": [lambda: sq.queue("M/G/1").wait.mean("squaring")],
    "queueing.accumulated_cost": [lambda: sq.PriorityQueue([1, 1], [4, 4]).utilization()],
    "queueing.distributional_little_time": [lambda: sq.queue("M/G/1").sojourn.lst()],
    "queueing.pasta": [lambda: sq.queue("M/G/1", discipline="LCFS").prob_wait()],
    "queueing.level_crossing": [
        lambda: sq.queue("M/D/1/2").seen_by_arrival.pgf(),
        lambda: sq.queue("M/D/1/2").seen_by_arrival.pmf(),
    ],
    "queueing.departures_see_time_averages": [lambda: sq.queue("M/G/1").number.pgf()],
    "queueing.basta": [lambda: sq.queue("Geo/Geo/1").seen_by_arrival.mean()],
    "queueing.crossings_per_arrival": [lambda: sq.queue("Geo/Geo/1/2").seen_by_arrival.mean()],
    "queueing.crossing_rates": [lambda: sq.queue("E2/M/1").number.pmf()],
    "queueing.crossing_total": [lambda: sq.queue("D/M/2").busy_period.mean()],
    "queueing.surviving_sets": [lambda: sq.queue("D/M/2").seen_by_arrival.pmf()],
    "queueing.from_binomial_moments": [lambda: sq.queue("D/M/2").seen_by_arrival.pmf()],
    "queueing.loss_system": [
        lambda: sq.queue("M/D/1/2").number.pgf(),
        lambda: sq.queue("M/D/1/2").number.pmf(),
    ],
    "queueing.given_number_found": [lambda: sq.queue("M/M/1").sojourn.lst()],
    "queueing.completions": [lambda: sq.queue("E2/M/1/2").wait.lst()],
    "queueing.flow_balance": [lambda: sq.queue("D/M/2").throughput()],
    "queueing.insensitivity": [lambda: sq.queue("M/G/2/2").stability()],
    "queueing.symmetric_queue": [lambda: sq.queue("M/G/1", discipline="PS").number.pmf()],
    "queueing.attained_service": [lambda: sq.queue("M/G/1", discipline="PS").sojourn_by_size()],
    "queueing.order_invariance": [lambda: sq.queue("M/G/1", discipline="LCFS").queue_length.mean()],
    "queueing.loynes": [
        lambda: sq.queue("M/G/1").stability(),
        lambda: sq.queue("M/G/1", discipline="LCFS").stability(),
    ],
    "single_server.one_fewer_pgf": [lambda: sq.queue("M/G/1").queue_length.pgf()],
    "single_server.beyond_servers": [
        lambda: sq.queue("M/G/1", discipline="LCFS-PR").queue_length.pmf()
    ],
    "single_server.departure_recursion": [
        lambda: sq.queue("M/G/1").number.pgf(),
        lambda: sq.queue("M/M/1", 1, 2, setup=3).number.pgf(),
    ],
    "single_server.departure_cut": [
        lambda: sq.queue("M/D/1/2").throughput(),
        lambda: sq.queue("M/D/1/2").number.pgf(),
    ],
    "single_server.work_conservation": [
        lambda: sq.queue("M/M/1", discipline="SRPT").sojourn_by_size()
    ],
    "single_server.rate_conservation": [
        lambda: sq.PriorityQueue([1, 1], [4, 5], preemptive=True).job_class(1).sojourn.lst()
    ],
    "single_server.delay_cycle": [lambda: sq.queue("M/G/1", discipline="LCFS-PR").wait.lst()],
    "single_server.delay_cycle_mean": [
        lambda: sq.queue("M/G/1", discipline="LCFS-PR").sojourn_by_size()
    ],
    "single_server.branching": [lambda: sq.queue("M/G/1", discipline="LCFS").busy_period.lst()],
    "single_server.time_in_slices": [lambda: sq.queue("M/G/1", discipline="PS").sojourn_by_size()],
    "single_server.over_slices": [lambda: sq.queue("M/M/1", discipline="SRPT").sojourn.mean()],
    "single_server.passed_over": [lambda: sq.queue("M/M/1", discipline="SIRO").wait.moment(2)],
    "single_server.within_service": [lambda: sq.queue("M/M/1", discipline="SIRO").wait.moment(2)],
    "single_server.through_interval": [lambda: sq.queue("D/M/2").seen_by_arrival.pmf()],
    "single_server.seen_by_next_arrival": [
        lambda: sq.queue("E2/M/1").seen_by_arrival.pmf(),
        lambda: sq.queue("D/M/2").seen_by_arrival.pmf(),
    ],
    "single_server.geometric_ratio": [lambda: sq.queue("E2/M/1").seen_by_arrival.pmf()],
    "single_server.geometric_solution": [lambda: sq.queue("E2/M/1").seen_by_arrival.pmf()],
    "single_server.takacs_ratio": [lambda: sq.queue("E2/M/1").busy_period.lst()],
    "single_server.takacs_busy_period": [lambda: sq.queue("E2/M/1").busy_period.lst()],
    "single_server.sharing_as_random_order": [
        lambda: sq.queue("M/M/1", discipline="PS").sojourn.moment(2)
    ],
    "networks.little_at_nodes": [
        lambda: sq.ClosedNetwork(3, [1, 2], method="mva").node(0).number.mean()
    ],
    "networks.residence_times": [lambda: sq.ClosedNetwork(3, [1, 2], method="mva").throughput()],
    "networks.local_balance": [
        lambda: sq.ClosedNetwork(4, [1, 2], servers=[2, 1], method="mva").throughput()
    ],
    "networks.response_time_law": [
        lambda: sq.ClosedNetwork(2, [1, 2], servers=[1, "inf"]).response_time.mean()
    ],
    "queueing.distributional_little": [
        lambda: sq.PriorityQueue([1, 1], [4, 5]).job_class(0).number.pgf()
    ],
    "queueing.distributional_little_moment": [
        lambda: sq.PriorityQueue([1, 1], [4, 5]).job_class(0).number.moment(2)
    ],
    "queueing.distributional_little_variance": [
        lambda: sq.PriorityQueue([1, 1], [4, 5]).job_class(0).number.variance()
    ],
    "restarts.batch_crossing": [lambda: sq.queue("M^2/M/1", 1, 5).number.pgf()],
    "restarts.between_departures": [lambda: sq.queue("M/M^2/1", 1, 1).number.pgf()],
    "restarts.completion_moment": [
        lambda: sq.queue("M/M/1", 1, 4, failure=1, repair=3).wait.mean()
    ],
    "restarts.first_passage_pgf": [lambda: sq.queue("M/M/1", 1, 2, vacation=3).resumed.mean()],
    "restarts.from_logarithmic_derivative": [
        lambda: sq.queue("M/M/1", 1, 2, retrial=3).prob_empty()
    ],
    "restarts.moment_from_factorial_cumulants": [
        lambda: sq.queue("M/M/1", 1, 2, retrial=3).idle_orbit.mean()
    ],
    "restarts.retrial_balance": [lambda: sq.queue("M/M/1", 1, 2, retrial=3).idle_orbit.mean()],
    "restarts.retrial_time_average": [lambda: sq.queue("M/M/1", 1, 2, retrial=3).number.pgf()],
    "restarts.visits_pgf": [
        lambda: sq.queue("M/M/1", 1, 2, vacation=3, threshold=2).resumed.mean()
    ],
    "restarts.waits_during": [lambda: sq.queue("M^2/M/1", 1, 5, vacation=3).wait.lst()],
    "restarts.waits_in_busy_period": [lambda: sq.queue("M/M/1", 1, 5, threshold=2).wait.lst()],
    "restarts.waits_in_two_phases": [lambda: sq.queue("M^2/M/1", 1, 5, setup=3).wait.lst()],
    "restarts.with_first_service": [lambda: sq.queue("M^2/M/1", 1, 5, first_service=3).wait.lst()],
    "single_server.passage_down": [lambda: sq.queue("M/M/2", 1, 1).busy_period.lst()],
    "single_server.stationary_moment": [lambda: sq.queue("M/D/1").number.mean("squaring")],
}
