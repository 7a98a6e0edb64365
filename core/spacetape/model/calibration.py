"""A user's own calibration of channels, from a TOML file. We ship none."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacetape.model.document import Section, read_document
from spacetape.model.errors import SpacetapeError
from spacetape.model.times import parse_dead_time

CALIBRATION_VERSION = 1
ENERGY_UNITS = ("MeV", "MeV/nucleon")


@dataclass(frozen=True)
class Calibration:
    """The `text` of the file at `path`, as it was when it was read."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "Calibration":
        """Mistakes that need no tape to be seen are refused at once."""
        calibration = cls(path.absolute(), read_document(path, "calibration"))
        calibration.entries()
        return calibration

    @property
    def sha256(self) -> str:
        """Of the text as UTF-8, with plain line ends."""
        return hashlib.sha256(self.text.encode(errors="replace")).hexdigest()

    @property
    def title(self) -> str:
        """As an export records it."""
        return f"calibration {self.path.name} {self.sha256[:8]}"

    def entries(self) -> Mapping[str, tuple[Section, dict[str, Any]]]:
        """By each name as written: its table, and the fields of `Channel` that it sets."""
        top = Section.parse(self.text, str(self.path))
        if (version := top.get("version", int)) != CALIBRATION_VERSION:
            raise top.error("version", f"{version} is unknown to this release. Give 1, or upgrade.")
        top.allow("version", "channels")
        channels = top.section("channels")
        tables = {name: channels.section(name) for name in channels.values}
        return {name: (table, _fields(table)) for name, table in tables.items()}


def _fields(table: Section) -> dict[str, Any]:
    table.allow("label", "species", "passband", "energy_unit", "geometric_factor", "dead_time")
    fields: dict[str, Any] = {key: table.text(key) for key in ("label", "species") if key in table}
    if passband := table.numbers("passband", 2):
        if not 0 < passband[0] < passband[1]:
            raise table.error("passband", "give two energies above 0 in MeV, the lower first.")
        fields |= {
            "passband": passband,
            "energy_unit": table.choice("energy_unit", ENERGY_UNITS, "MeV"),
        }
    elif "energy_unit" in table:
        raise table.error("energy_unit", "this is the unit of a passband. Give that too.")
    if "geometric_factor" in table:
        fields["geometric_factor"] = float(table.get("geometric_factor", float))
        if fields["geometric_factor"] <= 0:
            raise table.error("geometric_factor", "give a number above 0, in cm² sr.")
    if "dead_time" in table:
        written = table.get("dead_time", float, str)
        try:
            fields["dead_time"] = parse_dead_time(written)
        except SpacetapeError as error:
            raise table.error("dead_time", str(error)) from None
    return fields
