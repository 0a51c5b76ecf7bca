"""The kinds of statement that a rule can show. A step of another kind is not handed to it."""

from enum import Enum

import sympy as sp

from symq.kernel.expressions.quantities import Iff, family_of


class Shape(Enum):
    """What a rule's `shape` may be. A rule that names none shows one equation.

    An `Iff` is an equation between truth values.
    A rule for values reads only the right sides, so each left side must be a name for its value.

    >>> x = sympy.Symbol("x")
    >>> Shape.EQUATION.fits(sympy.Eq(x, 1)), Shape.EQUATION.fits(x < 1)
    (True, False)
    """

    EQUATION = "an equation"
    EQUATIONS = "a list of equations"
    VALUE = "the value of a quantity"
    VALUES = "a list of values of quantities"
    UPPER_BOUND = "an upper bound on a quantity"
    EQUIVALENCE = "an equivalence"
    ANY = "any statement, since the rule reads all of it"

    def fits(self, statement: sp.Basic) -> bool:
        """Whether the statement is of this kind."""
        if self is Shape.ANY:
            return True
        is_list = self in (Shape.EQUATIONS, Shape.VALUES) and isinstance(statement, sp.Tuple)
        parts = tuple(statement) if is_list else (statement,)
        relation = {Shape.UPPER_BOUND: sp.Le, Shape.EQUIVALENCE: Iff}.get(self, (sp.Eq, Iff))
        is_named = self in (Shape.VALUE, Shape.VALUES, Shape.UPPER_BOUND)
        return all(
            isinstance(each, relation) and (not is_named or family_of(each.lhs) is not None)
            for each in parts
        )
