"""What one channel gives by itself: a sector, the Sun's X-rays, or a flux."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.lazy import Columns, as_counts, computed_rows
from spacetape.model.errors import SpacetapeError
from spacetape.model.rows import Rows
from spacetape.model.series import Floats, Series


def one_sector(series: Series, sector: int) -> Series:
    """The samples of one sector, counted from 0."""
    sectors = series.channel.sectors
    if not 0 <= sector < sectors:
        has = f"the sectors 0 to {sectors - 1}" if sectors else "no sectors"
        raise SpacetapeError(f"{series.name} has {has}, so no sector {sector}. Choose another.")

    def pick(part: Series) -> Columns:
        names = ("counts", "variance") if part.has_counts else ("rate", "error")
        return {name: part.rows.read(name)[:, sector] for name in names} | _at(part, sector)

    return _unsectored(series, computed_rows(series, pick, ("sector_offset",)), f"sector {sector}")


def xrays(series: Series) -> Series:
    """The rate in the Sun's sector, less the mean of the others."""
    sun = _sun_sector(series)

    def excess(part: Series) -> Columns:
        mean, error = _mean_of_others(part, sun)
        rate, error = part.rate[:, sun] - mean, np.hypot(part.uncertainty[:, sun], error)
        return {"rate": rate, "error": error} | _at(part, sun)

    rows = computed_rows(series, excess, ("counts", "variance", "sector_offset"))
    found = _unsectored(series, rows, "X-rays")
    return replace(found, channel=replace(found.channel, species="X-rays", passband=None))


def particles(series: Series) -> Series:
    """The mean rate of the sectors that do not face the Sun."""
    sun = _sun_sector(series)

    def others(part: Series) -> Columns:
        live_time = part.live_time * (part.channel.sectors - 1)
        mean, error = _mean_of_others(part, sun)
        values = (
            as_counts(mean, error, live_time) if part.has_counts else {"rate": mean, "error": error}
        )
        return {**values, "live_time": live_time, **_at(part, int(sun == 0))}

    return _unsectored(series, computed_rows(series, others, ("sector_offset",)), "particles")


def _sun_sector(series: Series) -> int:
    if series.channel.sun_sector is None:
        raise SpacetapeError(
            f"No sector of {series.name} is known to face the Sun. For a counter that sees X-rays, "
            "such as CPME's Se1, open the tape with the option sun-sector."
        )
    return series.channel.sun_sector


def _mean_of_others(part: Series, sun: int) -> tuple[Floats, Floats]:
    rate, error = (np.delete(values, sun, axis=1) for values in (part.rate, part.uncertainty))
    return rate.mean(axis=1), np.hypot.reduce(error, axis=1) / rate.shape[1]


def _at(part: Series, sector: int) -> dict[str, NDArray]:
    return {"address": part.rows.read("address") + part.rows.read("sector_offset")[:, sector]}


def _unsectored(series: Series, rows: Rows, what: str) -> Series:
    channel = series.channel.unsectored()
    label, description = channel.label and f"{channel.label} {what}", f"{channel.title}: {what}"
    return Series(replace(channel, label=label, description=description), rows, series.tapes)


def flux(series: Series) -> Series:
    """The rate over the geometric factor and the width of the passband."""
    channel = series.channel
    low, high = channel.passband or (0, math.inf)
    lacks = ["geometric_factor"] * (not channel.geometric_factor) + ["passband"] * math.isinf(high)
    if not (series.has_counts or channel.unit == "counts/s"):
        raise SpacetapeError(f"{channel.name} is no count rate, so it has no flux. Choose another.")
    if lacks or not channel.geometric_factor:
        raise SpacetapeError(
            f"{channel.title} has no flux, since spacetape invents no calibration. Give its "
            f"{' and '.join(lacks)} in a calibration file, with --calibration or calibration=."
        )
    acceptance = channel.geometric_factor * (high - low)

    def scaled(part: Series) -> Columns:
        return {"rate": part.rate / acceptance, "error": part.uncertainty / acceptance}

    described = replace(
        channel,
        description=f"The differential flux in {channel.title}, by the user's calibration",
        unit=f"1/(cm² s sr {channel.energy_unit})",
    )
    return Series(described, computed_rows(series, scaled, ("counts", "variance")), series.tapes)
