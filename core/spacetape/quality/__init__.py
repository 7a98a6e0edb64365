"""Gaps, overlaps, duplicates, merging, catalogs and the verdict. Knows no instrument."""

from spacetape.quality.catalogs import Listed, ShelfCatalog, Stated, differences, match_tapes
from spacetape.quality.coverage import find_runs, record_spans
from spacetape.quality.diagnosis import diagnose
from spacetape.quality.duplicates import duplicate_tapes
from spacetape.quality.joining import in_tape_order, join
from spacetape.quality.shares import (
    DOUBTFUL_KINDS,
    SHARES,
    covered_spans,
    finding_spans,
    percent,
    recorded_span,
    time_shares,
    union,
)
from spacetape.quality.verdict import (
    VERDICTS,
    FileEntry,
    Verdict,
    count_kinds,
    gravest_first,
    group_assumptions,
    listed_findings,
    out_of_date_messages,
    tally,
    verdicts,
)
