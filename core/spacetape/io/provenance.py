"""Where a file's numbers came from, for those who open it with other programs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import record_of, tape_of
from spacetape.model.archive import Archive
from spacetape.model.channel import Channel
from spacetape.model.columns import sorted_set
from spacetape.model.quality import Quality
from spacetape.model.rows import Rows
from spacetape.model.tape import Tape

QUALITY_FLAGS = {str(flag.name).lower(): flag.value for flag in Quality}


def provenance(archives: Sequence[Archive]) -> dict[str, list[str]]:
    """Lines of text by topic."""
    tapes = [tape for archive in archives for tape in archive.tapes]
    options = [f"merge={archive.merge}" for archive in archives]
    options += [
        f"{tape.name}: {name}={value}"
        for tape in tapes
        for name, value in {"format": tape.format or "unrecognised", **tape.options}.items()
    ]
    calibrations = dict.fromkeys(one.calibration for one in archives if one.calibration)
    by_user = {
        "condition": [archive.condition for archive in archives if archive.condition],
        "calibration": [one.path.name for one in calibrations],
        "calibration_text": [line for one in calibrations for line in one.text.splitlines()],
    }
    return {topic: lines for topic, lines in by_user.items() if lines} | {
        "title": [archive.title for archive in archives],
        "source_names": [tape.name for tape in tapes],
        "source_sha256": [tape.tape.sha256 or "unknown" for tape in tapes],
        "options": list(dict.fromkeys(options)),
        "assumptions": [
            f"{finding.tape}: {finding.message}"
            for archive in archives
            for finding in archive.findings
            if finding.kind == "assumption"
        ],
    }


def identity(channel: Channel) -> dict[str, str | float]:
    """What a channel measures. What is unknown is empty."""
    low, high = channel.passband or ("", "")
    return {
        "label": channel.label,
        "species": channel.species,
        "energy_low": low,
        "energy_high": high,
        "energy_unit": channel.energy_unit * bool(channel.passband),
        "unit": channel.unit,
    }


def printable(text: str) -> str:
    """Valid UTF-8 with no NUL, even from a file name that is neither."""
    return text.replace("\0", "\ufffd").encode(errors="backslashreplace").decode()


def empty_column(rows: Rows, name: str) -> NDArray:
    """No rows, of a type that holds the values of every tape."""
    return np.concatenate([piece.block.columns[name][0:0] for piece in rows.pieces])


def word_addresses(rows: Rows) -> NDArray[np.int64]:
    """Of each row, or of each of its sectors."""
    address = rows.read("address")
    return address[:, None] + rows.read("sector_offset") if "sector_offset" in rows else address


def origins(tapes: Sequence[Tape], address: NDArray[np.int64]) -> tuple[NDArray, NDArray, NDArray]:
    """The tape's place in `tapes`, and the file and the record as users count them."""
    place, index = tape_of(address), record_of(address)
    file, record = np.empty((2, *address.shape), np.int64)
    for number in sorted_set(place).tolist():
        tape, here = tapes[number], place == number
        file[here], record[here] = tape.file[index[here]], tape.record_numbers(index[here])
    return place, file, record
