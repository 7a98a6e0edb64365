"""What a user asks to export."""

from dataclasses import dataclass

from spacetape.io.selection import Selection, select
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.times import PeriodLike, TimeLike, parse_period, parse_range


@dataclass(frozen=True)
class ExportRequest:
    """Mistakes that need no archive to be seen are refused at once."""

    start: TimeLike | None = None
    stop: TimeLike | None = None
    intervals: tuple[tuple[str, TimeLike, TimeLike], ...] = ()
    """A name, a start and a stop for each file, in place of `start` and `stop`."""
    channels: str | tuple[str, ...] | None = None
    """Patterns as users type them. None means every series, and `()` only the tables."""
    tables: tuple[str, ...] = ()
    average: PeriodLike | None = None
    dead_time: float = 0.0
    """In seconds."""
    wide: bool = False
    """A CSV with a row per averaging period and columns for each channel."""

    def __post_init__(self) -> None:
        parse_range(self.start, self.stop)
        for _, start, stop in self.intervals:
            parse_range(start, stop)
        if self.intervals and (self.start is not None or self.stop is not None):
            raise SpacetapeError("Give either a start and stop or a list of intervals, not both.")
        if self.average is not None:
            parse_period(self.average)
        elif self.wide:
            raise SpacetapeError(
                "The wide form is for averages, since native samples do not share their times. "
                "Give a period such as --average 1h."
            )
        if not 0 <= self.dead_time < float("inf"):
            raise SpacetapeError(f"The dead time cannot be {self.dead_time}. Give seconds, from 0.")

    def selections(self, archive: Archive) -> list[Selection]:
        """What goes into each file. An interval without data is an error."""
        period = None if self.average is None else parse_period(self.average)
        return [
            select(
                archive,
                name,
                parse_range(start, stop),
                self.channels,
                self.tables,
                period,
                self.dead_time,
            )
            for name, start, stop in self.intervals or [("", self.start, self.stop)]
        ]


def count_rows(archive: Archive, request: ExportRequest) -> int:
    """The rows that a CSV export would have, tables included. Refuses what an export would."""
    return sum(selection.count_rows(request.wide) for selection in request.selections(archive))
