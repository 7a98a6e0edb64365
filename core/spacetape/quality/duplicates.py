"""Files and tapes that hold the same records as an earlier one. Each copy is one statement."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import record_of
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.tape import Tape
from spacetape.model.times import as_datetime
from spacetape.tape import LABEL_BYTES

DUPLICATE = "duplicate-file"


class _Copy(NamedTuple):
    """Files that follow each other on a tape, and all lie on the tape of the `original` too."""

    decoded: DecodedTape
    files: list[int]
    original: DecodedTape
    original_file: int
    is_whole_tape: bool


def duplicate_tapes(archive: Archive) -> dict[str, Finding]:
    """By the name of each tape that only repeats an earlier one, the finding that says so.

    It spans all the records of the copy, and its `other.tape` names the original.
    """
    records = {decoded.name: len(decoded.tape) for decoded in archive.tapes}
    return {
        finding.tape: finding
        for finding in archive.findings
        if finding.kind == DUPLICATE
        and finding.other
        and finding.records == records.get(finding.tape)
    }


def copied_spans(archive: Archive) -> NDArray[np.int64]:
    """The start and stop of each run of records in a copy, a row each."""
    by_name, spans = {one.name: one for one in archive.tapes}, [np.zeros((0, 2), np.int64)]
    for copy in archive.findings:
        if copy.kind == DUPLICATE and copy.start is not None and copy.file and copy.record:
            runs, tape = by_name[copy.tape].runs, by_name[copy.tape].tape
            record = record_of(runs["first_address"]) - tape.index_of(copy.file, copy.record)
            own = runs[(record >= 0) & (record < copy.records)]
            spans.append(np.column_stack([own["start"], own["stop"]]))
    return np.concatenate(spans)


def with_duplicates(tapes: Sequence[DecodedTape], findings: Sequence[Finding]) -> list[Finding]:
    """The `findings` with one on each copy, and without those that it makes needless.

    Those are its overlaps with other tapes, and the warnings that its original has too.
    """
    copies = list(_copies(tapes))
    original_of = _repeated_files(copies)
    whole = {copy.decoded.name for copy in copies if copy.is_whole_tape}
    stated = {(f.tape, f.kind, f.start, f.stop) for f in findings} if original_of else set()

    def is_needless(finding: Finding) -> bool:
        original, other = original_of.get((finding.tape, finding.file)), finding.other
        if finding.kind == "overlap" and other and other.tape != finding.tape:
            return bool(original) or (other.tape, other.file) in original_of
        if finding.kind == DUPLICATE:  # of the twins among its own files
            return finding.tape in whole
        if finding.severity == "error" or finding.kind == "assumption" or finding.start is None:
            return False
        return (original, finding.kind, finding.start, finding.stop) in stated

    return [*(finding for finding in findings if not is_needless(finding)), *map(_finding, copies)]


def _repeated_files(copies: Iterable[_Copy]) -> dict[tuple[str, int | None], str]:
    """The original tape of each copied file. One stray copy on a tape is reported in full."""
    foreign = [copy for copy in copies if copy.original is not copy.decoded]
    copied = Counter(copy.decoded for copy in foreign for _ in copy.files)
    return {
        (copy.decoded.name, file): copy.original.name
        for copy in foreign
        if copy.is_whole_tape or copied[copy.decoded] > 1
        for file in copy.files
    }


def _copies(tapes: Sequence[DecodedTape]) -> Iterator[_Copy]:
    holders: defaultdict[Hashable, dict[DecodedTape, int]] = defaultdict(dict)
    for decoded, contents in zip(tapes, _contents(tapes), strict=True):
        is_duplicate, seen = False, dict[Hashable, int]()
        for files, originals in _runs({file: holders[held] for file, held in contents.items()}):
            if original := next(iter(originals), None):
                is_duplicate = len(files) == len(contents)
                first = holders[contents[files[0]]][original]
                yield _Copy(decoded, files, original, first, is_duplicate)
            elif (earlier := seen.setdefault(contents[files[0]], files[0])) != files[0]:
                yield _Copy(decoded, files, decoded, earlier, False)
        for file, held in () if is_duplicate else contents.items():
            holders[held].setdefault(decoded, file)


def _runs(
    holders: dict[int, Collection[DecodedTape]],
) -> list[tuple[list[int], Collection[DecodedTape]]]:
    """The longest runs of files that one tape holds, each with the tapes that do."""
    runs: list[tuple[list[int], Collection[DecodedTape]]] = []
    for file, tapes in holders.items():
        if runs and tapes and (common := [tape for tape in runs[-1][1] if tape in tapes]):
            runs[-1][0].append(file)
            runs[-1] = runs[-1][0], common
        else:
            runs.append(([file], tapes))
    return runs


def _contents(tapes: Sequence[DecodedTape]) -> list[dict[int, Hashable]]:
    """For each file of each tape, what is equal only in copies. Few files need to be read."""
    marks = [{file: _shape(one, file) for file in _data_files(one.tape)} for one in tapes]
    # Converted tapes have their digests at hand, and so are not read at all.
    quick_looks = [] if all(one.file_digests for one in tapes) else [_middle_record_sum]
    for closer_look in (*quick_looks, DecodedTape.records_sha256):
        uses = Counter(mark for own in marks for mark in own.values())
        marks = [
            {file: (mark, uses[mark] > 1 and closer_look(one, file)) for file, mark in own.items()}
            for one, own in zip(tapes, marks, strict=True)
        ]
    return marks


def _middle_record_sum(decoded: DecodedTape, file: int) -> int:
    """An excerpt has no records to read."""
    indices = decoded.tape.records_of(file)
    return 0 if decoded.excerpt else zlib.crc32(decoded.tape.read(indices[len(indices) // 2]))


def _data_files(tape: Tape) -> list[int]:
    """Files of labels are alike by design, so they count only on a tape that has no others."""
    files = list(tape.file_numbers)
    return [file for file in files if not _is_labels(tape, file)] or files


def _is_labels(tape: Tape, file: int) -> bool:
    indices = tape.records_of(file)
    lengths = tape.length[indices.start : indices.stop]
    return len(lengths) < 10 and bool((lengths == LABEL_BYTES).all())


def _shape(decoded: DecodedTape, file: int) -> Hashable:
    indices = decoded.tape.records_of(file)
    size = int(decoded.tape.length[indices.start : indices.stop].sum())
    return len(indices), size, decoded.span(indices)


def _finding(copy: _Copy) -> Finding:
    tape, original = copy.decoded.tape, copy.original.tape
    other = original.origin(original.records_of(copy.original_file)[0])
    indices = range(tape.records_of(copy.files[0]).start, tape.records_of(copy.files[-1]).stop)
    if copy.is_whole_tape:
        indices = range(len(tape))
        message = f"This tape is a copy: {other.tape} has the same records."
        if len(original) > len(tape):
            message = f"This tape is a copy of part of {other.tape}, from its file {other.file}."
        elif original.damage.any() and not tape.damage.any():
            message = f"This tape is a copy of {other.tape} without its damage, so keep this one."
    elif len(copy.files) > 1:
        more = count_of(len(copy.files) - 1, "file")
        message = f"This file and the next {more} have the same content as files of {other.tape}."
    else:
        message = f"This file has the same content as {other.tape}, file {other.file}."
    finding = tape.finding(DUPLICATE, message, indices[0], records=len(indices))
    if span := copy.decoded.span(indices):
        finding = replace(finding, start=as_datetime(span[0]), stop=as_datetime(span[1]))
    return replace(finding, other=other)
