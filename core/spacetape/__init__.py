"""Read restored spacecraft tapes. These names are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.pipeline import open, open_all

if TYPE_CHECKING:
    from spacetape import analysis
    from spacetape.figures import plot
    from spacetape.io.exporting import export

__version__ = "0.1.0"

__all__ = [
    "Archive",
    "Finding",
    "Quality",
    "Series",
    "SpacetapeError",
    "Table",
    "analysis",
    "export",
    "open",
    "open_all",
    "plot",
]
_DEFERRED = {"export": "spacetape.io.exporting", "plot": "spacetape.figures"}


def __getattr__(name: str) -> object:
    """These are slow to import, and most commands need none of them."""
    if name == "analysis":
        return import_module("spacetape.analysis")
    if name in _DEFERRED:
        return getattr(import_module(_DEFERRED[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
