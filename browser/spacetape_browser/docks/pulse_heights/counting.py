"""Everything that the Pulse heights tab shows, counted off the GUI thread."""

from dataclasses import asdict, dataclass

from spacetape.analysis import histogram, tally
from spacetape.analysis.internal import UNKNOWN, Histogram, columns_of_role, label_of
from spacetape.model import Table


@dataclass(frozen=True)
class Binning:
    most_bins: int
    limits: list[tuple[float, float]] | None


@dataclass(frozen=True)
class Query:
    events: Table
    heights: tuple[str, ...]
    """The one or two pulse heights to show."""
    where: dict[str, int]
    count_by: str | None
    leave_out: int
    binnings: tuple[Binning, Binning]
    """Of the histogram, and of the density."""


@dataclass(frozen=True)
class Counted:
    query: Query
    values: dict[str, list[int]]
    """What each category and the sector can be filtered by."""
    histograms: list[Histogram]
    """Of the first pulse height, and then of both against each other, as far as there are any."""
    chosen: int
    headings: list[str]
    rows: list[list[str]]


def count_events(query: Query) -> Counted:
    events, where, flags = query.events, query.where, query.leave_out
    filters = columns_of_role(events, "category", "sector")
    # One pass serves the table and every filter's list, as few combinations occur.
    combinations = tally(events, filters, leave_out=flags)
    named = [(dict(zip(filters, key, strict=True)), n) for key, n in combinations.items()]
    chosen = [(values, n) for values, n in named if where.items() <= values.items()]
    histograms = [
        histogram(events, query.heights[:axes], where, leave_out=flags, **asdict(binning))
        for axes, binning in enumerate(query.binnings[: len(query.heights)], 1)
    ]
    values = {name: sorted({values[name] for values, _ in named}) for name in filters}
    total = sum(number for _, number in chosen)
    return Counted(query, values, histograms, total, *_table(query, chosen))


def _table(query: Query, chosen: list[tuple[dict, int]]) -> tuple[list[str], list[list[str]]]:
    """A row for each type of event and a column for each sector."""
    sector = next(iter(columns_of_role(query.events, "sector")), None)
    sectors = sorted({values[sector] for values, _ in chosen}) if sector else []

    def row(name: str, members: list[tuple[dict, int]]) -> list[str]:
        parts = [sum(n for values, n in members if values[sector] == one) for one in sectors]
        return [name, *(f"{number:,}" for number in (sum(n for _, n in members), *parts))]

    rows = [row("All", chosen)]
    if by := query.count_by:
        for kind in sorted({values[by] for values, _ in chosen}):
            members = [member for member in chosen if member[0][by] == kind]
            rows.append(row(label_of(query.events.headings[by], kind), members))
    titles = ["No sector" if one == UNKNOWN else f"S{one}" for one in sectors]
    return [query.count_by or "", "Events", *titles], rows
