"""Former home of the names below."""

from symq.distributions.general_symbols import solve_for
from symq.queues.loads import LoadTable as SymbolTable

__all__ = ["SymbolTable", "solve_for"]
