"""Read restored spacecraft tapes. These names are the public interface."""

from typing import TYPE_CHECKING

from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.pipeline import open, open_all

if TYPE_CHECKING:
    from spacetape.io.exporting import export

__all__ = [
    "Archive",
    "Finding",
    "Quality",
    "Series",
    "SpacetapeError",
    "Table",
    "export",
    "open",
    "open_all",
]


def __getattr__(name: str) -> object:
    """The writers are slow to import, and most commands need none."""
    if name != "export":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from spacetape.io.exporting import export

    return export


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
