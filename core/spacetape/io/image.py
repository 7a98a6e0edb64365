"""A tape's records, written back as a SIMH image, and what is lost on the way."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spacetape.io.atomic import write_chunks
from spacetape.model.finding import Finding
from spacetape.model.names import count_of, number_runs
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Damage, Tape
from spacetape.tape import WITHOUT_MARKS, BadRecord, image_chunks

_MOST_QUOTED = 10


def write_image(path: Path, tape: Tape) -> None:
    """With all its tape marks. SIMH has one error flag, so every kind of damage sets it."""
    marks = tape.marks or (0, *[1] * (tape.file_count - 1), 2)
    write_chunks(path, image_chunks(_files(tape, marks), "simh", last_marks=marks[-1]))


def image_caveats(tape: Tape, has_format: bool) -> Iterator[str]:
    """What the tape's image does not tell. Each sentence lacks its subject, the image's name."""
    flagged = flagged_records(tape)
    if count := int(flagged.sum()):
        yield f"flags {count_of(count, 'record')} as bad, but cannot say why."
    lost = sorted(tape.findings, key=lambda finding: finding.severity != "error")
    lost = [finding for finding in lost if not _is_flagged(finding, tape, flagged)]
    for finding in lost[:_MOST_QUOTED]:
        place = f", file {finding.file}" * (finding.file is not None)
        yield f"cannot carry this finding ({finding.kind}{place}): {finding.message}"
    if len(lost) > _MOST_QUOTED:
        more = count_of(len(lost) - _MOST_QUOTED, "more finding")
        yield f"cannot carry {more}, which spacetape check lists for the original."
    counted = range(1, tape.file_count + 1)
    if tape.file_numbers != tuple(counted):
        files = "file" if tape.file_count == 1 else "files"
        yield (
            f"cannot carry file numbers, so it has {files} {number_runs(tape.file_numbers)} "
            f"as {number_runs(counted)}."
        )
    if tape.container == "flat" and not has_format:
        yield "has records of an arbitrary length, since the input has no framing or known format."
    if not (tape.marks or tape.disk_files or tape.container in WITHOUT_MARKS):
        yield "has one tape mark between files, since the HDF5 file is too old to know of others."


def flagged_records(tape: Tape) -> NDArray[np.bool_]:
    """The damaged records, and all those of a file that fails as a whole."""
    failing = [
        finding.file
        for finding in tape.findings
        if finding.kind == "read-error" and finding.file is not None and finding.record is None
    ]
    return ((tape.damage != Damage.NONE) | np.isin(tape.file, failing)) & (tape.length > 0)


def _is_flagged(finding: Finding, tape: Tape, flagged: NDArray[np.bool_]) -> bool:
    """Whether the flags on records are all that a later reader needs to know of it."""
    if finding.kind not in ("read-error", "record-length") or finding.file is None:
        return False
    return bool(flagged[tape.index_of(finding.file, finding.record or 1)])


def _files(tape: Tape, marks: Sequence[int]) -> Iterator[Iterable[bytes]]:
    """The empty ones too."""
    flagged = flagged_records(tape)
    for place, file in enumerate(tape.file_numbers):
        yield from repeat((), marks[place] - (place > 0))
        yield _records(tape, tape.records_of(file), flagged)


def _records(tape: Tape, indices: range, flagged: NDArray[np.bool_]) -> Iterator[bytes]:
    for batch, records in tape.batches(indices):
        checkpoint(f"Writing {tape.name}", batch.start, len(tape))
        for index, record in zip(batch, records, strict=True):
            # An empty record would read as a tape mark.
            if record:
                yield BadRecord(record) if flagged[index] else record
