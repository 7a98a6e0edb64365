"""A view as a JSON file: the inputs with their options, the panels, the times and the intervals."""

import json
import math
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from spacetape.figures.panels import ChannelRef, Display, Panel
from spacetape.figures.scales import why_no_axis
from spacetape.io import replacing
from spacetape.model import Archive, SpacetapeError, Span, as_datetime, parse_period, to_millis
from spacetape.model.calibration import Calibration
from spacetape.model.condition import Condition
from spacetape.pipeline import Request, for_analysis, in_this_run, join_by_instrument, open_each
from spacetape.tape import Input, find_inputs

VIEW_SUFFIX = ".spacetape"
_KIND, _VERSION = "spacetape view", 2
_LARGEST = 1 << 24

T = TypeVar("T")


@dataclass(frozen=True)
class Interval:
    name: str
    start: int
    stop: int
    kind: str = "user"
    """Or what a search found: `onset`, `anisotropy`, `change` or `X-rays`."""
    note: str = ""
    focus: Span | None = None
    """The range of an onset, which is shown in place of the whole event."""


@dataclass(frozen=True)
class SavedInput:
    paths: tuple[Path, ...]
    request: Request
    closed: tuple[str, ...] = ()


@dataclass(frozen=True)
class SavedView:
    inputs: tuple[SavedInput, ...]
    panels: tuple[Panel, ...]
    display: Display
    view: Span | None
    selection: Span | None
    background: Span | None
    sector_channel: ChannelRef | None
    intervals: tuple[Interval, ...]
    calibration: Path | None = None

    def find_inputs(self, errors: list[Exception] | None = None) -> list[tuple[Input, SavedInput]]:
        """Neighbours that are read alike are sought together, so their folder is listed once."""
        found = []
        for _, alike in groupby(self.inputs, lambda one: one.request):
            saved = {in_this_run(path): one for one in alike for path in one.paths}
            for item in find_inputs(list(saved), errors):
                own = saved.get(item.files[0]) or saved.get(item.path)
                found.append((item, own or next(iter(saved.values()))))
        return found

    def open(self, unused: list[str] | None = None) -> list[Archive]:
        """Read the view's tapes as they were read when it was saved. None may be missing.

        `unused` takes the names in the calibration that suit none of them.
        """
        parts = []
        for item, saved in self.find_inputs():
            for found, error in open_each([(item, saved.request)]):
                if error:
                    raise error
                parts += [part for part in found if part.tapes[0].name not in saved.closed]
        calibration = Calibration.read(self.calibration) if self.calibration else None
        return for_analysis(join_by_instrument(parts), calibration, unused)


def write_view(view: SavedView, path: Path, inputs: Sequence[Path]) -> None:
    folder = path.resolve().parent
    document = {
        "kind": _KIND,
        "version": _VERSION,
        "inputs": [_input_entry(one, folder) for one in view.inputs],
        "calibration": view.calibration and _path_entry(view.calibration.resolve(), folder),
        "panels": [asdict(panel) for panel in view.panels],
        "display": asdict(view.display),
        "view": _span_entry(view.view),
        "selection": _span_entry(view.selection),
        "background": _span_entry(view.background),
        "sector_channel": view.sector_channel and asdict(view.sector_channel),
        "intervals": [_interval_entry(interval) for interval in view.intervals],
    }
    with replacing(path, inputs=inputs, overwrite=True) as temporary:
        temporary.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def _span_entry(span: Span | None) -> list[str] | None:
    return [f"{as_datetime(time)}Z" for time in span] if span else None


def _interval_entry(one: Interval) -> dict[str, object]:
    span, focus = _span_entry((one.start, one.stop)), _span_entry(one.focus)
    return {"name": one.name, "span": span, "kind": one.kind, "note": one.note, "focus": focus}


def _path_entry(path: Path, folder: Path) -> dict[str, str]:
    """Relative, for when the view moves with the tapes; absolute, for when it moves alone."""
    try:
        relative = Path(os.path.relpath(path, folder))
    except ValueError:  # on another drive
        relative = path
    return {"relative": relative.as_posix(), "absolute": str(path)}


def _input_entry(one: SavedInput, folder: Path) -> dict[str, object]:
    request, layout = one.request, one.request.layout
    is_file = layout and Path(layout).is_file()
    return {
        "paths": [_path_entry(path, folder) for path in one.paths],
        "format": request.format,
        "container": request.container,
        "merge": request.merge,
        "layout": _path_entry(Path(layout).resolve(), folder) if layout and is_file else layout,
        "options": {name: str(value) for name, value in request.forced.items()},
        "closed": one.closed,
    }


def read_view(path: Path) -> SavedView:
    try:
        with path.open("rb") as file:
            document = json.loads(file.read(_LARGEST))
    except OSError as error:
        raise SpacetapeError(f"{path} cannot be read: {error.strerror}. Check the name.") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(path, str(error)) from None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise SpacetapeError(f"{path} is not a saved view. Choose a file written by Save view.")
    if isinstance(version := document.get("version"), int) and version > _VERSION:
        raise SpacetapeError(
            f"{path} is a view of version {version}, and this spacetape reads up to version "
            f"{_VERSION}. Upgrade spacetape to open it."
        )
    try:
        _typed(document["version"], int)
        return _view(document, path.resolve().parent)
    except KeyError as error:
        raise _damaged(path, f"{error} is missing") from None
    except (TypeError, ValueError, SpacetapeError) as error:
        raise _damaged(path, str(error)) from None


def _damaged(path: Path, why: str) -> SpacetapeError:
    return SpacetapeError(
        f"The view {path} is damaged ({why.rstrip('.')}). Open the tapes and save the view again."
    )


def _typed(value: Any, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{value!r} is not a {kind.__name__}")
    return value


def _view(document: dict[str, Any], folder: Path) -> SavedView:
    if not document["inputs"]:
        raise ValueError("it names no tape")
    return SavedView(
        inputs=tuple(_input(entry, folder) for entry in document["inputs"]),
        panels=tuple(map(_panel, document["panels"])),
        display=_display(_typed(document["display"], dict)),
        view=_span(document["view"]) if document["view"] else None,
        selection=_span(document["selection"]) if document["selection"] else None,
        background=_span(document["background"]) if document["background"] else None,
        sector_channel=_channel(entry) if (entry := document["sector_channel"]) else None,
        intervals=tuple(map(_interval, document["intervals"])),
        calibration=_path(entry, folder) if (entry := document.get("calibration")) else None,
    )


def _path(entry: Any, folder: Path) -> Path:
    beside, absolute = folder / entry["relative"], Path(entry["absolute"])
    return absolute if absolute.exists() and not beside.exists() else beside.resolve()


def _input(entry: Any, folder: Path) -> SavedInput:
    layout = entry["layout"]
    request = Request(
        format=entry["format"],
        container=entry["container"],
        merge=_typed(entry["merge"], str),
        layout=layout if layout is None or isinstance(layout, str) else _path(layout, folder),
        options=_typed(entry["options"], dict),
    )
    paths = tuple(_path(path, folder) for path in entry["paths"])
    if not paths:
        raise ValueError("an input has no path")
    return SavedInput(paths, request, tuple(_typed(name, str) for name in entry["closed"]))


def _panel(entry: Any) -> Panel:
    log = _typed(entry["log"], bool)
    channels, limits = tuple(map(_channel, entry["channels"])), _limits(entry.get("limits"), log)
    return Panel(channels, log, limits, _typed(entry.get("spectrogram", False), bool))


def _limits(entry: Any, log: bool) -> tuple[float, float] | None:
    if entry is None:
        return None
    low, high = entry
    if why := why_no_axis((low, high), log):
        raise ValueError(why)
    return low, high


def _channel(entry: Any) -> ChannelRef:
    return ChannelRef(_typed(entry["archive"], str), _typed(entry["name"], str))


def _span(entry: Any) -> Span:
    start, stop = map(to_millis, entry)
    if stop <= start:
        raise ValueError(f"{entry[1]} is not after {entry[0]}")
    return start, stop


def _interval(entry: Any) -> Interval:
    name, kind, note = (_typed(entry[key], str) for key in ("name", "kind", "note"))
    focus = _span(entry["focus"]) if entry.get("focus") else None
    return Interval(name, *_span(entry["span"]), kind, note, focus)


def _display(entry: dict[str, Any]) -> Display:
    display = Display(**{f.name: entry[f.name] for f in fields(Display) if f.name in entry})
    for field in fields(Display):
        if isinstance(field.default, bool):
            _typed(getattr(display, field.name), bool)
    if display.average is not None:
        parse_period(_typed(display.average, str))
    if _typed(display.where, str):
        Condition.parse(display.where)
    if display.quantity not in ("rate", "counts"):
        raise ValueError(f"{display.quantity!r} is neither rate nor counts")
    if not 0 <= display.dead_time < math.inf:
        raise ValueError(f"the dead time cannot be {display.dead_time}")
    limits = _limits(display.colour_limits, log=not display.relative_sectors)
    return replace(display, dead_time=float(display.dead_time), colour_limits=limits)
