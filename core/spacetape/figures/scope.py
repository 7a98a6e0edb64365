"""What a calculation is about, copied from the window's state so that a thread can keep it."""

from dataclasses import dataclass
from typing import Protocol

from spacetape.analysis import derive
from spacetape.figures.panels import Display
from spacetape.model import SUSPECT, Archive, Series, Span, Table, format_time, short_span


class _Shown(Protocol):
    selection: Span | None
    view: Span | None
    display: Display


@dataclass(frozen=True)
class Scope:
    span: Span | None
    noun: str
    """`selection`, `view` or `cursor`."""
    display: Display

    @classmethod
    def of(cls, state: _Shown) -> "Scope":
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
