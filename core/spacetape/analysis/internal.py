"""What the window and the writers use of the analysis, beyond its public names."""

from spacetape.analysis.arrivals import ChannelOnsets, Dispersion, fit_arrivals
from spacetape.analysis.changes import Change
from spacetape.analysis.decimation import Decimated, Landmarks, decimate, in_memory
from spacetape.analysis.derived import is_derivable, match_channels
from spacetape.analysis.expressions import Expression, expression, with_background
from spacetape.analysis.flares import Flare
from spacetape.analysis.lazy import without_flags
from spacetape.analysis.onsets import Onset
from spacetape.analysis.power_law import PowerLaw
from spacetape.analysis.profiles import Profile, parse_bins, profiles
from spacetape.analysis.pulse_heights import UNKNOWN, Histogram, box_name, columns_of_role, label_of
from spacetape.analysis.pyramid import (
    FLAGGED,
    HIGH,
    LEAST_POSITIVE,
    LOW,
    SOUND,
    connect_mask,
    curve_values,
    is_flagged,
    merge_extremes,
    pyramid_columns,
)
from spacetape.analysis.rates import blanking_warning, cadence
from spacetape.analysis.sectors import (
    QUANTITIES,
    Beam,
    Distribution,
    Harmonic,
    background_total,
    distribution,
    sector_angles,
    why_no_harmonic,
)
from spacetape.analysis.summary import SpectrumPoint, Statistics, by_species, passbands
from spacetape.analysis.sums import Total, as_one_sector, spin_average, sum_columns
