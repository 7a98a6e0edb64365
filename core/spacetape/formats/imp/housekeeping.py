"""The table with a row for each page."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.series import make_table
from spacetape.formats.imp.pages import Pages
from spacetape.formats.imp.telemetry import PAGE_MS
from spacetape.model.columns import Column
from spacetape.model.layout import Layout
from spacetape.model.table import Heading, Table

Columns = Mapping[str, tuple[Heading, Column]]


def first_bit(page: Layout, name: str) -> int:
    return int(page[name].first_bits.flat[0])


def housekeeping_table(pages: Pages, page: Layout, spin: NDArray, own: Columns) -> Table:
    """The experiment's `own` columns, then those that both experiments have."""

    def heading(name: str, meaning: str, unit: str) -> Heading:
        return Heading(meaning, unit, first_bit(page, name))

    units = pages.units
    # A page without a flag for its bit rate shows it by its time.
    rate_field = "bit rate" if "bit rate" in pages.raw else "millisecond"
    columns: Columns = {
        **own,
        "spin_period": (heading("spin period", "Spin period, as recorded", "s"), spin),
        "bit_rate": (
            Heading("Telemetry bit rate", "bit/s", first_bit(page, rate_field), "category"),
            (1600 * PAGE_MS["high"] // units.duration).astype(np.uint16),
        ),
        "fill": (
            heading("data flag", "Sequences with fill, of 16", "sequences"),
            np.bitwise_count(pages.flags.some_fill),
        ),
        "spacecraft_clock": (
            heading("spacecraft clock", "Spacecraft clock at the start of the page", "ticks"),
            pages.raw["spacecraft clock"],
        ),
        "pseudo_sequence": (
            heading("pseudo-sequence counter", "Sequences as counted on the ground", "sequences"),
            pages.raw["pseudo-sequence counter"],
        ),
    }
    return make_table(
        "housekeeping", columns, time=units.start, address=units.address, quality=pages.quality
    )
