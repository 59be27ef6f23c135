"""The look of ecgfw's figures, and how they become files. Matplotlib loads on first use.

The review page and the reports take their colours from here too. Those of one set are ones that
colour-blind readers can tell apart.
"""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "BAD",
    "BEAT_COLOURS",
    "FAINT",
    "GOOD",
    "GRID",
    "INK",
    "LEAD_COLOURS",
    "MUTED",
    "SERIES_COLOURS",
    "WARNING",
    "WAVE_COLOURS",
    "ecg_grid",
    "printable",
    "shown",
    "style",
    "to_bytes",
]

INK, MUTED, FAINT, GRID = "#1b2430", "#5f6b7a", "#b9c1cb", "#e9ecf0"
"""Greys from dark to light: for traces and text, for labels, for axes, and for grid lines."""
GOOD, WARNING, BAD = "#00795a", "#c2410c", "#5e1138"
"""For what is in order, for what needs a look, and for what has failed."""
SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""For any things that are to be told apart: Okabe and Ito's colours. Beyond six, add dashes."""
_BLUE, _VERMILION, _GREEN, _PURPLE, _ORANGE, _SKY = SERIES_COLOURS
WAVE_COLOURS = {"p": _GREEN, "qrs": _VERMILION, "t": _BLUE}
"""For each wave, and for its marks. A wave that is not here takes `INK`."""
LEAD_COLOURS = (_ORANGE, _PURPLE, _SKY)
"""For X, Y and Z, or any other three leads."""
BEAT_COLOURS = {
    "dominant": _GREEN,
    "non_dominant": _VERMILION,
    "outlier": _ORANGE,
    "incomplete": INK,
    "excluded": _BLUE,
}
"""For the labels of beats."""

_RC_PARAMS: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.labelsize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": GRID,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 1.2,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.4,
    "lines.solid_capstyle": "round",
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "ecgfw",
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {"color": FAINT, "labelcolor": MUTED, "labelsize": 8}.items()
    },
}
# Without a date in it, one figure always gives the same bytes.
_NO_DATE: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings and fonts are shared by all threads.
_DRAWING = threading.RLock()
_LARGE_SQUARE_MS, _LARGE_SQUARE_MV, _SMALL_SQUARES = 200, 0.5, 5


@contextmanager
def style() -> Iterator[None]:
    """Draw in ecgfw's style within a `with` block, whatever the user's Matplotlib settings are.

    Text is shown as it is, never as a formula. Other threads wait until the block ends.
    """
    import matplotlib.style

    with _DRAWING, matplotlib.style.context(["default", _RC_PARAMS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def to_bytes(figure: Figure, format: str = "png", dots_per_inch: int = 130) -> bytes:
    """Return the content of an image file; the same figure always gives the same bytes.

    Args:
        figure: A figure that was drawn within `style()`.
        format: `png`, `svg` or `pdf`.
        dots_per_inch: The resolution of a PNG.
    """
    content = io.BytesIO()
    with style():
        figure.savefig(content, format=format, dpi=dots_per_inch, metadata=_NO_DATE.get(format))
    return content.getvalue()


def shown(figure: Figure) -> Figure:
    """Hand a figure to pyplot and return it, so that a notebook or `pyplot.show()` shows it."""
    from matplotlib import pyplot

    stand_in = pyplot.figure(figsize=tuple(figure.get_size_inches()), dpi=figure.dpi)
    stand_in.canvas.figure = figure
    figure.set_canvas(stand_in.canvas)
    return figure


def ecg_grid(axes: Axes) -> None:
    """Rule axes in ms and mV like ECG paper, for a few seconds of signal.

    Large squares are 200 ms by 0.5 mV, and small ones 40 ms by 0.1 mV.
    """
    from matplotlib.ticker import MultipleLocator

    for axis, large in ((axes.xaxis, _LARGE_SQUARE_MS), (axes.yaxis, _LARGE_SQUARE_MV)):
        axis.set_major_locator(MultipleLocator(large))
        axis.set_minor_locator(MultipleLocator(large / _SMALL_SQUARES))
    axes.grid(which="major", color=FAINT, linewidth=0.6)
    axes.grid(which="minor", color=GRID, linewidth=0.5)
    axes.tick_params(which="minor", length=0)
    axes.set_aspect(_LARGE_SQUARE_MS / _LARGE_SQUARE_MV)


def printable(text: str, most: int) -> str:
    """Escape control characters, and shorten the text in its middle to `most` characters."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    start, end = text[: most // 2], text[len(text) - (most - 1) // 2 :]
    return text if len(text) <= most else f"{start}…{end}"
