"""What a catalog says of a shelf, and where a tape differs from that."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from spacetape.frozen import frozen, frozen_value
from spacetape.model.finding import Finding
from spacetape.model.names import number_runs
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.model.times import as_datetime, format_time
from spacetape.quality.verdict import FileEntry, Verdict
from spacetape.tape import files_are, tape_file

_SUFFIXES = re.compile(r"(?:\.(?:tap|tpc|aws|het|p7b|e11|h5|tar|tgz|zip|gz|bz2|xz))+$")


class Stated(NamedTuple):
    """A cell of a catalog."""

    text: str
    values: range | str
    """The counts or milliseconds that agree with it, or how a text must begin."""

    def agrees(self, value: int | str) -> bool:
        if isinstance(self.values, str):
            return str(value).startswith(self.values)
        return isinstance(value, int) and value in self.values


@frozen_value
class Listed:
    """A row of a catalog."""

    line: int
    tape: str
    file: int | None
    """None for a tape that had no file to list."""
    facts: Mapping[str, Stated]
    """By column."""


@frozen
class ShelfCatalog:
    name: str
    path: Path
    readings: Mapping[str, Sequence[Listed]]
    """Its rows. If they can be read in two ways, each is under a note that says how."""
    notes: Sequence[str]
    """What was passed over in reading it. A note continues "The catalog…"."""
    is_shipped: bool
    """Then it lists a whole data set, of which any shelf may hold only a part."""


def match_tapes(rows: Iterable[Listed], tapes: Iterable[Tape]) -> dict[str, list[Listed]]:
    """The rows by the name of the tape that they mean; by their own, if that tape is not there.

    Case, folders and suffixes count only where they tell two of the listed tapes apart.
    """
    listed, by_stem = defaultdict(list), defaultdict(list)
    for row in rows:
        listed[row.tape].append(row)
    for name in listed:
        by_stem[_stem(name)].append(name)
    meant = {
        tape.name: _names_for(tape, by_stem[_stem(tape.name)] or by_stem[_stem_of_files(tape)])
        for tape in tapes
    }
    used = {name for names in meant.values() for name in names}
    there = {
        own: [r for name in names for r in listed[name]] for own, names in meant.items() if names
    }
    return there | {name: rows for name, rows in listed.items() if name not in used}


def _names_for(tape: Tape, names: list[str]) -> list[str]:
    """Of the listed `names` that have its stem, those that can only mean this tape."""
    own = _parts(tape.name)
    around = {*own, *(part for path in tape.paths[:1] for part in _parts(str(path.absolute())))}
    for fitting in (
        [name for name in names if _parts(name) == own],
        [name for name in names if {*_parts(name)} <= around],
        [name for name in names if "_".join(_parts(name)) + ".h5" in around],  # as convert names it
        names,
    ):
        if len(set(map(_parts, fitting))) == 1:
            return fitting
    return []


def _parts(name: str) -> tuple[str, ...]:
    return tuple(re.split(r"[/\\]", " ".join(name.casefold().split()).strip("/\\")))


def _stem(name: str) -> str:
    """A spreadsheet drops the zeros before a name that is a number."""
    last = _parts(name)[-1]
    one_file = tape_file(last)
    stem = one_file.stem if one_file and one_file.stem else _SUFFIXES.sub("", last)
    return stem.lstrip("0") if stem.isdecimal() else stem


def _stem_of_files(tape: Tape) -> str:
    """A tar or zip may be called anything, but the files within still name their tape."""
    return _stem(tape.disk_files[0].name if tape.disk_files else tape.name)


def differences(verdict: Verdict, rows: Sequence[Listed], catalog: str) -> Iterator[Finding]:
    """Between a tape and its `rows` in the catalog of this name."""
    tape = verdict.decoded.tape
    if not rows:
        yield Finding("catalog", f"The catalog {catalog} does not list this tape.", tape.name)
    if not rows or not len(tape):
        return
    listed = {row.file for row in rows if row.file is not None}
    missing = sorted(listed - {*tape.file_numbers})
    if tape.disk_files and "incomplete" in verdict.grounds:  # its holes have been reported
        missing = [file for file in missing if file > tape.file_numbers[-1]]
    if missing and not tape_file(tape.name):  # one file alone is no claim to a whole tape
        message = f"missing: the catalog {catalog} lists {len(listed):,} in all."
        yield Finding("incomplete", f"{files_are(number_runs(missing))} {message}", tape.name)
    if extra := [file for file in tape.file_numbers if file not in listed]:
        message = f"{files_are(number_runs(extra))} not in the catalog {catalog}."
        yield Finding("catalog", message, tape.name, extra[0])
    entries = {entry.file: entry for entry in verdict.files}
    for done, row in enumerate(rows):
        checkpoint(f"Comparing {tape.name} with its catalog", done, len(rows))
        if row.file in entries:
            yield from _file_difference(verdict, entries[row.file], row, catalog)
    # Which of two tapes is the copy depends on what else is open.
    words = {said.values: said.text for row in rows if (said := row.facts.get("verdict"))}
    alike = {verdict.word} if verdict.severity == "error" else {"sound", "duplicate"}
    if other := [text for word, text in words.items() if word not in alike]:
        message = f"The verdict is {other[0]} in the catalog {catalog}, but {verdict.word} now."
        yield Finding("catalog", message, tape.name)


def _file_difference(
    verdict: Verdict, entry: FileEntry, row: Listed, catalog: str
) -> Iterator[Finding]:
    counts = {"records": entry.records, "bytes": entry.bytes, "bad_records": entry.bad_records}
    clauses = []
    for column, said in row.facts.items():
        if column in counts:
            value: int | str = counts[column]
            agrees, shown = said.agrees(value), f"{value:,}"
        elif column == "sha256":
            value = verdict.decoded.file_sha256(entry.file)
            agrees, shown = said.agrees(value), value or "no longer known"
        elif column == "verdict":
            continue
        elif entry.span:
            time = entry.span[column == "stop"]
            # A file that stops at midnight has its last data on the day before.
            agrees = said.agrees(time) or (column == "stop" and said.agrees(time - 1))
            shown = format_time(time)
        else:
            agrees, shown = False, "unknown"
        if not agrees:
            clauses.append(f"{column} is {said.text} there, but {shown} here")
    if clauses:
        start, stop = map(as_datetime, entry.span) if entry.span else (None, None)
        place = f"line {row.line} of the catalog {catalog}"
        message = f"This file differs from {place}: {'; '.join(clauses)}."
        yield Finding("catalog", message, verdict.decoded.name, entry.file, None, start, stop)
