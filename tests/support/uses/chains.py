"""For each theorem on Markov chains, results that rest on it."""

import symq as sq


def two_species():
    return sq.JumpProcess(
        ["m", "x"], [(1, (1, 0)), ("2*m", (-1, 0)), ("m", (0, 1)), ("x", (0, -1))]
    )


def triangle():
    return sq.CTMC({(0, 1): 1, (1, 2): 2, (2, 0): 3, (0, 2): 1})


def pairs():
    return sq.JumpProcess(["x"], [(1, (2,)), (5, (-1,), "x > 0")])


USES = {
    "dynamics.dynkin": [lambda: two_species().distribution("x", at="t").mean()],
    "dynamics.summed_forward": [lambda: sq.BirthDeath(2, "n").number_at("t").mean()],
    "dynamics.sum_of_increments": [lambda: sq.RandomWalk("p").number_at("k").mean()],
    "dynamics.no_mean_drift": [lambda: two_species().distribution("x").mean()],
    "dynamics.finite_moments": [lambda: two_species().distribution("x").mean()],
    "dynamics.transformed_system": [
        lambda: sq.queue("M/M/inf", arrival=2, service=1).number_at("t").moment(2)
    ],
    "dynamics.accumulated": [lambda: triangle().expected_time_in(0, [0, 1], until="t")],
    "dynamics.total_of_means": [lambda: sq.CTMC({(0, 1): 1}).expected_time_in(0, [0], until="t")],
    "finite_chains.first_jump": [lambda: triangle().hitting_time(0, [2]).mean()],
    "finite_chains.holding_tail": [lambda: triangle().holding_time(0).tail()],
    "finite_chains.combination_of_modes": [lambda: triangle().transient(0)[0]],
    "finite_chains.first_values": [lambda: triangle().transient(0)[0]],
    "dynamics.along_characteristics": [lambda: sq.BirthDeath(2, "n").number_at("t").pgf()],
    "dynamics.after_increments": [
        lambda: sq.BirthDeath("p", 0, discrete=True).number_at("k").pgf()
    ],
    "dynamics.cauchy_product": [lambda: sq.BirthDeath(2, "n").number_at("t", start=2).pmf()],
    "dynamics.bessel_inverse": [lambda: sq.BirthDeath(1, 2).number_at(1).pmf(0)],
    "dynamics.term_by_term": [lambda: sq.BirthDeath(1, 2).number_at(1).pmf(0)],
    "finite_chains.jump_probabilities": [lambda: triangle().jump_chain().derivation()],
    "finite_chains.time_reversal": [lambda: triangle().reversed().derivation()],
    "finite_chains.uniformisation": [lambda: triangle().uniformized().derivation()],
    "markov.flows_through": [lambda: pairs().balance_equations()],
    "markov.flows_across": [lambda: pairs().balance_equations(cuts=True)],
    "markov.residues": [
        lambda: sq.CTMC({(k, k + 1): 1 for k in range(13)}).transient(0),
    ],
    "recurrence.escape": [lambda: sq.BirthDeath("lam_n", "mu_n").hitting_probability(1, [0])],
    "recurrence.unbounded_passage": [lambda: sq.RandomWalk("1/2").hitting_time(1, [0]).mean()],
    "finite_chains.finite_type": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).classify(),
        lambda: sq.DTMC([["1-a", "a"], ["b", "1-b"]]).classify(),
    ],
    "finite_chains.kolmogorov_criterion": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).reversibility()
    ],
    "finite_chains.class_decomposition": [
        lambda: sq.DTMC([[0, "p", "1-p"], [0, 1, 0], [0, 0, 1]]).limit(0)
    ],
    "finite_chains.certain_passage": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).hitting_probability(0, [0])
    ],
    "finite_chains.missed_passage": [
        lambda: sq.CTMC({(0, 1): 1, (0, 2): 1}).hitting_time(0, [1]).mean()
    ],
    "finite_chains.recurrent_visits": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).expected_visits(0, 0)
    ],
    "finite_chains.immediate_passage": [
        lambda: sq.DTMC([[0, "p", "1-p"], [0, 1, 0], [0, 0, 1]]).hitting_probability(1, [0])
    ],
    "lhopital.lhopital": [lambda: sq.queue("M/G/1").number.pgf()],
    "markov.global_balance": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).jump_chain().stationary(),
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).limit(0),
    ],
    "markov.cut_balance": [
        lambda: sq.queue("M/M/1").stability(),
        lambda: sq.queue("M/M/inf").stability(),
    ],
    "markov.set_balance": [lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).balance_equations(True)],
    "markov.normalisation": [
        lambda: sq.DTMC([[0, "p", "1-p"], [0, 1, 0], [0, 0, 1]]).balance_equations(True)
    ],
    "markov.event_rate": [lambda: sq.queue("M/M/1").throughput()],
    "markov.seen_by_events": [
        lambda: sq.queue("M/M/2/3").seen_by_arrival.pmf(),
        lambda: sq.queue("M/M/2/3").seen_by_arrival.tail(),
    ],
    "markov.finite_stability": [
        lambda: sq.queue("E2/M/1/2").stability(),
        lambda: sq.queue("M/M/2/3").stability(),
    ],
    "markov.first_step": [
        lambda: sq.DTMC([[0, "p", "1-p"], [0, 1, 0], [0, 0, 1]]).expected_visits(0, 0),
        lambda: sq.DTMC([[0, "p", "1-p"], [0, 1, 0], [0, 0, 1]]).hitting_probability(0, [1]),
    ],
    "markov.visits_tail": [lambda: sq.DTMC([["1/2", "1/2"], [1, 0]]).visits(0, 0).tail()],
    "markov.visits_pmf": [lambda: sq.DTMC([["1/2", "1/2"], [0, 1]]).visits(0, 0).pmf()],
    "markov.visits_pgf": [
        lambda: sq.DTMC([["1/2", "1/2"], [1, 0]]).visits(0, 0).pgf(),
        lambda: sq.DTMC([["1/2", "1/2"], [0, 1]]).visits(0, 0).pgf(),
    ],
    "markov.visits_mean": [
        lambda: sq.DTMC([["1/2", "1/2"], [1, 0]]).visits(0, 0).moment(2),
        lambda: sq.DTMC([["1/2", "1/2"], [1, 0]]).visits(0, 0).variance(),
    ],
    "markov.chapman_kolmogorov": [
        lambda: sq.DTMC([["1-a", "a"], ["b", "1-b"]]).transient_transform(0),
        lambda: sq.DTMC([[0, "p", "1-p"], [0, 1, 0], [0, 0, 1]]).transient_transform(0),
    ],
    "markov.after_steps": [
        lambda: sq.DTMC([["1-a", "a"], ["b", "1-b"]]).transient(0, 2),
        lambda: sq.DTMC([[0, "p", "1-p"], [0, 1, 0], [0, 0, 1]]).transient(0, 2),
    ],
    "markov.forward_equations": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).transient_transform(0),
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).transient(0),
    ],
    "markov.transformed_equations": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).transient_transform(0),
        lambda: sq.DTMC([["1-a", "a"], ["b", "1-b"]]).transient_transform(0),
    ],
    "quasi_birth_death.mean_drift": [
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).stability(),
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_loss(),
    ],
    "quasi_birth_death.matrix_geometric": [
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_loss(),
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_empty(),
    ],
    "quasi_birth_death.spectral_polynomial": [
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_loss(),
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_empty(),
    ],
    "quasi_birth_death.next_level": [
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_empty(),
    ],
    "quasi_birth_death.boundary_balance": [
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_loss(),
        lambda: sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)).prob_empty(),
    ],
    "recurrence.ratio_test": [lambda: sq.BirthDeath("2^n", "1").classify()],
    "recurrence.geometric_convergence": [lambda: sq.BirthDeath("lam", "mu").classify()],
    "recurrence.gauss_test": [lambda: sq.BirthDeath("(n+1)^2", 0).classify()],
    "recurrence.ergodicity": [
        lambda: sq.queue("M/M/1").stability(),
        lambda: sq.queue("M/M/inf").stability(),
    ],
    "recurrence.finite_recurrence": [lambda: sq.BirthDeath("lam", "mu", capacity=2).classify()],
    "recurrence.birth_death_type": [lambda: sq.BirthDeath("lam", "mu").classify()],
    "recurrence.pure_birth_type": [lambda: sq.BirthDeath("(n+1)^2", 0).classify()],
    "recurrence.reuter": [lambda: sq.BirthDeath("lam", "mu").classify()],
    "recurrence.least_fall": [
        lambda: sq.RandomWalk("1/2").hitting_probability(1, [0]),
        lambda: sq.BirthDeath("2^n", "1").hitting_probability(1, [0]),
    ],
    "recurrence.least_rise": [lambda: sq.BirthDeath("lam", "mu").hitting_time(1, [0]).mean()],
    "recurrence.bounded_solution": [
        lambda: sq.BirthDeath("lam", "mu").hitting_time(1, [0]).lst(),
        lambda: sq.RandomWalk("p").hitting_time(0, [1]).pgf(),
    ],
    "recurrence.confined_passage": [
        lambda: sq.BirthDeath("(n+1)^2", 0).hitting_probability(1, [2], before=[0])
    ],
    "recurrence.explosion_mean": [
        lambda: sq.BirthDeath("(n+1)^2", 0).explosion_time(),
        lambda: sq.BirthDeath("2^n", "1").explosion_time(),
    ],
    "recurrence.walk_position": [
        lambda: sq.RandomWalk("1/2").at_origin(),
        lambda: sq.RandomWalk("p").at_origin(),
    ],
    "recurrence.hitting_time": [lambda: sq.RandomWalk("p").hitting_time(0, [1]).pmf()],
    "recurrence.first_return": [
        lambda: sq.RandomWalk("1/2").return_probability(),
        lambda: sq.RandomWalk("1/2").expected_returns(),
    ],
    "recurrence.abel": [
        lambda: sq.RandomWalk("1/2").return_probability(),
        lambda: sq.RandomWalk("1/2").expected_returns(),
    ],
    "recurrence.stirling": [
        lambda: sq.RandomWalk("1/2").at_origin_asymptotic(),
        lambda: sq.RandomWalk("p").at_origin_asymptotic(),
    ],
    "recurrence.vanishing_type": [lambda: sq.RandomWalk("p").classify()],
}
