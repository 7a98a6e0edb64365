"""A calibration as rows of text that a user edits, and those rows as a file again."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from spacetape.model.archive import Archive
from spacetape.model.calibration import CALIBRATION_VERSION, Calibration
from spacetape.model.errors import SpacetapeError
from spacetape.model.time_text import split_quantity
from spacetape.pipeline.calibrating import calibrated

CALIBRATION_COLUMNS = {
    "label": "Label",
    "species": "Species",
    "low": "Passband from",
    "high": "to",
    "energy_unit": "Energy unit",
    "geometric_factor": "Geometric factor (cm² sr)",
    "dead_time": "Dead time",
}

Row = dict[str, str]
"""The text of each of `CALIBRATION_COLUMNS` that has any."""


def calibration_rows(
    archives: Sequence[Archive], calibration: Calibration | None, mark: str = "."
) -> dict[str, tuple[Row, Row]]:
    """By channel: what the `calibration` says, and what stands where that is silent.

    The file's entries come first, even those for other tapes. The `archives` are not calibrated,
    and `mark` is the user's decimal mark.
    """
    entries = calibration.entries() if calibration else {}
    rows = {written: (_row(fields, mark), Row()) for written, (_, fields) in entries.items()}
    for archive in archives:
        keys = {archive.series[key].name: key for key in entries if key in archive.series}
        for name, series in archive.series.items():
            key, known = keys.get(name, name), _row(vars(series.channel), mark)
            own, earlier = rows.get(key, (Row(), Row()))
            # Two instruments may share a name and differ in what it means.
            rows[key] = own, dict(known.items() & earlier.items()) if earlier else known
    return rows


def _row(fields: Mapping[str, Any], mark: str) -> Row:
    def number(value: float | None, unit: str = "") -> str:
        return "" if value is None else f"{value:.12g}{unit}".replace(".", mark)

    low, high = fields.get("passband") or (None, None)
    seconds = fields.get("dead_time")
    row = {
        "label": fields.get("label"),
        "species": fields.get("species"),
        "low": number(low),
        "high": number(high),
        "energy_unit": low and fields["energy_unit"],
        "geometric_factor": number(fields.get("geometric_factor")),
        "dead_time": number(seconds and seconds * 1e6, " µs"),
    }
    return {key: text for key, text in row.items() if text}


def calibration_text(
    rows: Mapping[str, tuple[Row, Row]],
    archives: Sequence[Archive],
    earlier: Calibration | None,
    mark: str = ".",
) -> str:
    """The TOML of edited `calibration_rows`, under the comments that head the `earlier` file.

    A mistake is refused by its channel and key.
    """
    heading = earlier.text.splitlines() if earlier else []
    lines = [*takewhile(lambda line: line.strip()[:1] in ("", "#"), heading)]
    lines.append(f"version = {CALIBRATION_VERSION}")
    for name, (row, known) in rows.items():
        if typed := {key: text.strip() for key, text in row.items() if text.strip()}:
            key = name if re.fullmatch("[A-Za-z0-9_-]+", name) else _quoted(name)
            try:
                lines += ["", f"[channels.{key}]", *_entry(typed, known, mark)]
            except SpacetapeError as error:
                raise SpacetapeError(f"{name}: {error}") from None
    text = "\n".join(lines) + "\n"
    try:
        calibrated(archives, Calibration(Path("new"), text), unused=[])
    except SpacetapeError as error:
        raise SpacetapeError(re.sub(r"^new, line \d+, channels\.", "", str(error))) from None
    return text


def _entry(row: Row, known: Row, mark: str) -> list[str]:
    def number(key: str) -> str:
        value, unit = split_quantity(row[key], mark)
        if not math.isfinite(value) or unit:
            raise SpacetapeError(f"{row[key]!r} will not do. Give a number, without a unit.")
        return repr(value)

    values: Row = {key: _quoted(row[key]) for key in ("label", "species") if key in row}
    if row.keys() & {"low", "high", "energy_unit"}:
        # What is not typed stays as the table shows it, so that energies per nucleon remain so.
        row = {"energy_unit": "MeV", **known, **row}
        if not {"low", "high"} <= row.keys():
            raise SpacetapeError("give both ends of the passband.")
        values["passband"] = f"[{number('low')}, {number('high')}]"
        if row["energy_unit"] != "MeV":
            values["energy_unit"] = _quoted(row["energy_unit"])
    if "geometric_factor" in row:
        values["geometric_factor"] = number("geometric_factor")
    if "dead_time" in row:
        value, unit = split_quantity(row["dead_time"], mark)
        if value and not unit:
            raise SpacetapeError("give the dead time with its unit, such as 2 µs or 500 ns.")
        values["dead_time"] = _quoted(
            f"{value:.12g}{unit}".replace("\N{GREEK SMALL LETTER MU}", "u")
        )
    return [f"{key} = {value}" for key, value in values.items()]


def _quoted(text: str) -> str:
    """TOML's strings are JSON's, except that they cannot hold DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
