"""The named results on distributions that are cited, not derived."""

from symq.steps import Theorem

COMPLEMENT = Theorem("the complement rule", "The chances of an event and its opposite add up to 1.")
ADDITIVITY = Theorem("additivity", "The chances of disjoint events add.")
DENSITY = Theorem("the density as a derivative", "The density is the derivative of the cdf.")
TAIL_TRANSFORM = Theorem(
    "the transform of a tail", "Integration by parts links the tail to the transform."
)
TAIL_GENERATING = Theorem(
    "the generating function of a tail", "Summation by parts links the tail to the pgf."
)
TAIL_MOMENT = Theorem("moments from the tail", "Integration by parts gives a moment from the tail.")
TRANSFORM_MOMENT = Theorem(
    "moments from the transform", "The derivatives of the transform at 0 give the moments."
)
FACTORIAL_MOMENT = Theorem(
    "factorial moments", "The derivatives of the pgf at 1 are the factorial moments."
)
COEFFICIENT = Theorem("Taylor's theorem", "The chances are the coefficients of the pgf.")
INITIAL_VALUE = Theorem("the initial value theorem", "For large s only the atom at 0 is left.")
INFINITE_MOMENT = Theorem(
    "infinite moments", "It grows with a moment that is infinite, so it is infinite too."
)
POISSON_SUM = Theorem(
    "the incomplete gamma function of a whole order",
    "Repeated integration by parts turns the incomplete gamma function into a sum.",
)
CONVOLUTION = Theorem(
    "the convolution theorem",
    "The transform of a sum of independent variables is the product of their transforms.",
    "the terms are independent",
)
INDEPENDENCE = Theorem("independence", "The chances of independent events multiply.")
LINEARITY = Theorem("linearity of expectation", "The mean of a sum is the sum of the means.")
VARIANCES_ADD = Theorem("Bienaymé's identity", "The variances of independent terms add.")
TOTAL_PROBABILITY = Theorem("the law of total probability", "Condition on the branch taken.")
TOTAL_VARIANCE = Theorem(
    "the law of total variance",
    "Condition on the count: the mean of the variance plus the variance of the mean.",
    "the count is independent of the terms",
)
WALD = Theorem(
    "Wald's identity",
    "The mean of a random sum is the mean count times the mean term.",
    "the terms share one law, and the count is independent of them or a stopping time",
)
