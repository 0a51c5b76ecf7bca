"""Plots and diagrams as figures, byte for byte the same on every run."""

import io
from typing import Any

from symq.errors import ModelError
from symq.notes.items import Figure, Spans

_INCHES = (5.2, 3.2)


def drawn(picture: Any, caption: Spans) -> Figure:
    """From Matplotlib axes or a figure, a diagram, or a model that has a diagram."""
    if callable(getattr(picture, "diagram", None)):
        picture = picture.diagram()
    if hasattr(picture, "tikz") and hasattr(picture, "svg"):
        return Figure(picture.svg(), caption, tikz=picture.tikz())
    figure = getattr(picture, "figure", None)
    if not hasattr(figure, "savefig"):
        raise ModelError(
            f"cannot draw {type(picture).__name__}: give a chain, a diagram or Matplotlib axes"
        )
    return _saved(figure, caption)


def _saved(figure: Any, caption: Spans) -> Figure:
    import matplotlib
    from matplotlib import pyplot

    svg, pdf = io.BytesIO(), io.BytesIO()
    if tuple(figure.get_size_inches()) == tuple(matplotlib.rcParams["figure.figsize"]):
        figure.set_size_inches(*_INCHES)
    figure.set_layout_engine("tight")
    with matplotlib.rc_context({"svg.hashsalt": "symq"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        figure.set_layout_engine("none")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None})
    pyplot.close(figure)
    return Figure(svg.getvalue().decode(), caption, pdf=pdf.getvalue())
