"""Write docs/reference.md from the docstrings: `python docs/make_reference.py`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import spacetape
import spacetape_browser
from spacetape import analysis
from spacetape.analysis import (
    arrivals,
    changes,
    flares,
    onsets,
    profiles,
    pulse_heights,
    sectors,
    summary,
)
from spacetape.model import Origin
from spacetape_browser.window.main_window import MainWindow

PAGE = Path(__file__).with_name("reference.md")
RESULTS = (
    arrivals.Arrival,
    sectors.Beam,
    changes.Change,
    arrivals.ChannelOnsets,
    arrivals.Dispersion,
    sectors.Distribution,
    flares.Flare,
    sectors.Harmonic,
    pulse_heights.Histogram,
    onsets.Onset,
    Origin,
    profiles.Profile,
    summary.SpectrumPoint,
    summary.PowerLaw,
    summary.Statistics,
)
"""The classes that public functions return, and that nobody needs to import."""

# The other members of these classes serve the rest of the project, and may change.
_PUBLIC_MEMBERS = {
    spacetape.Archive: "format spacecraft simulated select where",
    spacetape.Series: "name start stop time counts live_time rate uncertainty quality coverage "
    "simulated origin average to_pandas to_xarray plot",
    spacetape.Table: "columns simulated origin to_pandas",
    spacetape.Finding: "severity",
    MainWindow: "show_series set_view select wait_until_idle",
}
_INTRODUCTION = """\
<!-- Made by `python docs/make_reference.py`. Edit the docstrings, and not this page. -->

# API reference

This page gives the signature and the docstring of every public name. [Python](python.md) and
[Calculations](analysis.md) explain them with examples. Where a docstring mentions an attribute that
those pages do not, such as `rows`, that attribute may change in a later release.

| In a signature | Is |
|---|---|
| `Source` | A path, as text or as a `Path` |
| `OpenSpan` | A pair of times `(start, stop)`, in which None leaves an end open |
| `Background` | A quiet pair of times, or the channel's `Series` in that interval |
| `DeadTimeLike` | A number of seconds, or text with a unit, such as `"2us"` |
| `UNTRUSTED` | The `Quality` flags of samples whose counts could raise a false alarm |
| `TimeLike` | A time: text such as `"1974-06-07 18:00"`, a `datetime` or a `datetime64` |
| `PeriodLike` | A length of time, such as `"10min"` |
| `Floats` | A numpy array of `float64` |"""


def _signature(name: str, function: Any) -> str:
    """As the source has it, since the `repr` of a type differs from one Python to the next."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    assert isinstance(node, ast.FunctionDef) and node.returns
    arguments = re.sub(r"^self(, )?", "", ast.unparse(node.args)).replace("=", " = ")
    arguments = re.sub(r": '(.+?)'", r": \1", arguments)
    result = ast.unparse(node.returns).strip("'")
    text = f"{name}({arguments}) -> {result}"
    if len(text) > 100:
        lines = re.sub(r", (?=\*|\w+:)", ",\n    ", arguments)
        text = f"{name}(\n    {lines},\n) -> {result}"
    return f"```python\n{text}\n```"


def _prose(item: Any) -> str:
    """The docstring, with the entries under `Args:` and the like as a list."""
    text = re.sub(r"\n {8}\s*", " ", inspect.getdoc(item) or "")
    text = re.sub(r"^(\w+):$", r"**\1**\n", text, flags=re.MULTILINE)
    return re.sub(r"^ {4}([\w, ]+): ", r"- `\1`: ", text, flags=re.MULTILINE)


def _members(owner: type) -> Iterator[tuple[str, Any]]:
    listed = _PUBLIC_MEMBERS.get(owner, "").split()
    for name in listed or (name for name in vars(owner) if not name.startswith("_")):
        member = inspect.getattr_static(owner, name)
        if inspect.isfunction(member) or isinstance(member, property | cached_property):
            yield name, member


def _entry(name: str, item: Any, heading: str = "###") -> Iterator[str]:
    yield f"{heading} `{name}`"
    if inspect.isfunction(item):
        yield _signature(name, item)
    yield _prose(item)
    if isinstance(item, type):
        for member_name, member in _members(item):
            yield from _entry(f"{item.__name__}.{member_name}", member, "####")


def _exported(module: Any) -> dict[str, Any]:
    """Functions come first, since they are where a reader begins."""
    items = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    kinds = (inspect.isfunction, inspect.isclass)
    return {name: item for kind in kinds for name, item in items.items() if kind(item)}


def reference() -> str:
    """The text of the page."""
    sections = {
        "Tapes and their samples": _exported(spacetape),
        "Calculations": _exported(analysis),
        "Results": {result.__name__: result for result in RESULTS},
        "The window": _exported(spacetape_browser) | {"MainWindow": MainWindow},
    }
    parts = [_INTRODUCTION]
    for title, items in sections.items():
        links = (f"[`{name}`](#{name.replace('.', '').lower()})" for name in items)
        parts += [f"## {title}", ",\n".join(links)]
        for name, item in items.items():
            parts += _entry(name, item)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
