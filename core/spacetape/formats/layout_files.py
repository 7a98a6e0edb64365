"""Where layout files lie, and which tapes they are for. This is quick to import, unlike `user`."""

import os
import re
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path

import spacetape_resources
from spacetape.model.document import DocumentError, Section, read_document
from spacetape.model.home import home_folder
from spacetape.model.names import suggestion
from spacetape.model.tape import Tape


def shipped_folder() -> Path:
    """Of the layouts that come with spacetape."""
    return Path(spacetape_resources.__file__).with_name("layouts")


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


def tape_patterns(top: Section) -> list[str]:
    """The names of the tapes that a layout says it is for."""
    given = top.get("tapes", str, list, default=[])
    patterns = given if isinstance(given, list) else [given]
    if not all(isinstance(pattern, str) and pattern.strip() for pattern in patterns):
        raise top.error("tapes", 'give names in quotes, such as ["DR002945", "pse.*"].')
    return [pattern.strip() for pattern in patterns]
