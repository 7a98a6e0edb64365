"""What every other part of spacetape speaks in: tapes, layouts, series, tables and findings."""

from spacetape.model.address import Origin, record_of
from spacetape.model.archive import Archive
from spacetape.model.averaging import bin_durations, bin_starts, wrap_degrees
from spacetape.model.calibration import Calibration
from spacetape.model.channel import Channel
from spacetape.model.columns import sorted_set
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import Cancelled, SpacetapeError, UnknownNameError
from spacetape.model.finding import SEVERITIES, SEVERITY_OF_KIND, Finding
from spacetape.model.home import home_folder, user_path
from spacetape.model.layout import Field, Layout, Part
from spacetape.model.leftovers import is_temporary, temporary_folder, tidy_up_on
from spacetape.model.names import count_of, name_some, number_runs
from spacetape.model.progress import checkpoint, watching, with_checkpoints
from spacetape.model.quality import SUSPECT, Quality, quality_names
from spacetape.model.rows import Rows
from spacetape.model.series import Floats, Series
from spacetape.model.spans import overlap, short_span, widened
from spacetape.model.table import Heading, Table, offset_column
from spacetape.model.tape import Tape, origin_of
from spacetape.model.time_text import split_quantity
from spacetape.model.times import (
    DAY_MS,
    NO_TIME,
    Span,
    TimeLike,
    as_datetime,
    format_duration,
    format_time,
    parse_dead_time,
    parse_period,
    parse_range,
    split_calendar,
    to_millis,
)
