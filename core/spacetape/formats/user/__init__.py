"""Formats that users describe in a TOML file. It holds data only: nothing in it is run."""

from spacetape.formats.user.checks import check_fit, unread_bytes
from spacetape.formats.user.dating import POSSIBLE, Dating
from spacetape.formats.user.decode import read_intervals
from spacetape.formats.user.fields import Positions
from spacetape.formats.user.flat import find_layout_records
from spacetape.formats.user.format import layout_format
from spacetape.formats.user.guess import first_draft, flat_record_length
from spacetape.formats.user.inspecting import describe
from spacetape.formats.user.layout import ONLY_TYPE, RecordType, Spec, noting, parse_layout
from spacetape.formats.user.number_types import NAMED_TYPES, NumberType, find_type, word_parts
from spacetape.formats.user.records import COMMENT, PADDING, SHORT, SKIPPED, UNKNOWN, Records
from spacetape.formats.user.samples import Reading
from spacetape.model.document import DocumentError, Section
