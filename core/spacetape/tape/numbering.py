"""The numbers of the files of a tape that came as a file for each, and which are missing."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, pairwise
from pathlib import Path

from spacetape.model.finding import Finding
from spacetape.model.names import range_list
from spacetape.tape.naming import folded, printable, tape_file


def number_files(names: Sequence[str]) -> list[int]:
    """The number in each name. A file whose number is taken gets one after the last."""
    named = [parts.number if (parts := tape_file(name)) else 1 for name in names]
    spare = count(max(named) + 1)
    return [
        next(spare) if number == before else number for before, number in pairwise([-1, *named])
    ]


def numbers_left_out(picked: Sequence[Path]) -> Sequence[int] | None:
    """Of the tape's files that lie beside those which a user named.

    None for a single file, which is no claim to a whole tape wherever it lies.
    """
    if not (parts := tape_file(picked[0].name)):
        return ()
    if len(picked) == 1:
        return None
    with suppress(OSError):
        beside = filter(None, (tape_file(path.name) for path in picked[0].parent.iterdir()))
        return [other.number for other in beside if folded(other.stem) == folded(parts.stem)]
    return ()


def missing_files(tape: str, names: Sequence[str], left_out: Sequence[int]) -> Iterator[Finding]:
    """One finding for all the numbers that are lacking, from 1 to the highest in these names."""
    named = [parts.number for parts in map(tape_file, names) if parts]
    last = max(named, default=0)
    there = sorted(number for number in {0, *named, *left_out} if number <= last)
    if holes := [range(low + 1, high) for low, high in pairwise(there) if high > low + 1]:
        subject = "File {} is" if sum(map(len, holes)) == 1 else "Files {} are"
        message = f"{subject.format(range_list(holes))} missing: the names go up to file {last}."
        yield Finding("incomplete", message, tape)


def empty_file(tape: str, name: str, size: int) -> Finding:
    parts = tape_file(name)
    which = f"File {parts.number}, {printable(name)}," if parts else printable(name)
    state = "holds no records" if size else "is empty"
    return Finding("incomplete", f"{which} {state}. Fetch or copy it again.", tape)
