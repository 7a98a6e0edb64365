"""The energy × time image as numbers: a band for each channel, from its passband."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.internal import by_species, expression, is_derivable
from spacetape.figures.cells import Cells
from spacetape.figures.names import unit_of
from spacetape.figures.panels import ChannelRef, Panel
from spacetape.figures.probes import Line, cell_origin
from spacetape.figures.scales import DataRange, TimeScale, ValueScale
from spacetape.figures.spec import Curve, PlotSpec, TraceSource
from spacetape.figures.ticks import number_text
from spacetape.figures.traces import ONE_ROW
from spacetape.model import Archive, Origin, SpacetapeError
from spacetape.model.names import unknown_name

_NO_PASSBAND = "A spectrogram needs channels with a species and a passband."


def spectrogram_panels(archive: Archive) -> dict[str, Panel]:
    """One for each species that has two passbands or more, by the species' name."""
    return {
        group[0].channel.species: Panel(
            tuple(ChannelRef(archive.title, one.name) for one in group), spectrogram=True
        )
        for group in by_species(filter(len, archive.series.values()))
        if len(group) > 1
    }


def spectrograms_named(archives: Sequence[Archive], species: str) -> list[Panel]:
    """Of each species whose name begins so, or of `all`."""
    known = [pair for archive in archives for pair in spectrogram_panels(archive).items()]
    if not known:
        raise SpacetapeError(f"{_NO_PASSBAND} These tapes lack them: give a calibration file.")
    wanted = species.strip().casefold()
    if panels := [p for name, p in known if wanted == "all" or name.casefold().startswith(wanted)]:
        return panels
    raise unknown_name("There is no spectrogram of", species, ["all", *dict(known)])


class Spectrogram:
    """What a view shows of a panel's channels. They must be like the first that has a passband.

    Colours are fluxes if every channel is calibrated, and else rates over the passbands' widths.
    """

    def __init__(self, spec: PlotSpec, panel: Panel) -> None:
        self._spec, self._panel = spec, panel
        archives = {ref: spec.archives.get(ref.archive) for ref in panel.channels}
        described = {
            expression(archive, ref.name).empty: ref
            for ref, archive in archives.items()
            if archive and is_derivable(archive, ref.name)
        }
        groups = by_species(described)
        group = next((g for one in described for g in groups if one in g), [])
        self._channels, self._named = [s.channel for s in group], [described[s] for s in group]
        fluxes = [replace(ref, name=f"({ref.name}).flux") for ref in self._named]
        calibrated = all(is_derivable(spec.archives[ref.archive], ref.name) for ref in fluxes)
        self._drawn = drawn = fluxes if calibrated else self._named
        self.unit = unit_of(spec.archives[drawn[0].archive], drawn[0].name) if drawn else ""
        self.energy_unit = self._channels[0].energy_unit if group else "MeV"
        bands = np.array([c.passband for c in self._channels] or [(1, 10)], float)
        self.edges = _side_by_side(bands)
        """The bottom and the top of each band."""
        self._is_flux = "eV" in self.unit  # a layout's series may be differential already
        self._widths = np.ones(len(bands)) if self._is_flux else np.diff(bands)[:, 0]
        self.unit += f" per {self.energy_unit}" * (not self._is_flux)
        self._overlap = not np.allclose(self.edges, bands)
        self._cells: dict[int, Cells] = {}

    def fetch(self, spec: PlotSpec, source: TraceSource, pixels: int) -> list[Curve]:
        """Get the bands' `curves` for a view. One image serves while its archives stay the same."""
        self._spec = spec
        self.curves = [spec.curve(ref, source, pixels, ONE_ROW) for ref in self._drawn]
        return self.curves

    def place(self, time: TimeScale) -> None:
        """Make the cells for this axis, before anything is drawn or probed."""
        self._time, hide = time, self._spec.display.hide_flagged
        self._cells = {
            band: Cells(curve.visible.data, time, hide)
            for band, curve in enumerate(self.curves)
            if curve.visible and curve.visible.data
        }
        seen = (c.rate[c.in_view] / self._widths[band] for band, c in self._cells.items())
        self._reach = DataRange.of_all([DataRange.of(values) for values in seen])

    @property
    def problem(self) -> str:
        """Why the image, or a band of it, is empty."""
        usual = "No data in this time range." * (not self._reach) if self.curves else _NO_PASSBAND
        return next((curve.problem for curve in self.curves if curve.problem), usual)

    @property
    def title(self) -> str:
        """Says what the colours are, and what is not shown as it was counted."""
        if not self._channels:
            return "Spectrogram"
        spec = self._spec
        what = "flux" if self._is_flux else f"rate per {self.energy_unit}, not flux"
        others = [spec.name(ref).shortest for ref in self._panel.channels if ref not in self._named]
        flagged = any(cells.flagged[cells.in_view].any() for cells in self._cells.values())
        parts = (
            f"{spec.owner(self._named[0])}{self._channels[0].species}: {what}",
            "overlapping passbands are cut" * self._overlap,
            f"without {', '.join(others)}" * bool(others),
            "flagged where overlined" * flagged,
        )
        return " · ".join(filter(None, parts))

    def energy_scale(self, top: float, bottom: float, label_height: float) -> ValueScale:
        """Always logarithmic."""
        ends = float(self.edges.min()), float(self.edges.max())
        return ValueScale.fixed(ends, True, top, bottom, label_height)

    def colour_scale(self, top: float, bottom: float, label_height: float) -> ValueScale:
        """The panel's scale and limits are those of the colours."""
        scale = ValueScale.fitted(self._reach, self._panel.log, top, bottom, label_height)
        return scale.between(self._panel.limits) if self._panel.limits else scale

    def raster(self, columns: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The values by band and column, and the flagged columns. A last row is blank, for gaps."""
        x = self._time.left + (np.arange(columns) + 0.5) * self._time.width / columns
        values, flagged = np.full((len(self.edges) + 1, columns), np.nan), np.zeros(columns, bool)
        for band, cells in self._cells.items():
            index = cells.at(x)
            values[band] = np.where(index >= 0, cells.rate[index, 0] / self._widths[band], np.nan)
            flagged |= cells.flagged[index] & (index >= 0)
        return values, flagged

    def band_at(self, energy: NDArray | float) -> NDArray[np.intp]:
        """-1 between the passbands."""
        band = self.edges[:, 0].searchsorted(energy, "right") - 1
        return np.asarray(np.where(energy <= self.edges[band, 1], band, -1))

    def lines(self, moment: int, bands: Sequence[int]) -> Iterator[Line]:
        """A readout of these bands."""
        for band in bands:
            cells, text = self._cells.get(band), "no data"
            cell = int(cells.at(np.array([self._time.x(moment)]))[0]) if cells else -1
            if cells and cell >= 0 and not np.isnan(rate := cells.rate[cell, 0]):
                text = f"{number_text(rate / self._widths[band])} {self.unit}"
                text += " (flagged)" * bool(cells.flagged[cell])
            yield "", f"{self._spec.name(self._named[band]).brief}  {text}"

    def origin_at(self, x: float, band: int) -> Origin | None:
        """Of the cell's sample, or of the nearest among those that it sums."""
        if band not in self._cells:
            return None
        return cell_origin(self._spec, self.curves[band], self._cells[band], self._time, x, 0)


def _side_by_side(bands: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where passbands overlap, they meet halfway between their geometric means."""
    edges, centres = bands.copy(), np.sqrt(bands.prod(axis=1))
    halfway = np.sqrt(centres[:-1] * centres[1:]).clip(bands[1:, 0], bands[:-1, 1])
    overlap = bands[1:, 0] < bands[:-1, 1]
    edges[:-1, 1][overlap] = edges[1:, 0][overlap] = halfway[overlap]
    return np.maximum.accumulate(edges.ravel()).reshape(-1, 2)


class SpectrogramProbe:
    """What lies under the pointer, where the energies lie on `scale`."""

    def __init__(self, image: Spectrogram, scale: ValueScale) -> None:
        self._image, self._scale = image, scale

    def readout(self, moment: int, y: float | None) -> Iterator[Line]:
        """Of the band at `y`, or without one, of every band."""
        band = -1 if y is None else self._band_at(y)
        every = range(len(self._image.curves))[::-1]
        return self._image.lines(moment, [band] if band in every else every)

    def origin_at(self, x: float, y: float) -> Origin | None:
        """The word on the tape."""
        return self._image.origin_at(x, self._band_at(y))

    def _band_at(self, y: float) -> int:
        scale = self._scale
        return int(self._image.band_at(10 ** (scale.low + (scale.bottom - y) * scale.per_pixel)))
