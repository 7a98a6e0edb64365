"""The screen's strokes as matplotlib lines, in the data's own units."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from spacetape.analysis.internal import Decimated
from spacetape.figures.drawing.axes import date_number
from spacetape.figures.strokes import Pen, Stroke
from spacetape.figures.style import artist_label
from spacetape.figures.theme import LIGHT, mix
from spacetape.figures.traces import VisibleData

LOOKS: dict[str, dict[str, Any]] = {
    "line": {"solid_capstyle": "round", "solid_joinstyle": "round", "snap": False},
    "dash": {"linestyle": (0, (3, 2))},
    "zero": {"linewidth": 1.4, "solid_capstyle": "butt"},
    "error": {"linewidth": 0.5, "solid_capstyle": "butt", "zorder": 1.9},
    "dot": {"linestyle": "", "marker": "o", "markersize": 1.8, "markeredgewidth": 0},
    "cross": {"linestyle": "", "marker": "x", "markersize": 3.5, "markeredgewidth": 0.6},
    "diamond": {
        "linestyle": "",
        "marker": "D",
        "markersize": 3.5,
        "markeredgewidth": 0.5,
        "markerfacecolor": "none",
    },
}
"""By the shape of a stroke. Slants and steps are part of the line."""


def draw_curve(
    axes: Axes, pen: Pen, visible: VisibleData | None, colour: str, label: str
) -> Line2D:
    """One `Line2D` bears the label and the sound samples. The marks are lines of their own."""
    alike: defaultdict[tuple[str, float], list[Stroke]] = defaultdict(list)
    for stroke in pen.strokes(visible) if visible else ():
        alike[stroke.shape if stroke.shape in LOOKS else "line", stroke.strength].append(stroke)
    scale, is_band = pen.scale, visible is not None and isinstance(visible.data, Decimated)
    (curve,) = axes.plot([], [], color=colour, label=artist_label(label), **LOOKS["line"])
    for (shape, strength), group in alike.items():
        time = np.concatenate([stroke.time for stroke in group])
        position = np.concatenate([stroke.position for stroke in group])
        if "marker" not in LOOKS[shape]:
            time, position = _polyline(time, position, pen.time.per_pixel * is_band)
        x, y = date_number(time), 10**position if scale.log else position
        if (shape, strength) == ("line", 1):
            curve.set_data(x, y)
            continue
        look = {"color": mix(LIGHT.background, colour, strength), **LOOKS[shape]}
        if shape == "zero":  # these keep to the floor when the user changes the limits
            y = (position - scale.ends[0]) / (scale.ends[1] - scale.ends[0])
            look["transform"] = axes.get_xaxis_transform()
        axes.plot(x, y, **{"zorder": 2 if strength == 1 else 1.8, **look})
    return curve


def _polyline(time: NDArray, position: NDArray, column: float) -> tuple[NDArray, NDArray]:
    """Segments, given by their two ends, as one path in time order with NaN at its breaks.

    One without a length would not be drawn, so it is made `column` milliseconds wide.
    """
    segments = np.column_stack([time, position]).reshape(-1, 2, 2)
    segments[(segments[:, 0] == segments[:, 1]).all(axis=1), :, 0] += (-column / 2, column / 2)
    segments = segments[np.lexsort((segments[:, 1, 0], segments[:, 0, 0]))]
    apart = np.append(True, (segments[1:, 0] != segments[:-1, 1]).any(axis=1))
    points = np.concatenate([np.full((len(segments), 1, 2), np.nan), segments], axis=1)
    path = points[np.column_stack([apart, apart, np.ones_like(apart)])][1:]
    return path[:, 0], path[:, 1]
