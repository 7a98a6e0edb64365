"""Gaps, overlaps, clocks, duplicates and merging. Knows no instrument."""

from spacetape.quality.coverage import find_runs, record_spans
from spacetape.quality.diagnosis import diagnose
from spacetape.quality.duplicates import duplicate_tapes
from spacetape.quality.joining import join
from spacetape.quality.verdict import (
    DOUBTFUL_KINDS,
    SHARES,
    FileEntry,
    catalog,
    count_kinds,
    covered_spans,
    finding_spans,
    group_assumptions,
    out_of_date_messages,
    percent,
    recorded_span,
    time_shares,
    union,
)
