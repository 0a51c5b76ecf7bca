"""What a chapter is made of. It is all plain data, so that it can pass between processes."""

from dataclasses import dataclass, field

from symq.render.blocks import Display, Paragraph, Span

Spans = tuple[Span, ...]


@dataclass(frozen=True)
class Heading:
    spans: Spans
    numbered: bool = True
    number: str = ""


@dataclass(frozen=True)
class Bullets:
    entries: tuple[Spans, ...]


@dataclass(frozen=True)
class Table:
    headings: tuple[Spans, ...]
    rows: tuple[tuple[Spans, ...], ...]
    caption: Spans = ()
    number: str = ""


@dataclass(frozen=True)
class Figure:
    svg: str
    caption: Spans = ()
    pdf: bytes = b""
    tikz: str = ""
    number: str = ""

    @property
    def name(self) -> str:
        return "figure-" + self.number.replace(".", "-")


@dataclass(frozen=True)
class Exercise:
    """The start of an exercise or, further on, of its solution."""

    place: int
    spans: Spans = ()
    solution: bool = False
    further: int = 0
    """How many more items the question takes."""


@dataclass(frozen=True)
class ExerciseStart(Paragraph):
    """The numbered paragraph that opens an exercise or a solution."""

    number: str = ""
    is_solution: bool = False
    further: int = 0

    @property
    def question(self) -> Spans:
        """Its words, without the title and the space after it."""
        return self.spans[2:]


@dataclass(frozen=True)
class Boundary:
    """Where a working, which is set apart from the author's text, begins or ends."""

    opens: bool


@dataclass(frozen=True)
class Line:
    """One step, ready to be printed or cited."""

    key: str
    """Equal for equal steps of equal workings, in any chapter."""
    section: str
    heading: Spans
    reason: Spans
    display: Display
    brief: str
    """How to recall it within a sentence."""
    uses: tuple[str, ...]
    """The keys of the steps that give values to the quantities in this one."""
    shown: bool
    follows: str
    """The key of the step whose left side it may leave out."""
    gist: str = ""
    """Equal for lines that argue alike, in whatever model."""
    has_case: bool = False
    full: Display | None = None
    """The line as it stands without its sentence."""
    is_recalled: bool = False
    is_restated: bool = False
    """Whether it is so short that a later working repeats it, and cites no number."""


@dataclass(frozen=True)
class Worked:
    """A result with its working. The last line is the result."""

    lines: tuple[Line, ...]
    result: Display
    in_full: bool
    introduction: Spans = ()


Printed = Paragraph | Display | Heading | Bullets | Table | Figure | Boundary
Item = Printed | Worked | Exercise


@dataclass(frozen=True)
class Check:
    title: str
    place: str
    """The file and line that asked for it."""
    status: str
    message: str
    seconds: float
    """Processor time to derive and verify it."""

    def __str__(self) -> str:
        return f"{self.place}: {self.status}: {self.title}: {self.message}"


@dataclass
class Draft:
    """A chapter before its equations are numbered."""

    title: Spans
    items: list[Item]
    snippets: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By name: the result alone, and its working."""
    checks: list[Check] = field(default_factory=list)
    stem: str = "chapter"
    false_displays: list[Check] = field(default_factory=list)


@dataclass(frozen=True)
class Finished:
    number: int
    stem: str
    title: Spans
    items: tuple[Printed, ...]
