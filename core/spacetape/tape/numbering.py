"""Which files are missing or empty, of a tape that came as a file for each."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from spacetape.model.finding import Finding
from spacetape.model.names import range_list
from spacetape.tape.naming import printable, tape_file


def missing_files(tape: str, names: Sequence[str], left_out: Sequence[int]) -> Iterator[Finding]:
    """One finding for all the numbers that are lacking, from 1 to the highest in these names."""
    named = [parts.number for parts in map(tape_file, names) if parts]
    last = max(named, default=0)
    there = sorted(number for number in {0, *named, *left_out} if number <= last)
    if holes := [range(low + 1, high) for low, high in pairwise(there) if high > low + 1]:
        message = f"{files_are(range_list(holes))} missing: the names go up to file {last}."
        yield Finding("incomplete", message, tape)


def files_are(numbers: str) -> str:
    """Such as `File 3 is` and `Files 3 to 5 are`."""
    return f"File {numbers} is" if numbers.isdecimal() else f"Files {numbers} are"


def empty_file(tape: str, name: str, size: int) -> Finding:
    parts = tape_file(name)
    which = f"File {parts.number}, {printable(name)}," if parts else printable(name)
    state = "holds no records" if size else "is empty"
    return Finding("incomplete", f"{which} {state}. Fetch or copy it again.", tape)
