"""The kit from which every format is built."""

from spacetape.decoding.fields import (
    FieldValue,
    describe_blocking,
    describe_label,
    read_fields,
    read_structures,
)
from spacetape.decoding.format import SIMULATED_MARKER, Decoded, Detection, Format
from spacetape.decoding.frames import (
    Flags,
    Frames,
    Integers,
    Mask,
    State,
    carried,
    clock_drift,
    flags,
)
from spacetape.decoding.options import (
    YEAR,
    YEARS,
    Option,
    Settings,
    number_between,
    number_list,
    numbers,
)
from spacetape.decoding.placing import Numbering, place_frames
from spacetape.decoding.records import CHARACTER_BITS, FixedRecords, record_findings, sample_of
from spacetape.decoding.series import Locate, SeriesBuilder, Timing, make_table
from spacetape.decoding.simulation import CHARACTERS, Files, ParticleEvent, Plan, stored
from spacetape.decoding.timestamps import (
    DAILY,
    YEARLY,
    Calendar,
    Cycle,
    Stamps,
    count_turns,
    credible_headers,
    days_ahead,
    days_of_year,
    is_time_of_day,
    midnight_of,
    nearest_year,
    next_time_of_day,
    time_of_day,
)
