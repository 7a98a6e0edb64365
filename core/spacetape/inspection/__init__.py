"""One record as fields and bytes, and finding records: what `dump` and the inspector show."""

from spacetape.codecs.text import NOTATIONS
from spacetape.inspection.bytes_to_field import Chosen, Insertion, Meaning, meanings_of, new_field
from spacetape.inspection.layout_preview import LEADING, SOURCE, Preview, Row, first_data, preview
from spacetape.inspection.overview import (
    ByteRows,
    RecordLengths,
    has_no_records,
    likely_row_length,
    record_lengths,
)
from spacetape.inspection.record import (
    FIELD_HEADINGS,
    Characters,
    Record,
    field_row,
    inspect_record,
    likely_code,
    likely_notation,
)
from spacetape.inspection.search import byte_pattern, find_next, record_at, text_pattern
