"""Finding layouts by path or name, and making formats of them."""

import os
from functools import lru_cache, partial
from importlib.resources import files
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import Detection, FieldValue, Format, describe_blocking, read_structures
from spacetape.formats.user.decode import decode
from spacetape.formats.user.flat import find_layout_records
from spacetape.formats.user.layout import ONLY_TYPE, parse_layout
from spacetape.formats.user.records import Records
from spacetape.model.address import record_of
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.document import DocumentError, read_document
from spacetape.model.home import home_folder
from spacetape.model.names import suggestion
from spacetape.tape import read_labels

_inspected: WeakKeyDictionary[DecodedTape, Records] = WeakKeyDictionary()


def shipped_folder() -> Path:
    """Of the layouts that come with spacetape."""
    return Path(str(files("spacetape_resources"))) / "layouts"


def saved_folder() -> Path:
    """Of the user's own layouts."""
    return home_folder() / "layouts"


def named_layouts() -> dict[str, Path]:
    """The shipped layouts and the user's own, which win."""
    folders = (shipped_folder(), saved_folder())
    return {path.stem.casefold(): path for f in folders for path in sorted(f.glob("*.toml"))}


def find_layout(layout: str | Path) -> Path:
    """From a path, or the name of a shipped or saved layout."""
    if os.path.isfile(path := os.path.expanduser(layout)):  # noqa: PTH111, PTH113 (never raise)
        return Path(path)
    named = named_layouts()
    if (name := str(layout).strip().casefold().removesuffix(".toml")) in named:
        return named[name]
    hint = suggestion(name, named)
    raise DocumentError(
        f"The layout {layout} is neither a file nor a shipped or saved name. {hint}"
    )


def read_layout(path: Path) -> str:
    """The text of a layout file."""
    return read_document(path, "layout")


@lru_cache(maxsize=16)
def layout_format(text: str, source: str) -> Format:
    """The format that a layout describes. `source` names the text in messages."""
    spec = parse_layout(text, source)

    def describe_block(decoded: DecodedTape, index: int) -> list[FieldValue]:
        if decoded not in _inspected:
            _inspected[decoded] = Records.of(decoded.tape, spec)
        return describe(_inspected[decoded], index)

    names = [series.channel.name for kind in spec.types for series in kind.series]
    return Format(
        id=spec.name,
        title=spec.title,
        detect=lambda tape: Detection(),
        decode=partial(decode, spec),
        describe=describe_block,
        find_records=partial(find_layout_records, spec),
        presets={"First series": [[name] for name in names[:4]]} if names else {},
        layout_text=text,
    )


def describe(records: Records, index: int) -> list[FieldValue]:
    """The fields of every logical record in the block with this index."""
    tape, bits = records.tape, records.character_bits
    if read_labels(tape).is_label[index] or records.spec.blocks.is_skipped(tape.file[index]):
        return []
    here = np.array(records.logical.within(index), np.int64)
    found: dict[int, list[FieldValue]] = {}
    for number, kind in enumerate(records.spec.types):
        if len(rows := here[records.type_of[here] == number]):
            title = "Record" if kind.name == ONLY_TYPE else kind.name
            data = np.concatenate(list(records.chunks(rows, kind.layout.bits)))
            size = data.shape[1] * bits
            starts = {f"{title} {row - here[0] + 1}": n * size for n, row in enumerate(rows)}
            locate = partial(_locate, records, rows, size)
            read = read_structures(kind.layout, data.tobytes(), locate, starts, bits)
            found |= zip(rows.tolist(), read.values(), strict=True)
    values = (value for row in sorted(found) for value in found[row])
    own = (value for value in values if any(record_of(at) == index for at, _ in value.parts))
    return [*describe_blocking(records.logical.part_with(index), index), *own]


def _locate(records: Records, rows: NDArray, size: int, bit: NDArray) -> NDArray:
    """For bits of these records, laid end to end with `size` bits each."""
    return records.address(rows[bit // size], bit % size)
