"""Measurements as text, with no more digits than they deserve."""

import math

from spacetape.figures.ticks import number_text

UNKNOWN = "–"


def value_text(value: float, digits: int = 4) -> str:
    return number_text(value, digits) if math.isfinite(value) else UNKNOWN


def measured_text(value: float, uncertainty: float) -> str:
    """Such as `12.35 ± 0.21`: two digits of the uncertainty, and the value to the same place."""
    if not (math.isfinite(value) and math.isfinite(uncertainty) and uncertainty > 0):
        return value_text(value)
    places = max(1 - math.floor(math.log10(float(f"{uncertainty:.1e}"))), 0)
    return f"{value:z.{places}f} ± {uncertainty:.{places}f}".replace("-", "−")


def amplitude_text(amplitude: float, uncertainty: float) -> str:
    """Three decimals at most, so that it fits a line beside its direction."""
    if uncertainty < 0.01:
        return f"{amplitude:.3f} ± {max(uncertainty, 0.001):.3f}"
    return measured_text(amplitude, uncertainty)


def direction_text(phase: float, uncertainty: float) -> str:
    if not math.isfinite(uncertainty):
        return f"{phase:.0f}°"
    places, uncertainty = int(uncertainty < 3), max(uncertainty, 0.1)
    return f"{phase:.{places}f}° ± {uncertainty:.{places}f}°"
