"""The exact value of a formula in named matrices."""

from symq.kernel.expressions.matrix_values import Evaluator as Evaluator
