"""What each tape decodes to, as text. `python -m tests.recorded.recording` writes it anew.

These outputs guard against changes that nobody meant. They are no evidence that a value is right,
so read the difference of every file that is written anew. The tapes in `tapes/` are simulated:
a clean, a flawed and a damaged flat one of each format.
"""

import hashlib
from pathlib import Path

import numpy as np

import spacetape

HERE = Path(__file__).parent
CORPUS = HERE.parents[2] / "shared/corpus"
_NOT_TAPES = (".json", ".md", ".txt", ".tsv", ".py", "")
_SERIES_COLUMNS = ("start", "stop", "counts", "live_time", "rate", "uncertainty", "quality")


def tapes_in(*folders):
    paths = (path for folder in folders for path in sorted(folder.glob("*")))
    return [path for path in paths if path.suffix not in _NOT_TAPES]


OWN_TAPES = tapes_in(HERE / "tapes", HERE.parent / "reference")


def output_of(tape):
    return HERE / "outputs" / f"{tape.name}.txt"


def _digest(*columns):
    digest = hashlib.sha256()
    for values in map(np.asarray, columns):
        if values.dtype.kind == "f":
            # The last bits of a float differ from one processor to the next.
            values = np.nan_to_num(values, nan=-1).clip(-1e38, 1e38).astype(np.float32) + 0
        elif values.dtype.kind != "U":
            values = values.astype(np.int64)
        digest.update(
            str(values.tolist()).encode() if values.dtype.kind == "U" else values.tobytes()
        )
    return digest.hexdigest()[:8]


def _addresses(rows):
    return _digest(*(rows.read(name) for name in ("address", "sector_offset") if name in rows))


def _lines(archive):
    yield archive.title
    for tape in (decoded.tape for decoded in archive.tapes):
        index = _digest(tape.offset, tape.length, tape.file, tape.damage)
        yield f"{tape.container}, {len(tape)} records {index}"
    for kind in ("series", "superseded"):
        for name, series in getattr(archive, kind).items():
            values = _digest(*(getattr(series, column) for column in _SERIES_COLUMNS))
            yield f"{kind} {name}: {len(series)} {values} at {_addresses(series.rows)}"
    for name, table in archive.tables.items():
        values = _digest(table.columns, *(table[column] for column in table.columns))
        words = _digest([heading.bit for heading in table.headings.values()])
        yield f"table {name}: {len(table)} {values} at {_addresses(table.rows)} {words}"
    yield from sorted(
        f"{f.kind} in file {f.file}, record {f.record} (+{f.records - 1}), offset {f.offset}, "
        f"{f.start} to {f.stop}: {f.message}"
        for f in archive.findings
    )


def record(tape):
    layout = HERE / "counters.toml" if tape.name.startswith("layout") else None
    archives = spacetape.open_all(tape, layout=layout)
    return "".join(f"{line}\n" for archive in archives for line in _lines(archive))


if __name__ == "__main__":
    for path in [*OWN_TAPES, *tapes_in(CORPUS)]:
        output_of(path).write_text(record(path), "utf-8")
