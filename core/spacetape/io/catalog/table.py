"""Writing a shelf's catalog as CSV, and reading one as a spreadsheet would save it."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from spacetape.io.atomic import inputs_of, replacing, write_chunks
from spacetape.io.catalog import cells
from spacetape.io.csv import header
from spacetape.model.archive import Archive
from spacetape.model.document import decode_text
from spacetape.model.errors import SpacetapeError
from spacetape.model.home import user_path
from spacetape.model.names import count_of
from spacetape.model.times import DAY_MS, as_datetime
from spacetape.quality import VERDICTS, Listed, ShelfCatalog, Stated, verdicts

COLUMNS = ("tape", "file", "start", "stop", "records", "bytes", "bad_records", "sha256", "verdict")

_LARGEST = 1 << 26
_MOST_TITLE_ROWS = 50
_BLANK = re.compile(r"[-–—?]*|#?n/?a|nan|nat|null|none", re.I)
_OTHER_NAMES = {
    "tape_name": "tape",
    "file_number": "file",
    "file_no": "file",
    "start_time": "start",
    "start_date": "start",
    "stop_time": "stop",
    "stop_date": "stop",
    "end": "stop",
    "sha_256": "sha256",
}


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """By column, without the blank ones."""


class _CellError(SpacetapeError):
    line = 0


def write_catalog(archives: Sequence[Archive], path: Path, *, overwrite: bool = False) -> None:
    """A row for each file, with the verdict on its tape. A tape without files has one row."""
    with replacing(path, inputs=inputs_of(*archives), overwrite=overwrite) as temporary:
        write_chunks(temporary, map(header, [COLUMNS, *_written_rows(archives)]))


def _written_rows(archives: Sequence[Archive]) -> Iterator[list[str]]:
    for verdict in verdicts(*archives):
        decoded = verdict.decoded
        for entry in verdict.files:
            times = [f"{as_datetime(end)}Z" for end in entry.span] if entry.span else ["", ""]
            sizes = map(str, (entry.records, entry.bytes, entry.bad_records))
            digest = decoded.file_sha256(entry.file)
            yield [decoded.label, str(entry.file), *times, *sizes, digest, verdict.word]
        if not verdict.files:
            yield [decoded.label, *[""] * (len(COLUMNS) - 2), verdict.word]


def shipped_catalogs() -> dict[str, Path]:
    """By name."""
    folder = Path(str(files("spacetape_resources"))) / "catalogs"
    return {path.stem: path for path in sorted(folder.glob("*.csv"))}


def read_catalog(source: str | Path) -> ShelfCatalog:
    """The table in the file `source`, or else the shipped one of that name."""
    path = user_path(source)
    shipped = None if path.is_file() else shipped_catalogs().get(str(source).lower())
    rows, unread = _read_rows(shipped or path)
    listed = [row for row in rows if _is_entry(row.cells)]
    if not listed:
        raise SpacetapeError(f"{path} lists no file. Give each row a tape and a file number.")
    notes = [f"has columns that were not compared: {', '.join(unread)}."] if unread else []
    if passed := sorted({row.line for row in rows} - {row.line for row in listed}):
        lines = count_of(len(passed), "line")
        notes.append(f"has {lines} without a tape or a file number, from line {passed[0]} on.")
    return ShelfCatalog(
        name=shipped.stem if shipped else path.name,
        path=shipped or path,
        readings=_readings(path, listed),
        is_shipped=bool(shipped),
        notes=[] if shipped else notes,
    )


def _is_entry(cells: dict[str, str]) -> bool:
    """Titles and totals are not. A tape without files has only its name and its verdict."""
    return "tape" in cells and ("file" in cells or cells.keys() == {"tape", "verdict"})


def _read_rows(path: Path) -> tuple[list[_Row], list[str]]:
    """And the headings of the columns that mean nothing here."""
    text = _read_text(path)
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for titles in islice(reader, _MOST_TITLE_ROWS):
                if {"tape", "file"} <= {*(columns := list(map(_column, titles)))}:
                    lines = [(reader.line_num, list(map(_tidied, row))) for row in reader]
                    unread = [t for t in titles if _column(t) not in ("", *COLUMNS)]
                    return list(_rows(path, columns, lines)), unread
        except csv.Error as error:
            raise SpacetapeError(
                f"{path}, line {reader.line_num} is not CSV: {error}. Save the table as CSV again."
            ) from None
    raise SpacetapeError(
        f"{path} has no row of headings with tape and file. Save the table as CSV, with those two "
        f"columns and any of {', '.join(COLUMNS[2:])}."
    )


def _read_text(path: Path) -> str:
    try:
        if not path.is_file():
            names = ", ".join(shipped_catalogs())
            raise SpacetapeError(f"There is no catalog {path}. Name a CSV file, or {names}.")
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise SpacetapeError(f"{path} cannot be read: {error.strerror}.") from error
    if len(data) > _LARGEST:
        raise SpacetapeError(f"{path} is too large for a catalog. Name a CSV file of under 64 MB.")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise SpacetapeError(f"{path} is a workbook. Save its table as CSV, and give that.")
    return decode_text(data)


def _tidied(cell: str) -> str:
    """Without what keeps a spreadsheet from rewriting it: an apostrophe before, or `="…"`."""
    cell = " ".join(cell.replace("\u200b", "").split())
    return re.sub(r'^="(.*)"$', r"\1", cell).removeprefix("'")


def _column(title: str) -> str:
    name = "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*|\butc\b", "", title.casefold())))
    return _OTHER_NAMES.get(name, name)


def _rows(path: Path, columns: list[str], lines: list[tuple[int, list[str]]]) -> Iterator[_Row]:
    """A tape's name may stand only in its first row, as in NSSDC's tables."""
    if twice := [name for name in COLUMNS if columns.count(name) > 1]:
        raise SpacetapeError(f"{path} has two columns for {twice[0]}. Rename or remove one.")
    tape = {}
    for line, texts in lines:
        if any(texts[len(columns) :]):
            raise SpacetapeError(
                f"{path}, line {line} has more cells than there are headings. Put quotes around "
                "a cell that holds a comma."
            )
        pairs = zip(columns, texts, strict=False)
        given = {c: text for c, text in pairs if c in COLUMNS and not _BLANK.fullmatch(text)}
        is_heading = all(_column(text) == column for column, text in given.items())
        if "tape" in given and not is_heading:
            tape = {"tape": given["tape"].removesuffix(" (simulated)")}
        if not is_heading:
            is_total = re.fullmatch(r"(?:grand |sub)?totals?:?|sum", given.get("tape", ""), re.I)
            yield _Row(line, {} if is_total else given | tape)


def _readings(path: Path, rows: Sequence[_Row]) -> dict[str, list[Listed]]:
    """One, unless no date in the table says whether its day or its month comes first."""
    readings, errors = {}, []
    for order in ("month", "day"):
        try:
            readings[order] = _whole_days([_listed(path, row, order == "day") for row in rows])
        except _CellError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.line)
    first, *others = readings.values()
    doubts = [(a, b) for other in others for a, b in zip(first, other, strict=True) if a != b]
    if not doubts:
        return {"": first}
    one, other = doubts[0]
    date = next(said.text for name, said in one.facts.items() if said != other.facts[name])
    doubt = f"has ambiguous dates, such as {date} in line {one.line}"
    return {f"{doubt}: they were read with the {o} first": one for o, one in readings.items()}


def _listed(path: Path, row: _Row, day_first: bool) -> Listed:
    time = partial(cells.time_range, day_first=day_first)
    readers: dict[str, Callable[[str], range | str]] = {
        **dict.fromkeys(("start", "stop"), time),
        **dict.fromkeys(("records", "bytes", "bad_records"), cells.count_range),
        "sha256": _digest,
        "verdict": _verdict,
    }
    facts, column = {}, "file"
    try:
        file = cells.file_number(row.cells[column]) if column in row.cells else None
        for column, text in row.cells.items():
            if column in readers:
                facts[column] = Stated(text, readers[column](text))
    except ValueError as remedy:
        error = _CellError(
            f"{path}, line {row.line}: {row.cells[column]!r} will not do for {column}. {remedy}."
        )
        error.line = row.line
        raise error from None
    return Listed(row.line, row.cells["tape"], file, facts)


def _digest(text: str) -> str:
    if not (match := re.fullmatch(r"(?:sha-?256:|0x)?([0-9a-f]{6,64})(?:…|\.\.\.)?", text.lower())):
        raise ValueError("Write the digest in hexadecimal, or its first six or more digits")
    return match[1]


def _verdict(text: str) -> str:
    if (word := text.lower().rstrip(".")) not in VERDICTS:
        raise ValueError(f"Write one of {', '.join(VERDICTS)}, or give the column another name")
    return word


def _whole_days(entries: list[Listed]) -> list[Listed]:
    """Where every time is midnight, a program has added that to plain dates."""

    def times(entry: Listed) -> dict[str, Stated]:
        return {name: said for name, said in entry.facts.items() if name in ("start", "stop")}

    def midnight(said: Stated) -> int:
        assert isinstance(said.values, range)
        return -(-said.values.start // DAY_MS) * DAY_MS

    if not all(midnight(said) in said.values for e in entries for said in times(e).values()):
        return entries
    return [
        replace(
            entry,
            facts={
                **entry.facts,
                **{n: Stated(s.text, cells.day(midnight(s))) for n, s in times(entry).items()},
            },
        )
        for entry in entries
    ]
