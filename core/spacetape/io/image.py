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
    marks = tape.marks if any(tape.marks) or len(tape) else ()  # No bytes would be no image.
    marks = marks or (0, *[1] * (tape.file_count - 1), 2)
    write_chunks(path, image_chunks(_files(tape, marks), "simh", last_marks=marks[-1]))


def image_caveats(tape: Tape, has_format: bool) -> Iterator[str]:
    """What the tape's image does not tell. Each sentence lacks its subject, the image's name."""
    flagged = _image_flags(tape)
    if count := int(flagged.sum()):
        yield f"flags {count_of(count, 'record')} as bad, but cannot say why."
    lost = sorted(tape.findings, key=lambda finding: finding.severity != "error")
    lost = [finding for finding in lost if not _is_carried(finding, tape, flagged)]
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
    if lost and lost[0].severity == "error" and not count:
        yield (
            f"may pass for sound, but {tape.name} is not. Keep these warnings with the image, "
            "or convert to .h5, which keeps every finding."
        )


def flagged_records(tape: Tape) -> NDArray[np.bool_]:
    """The damaged records, and all those of a file that fails as a whole."""
    failing = [
        finding.file
        for finding in tape.findings
        if finding.kind == "read-error" and finding.file is not None and finding.record is None
    ]
    return ((tape.damage != Damage.NONE) | np.isin(tape.file, failing)) & (tape.length > 0)


def last_before_breaks(tape: Tape) -> NDArray[np.bool_]:
    """The records, sound or not, after which a file breaks off."""
    cut = {finding.file for finding in tape.findings if finding.kind == "truncated"}
    is_last = np.zeros(len(tape), np.bool_)
    is_last[tape.file_edges[1:] - 1] = [file in cut for file in tape.file_numbers]
    return is_last


def _image_flags(tape: Tape) -> NDArray[np.bool_]:
    """A tape mark would close a file that broke off, so its last record must tell."""
    return flagged_records(tape) | last_before_breaks(tape)


def _is_carried(finding: Finding, tape: Tape, flagged: NDArray[np.bool_]) -> bool:
    """Whether the image tells a later reader all that they need to know of it."""
    if not len(tape):
        return finding.kind == "fill"
    if finding.kind not in ("read-error", "record-length") or finding.file is None:
        return False
    return bool(flagged[tape.index_of(finding.file, finding.record or 1)])


def _files(tape: Tape, marks: Sequence[int]) -> Iterator[Iterable[bytes]]:
    """The empty ones too."""
    flagged = _image_flags(tape)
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
