"""Finding layouts by path or name, and making formats of them."""

import os
from functools import lru_cache, partial
from importlib.resources import files
from pathlib import Path
from weakref import WeakKeyDictionary

from spacetape.decoding.fields import FieldValue
from spacetape.decoding.format import Detection, Format
from spacetape.formats.user.decode import decode
from spacetape.formats.user.describe import describe
from spacetape.formats.user.document import LayoutError, decode_text
from spacetape.formats.user.records import Records
from spacetape.formats.user.spec import parse_layout
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.home import home_folder
from spacetape.model.names import suggestion

MOST_BYTES = 1 << 20

_inspected: WeakKeyDictionary[DecodedTape, Records] = WeakKeyDictionary()


def shipped_folder() -> Path:
    return Path(str(files("spacetape_resources"))) / "layouts"


def saved_folder() -> Path:
    return home_folder() / "layouts"


def named_layouts() -> dict[str, Path]:
    """The shipped layouts and the user's own, which win."""
    folders = (shipped_folder(), saved_folder())
    return {path.stem.casefold(): path for f in folders for path in sorted(f.glob("*.toml"))}


def find_layout(layout: str | Path) -> Path:
    if os.path.isfile(path := os.path.expanduser(layout)):  # noqa: PTH111, PTH113 (never raise)
        return Path(path)
    named = named_layouts()
    if (name := str(layout).strip().casefold().removesuffix(".toml")) in named:
        return named[name]
    hint = suggestion(name, named)
    raise LayoutError(f"The layout {layout} is neither a file nor a shipped or saved name. {hint}")


def read_layout(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise LayoutError(f"{path} cannot be read: {error.strerror}. Check the file.") from None
    if len(data) > MOST_BYTES:
        raise LayoutError(f"{path} is over 1 MiB, so it is no layout. Name a TOML file.")
    return decode_text(data)


@lru_cache(maxsize=16)
def layout_format(text: str, source: str) -> Format:
    """`source` names the text in messages."""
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
        find_records=spec.blocks.find_records,
        presets={"First series": [[name] for name in names[:4]]} if names else {},
        layout_text=text,
    )
