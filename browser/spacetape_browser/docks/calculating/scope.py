"""What a calculation is about, copied from the state so that a thread can keep it."""

from dataclasses import dataclass

from spacetape.analysis import derive
from spacetape.analysis.internal import why_no_harmonic
from spacetape.figures import ChannelRef, Display, archive_name, channel_name
from spacetape.model import SUSPECT, Archive, Series, Span, Table, format_time, overlap, short_span
from spacetape_browser.plotting import plotted
from spacetape_browser.state import State


@dataclass(frozen=True)
class Scope:
    span: Span | None
    noun: str
    """`selection`, `view` or `cursor`."""
    display: Display

    @classmethod
    def of(cls, state: State) -> "Scope":
        noun = "selection" if state.selection else "view"
        return cls(state.selection or state.view, noun, state.display)

    @property
    def leave_out(self) -> int:
        return SUSPECT if self.display.hide_flagged else 0

    def samples(self, archive: Archive, name: str) -> Series:
        """Native, under the user's condition and corrected for the user's dead time."""
        kept = self.display.applied_to(archive)
        return derive(kept, name, self.span, dead_time=self.display.dead_time)

    def rows(self, archive: Archive, name: str) -> Table:
        """Of a table, under the user's condition."""
        table = self.display.applied_to(archive).tables[name]
        return table.with_rows(table.rows.between(*(self.span or (None, None))))

    @property
    def title(self) -> str:
        return f"{self.noun.capitalize()}: {short_span(self.span)}" if self.span else "All data"

    @property
    def exact_title(self) -> str:
        return " to ".join(map(format_time, self.span)) + " UTC" if self.span else "All data"

    def caveats(self, archive: Archive, *, rates: bool = True, fluxes: bool = False) -> list[str]:
        """What a reader must know of the numbers."""
        calibration = archive.calibration.path.name if archive.calibration else ""
        notes = {
            "simulated": archive.simulated,
            f"where {self.display.where}": self.display.where,
            f"calibration {calibration}": fluxes and calibration,
            "dead time corrected": rates and self.display.dead_time,
            "flagged left out": self.display.hide_flagged,
        }
        return [note for note, applies in notes.items() if applies]


def archives_in_scope(state: State) -> list[Archive]:
    """Those with data in the selection or view, the plotted first; or all, if none has any."""
    span = state.selection or state.view
    shown = {channel.archive for channel in plotted(state)}
    present = [a for a in state.archives if span and a.span and overlap(span, a.span)]
    return sorted(present or state.archives, key=lambda archive: archive.title not in shown)


def likely_channels(state: State) -> list[ChannelRef]:
    """The series of `archives_in_scope`: first the plotted, and last those without samples."""
    shown = plotted(state)
    found = {
        ChannelRef(archive.title, name): series
        for archive in archives_in_scope(state)
        for name, series in archive.series.items()
    }
    return sorted(found, key=lambda channel: (not len(found[channel]), channel not in shown))


def sector_channel(state: State) -> ChannelRef | None:
    """The state's, or else a likely one that can show anisotropy.

    The guess is not put in the state, where none means that the user closed the sector image.
    """
    if state.sector_channel and state.series(state.sector_channel) is not None:
        return state.sector_channel
    found = ((channel, state.series(channel)) for channel in likely_channels(state))
    return next((c for c, series in found if series and not why_no_harmonic(series.channel)), None)


def channel_text(state: State, channel: ChannelRef) -> str:
    """With its instrument, where several are open."""
    archive = state.archive_titled(channel.archive)
    name = str(channel_name(archive, channel.name))
    return f"{name} · {archive_name(archive)}" if archive and len(state.archives) > 1 else name
