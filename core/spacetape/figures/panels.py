"""What the user has asked to see: channels in panels, and how their samples are drawn."""

from collections.abc import Iterable
from dataclasses import dataclass

from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError


@dataclass(frozen=True)
class ChannelRef:
    """Names a channel in a way that survives reloading and saving."""

    archive: str
    """The archive's `title`."""
    name: str
    """A series, a `table.column`, or a ratio written `A/B`."""


@dataclass(frozen=True)
class Panel:
    channels: tuple[ChannelRef, ...]
    log: bool = True
    limits: tuple[float, float] | None = None
    """The ends of the value axis. Without them it fits what is in view."""
    spectrogram: bool = False
    """Whether the channels are bands of an image. `log` and `limits` are then of its colours."""


@dataclass(frozen=True)
class Display:
    """How all panels draw their samples."""

    quantity: str = "rate"
    """Or `counts`."""
    average: str | None = None
    """A period such as `1h`; None shows native samples."""
    dead_time: float = 0.0
    """The user's constant, in seconds. 0 leaves rates as they were counted."""
    hide_flagged: bool = False
    error_bars: bool = True
    shade_findings: bool = True
    relative_sectors: bool = False
    colour_limits: tuple[float, float] | None = None
    """The ends of the sector image's colours: rates, or ratios if `relative_sectors`."""
    where: str = ""
    """A condition that samples must meet, as `Archive.where` takes it."""

    def applied_to(self, archive: Archive) -> Archive:
        """The `archive` under the condition."""
        return archive.where(self.where) if self.where else archive


def check_condition(condition: str, archives: Iterable[Archive]) -> None:
    """Refuses one that suits none of the `archives`, with the reason that the first gives."""
    errors = []
    for archive in archives:
        try:
            archive.where(condition)
        except SpacetapeError as error:
            errors.append(error)
        else:
            return
    raise errors[0] if errors else SpacetapeError("No tape is open. Open one first.")
