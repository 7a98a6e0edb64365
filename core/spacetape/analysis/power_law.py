"""A power law in energy, fitted to what channels measure: its mean over each passband."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spacetape.model.series import Floats

_CLEAR = 3.0
"""In standard deviations. Two channels must be so far above zero."""
_MOST_STEPS = 200
_NUDGE = 1e-4


@dataclass(frozen=True)
class PowerLaw:
    """`amplitude × E ** -index`, with `E` in the channels' own unit of energy.

    Attributes:
        index, index_error: The index, and one standard deviation of it.
        amplitude: The value at an energy of 1.
        quantity: What was fitted: `flux`, or `rate`, which takes all geometric factors as equal.
        channels: The names of those that were fitted.
        reduced_chi_square: NaN for two channels. Above 1, its root has widened `index_error`.
    """

    index: float
    index_error: float
    amplitude: float
    reduced_chi_square: float
    quantity: str
    channels: tuple[str, ...]

    def mean(self, low: Floats, high: Floats) -> Floats:
        """Over each passband, from `low` to `high`."""
        return self.amplitude * _band_means(self.index, low, high)


class Band(NamedTuple):
    """A channel's `value` per unit of energy.

    Were its true value `v`, its variance would be `floor + slope × v`.
    """

    name: str
    low: float
    high: float
    value: float
    floor: float
    slope: float


def _band_means(index: float, low: Floats, high: Floats) -> Floats:
    """Of `E ** -index`, in a form that also holds at an index of 1."""
    power, width = 1 - index, np.log(high / low)
    sinh_ratio = np.sinc(0.5j * power * width / np.pi).real
    return (low * high) ** (power / 2) * width * sinh_ratio / (high - low)


def fit_power_law(bands: Sequence[Band], quantity: str) -> PowerLaw | None:
    """None unless two of the `bands` are clearly above zero.

    Each is weighed by the variance that the fit expects of it. Its own would favour the channels
    that happened to count too few, and would be 0 for one that counted nothing.
    """
    bands = [b for b in bands if np.isfinite(b[1:]).all() and (b.floor > 0 or b.slope > 0)]
    low, high, value, floor, slope = np.array([band[1:] for band in bands]).reshape(-1, 5).T
    clear = (value > 0) & (value**2 > _CLEAR**2 * (floor + slope * value))
    energy = np.log(low * high)[clear] / 2
    if len(np.unique(energy.round(9))) < 2:
        return None
    gradient, level = np.polyfit(energy, np.log(value[clear]), 1)
    index = -gradient
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            below, model, above = (
                np.exp(level) * _band_means(index + by, low, high) for by in (-_NUDGE, 0, _NUDGE)
            )
            error = np.sqrt(floor + slope * model)
            design = np.array([model, (above - below) / (2 * _NUDGE)]) / error
            misfit, information = (value - model) / error, design @ design.T
            if not np.linalg.det(information) > 0:
                return None
            covariance = np.linalg.inv(information)
            step = covariance @ design @ misfit
            if np.abs(step).max() < 1e-7:
                break
            level, index = (level, index) + step / max(1, np.abs(step).max())
        else:
            return None
    chi_square = float(misfit @ misfit / (len(bands) - 2)) if len(bands) > 2 else np.nan
    index_error = float(np.sqrt(covariance[1, 1] * np.fmax(chi_square, 1)))
    names = tuple(band.name for band in bands)
    return PowerLaw(float(index), index_error, float(np.exp(level)), chi_square, quantity, names)
