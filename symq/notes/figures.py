"""Plots and diagrams as figures, byte for byte the same on every run."""

import io
import re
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
    _set_in_the_books_type(figure, has_caption=bool(caption))
    figure.set_layout_engine("tight")
    with matplotlib.rc_context({"svg.hashsalt": "symq"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        figure.set_layout_engine("none")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None})
    pyplot.close(figure)
    return Figure(svg.getvalue().decode(), caption, pdf=pdf.getvalue())


def _has_plain_ticks(axis: Any) -> bool:
    """Whether its numbers need no sign and no power of ten. Mathematics is slow to set."""
    low, high = sorted(axis.get_view_interval())
    is_signed = low < -high / 15 or any(low <= each < 0 for each in axis.get_majorticklocs())
    return bool(not is_signed and high - low > max(1e-3, high / 100) and high < 1e5)


def _set_in_the_books_type(figure: Any, has_caption: bool) -> None:
    """Computer Modern in place of Matplotlib's default face. A caption stands for a lone title."""
    from matplotlib.text import Text
    from matplotlib.ticker import ScalarFormatter

    for axes in figure.axes:
        if has_caption and len(figure.axes) == 1:
            axes.set_title("")
        for axis in (axes.xaxis, axes.yaxis):
            formatter = axis.get_major_formatter()
            if isinstance(formatter, ScalarFormatter) and not _has_plain_ticks(axis):
                formatter.set_useMathText(True)  # cmr10 has no minus sign of its own.
    # New ticks copy the first, so it is enough to set those that exist.
    for text in figure.findobj(Text):
        if text.get_fontfamily() == ["sans-serif"]:
            words = re.sub(r"\$.*?\$", "", text.get_text())
            is_in_cmr10 = re.fullmatch(r"[A-Za-z0-9 .,:;!?()\[\]=+*/%'-]*", words)
            text.set(fontfamily="cmr10" if is_in_cmr10 else "STIXGeneral", math_fontfamily="cm")
