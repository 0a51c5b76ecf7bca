"""How the quantities of a random variable are written."""

import re

import sympy as sp

from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity

_NAME = re.compile(r"([A-Za-z]+)_?\{?([A-Za-z0-9,]*)\}?")


class Symbols:
    """The quantities of the variable `label`, under the LaTeX `condition` if there is one."""

    def __init__(self, label: str, condition: str = "") -> None:
        self.label = label
        self.condition = condition
        self._given = rf" \mid {condition}" if condition else ""
        self.pmf = self.probability(f"{label} = #1")
        self.tail = self.probability(f"{label} > #1")
        self.cdf = self.probability(rf"{label} \le #1")
        self.pdf = Quantity(f"f_{{{label}{self._given}}}(#1)")
        self.pgf = Quantity(f"G_{{{label}{self._given}}}(#1)")
        base = f"({label}{self._given})" if condition else self._base
        self.lst = Quantity(f"{base}^{{*}}(#1)")

    @property
    def _base(self) -> str:
        """The label where an exponent is to follow."""
        return f"({self.label})" if re.search(r"[\^+ ]", self.label) else self.label

    def probability(self, event: str) -> Quantity:
        return Quantity(rf"\mathbb{{P}}({event}{self._given})")

    def moment(self, order: int | sp.Expr) -> Quantity:
        power = self.label if order == 1 else f"{self._base}^{{{sp.latex(order)}}}"
        return self.expectation(power)

    def factorial_moment(self, order: int) -> Quantity:
        falling = self.label + "".join(f"({self.label} - {k})" for k in range(1, order))
        return self.expectation(falling if order < 4 else f"({self.label})_{{{order}}}")

    def expectation(self, of: str) -> Quantity:
        return Quantity(rf"\mathbb{{E}}[{of}{self._given}]")

    def operator(self, name: str, argument: str = "") -> Quantity:
        return Quantity(rf"\operatorname{{{name}}}({argument or self.label}{self._given})")


def checked_label(name: object) -> str:
    """A user's name for a variable as LaTeX: `S1` and `S_1` are both `S_{1}`."""
    found = _NAME.fullmatch(name) if isinstance(name, str) else None
    if found is None:
        raise ModelError(f"a random variable has a name such as S or S_1, not {name!r}")
    base = sp.latex(sp.Symbol(found[1]))
    return f"{base}_{{{found[2]}}}" if found[2] else str(base)


def indexed(label: str, index: object) -> str:
    """The label of a part: X_1 for X, X_{1,2} for X_1, and N_1(t) for N(t)."""
    if found := re.fullmatch(r"([^(]+)(\(.*\))", label):
        return indexed(found[1], index) + found[2]
    if found := re.fullmatch(r"(.*)_\{([^{}]*)\}", label):
        return f"{found[1]}_{{{found[2]},{index}}}"
    return f"{{{label}}}_{{{index}}}" if "_" in label else f"{label}_{{{index}}}"


def arrival(number: sp.Expr) -> str:
    """An arrival by its number: "the first arrival", "the kth arrival", "arrival k + 1"."""
    ordinal = {1: "first", 2: "second", 3: "third", 4: "fourth", 5: "fifth"}.get(number)
    if not ordinal and re.fullmatch(r"[a-zA-Z]|\d*([04-9]|1\d)", str(number)):
        ordinal = f"{number}th"
    return f"the {ordinal} arrival" if ordinal else f"arrival {number}"


def so_many_arrivals(count: sp.Expr) -> str:
    """A number of arrivals in words: "no arrival", "one arrival" or "k - 1 arrivals"."""
    return {0: "no arrival", 1: "one arrival"}.get(count) or prose("{} arrivals", count)
