"""The series and tables that experiment and abstract tapes have in common."""

import numpy as np

from spacetape.decoding.format import Decoded
from spacetape.decoding.series import make_table
from spacetape.formats.ogo6.events import Events, event_table, flare_series
from spacetape.formats.ogo6.frames import Frames, Raw
from spacetape.formats.ogo6.mission import SPACECRAFT
from spacetape.formats.ogo6.rates import Sampler, commutated_series
from spacetape.model.columns import Coded
from spacetape.model.layout import Layout
from spacetape.model.table import Heading

RATEMETERS = {
    "D8": "Word 39: analog rate of D8, uncalibrated",
    "D4p": "Word 87: analog rate of D4’, uncalibrated",
}


def decode_telemetry(frames: Frames, events: Events, raw: Raw, layout: Layout) -> Decoded:
    """`raw` has the `RATEMETERS` of each frame, from this layout."""
    sampler = Sampler(frames)
    series, rate_findings = commutated_series(frames, sampler)
    series.append(flare_series(events, sampler))
    event_rows, event_findings = event_table(events, frames)
    # Sorting and merging then copy this one small column, and not the times and addresses.
    rows = np.arange(len(frames.address), dtype=np.uint32)
    ratemeters = make_table(
        "ratemeters",
        {
            f"analog_{name}": (Heading(text, "channel", int(layout[name].first_bits)), raw[name])
            for name, text in RATEMETERS.items()
        },
        time=Coded(rows, frames.start),
        address=Coded(rows, frames.address),
        quality=frames.quality,
    )
    findings = [*rate_findings, *sampler.findings(), *event_findings]
    tables = [event_rows, ratemeters]
    return Decoded(frames.sequences.units, SPACECRAFT, series, tables, findings)
