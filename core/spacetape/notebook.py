"""Series and archives in a notebook's own types. Each library is imported when it is needed."""

from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from spacetape.analysis.internal import Dispersion, Profile, connect_mask, is_flagged, spin_average
from spacetape.figures import (
    BinnedPoints,
    ChannelName,
    DispersionSpec,
    archive_name,
    artist_label,
    column_title,
    draw_dispersion_on,
    is_intensity,
)
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import SEVERITIES
from spacetape.model.names import count_of
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.times import format_time

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

_BY_SECTOR = ("rate", "uncertainty", "counts")
_BY_SAMPLE = ("live_time", "coverage", "quality")


class MissingLibraryError(SpacetapeError, ImportError):
    """An optional library is not installed."""


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise MissingLibraryError(
            f"This needs {name}, which is not installed. Run: pip install {name}. "
            "The extra spacetape[notebook] brings pandas and xarray."
        ) from None


def _attributes(series: Series) -> dict[str, Any]:
    """Only text and numbers, so that they can be saved as netCDF."""
    channel = series.channel
    told = {name: getattr(channel, name) for name in ("name", "label", "species", "description")}
    if channel.passband:
        told |= {"passband": list(channel.passband), "energy_unit": channel.energy_unit}
    return {name: value for name, value in told.items() if value} | _source(series)


def _source(data: Series | Table) -> dict[str, Any]:
    return {"tapes": ", ".join(tape.label for tape in data.tapes), "simulated": int(data.simulated)}


def series_frame(series: Series) -> "pandas.DataFrame":
    """See `Series.to_pandas`."""
    pandas, whole = _library("pandas"), spin_average(series)
    columns = {name: getattr(whole, name) for name in (*_BY_SECTOR, *_BY_SAMPLE, "start", "stop")}
    for name in _BY_SECTOR if series.channel.sectors else ():
        columns |= {f"{name}_s{n}": values for n, values in enumerate(getattr(series, name).T)}
    frame = pandas.DataFrame(columns, pandas.DatetimeIndex(series.time, name="time"), copy=True)
    frame.attrs = _attributes(series) | {"unit": series.channel.unit}
    return frame


def table_frame(table: Table) -> "pandas.DataFrame":
    """See `Table.to_pandas`."""
    pandas = _library("pandas")
    columns = {name: table[name] for name in table.columns[1:]}
    frame = pandas.DataFrame(columns, pandas.DatetimeIndex(table["time"], name="time"), copy=True)
    units = {name: heading.unit for name, heading in table.headings.items() if heading.unit}
    frame.attrs = {"name": table.name, "units": units} | _source(table)
    return frame


def series_dataset(series: Series) -> "xarray.Dataset":
    """See `Series.to_xarray`."""
    xarray, channel = _library("xarray"), series.channel
    axes = ("time", "sector") if channel.sectors else ("time",)
    # xarray takes `units` with "since" in them for dates.
    unit = {"unit" if "since" in channel.unit else "units": channel.unit}
    units = {"rate": unit, "uncertainty": unit, "live_time": {"units": "s"}}
    variables = {
        name: (
            axes if name in _BY_SECTOR else "time",
            getattr(series, name).copy(),
            units.get(name),
        )
        for name in (*_BY_SECTOR, *_BY_SAMPLE)
    }
    coordinates: dict[str, Any] = {
        n: ("time", getattr(series, n)) for n in ("time", "start", "stop")
    }
    if channel.sectors:
        coordinates["sector"] = np.arange(channel.sectors)
    if channel.directions:
        coordinates["direction"] = ("sector", list(channel.directions), {"units": "degrees"})
    return xarray.Dataset(variables, coordinates, _attributes(series))


def plot_series(series: Series, axes: "Axes | None", line: dict[str, Any]) -> "Axes":
    """See `Series.plot`. Every sample is drawn, so that the user can zoom."""
    import matplotlib.dates

    axes = axes or _new_axes()
    curve, name = spin_average(series), ChannelName.of(series.channel)
    time, rate, flagged = curve.time, curve.rate, is_flagged(curve.quality)
    label = artist_label(name.brief + " (simulated)" * series.simulated)
    if not axes.has_data():
        axes.set_ylabel(artist_label(series.channel.unit))
        if (rate > 0).any() and not (rate < 0).any() and is_intensity(series):
            axes.set_yscale("log", nonpositive="clip")
    breaks = np.flatnonzero(~connect_mask(curve.rows, 0, len(curve))[1:]) + 1
    points: Any = np.insert(time, breaks, time[breaks]), np.insert(rate, breaks, np.nan)
    look: dict[str, Any] = {"label": label, "marker": ".", "markersize": 2, **line}
    (drawn,) = axes.plot(*points, **look)
    if flagged.any():
        axes.plot(time[flagged], rate[flagged], "x", color=drawn.get_color(), label="flagged")
    axes.xaxis.set_major_formatter(
        matplotlib.dates.ConciseDateFormatter(axes.xaxis.get_major_locator())
    )
    axes.set_xlabel("UTC")
    axes.legend()
    return axes


def plot_profile(profile: Profile, axes: "Axes | None", line: dict[str, Any]) -> "Axes":
    """See `Profile.plot`."""
    axes, points = axes or _new_axes(), BinnedPoints.of([profile])[0]
    if not axes.has_data():
        axes.set(
            xlabel=artist_label(column_title(profile.by)), ylabel=artist_label(profile.channel.unit)
        )
        axes.set_yscale("log" if points.log else "linear")
    name = ChannelName.of(profile.channel).brief + " (simulated)" * profile.series.simulated
    points.draw(axes, **{"label": artist_label(name), **line})
    axes.legend()
    return axes


def plot_dispersion(fit: Dispersion, axes: "Axes | None") -> "Axes":
    """See `Dispersion.plot`."""
    axes = axes or _new_axes()
    spec = DispersionSpec(fit, title="Simulated data" * fit.simulated)
    axes.set_title("\n".join(filter(None, (spec.title, *spec.results))), fontsize="medium")
    draw_dispersion_on(axes, spec)
    return axes


def _new_axes() -> "Axes":
    return import_module("matplotlib.pyplot").subplots(layout="constrained")[1]


def archive_html(archive: Archive) -> str:
    """What an archive holds, as a notebook shows it."""

    def row(tag: str, *cells: object) -> str:
        style = 'style="text-align:left"'
        return "<tr>" + "".join(f"<{tag} {style}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

    severities = [finding.severity for finding in archive.findings]
    facts = [
        archive.name,
        " to ".join(map(format_time, archive.span or ())) or archive.tapes[0].note,
        archive.condition and f"where {archive.condition}",
        ", ".join(count_of(severities.count(one), one) for one in SEVERITIES[:2]),
    ]
    rows = [row("th", "Name", "Label", "Energy", "Species", "Unit", "Sectors", "Samples")]
    for name, series in archive.series.items():
        channel = series.channel
        told = (channel.label, ChannelName.of(channel).band, channel.species, channel.unit)
        rows.append(row("td", name, *told, channel.sectors or "", f"{len(series):,}"))
    tables = [f"{name} ({count_of(len(table), 'row')})" for name, table in archive.tables.items()]
    return (
        f"<p><b>{escape(archive_name(archive))}</b><br>{escape('; '.join(filter(None, facts)))}</p>"
        + f"<table>{''.join(rows)}</table>" * bool(archive.series)
        + f"<p>Tables: {escape(', '.join(tables))}</p>" * bool(tables)
    )
