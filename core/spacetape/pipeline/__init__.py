"""From paths to archives: find the tapes, recognise them, decode them and join them."""

from spacetape.model.threads import core_count
from spacetape.pipeline.calibrating import suits, unused_warning
from spacetape.pipeline.calibration_table import (
    CALIBRATION_COLUMNS,
    calibration_rows,
    calibration_text,
)
from spacetape.pipeline.cataloguing import with_catalog
from spacetape.pipeline.decoding import UNREADABLE, format_of, offered_layouts
from spacetape.pipeline.demo import demo_paths, in_this_run
from spacetape.pipeline.names import with_distinct_names
from spacetape.pipeline.opening import (
    Source,
    as_paths,
    for_analysis,
    is_renewable,
    join_by_instrument,
    only_archive,
    open,
    open_all,
    open_archives,
    open_each,
    open_for_analysis,
    open_parts,
)
from spacetape.pipeline.request import Request
