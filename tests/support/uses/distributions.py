"""For each theorem on probability, transforms, renewal and branching, results that rest on it."""

import symq as sq

USES = {
    "probability.scaled_variance": [lambda: (3 * sq.Exponential("mu")).variance()],
    "transforms.transform_variance": [
        lambda: sq.queue("M/G/1").number.variance(),
        lambda: sq.queue("M/G/1").sojourn.variance(),
    ],
    "branching.lines_die_out": [
        lambda: sq.BranchingProcess(sq.Discrete({0: "1/4", 2: "3/4"})).extinction_probability(),
        lambda: sq.BranchingProcess(
            sq.Discrete({0: "1/4", 2: "3/4"}), ancestors=2
        ).extinction_probability(),
    ],
    "branching.extinction": [
        lambda: sq.BranchingProcess(sq.Discrete({0: "1/4", 2: "3/4"})).extinction_probability()
    ],
    "branching.progeny_pgf": [
        lambda: sq.BranchingProcess(sq.Discrete({0: "1/4", 2: "3/4"})).total_progeny.pgf()
    ],
    "branching.one_plus_random_sum": [
        lambda: sq.BranchingProcess(sq.Poisson("1/2")).total_progeny.mean()
    ],
    "branching.progeny_pmf": [lambda: sq.BranchingProcess(sq.Poisson("1/2")).total_progeny.pmf()],
    "branching.infinite_progeny": [
        lambda: sq.BranchingProcess(sq.Discrete({0: "1/4", 2: "3/4"})).total_progeny.mean()
    ],
    "probability.complement": [lambda: sq.Law(cdf="1-exp(-t)").tail()],
    "probability.additivity": [lambda: sq.queue("E2/M/1").prob_wait()],
    "probability.difference": [lambda: sq.Erlang(2, 1).given("X > 1").tail()],
    "probability.independence": [lambda: sq.maximum(sq.Exponential(1), copies="m").cdf()],
    "probability.linearity": [lambda: sq.HypoExponential(["a", "b"]).mean()],
    "probability.polynomial_mean": [lambda: sq.Law(pmf="1/2^(n+1)").factorial_moment(2)],
    "renewal.time_average": [lambda: sq.General("X").residual().mean()],
    "probability.greatest_moment": [
        lambda: sq.maximum(sq.Exponential("a"), sq.Exponential("b")).mean()
    ],
    "probability.moment_of_sum": [lambda: sq.HypoExponential(["a", "b"]).moment(2)],
    "probability.variances_add": [lambda: sq.tandem(1, [2, 3]).number.variance()],
    "probability.convolution": [lambda: sq.Erlang("k", "mu").lst()],
    "probability.total_probability": [lambda: sq.BirthDeath("(n+1)^2", 0).return_probability()],
    "probability.total_probability_integral": [
        lambda: sq.maximum(sq.Exponential("a"), sq.Exponential("b")).prob_wins(0)
    ],
    "probability.density_from_cdf": [
        lambda: sq.Law(cdf="1-exp(-t)").pdf(),
        lambda: sq.Law(cdf="1-exp(-t)").lst(),
    ],
    "probability.density_from_tail": [
        lambda: sq.Law(tail="1/(1+t)^3").pdf(),
        lambda: sq.Law(tail="1/(1+t)^3").lst(),
    ],
    "probability.pmf_from_tail": [
        lambda: sq.maximum(sq.Geometric("1/2"), sq.Geometric("1/3")).pmf()
    ],
    "probability.tail_from_pmf": [lambda: sq.Geometric("p").tail()],
    "probability.cdf_from_pmf": [lambda: sq.Binomial("m", "p").cdf()],
    "probability.tail_moment": [lambda: sq.Law(tail="1/(1+t)^3").mean()],
    "probability.tail_sum": [lambda: sq.maximum(sq.Geometric("1/2"), sq.Geometric("1/3")).mean()],
    "probability.moment_from_factorial": [lambda: sq.Law(pgf="1/(2-z)").moment(2)],
    "probability.infinite_moment": [
        lambda: sq.CTMC({(0, 1): 1, (0, 2): 1}).hitting_time(0, [1]).variance(),
        lambda: sq.BranchingProcess(
            sq.Discrete({0: "1/4", 2: "3/4"})
        ).total_progeny.factorial_moment(2),
    ],
    "probability.infinite_if_weighted": [
        lambda: sq.Mixture(["p", "1-p"], [sq.Pareto(1, 1), sq.Exponential(1)]).mean()
    ],
    "probability.defective_moment": [
        lambda: sq.CTMC({(0, 1): 1, (0, 2): 1}).hitting_time(0, [1]).moment("1/2"),
        lambda: sq.CTMC({(0, 1): 1, (0, 2): 1}).hitting_time(0, [1]).moment("k"),
    ],
    "probability.wald": [lambda: sq.random_sum(sq.Geometric("p"), sq.Exponential("mu")).mean()],
    "probability.random_sum_variance": [
        lambda: sq.random_sum(sq.Geometric("p"), sq.Exponential("mu")).moment(2)
    ],
    "probability.random_sum_transform": [
        lambda: sq.random_sum(sq.Geometric("p"), sq.Exponential("mu")).pdf()
    ],
    "probability.exponential_spacings": [lambda: sq.maximum(sq.Exponential(1), copies="m").mean()],
    "probability.exponential_spacings_transform": [
        lambda: sq.maximum(sq.Exponential(1), copies="m").lst()
    ],
    "probability.incomplete_gamma_sum": [lambda: sq.Erlang("k", "mu").length_biased().tail()],
    "probability.mean_on_event": [lambda: sq.Exponential("mu").given("X < 2").mean()],
    "probability.given_event": [lambda: sq.Poisson("a").given("X > 0").mean()],
    "probability.random_sum_moment": [
        lambda: sq.random_sum(sq.Poisson(1), sq.LogNormal(0, 1)).moment(3)
    ],
    "probability.first_to_end": [
        lambda: sq.minimum(sq.Erlang(2, 1), sq.Exponential(2), sq.Exponential(3)).prob_wins(1)
    ],
    "probability.least_exponential": [
        lambda: sq.minimum(sq.Exponential("i"), over=("i", 1, "m")).tail()
    ],
    "probability.mixture_second_moment": [
        lambda: sq.mixture_of("1/m", sq.Exponential("i"), ("i", 1, "m")).scv_bound()
    ],
    "probability.incomplete_gamma_series": [lambda: sq.queue("M/M/c+M").offered_wait.tail()],
    "impatience.wait_transform": [lambda: sq.queue("M/M/1/3+M").wait.lst()],
    "impatience.sojourn_transform": [lambda: sq.queue("M/M/1/3+M").sojourn.lst()],
    "transforms.lst_from_tail": [lambda: sq.minimum(sq.Erlang(2, 1), sq.Exponential(2)).lst()],
    "transforms.fractional_power": [lambda: sq.Law(lst="exp(-sqrt(s))").mean()],
    "renewal.renewal_reward": [lambda: sq.General("X").residual().atom()],
    "renewal.elementary_renewal": [lambda: sq.RenewalProcess(sq.Erlang(2, "mu")).rate()],
    "renewal.blackwell": [lambda: sq.RenewalProcess(sq.Geometric("p")).prob_renewal()],
    "renewal.renewal_equation": [
        lambda: sq.RenewalProcess(sq.Erlang(2, "mu")).transform(),
        lambda: sq.RenewalProcess(sq.Geometric("p")).function(),
    ],
    "renewal.count_tail": [lambda: sq.RenewalProcess(sq.Erlang(2, 1)).count().cdf()],
    "renewal.length_bias": [lambda: sq.Erlang(2, 1).length_biased().pdf()],
    "renewal.given_total": [
        lambda: sq.PoissonProcess("lam").arrival_given(1, 2, "T").pdf(),
        lambda: sq.PoissonProcess("lam").count_given("u", "m", "T").pmf(),
    ],
    "renewal.time_change": [lambda: sq.PoissonProcess("3*t", time="t").count().pmf()],
    "transforms.tail_transform": [
        lambda: sq.CTMC({(0, 1): "a", (1, 0): "b"}).hitting_time(0, [1]).tail()
    ],
    "transforms.tail_generating": [lambda: sq.Law(pgf="2/((2-z)*(3-z))").tail()],
    "transforms.transform_moment": [lambda: sq.Law(lst="2/((s+1)*(s+2))").mean()],
    "transforms.factorial_moment": [lambda: sq.Law(pgf="1/(2-z)").factorial_moment(2)],
    "transforms.before_exponential": [lambda: sq.queue("M/G/1", discipline="LCFS-PR").prob_wait()],
    "transforms.arrivals_during": [
        lambda: sq.queue("M/D/1/3").throughput(),
        lambda: sq.PoissonProcess("lam").count(sq.General("S")).pgf(),
    ],
    "transforms.arrivals_factorial_moment": [
        lambda: sq.PoissonProcess("lam").count(sq.General("S")).mean()
    ],
    "transforms.arrivals_variance": [
        lambda: sq.PoissonProcess("lam").count(sq.General("S")).variance()
    ],
    "transforms.constant_term": [lambda: sq.Law(pgf="1/(2-z)").pmf(0)],
    "transforms.initial_value": [lambda: sq.initial_value("1/(s+1)")],
    "transforms.atom_at_zero": [lambda: sq.Law(lst="2/((s+1)*(s+2))").atom()],
    "transforms.final_value": [lambda: sq.final_value("1/(s*(s+1))")],
    "transforms.continuity": [lambda: sq.Binomial("m", "a/m").limit("m").pgf()],
}
