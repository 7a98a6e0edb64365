"""How the user asked for tapes to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from spacetape.decoding import YEAR, Format
from spacetape.formats import FORMATS
from spacetape.formats.layout_files import find_layout, read_layout
from spacetape.frozen import frozen_value
from spacetape.model.archive import MERGE_POLICIES
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import suggestion
from spacetape.tape import CONTAINERS


@frozen_value
class LayoutFile:
    """A layout as the user named it, where it was found, and what it said."""

    asked_as: str | Path
    path: Path
    text: str


@dataclass(frozen=True)
class Request:
    """The arguments of `spacetape.open`. Mistakes in them are refused before any tape is read."""

    format: str | None = None
    container: str | None = None
    year: int | None = None
    merge: str = "best"
    layout: str | Path | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    layout_file: LayoutFile | None = field(default=None, repr=False)
    """As it was when the request was made, so that every tape is read by the same text."""

    def __post_init__(self) -> None:
        for what, known in (
            ("format", FORMATS),
            ("container", CONTAINERS),
            ("merge", MERGE_POLICIES),
        ):
            if (value := getattr(self, what)) is not None or what == "merge":
                name = str(value).strip().lower()
                if value is None or name not in known:
                    raise SpacetapeError(f"Unknown {what} {value!r}. {suggestion(name, known)}")
                object.__setattr__(self, what, name)
        if not isinstance(self.options, Mapping):
            raise SpacetapeError(f"The options {self.options!r} are not a dict of names to values.")
        if not isinstance(self.layout, str | PathLike | None):
            raise SpacetapeError(f"{self.layout!r} is not a layout. Give its path or its name.")
        if self.format and self.layout:
            raise SpacetapeError("A layout is a format of its own. Give a format or a layout.")
        if not (self.layout_file and self.layout_file.asked_as == self.layout):
            object.__setattr__(self, "layout_file", _read(self.layout) if self.layout else None)
        forced_format = self.forced_format()
        formats = [forced_format] if forced_format else list(FORMATS.values())
        known_options = [YEAR, *(option for format in formats for option in format.options)]
        for name, value in self.forced.items():
            named = [option for option in known_options if option.name == name]
            if not named:
                owner = forced_format.id if forced_format else "any format"
                hint = suggestion(name, sorted(option.name for option in known_options))
                raise SpacetapeError(f"{name!r} is not an option of {owner}. {hint}")
            if all(option.answer(value) is None for option in named):
                raise SpacetapeError(" ".join(dict.fromkeys(o.refusal(value) for o in named)))

    @property
    def forced(self) -> dict[str, object]:
        """The options under their proper names, with `year` among them."""
        forced = {str(n).strip().lower().replace("_", "-"): v for n, v in self.options.items()}
        return forced if self.year is None else {**forced, YEAR.name: self.year}

    def options_for(self, format: Format) -> dict[str, str]:
        """The forced options that suit this format. The others are for other tapes."""
        forced = self.forced
        return {
            option.name: answer
            for option in (YEAR, *format.options)
            if option.name in forced and (answer := option.answer(forced[option.name])) is not None
        }

    def forced_format(self) -> Format | None:
        """The format or layout that was asked for, if any."""
        if self.layout_file:
            return layout_format(self.layout_file.text, str(self.layout_file.path))
        return FORMATS[self.format] if self.format else None


def layout_format(text: str, name: str) -> Format:
    """The format that a layout describes. `name` stands for the layout in errors."""
    from spacetape.formats.user import layout_format  # slow to import, and seldom needed

    return layout_format(text, name)


def _read(layout: str | Path) -> LayoutFile:
    path = find_layout(layout)
    return LayoutFile(layout, path.absolute(), read_layout(path))
