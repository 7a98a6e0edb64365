"""Containers, labels and blocking: from files on disk to records. Knows no instrument."""

from spacetape.tape.assembly import WITHOUT_MARKS, RawTape
from spacetape.tape.blocking import (
    NO_FORMAT_S,
    RECORD_FORMATS,
    LogicalRecords,
    deblock,
    record_room,
)
from spacetape.tape.containers.detection import CONTAINERS, SAMPLE_BYTES
from spacetape.tape.descriptors import CONTINUED, DESCRIPTOR_BYTES, Segments, find_variable_blocks
from spacetape.tape.flat import blame_zero_tails, cut_records
from spacetape.tape.inputs import Input, find_inputs, read_input
from spacetape.tape.labels import (
    LABEL_BYTES,
    LABEL_FINDINGS,
    DataSet,
    label_findings,
    label_layout,
    layout_of_label,
    read_labels,
)
from spacetape.tape.limits import FATAL
from spacetape.tape.naming import distinct_names, tape_file
from spacetape.tape.numbering import files_are
from spacetape.tape.overview import Overview, character_code, overview_of
from spacetape.tape.packing import Flaw, Unreadable
from spacetape.tape.seven_track import (
    check_characters,
    faulty_characters,
    looks_like_characters,
    with_parity,
)
from spacetape.tape.sources import tape_from_records
from spacetape.tape.writing import BadRecord, image_chunks
