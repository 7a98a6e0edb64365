"""Letting an orbit tape serve the rate tapes that are open with it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from spacetape.model.archive import Archive
from spacetape.model.finding import Finding


def is_orbit(archive: Archive) -> bool:
    """Whether it has an orbit and no samples."""
    return "orbit" in archive.tables and not archive.series


def with_orbits(archives: Sequence[Archive]) -> list[Archive]:
    """Each of the `archives` that lacks an orbit borrows the one that suits it."""
    orbits = [archive for archive in archives if is_orbit(archive)]
    return [
        _paired(archive, orbits)
        if orbits and archive.series and "orbit" not in archive.tables
        else archive
        for archive in archives
    ]


def why_not_paired(rates: Archive, orbit: Archive) -> str:
    """A sentence, if they are known not to belong together."""
    if rates.simulated != orbit.simulated:
        return f"Only one of {rates.name} and {orbit.name} is simulated."
    (mission, number), (other_mission, other_number) = map(_identity, (rates, orbit))
    pairs = ((mission, other_mission), (number, other_number))
    if any(one and other and one != other for one, other in pairs):
        return (
            f"{rates.name} is of {rates.spacecraft}, but {orbit.name} is the orbit of "
            f"{orbit.spacecraft}."
        )
    return ""


def _identity(archive: Archive) -> tuple[str, str]:
    """Such as `helios` and `1`. What is unknown is empty."""
    name = re.sub(r"[\W_]", "", archive.spacecraft or "").casefold()
    mission = name.rstrip("0123456789")
    return mission, name.removeprefix(mission)


def _paired(archive: Archive, orbits: Sequence[Archive]) -> Archive:
    def noted(message: str) -> list[Finding]:
        return [*archive.findings, Finding("assumption", message, archive.tapes[0].name)]

    suited = [orbit for orbit in orbits if not why_not_paired(archive, orbit)]
    same = [
        orbit for orbit in suited if orbit.spacecraft == archive.spacecraft and _is_named(orbit)
    ]
    if len(suited := same or suited) != 1:
        names = " or ".join(orbit.name for orbit in suited)
        message = f"No orbit is used, as it could be that of {names}. Give the option spacecraft."
        return replace(archive, findings=noted(message)) if suited else archive
    (orbit,) = suited
    message = (
        f"The orbit is taken from {orbit.name}, although the tapes do not both name their "
        "spacecraft. If it is another's, open them apart."
    )
    return replace(
        archive,
        tables={**archive.tables, "orbit": orbit.tables["orbit"]},
        findings=archive.findings if same else noted(message),
        orbit_source=orbit,
    )


def _is_named(archive: Archive) -> bool:
    return all(_identity(archive))
