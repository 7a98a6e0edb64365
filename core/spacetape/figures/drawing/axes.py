"""Axes with the screen's ticks, which follow the limits when a user edits them; colour images."""

from collections.abc import Callable, Sequence
from datetime import UTC
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.dates import date2num
from matplotlib.ticker import Formatter, Locator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory
from numpy.typing import NDArray

from spacetape.figures.drawing.page import POINTS, em
from spacetape.figures.ticks import Ticks, linear_ticks, log_ticks, number_text, time_ticks
from spacetape.model import DAY_MS, Span

Extent = tuple[float, float, float, float]
"""Left, right, bottom and top."""

_MOST_LABELS = 9
_DATE_EMS, _NUMBER_EMS, _LINE_EMS = 7.0, 4.0, 2.0
_BAR_POINTS = (5, 7)
"""The space before a colour bar, and its width."""


def date_number(millis: Any) -> Any:
    """As matplotlib counts time."""
    return np.asarray(millis) / DAY_MS + date2num(np.datetime64(0, "ms"))


class _Rule:
    """Chooses the ticks of one axis. Its lowest `spare` share gets none."""

    def __init__(self, axis: Axis, choose: Callable[..., Ticks], ems: float, spare: float) -> None:
        self._axis, self._choose, self._pitch, self._spare = axis, choose, ems * em(), spare

    def ticks(self) -> Ticks:
        axis, box = self._axis, self._axis.axes.bbox
        length = (box.width if isinstance(axis, XAxis) else box.height) / axis.figure.dpi * POINTS
        low, high = sorted(axis.get_view_interval())
        return self._choose(low, high, length / self._pitch, self._spare)


class _Places(Locator):
    def __init__(self, rule: _Rule, minor: bool) -> None:
        self._rule, self._minor = rule, minor

    def __call__(self) -> Sequence[float]:
        ticks = self._rule.ticks()
        return ticks.minor if self._minor else ticks.major


class _Labels(Formatter):
    """A tick that the user placed gets its label from `other`."""

    def __init__(self, rule: _Rule, other: Callable[[float], str]) -> None:
        self._rule, self._other = rule, other

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._other(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        ticks = self._rule.ticks()
        return ticks.labels if list(values) == ticks.major else list(map(self._other, values))


def _follow(axis: Axis, rule: _Rule, other: Callable[[float], str]) -> None:
    axis.set_major_locator(_Places(rule, minor=False))
    axis.set_minor_locator(_Places(rule, minor=True))
    axis.set_major_formatter(_Labels(rule, other))
    axis.set_minor_formatter("")


def _linear(low: float, high: float, most: float, _: float) -> Ticks:
    return linear_ticks(low, high, min(most, _MOST_LABELS))


def _logarithmic(low: float, high: float, most: float, spare: float) -> Ticks:
    low, high = np.log10([low, high]).tolist()
    # An end that is a round number may have come back a little off.
    found = log_ticks(low + spare * (high - low) - 1e-9, high + 1e-9, min(most, _MOST_LABELS))
    return Ticks([10**x for x in found.major], found.labels, [10**x for x in found.minor])


def _millis(number: float) -> int:
    return round((number - date_number(0)) * DAY_MS)


def _times(low: float, high: float, most: float, _: float) -> Ticks:
    found = time_ticks((_millis(low), max(_millis(high), _millis(low) + 1)), most)
    labels = [label.replace(" (", "\n").rstrip(")\n") for label in found.labels]
    crowded = len(labels) > 1 and (found.major[1] - found.major[0]) / DAY_MS * most < high - low
    if crowded and labels[1].count("\n") == 2:  # the next day's date needs the room
        labels[0] = labels[0].partition("\n")[0]
    # Labels of as many lines stand on one baseline.
    lines = max((label.count("\n") for label in labels), default=0)
    labels = [label + "\n" * (lines - label.count("\n")) for label in labels]
    return Ticks(date_number(found.major).tolist(), labels, date_number(found.minor).tolist())


def _time_text(number: float) -> str:
    return "\n".join(str(np.datetime64(_millis(number) // 1000, "s")).split("T")[::-1])


def number_ticks(axis: Axis, spare: float = 0) -> None:
    """For a linear or a logarithmic axis, once its scale is set."""
    choose = _logarithmic if axis.get_scale() == "log" else _linear
    ems = _NUMBER_EMS if isinstance(axis, XAxis) else _LINE_EMS
    _follow(axis, _Rule(axis, choose, ems, spare), number_text)


def time_axis(axes: Axes, span: Span) -> None:
    """UTC, with the date and the day of the year. The axis takes `datetime` and `datetime64`."""
    axes.xaxis_date(UTC)
    axes.set_xlim(*date_number(span))
    _follow(axes.xaxis, _Rule(axes.xaxis, _times, _DATE_EMS, 0), _time_text)
    axes.set_xlabel("Time (UTC)")


def frame(axes: Axes) -> None:
    """Ticks that point inwards, on all four sides."""
    axes.tick_params(which="both", direction="in", top=True, right=True, pad=4)


def colour_image(
    axes: Axes,
    values: NDArray,
    extent: Extent,
    colours: Colormap | str,
    limits: tuple[float, float],
    *,
    log: bool,
    unit: str,
    edges: NDArray | None = None,
) -> None:
    """`values` by row from the bottom, with a colour bar. NaN stays blank.

    `edges` are those of the rows, if they are not even.
    """
    norm = (LogNorm if log else Normalize)(*limits)
    coloured = values[values > 0] if log else values
    beyond = (coloured < limits[0]).any() + 2 * (coloured > limits[1]).any()
    image = _image(axes, values, extent, edges, cmap=colours, norm=norm)
    _colour_bar(axes, image, unit, ("neither", "min", "max", "both")[beyond])


def mask_image(
    axes: Axes, chosen: NDArray[np.bool_], extent: Extent, colour: str, edges: NDArray | None = None
) -> None:
    """Paints the chosen cells of an image in one colour."""
    _image(axes, np.where(chosen, 1.0, np.nan), extent, edges, cmap=ListedColormap([colour]))


def _image(
    axes: Axes, values: NDArray, extent: Extent, edges: NDArray | None, **colouring: Any
) -> ScalarMappable:
    if edges is not None:
        across = np.linspace(*extent[:2], values.shape[1] + 1)
        return axes.pcolormesh(across, edges, values, rasterized=True, **colouring)
    # Each cell becomes many pixels, because viewers blur an image that they must stretch.
    return axes.imshow(
        values, extent=extent, origin="lower", aspect="auto", interpolation="nearest", **colouring
    )


def _colour_bar(axes: Axes, image: ScalarMappable, unit: str, pointed: str) -> None:
    """An end is pointed if values lie beyond it."""
    figure = axes.figure
    space, width = (points / POINTS for points in _BAR_POINTS)
    # In inches from the panel's right edge, and in shares of its height.
    across = figure.dpi_scale_trans + ScaledTranslation(1, 0, axes.transAxes)  # type: ignore[arg-type]
    place = axes.inset_axes(
        (space, 0, width, 1), transform=blended_transform_factory(across, axes.transAxes)
    )
    figure.colorbar(image, cax=place, label=unit, extend=pointed)
    number_ticks(place.yaxis)
