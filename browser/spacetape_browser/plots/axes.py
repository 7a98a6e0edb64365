"""A pyqtgraph axis with the same ticks as the time plots."""

import pyqtgraph as pg

from spacetape.figures import Ticks, linear_ticks, log_ticks

_LABEL_PIXELS = {"left": 32, "right": 32, "bottom": 64, "top": 64}


class NumberAxis(pg.AxisItem):
    """Linear, or logarithmic in the plot's log mode. Labels neither overprint nor get a prefix."""

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation)
        self._ticks = Ticks([], [], [])
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTextLevel=0)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        if high <= low or (self.logMode and max(-low, high) > 300):
            return []
        choose = log_ticks if self.logMode else linear_ticks
        self._ticks = choose(low, high, size / _LABEL_PIXELS[self.orientation])
        return [(1.0, self._ticks.major), (0.1, self._ticks.minor)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        labels = dict(zip(self._ticks.major, self._ticks.labels, strict=True))
        return [labels.get(value, "") for value in values]
