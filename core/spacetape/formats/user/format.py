"""Finding layouts by path or name, and making formats of them."""

import os
import re
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import lru_cache, partial
from importlib.resources import files
from pathlib import Path
from weakref import WeakKeyDictionary

from spacetape.decoding import Detection, FieldValue, Format
from spacetape.formats.user.decode import decode
from spacetape.formats.user.flat import find_layout_records
from spacetape.formats.user.inspecting import describe
from spacetape.formats.user.layout import parse_layout, tape_patterns
from spacetape.formats.user.records import Records
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.document import DocumentError, Section, read_document
from spacetape.model.home import home_folder
from spacetape.model.names import suggestion
from spacetape.model.tape import Tape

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


def layouts_for(tape: Tape) -> list[str]:
    """The names of the shipped and saved layouts whose `tapes` name this one, or its first file."""
    names = [tape.name, *(file.name for file in tape.disk_files[:1])]
    names = [name.rpartition("/")[2].casefold() for name in names]
    names += [re.split(r"[_. ]", name)[0] for name in names]
    found = []
    for layout, path in named_layouts().items():
        with suppress(DocumentError):  # it is reported when it is used
            patterns = _patterns_in(read_layout(path))
            if any(fnmatchcase(name, one.casefold()) for one in patterns for name in names):
                found.append(layout)
    return found


@lru_cache(maxsize=256)
def _patterns_in(text: str) -> list[str]:
    return tape_patterns(Section.parse(text, ""))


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

    names = list(dict.fromkeys(one.channel.name for kind in spec.types for one in kind.series))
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
