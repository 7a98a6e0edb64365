"""The `spacetape export` command that does what the export dialog does."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from spacetape.model import TimeLike, format_time, to_millis
from spacetape.pipeline import Request

if TYPE_CHECKING:
    from spacetape.io.exporting import ExportRequest


def export_arguments(
    paths: Sequence[Path],
    opening: Request,
    wanted: "ExportRequest",
    target: Path,
    overwrite: bool,
    calibration: Path | None = None,
) -> list[str]:
    words = ["spacetape", "export", *map(str, paths), "-o", str(target)]
    for name, start, stop in wanted.intervals:
        words += ["--interval", name, _time(start), _time(stop)]
    channels = wanted.channels
    # Left out, the tables would mean all of them to HDF5, and the channels all series.
    tables = ",".join(wanted.tables) or ("" if target.suffix.lower() == ".h5" else None)
    values = {
        "--from": None if wanted.start is None else _time(wanted.start),
        "--to": None if wanted.stop is None else _time(wanted.stop),
        "--channels": ",".join(channels) if isinstance(channels, tuple) else channels,
        "--tables": tables,
        "--average": wanted.average,
        "--dead-time": wanted.dead_time or None,
        "--where": wanted.where or None,
        "--calibration": calibration,
        "--format": opening.format,
        "--container": opening.container,
        "--layout": opening.layout,
        "--year": opening.year,
        "--merge": None if opening.merge == Request().merge else opening.merge,
    }
    for flag, value in values.items():
        if value is not None:
            words += [flag, str(value)] if value != "" else [f"{flag}="]
    for name, answer in opening.options.items():
        words += ["--option", f"{name}={answer}"]
    return words + ["--wide"] * wanted.wide + ["--overwrite"] * overwrite


def _time(time: TimeLike) -> str:
    return format_time(to_millis(time)).replace(" ", "T")


def quoted(words: Sequence[str], *, windows: bool = os.name == "nt") -> str:
    """For a POSIX shell, or for the Windows command prompt."""
    return " ".join(map(_for_command_prompt, words)) if windows else shlex.join(words)


def _for_command_prompt(word: str) -> str:
    if re.fullmatch(r"[\w:./\\=+-]+", word):
        return word
    # Backslashes are special only before a quote. A percent sign is safe only outside quotes.
    parts = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' for part in parts)
