"""Files that hold the same records as another file."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace

from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.model.times import as_datetime

_LABEL_BYTES = 80

File = tuple[DecodedTape, int]


def file_digest(tape: Tape, file: int) -> str:
    """The SHA-256 of a file's records, one after another, without their framing."""
    digest, indices = hashlib.sha256(), tape.records_of(file)
    for data in tape.contents(indices):
        checkpoint(f"Comparing the files of {tape.name}", file, tape.file_count)
        digest.update(data)
    return digest.hexdigest()


def duplicate_findings(tapes: Sequence[DecodedTape]) -> list[Finding]:
    """A finding on each later copy. Files of labels alone are alike by design, and do not count."""
    files = [(tape, file) for tape in tapes for file in range(1, tape.tape.file_count + 1)]
    # Each test costs more than the last, and sees only the files that are still alike.
    groups = [[file for file in files if not _is_labels(file[0].tape, file[1])]]
    for key in (_size_and_span, known_digest):
        groups = [alike for group in groups for alike in _alike(group, key)]
    return [_finding(copy, group[0]) for group in groups for copy in group[1:]]


def _alike(files: Iterable[File], key: Callable[[DecodedTape, int], Hashable]) -> list[list[File]]:
    groups = defaultdict(list)
    for file in files:
        groups[key(*file)].append(file)
    return [group for group in groups.values() if len(group) > 1]


def _is_labels(tape: Tape, file: int) -> bool:
    indices = tape.records_of(file)
    lengths = tape.length[indices.start : indices.stop]
    return len(lengths) < 10 and bool((lengths == _LABEL_BYTES).all())


def _size_and_span(decoded: DecodedTape, file: int) -> Hashable:
    indices = decoded.tape.records_of(file)
    size = int(decoded.tape.length[indices.start : indices.stop].sum())
    return len(indices), size, decoded.span(indices)


def known_digest(decoded: DecodedTape, file: int) -> str:
    """As `file_digest`, without reading a file whose digest was stored."""
    known = decoded.file_digests
    return known[file - 1] if known else file_digest(decoded.tape, file)


def _finding(copy: File, original: File) -> Finding:
    decoded, number = copy
    indices = decoded.tape.records_of(number)
    other = original[0].tape.origin(original[0].tape.index_of(original[1], 1))
    message = f"This file has the same content as {other.tape}, file {other.file}."
    finding = decoded.tape.finding("duplicate-file", message, indices[0], records=len(indices))
    if span := decoded.span(indices):
        finding = replace(finding, start=as_datetime(span[0]), stop=as_datetime(span[1]))
    return replace(finding, other=other)
