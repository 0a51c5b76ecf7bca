"""Every error that symq raises on purpose."""


class SymqError(Exception):
    """Base of all symq errors. The message names the cause."""


class ModelError(SymqError):
    """The model, or a number given for it, makes no sense. Names the row, state or parameter."""


class UnstableError(SymqError):
    """The system has no steady state at these values. Names the condition that fails."""


class ParseError(SymqError):
    """Text could not be read. `position` is the offset into `text` at which reading stopped."""

    def __init__(self, message: str, text: str = "", position: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.text = text
        self.position = position

    def __str__(self) -> str:
        if self.position is None:
            return self.message
        start = max(self.text.rfind("\n", 0, self.position) + 1, self.position - 50)
        line = self.text[start : self.position + 30].split("\n")[0].replace("\t", " ")
        return f"{self.message}\n  {line}\n  {' ' * (self.position - start)}^"


class NoClosedFormError(SymqError):
    """No exact form can be derived. Says what can be had instead."""


class LimitError(SymqError):
    """A stated limit on time or size was reached. Names the limit."""
