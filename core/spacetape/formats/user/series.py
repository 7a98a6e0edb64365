"""A layout's `[series]`: which fields are counts or rates, and of what."""

from collections.abc import Mapping

from spacetape.formats.user.conditions import When, parse_when
from spacetape.formats.user.fields import MOST_ELEMENTS, UserField
from spacetape.frozen import frozen_value
from spacetape.model.channel import Channel
from spacetape.model.document import Section
from spacetape.model.names import suggestion


@frozen_value
class SeriesSpec:
    """A line of `[series]`."""

    channel: Channel
    kind: str
    """`counts` or `rate`."""
    values: UserField
    error: UserField | None
    live_time: UserField | float | None
    """In seconds, of one sector where there are sectors."""
    when: When
    """Chooses the records, or the repeats of a group, whose values belong to it."""
    section: Section

    def can_join(self, other: "SeriesSpec") -> bool:
        """Whether the two, in different types of record, measure the same."""
        shared = ("name", "unit", "sectors", "directions", "passband", "role")
        alike = (getattr(self.channel, key) == getattr(other.channel, key) for key in shared)
        return self.kind == other.kind and all(alike)

    @property
    def fields(self) -> list[UserField]:
        return [f for f in (self.values, self.error, self.live_time) if isinstance(f, UserField)]


def values_named(section: Section) -> str:
    """The field from which a line of `[series]` takes its values."""
    return section.text("counts") or section.text("rate")


def parse_series(name: str, section: Section, fields: Mapping[str, UserField]) -> SeriesSpec:
    """From one line of `[series]`, for a type of record with these `fields`."""
    section.allow(
        *("counts", "live_time", "rate", "error", "sectors", "directions", "when"),
        *("label", "description", "unit", "species", "passband", "energy_unit"),
    )
    if ("counts" in section) == ("rate" in section):
        raise section.error("", "name one field, as either counts or rate.")
    kind = "counts" if "counts" in section else "rate"
    values = _field(section, kind, fields)
    sectors = section.whole("sectors", 2, MOST_ELEMENTS, 0)
    if sectors and (not values.count or values.count % sectors):
        raise section.error("sectors", f"give the field {values.field.name} count = {sectors}.")
    for key in ("error", "unit") if kind == "counts" else ():
        if key in section:
            raise section.error(key, "this is for rates. Counts have their own. Remove it.")
    if "directions" in section and not sectors:
        raise section.error("directions", "these need sectors. Add such as sectors = 8.")
    error = _field(section, "error", fields) if "error" in section else None
    if error and (error.group, error.count) != (values.group, values.count):
        raise section.error("error", "give its field the same count and group as the rate's.")
    passband = section.numbers("passband", 2)
    if passband and not 0 <= passband[0] < passband[1]:
        raise section.error("passband", "give the lower energy, then the higher.")
    channel = Channel(
        name,
        label=section.text("label"),
        description=section.text("description", values.field.meaning),
        unit=section.text("unit", values.field.unit) if kind == "rate" else "counts/s",
        sectors=sectors,
        directions=section.numbers("directions", sectors),
        species=section.text("species"),
        passband=(passband[0], passband[1]) if passband else None,
        energy_unit=section.text("energy_unit", "MeV"),
        role=values.role if kind == "rate" and not sectors else "",
    )
    live_time = _live_time(section, values, sectors, fields)
    when = parse_when(section, fields, values.group)
    return SeriesSpec(channel, kind, values, error, live_time, when, section)


def _field(section: Section, key: str, fields: Mapping[str, UserField]) -> UserField:
    name, numeric = section.get(key, str), [n for n, field in fields.items() if not field.is_text]
    if name not in numeric:
        raise section.error(key, f"no numeric field is named {name!r}. {suggestion(name, numeric)}")
    return fields[name]


def _live_time(
    section: Section, values: UserField, sectors: int, fields: Mapping[str, UserField]
) -> UserField | float | None:
    if "live_time" not in section:
        if "counts" in section:
            raise section.error("live_time", "counts need this. Give seconds, or a field's name.")
        return None
    if not isinstance(given := section.get("live_time", str, float), str):
        if given <= 0:
            raise section.error("live_time", "give a number of seconds above 0.")
        return float(given)
    field = _field(section, "live_time", fields)
    per_sample = values.count // (sectors or 1)
    if field.group not in ("", values.group) or field.count not in (0, per_sample):
        raise section.error("live_time", "its field needs one value for all, or one per sample.")
    field.require_seconds(section, "live_time")
    return field
