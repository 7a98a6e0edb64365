"""The page that every figure is drawn on: its type, its words, and how it is saved."""

import io
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from spacetape.figures.style import FigureStyle, printable

POINTS = 72
"""To the inch."""

_TYPE_FAMILIES = ("font.serif", "font.sans-serif")
_FALLBACK_FONT = "DejaVu Sans"
_NOTEBOOK_DPI, _LEAST_DPI = 120, 20
_MARGINS = 12
# Journals refuse matplotlib's usual Type 3 fonts, and editors want SVG text as text.
_SAVING: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "spacetape",
    "text.usetex": False,
}
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""So that the same figure is the same file."""
_LOOK = {
    "axes.linewidth": 0.6,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.titlepad": 5,
    "figure.titlesize": "medium",
    "figure.labelsize": "medium",
    "figure.constrained_layout.hspace": 0,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.35,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 0.8,
    **{f"{axis}tick.{kind}.width": 0.5 for axis in "xy" for kind in ("major", "minor")},
}
_settings_lock = threading.RLock()
"""matplotlib's settings are global, and the window draws in threads."""


class PaperFigure(Figure):
    """A `Figure` that saves as journals want it, and shows in a notebook without pyplot."""

    print_dpi: float = FigureStyle.dpi

    def savefig(self, fname: Any, **arguments: Any) -> None:
        with _settings_lock, mpl.rc_context(_SAVING):
            super().savefig(fname, **{"dpi": self.print_dpi, **arguments})

    def as_bytes(self, kind: str, dpi: float | None = None) -> bytes:
        """At exactly its size and on white, whatever the user's settings for saving are."""
        file, title = io.BytesIO(), self.get_suptitle()
        metadata = ({"Title": title} if title else {}) | _UNDATED.get(kind, {})
        with _settings_lock, matplotlib.style.context("default"):
            self.savefig(file, format=kind, dpi=dpi or self.print_dpi, metadata=metadata)
        return file.getvalue()

    def preview(self, dpi: float = _NOTEBOOK_DPI) -> bytes:
        """A PNG for a screen. Type cannot be set at just any small size, so `dpi` has a floor."""
        return self.as_bytes("png", max(dpi, _LEAST_DPI))

    _repr_png_ = preview


@contextmanager
def page(style: FigureStyle, width: float, height: float) -> Iterator[PaperFigure]:
    """A new figure, of this size in inches unless `style` has another. Draw it within the block.

    Of the user's settings only the typeface is taken, and none is changed.
    """
    with _settings_lock:
        family = [*mpl.rcParams["font.family"], _FALLBACK_FONT]
        fonts = {name: mpl.rcParams[name] for name in _TYPE_FAMILIES}  # type: ignore[index]
        type_ = {**fonts, "font.family": family, "font.size": style.font_size}
        with matplotlib.style.context(["default", _LOOK, type_]):
            figure = PaperFigure(style.size(width, height), layout="constrained")
            figure.print_dpi = style.dpi
            yield figure
            if style.letters:
                _letter([axes for axes in figure.axes if axes.get_subplotspec()])
            for text in figure.findobj(Text):
                _keep_plain(text)


def _keep_plain(text: Text) -> None:
    """Only where it is needed, so that the user can still put math into a label."""
    text.set_text(printable(text.get_text()))
    if "$" in text.get_text():
        text.set_parse_math(False)


def _letter(panels: Sequence[Axes]) -> None:
    """Left of the axis' title, where a letter hides no data."""
    for number, axes in enumerate(panels):
        lap, place = divmod(number, len(ascii_lowercase))
        axes.annotate(
            f"({ascii_lowercase[place] * (lap + 1)})",
            (0, 1),
            (-2, 0),
            xycoords=(axes.yaxis.label, axes.transAxes),
            textcoords="offset points",
            ha="right",
            va="top",
            weight="bold",
            annotation_clip=False,
        )


def em() -> float:
    """The size of the page's type, in points."""
    return mpl.rcParams["font.size"]


def text_width(text: str) -> float:
    """In points, in the page's type."""
    return text_to_path.get_text_width_height_descent(printable(text), FontProperties(), False)[0]


def wrapped(text: str, room: float) -> str:
    """Broken into lines of at most `room` points, between words where it can be."""
    lines = []
    for paragraph in text.splitlines():
        line = ""
        for word in paragraph.split(" "):
            if line and text_width(f"{line} {word}") > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else word
            while len(line) > 1 and (width := text_width(line)) > room:
                fitting = max(int(len(line) * room / width) - 1, 1)
                lines.append(line[:fitting])
                line = line[fitting:]
        lines.append(line)
    return "\n".join(lines)


def width_of(figure: Figure) -> float:
    """Between the margins, in points."""
    return figure.get_figwidth() * POINTS - _MARGINS


def caption(figure: Figure, above: Sequence[str], below: Sequence[str] = ()) -> float:
    """Lines above and below the drawing. Returns their height in points."""
    head, foot = (wrapped("\n".join(filter(None, x)), width_of(figure)) for x in (above, below))
    if head:
        figure.suptitle(head, linespacing=1.35)
    if foot:
        figure.supxlabel(foot, linespacing=1.35)
    return 1.4 * em() * (len(head.splitlines()) + len(foot.splitlines()))


def add_legend(
    owner: Axes | Figure, entries: Sequence[tuple[Artist, str]], **placing: Any
) -> Legend:
    """Every entry shows: matplotlib would leave out a label that begins with `_`."""
    legend = owner.legend([handle for handle, _ in entries], ["entry"] * len(entries), **placing)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
    return legend


def legend_columns(labels: Sequence[str], room: float) -> int:
    """How many columns of these entries fit into `room` points. It may be none."""
    widths = np.array([text_width(label) + 3.3 * em() for label in labels])
    room += 1.4 * em()  # no space follows the last column
    for rows in range(1, len(labels) + 1):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            return columns
    return 0
