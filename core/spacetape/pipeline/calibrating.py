"""Giving open archives a user's calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any
from unicodedata import normalize

from spacetape.model.archive import Archive
from spacetape.model.calibration import Calibration
from spacetape.model.names import name_some, suggestion
from spacetape.model.series import Series


def calibrated(
    archives: Sequence[Archive], calibration: Calibration | None, unused: list[str] | None = None
) -> list[Archive]:
    """Each entry goes to the `archives` that have its channel.

    One that suits none is a mistake, unless there is a list `unused` to take its name.
    """
    if calibration is None:
        return list(archives)
    changes: list[dict[str, dict[str, Any]]] = [{} for _ in archives]
    known = [
        name for a in archives for s in a.series.values() for name in (s.name, s.channel.label)
    ]
    # An export may hold only some of the channels of the calibration that it records.
    if unused is None and any(calibration.title in one.tapes[0].excerpt for one in archives):
        unused = []
    documented = (series.channel.species for a in archives for series in a.series.values())
    spellings = {_folded(species): species for species in documented}
    for written, (table, fields) in calibration.entries().items():
        if species := fields.get("species"):
            # Or `Protons` would get a spectrum and a fit apart from `protons`.
            fields["species"] = spellings.setdefault(_folded(species), species)
        owners = [place for place, archive in enumerate(archives) if written in archive.series]
        if known and not owners and unused is not None:
            unused.append(written)
        elif known and not owners:
            hint = suggestion(written, filter(None, known))
            raise table.error("", f"no open tape has one channel of this name. {hint}")
        for place in owners:
            series = archives[place].series
            name, label = series[written].name, fields.get("label")
            if name in changes[place]:
                raise table.error("", f"{name} is calibrated twice. Remove one of its tables.")
            if label != name and label in list(series):
                raise table.error("label", "this is another channel's name. Choose another label.")
            changes[place][name] = fields
    return [
        replace(
            archive,
            series=_changed(archive.series, own),
            superseded=_changed(archive.superseded, own),
            calibration=calibration,
        )
        if own
        else archive
        for archive, own in zip(archives, changes, strict=True)
    ]


def suits(calibration: Calibration, archives: Sequence[Archive]) -> bool:
    """Whether each of its entries is for one of these `archives`, which are not calibrated."""
    return all(any(key in one.series for one in archives) for key in calibration.entries())


def unused_warning(unused: Sequence[str]) -> str:
    """For the entries that `calibrated` could not use."""
    return f"The calibration names what no open tape has as one channel: {name_some(unused)}."


def _folded(species: str) -> str:
    return normalize("NFKC", species).strip(" .").casefold().removesuffix("s")


def _changed(series: Mapping[str, Series], changes: Mapping[str, dict]) -> dict[str, Series]:
    return {
        name: replace(one, channel=replace(one.channel, **changes.get(name, {})))
        for name, one in series.items()
    }
