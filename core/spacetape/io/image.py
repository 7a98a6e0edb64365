"""A tape's records, written back as a SIMH image."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path

from spacetape.io.atomic import write_chunks
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Damage, Tape
from spacetape.tape import BadRecord, image_chunks


def write_image(path: Path, tape: Tape) -> None:
    """With all its tape marks. SIMH has one error flag, so every kind of damage sets it."""
    marks = tape.marks or (0, *[1] * (tape.file_count - 1), 2)
    write_chunks(path, image_chunks(_files(tape, marks), "simh", last_marks=marks[-1]))


def _files(tape: Tape, marks: Sequence[int]) -> Iterator[Iterable[bytes]]:
    """The empty ones too."""
    for place, file in enumerate(tape.file_numbers):
        yield from repeat((), marks[place] - (place > 0))
        yield _records(tape, file)


def _records(tape: Tape, file: int) -> Iterator[bytes]:
    indices = tape.records_of(file)
    index = indices.start
    for data in tape.contents(indices):
        checkpoint(f"Writing {tape.name}", index, len(tape))
        at = 0
        while at < len(data):
            record = data[at : at + int(tape.length[index])]
            # An empty record would read as a tape mark.
            if record:
                yield record if tape.damage[index] == Damage.NONE else BadRecord(record)
            at, index = at + len(record), index + 1
