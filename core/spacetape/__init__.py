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
    from spacetape.figures import plot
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
    "plot",
]


def __getattr__(name: str) -> object:
    """The writers and the figures are slow to import, and most commands need neither."""
    if name == "export":
        from spacetape.io.exporting import export

        return export
    if name == "plot":
        from spacetape.figures import plot

        return plot
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
