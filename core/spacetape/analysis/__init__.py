"""Calculations on series and tables. These names are the public interface.

Each works through its data in chunks and knows no instrument.
"""

from spacetape.analysis.arrivals import dispersion, onsets_by_channel
from spacetape.analysis.changes import find_changes
from spacetape.analysis.derived import derive, orbit_at
from spacetape.analysis.flares import find_xrays
from spacetape.analysis.onsets import find_onsets
from spacetape.analysis.profiles import against
from spacetape.analysis.pulse_heights import event_counts, histogram, tally
from spacetape.analysis.sectors import anisotropy, find_beams
from spacetape.analysis.summary import spectrum, statistics

__all__ = [
    "against",
    "anisotropy",
    "derive",
    "dispersion",
    "event_counts",
    "find_beams",
    "find_changes",
    "find_onsets",
    "find_xrays",
    "histogram",
    "onsets_by_channel",
    "orbit_at",
    "spectrum",
    "statistics",
    "tally",
]
