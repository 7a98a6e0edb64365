"""The files that spacetape writes, and the reader of its own HDF5."""

from spacetape.io.atomic import (
    TargetExistsError,
    check_target,
    explaining_failure,
    inputs_of,
    remove_leftovers,
    replacing,
    write_chunks,
)
from spacetape.io.image import flagged_records, last_before_breaks
from spacetape.io.naming import file_name_part, tape_stems, unique
