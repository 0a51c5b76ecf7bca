"""Text to SymPy, through the project's own grammar. Nothing typed is ever executed."""
