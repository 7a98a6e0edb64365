"""The label and the 162 items of an orbit record, in seven-track characters."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.formats.helios.layout import GUIDE, label_layout
from spacetape.model.field_types import UNIVAC_DOUBLE
from spacetape.model.layout import Field, Layout
from spacetape.model.times import to_millis

ITEM_BITS = 72
NEAR_STEP_MS, FAR_STEP_MS = 360_000, 3_600_000
EPOCH_1950 = to_millis("1950-01-01")

LABEL = label_layout("bcd", "Helios-A EDR ORB/ATT Label Format")
LABEL_SLACK = 6
"""A label may be filled up to a whole word."""

_DEGREES = "°"
_BODIES = ("Helios", "Mercury", "Venus", "Earth", "Mars", "Jupiter", "Moon")
_OF_1950 = "mean ecliptic and equinox of 1950 July 1"
_OF_DATE = "true equator and equinox of date"


def has_label_length(length: NDArray | int, character_bits: int) -> NDArray[np.bool_]:
    """Whether records of so many bytes may be labels."""
    return np.abs(np.asarray(length) - LABEL.size(character_bits)) <= LABEL_SLACK


def are_labels(heads: Bytes, character_bits: int) -> NDArray[np.bool_]:
    """Whether each row begins like a label."""
    return LABEL["tape_type"].read(heads, character_bits) == "ORB"


class Item(NamedTuple):
    """A Univac double of the record."""

    name: str
    unit: str
    meaning: str


def _prefix(body: str) -> str:
    return "" if body == "Helios" else f"{body.lower()}_"


def _state(prefix: str, whose: str) -> Iterator[Item]:
    for axis in "xyz":
        yield Item(f"{prefix}{axis}", "AU", f"Position of {whose}, {_OF_1950}")
    for axis in "xyz":
        yield Item(f"{prefix}v{axis}", "AU/day", f"Velocity of {whose}, {_OF_1950}")


def _time_block() -> Iterator[Item]:
    yield Item("julian_date", "day", "Ephemeris time")
    yield Item("seconds_since_1950", "s", "Ephemeris time since 1950 January 1")
    for name in ("year", "month", "day", "hour", "minute", "second"):
        yield Item(name, "", "Of the Gregorian calendar date")
    yield Item("time_since_launch", "s", "Time from launch")
    yield Item("et_minus_utc", "s", "Ephemeris time less UTC")
    yield Item("attitude_time_offset", "", "Time between the orbit and attitude calculations")
    yield Item("status", "", "0 orbit and attitude; 1 orbit only; 2 attitude only")
    yield Item("spare_13", "", "Spare")


def _heliocentric_block() -> Iterator[Item]:
    for body in _BODIES:
        yield from _state(_prefix(body), f"{body} about the Sun")
    for body in _BODIES:
        prefix, longitude = _prefix(body), f"Ecliptic longitude of {body}"
        yield Item(f"{prefix}longitude", _DEGREES, f"{longitude}, from the mean equinox")
        yield Item(
            f"{prefix}longitude_from_earth", _DEGREES, f"{longitude}, from the Earth–Sun line"
        )
        yield Item(f"{prefix}latitude", _DEGREES, f"Ecliptic latitude of {body}")
        yield Item(f"{prefix}sun_distance", "AU", f"Distance of {body} from the Sun")
    for part in ("radial", "normal"):
        yield Item(f"{part}_velocity", "AU/day", f"Heliocentric {part} velocity of Helios")
    yield Item("heliographic_longitude", _DEGREES, "Of Helios, from the ascending node")
    yield Item("heliographic_latitude", _DEGREES, "Of Helios")
    for body in ("Earth", "Helios"):
        meaning = f"Turns of the Sun at 16° latitude since launch, referred to {body}"
        yield Item(f"solar_rotations_{body.lower()}", "", meaning)


def _geocentric_block() -> Iterator[Item]:
    for body in ("Helios", "Moon", "Sun"):
        prefix = f"geocentric_{_prefix(body)}"
        yield Item(f"{prefix}right_ascension", _DEGREES, f"Of {body}, {_OF_DATE}")
        yield Item(f"{prefix}declination", _DEGREES, f"Of {body}, {_OF_DATE}")
        yield Item(f"{prefix}distance", "AU", f"Distance of {body} from the Earth")
    for part in ("radial", "normal"):
        yield Item(f"geocentric_{part}_velocity", "AU/day", f"Geocentric {part} velocity of Helios")
    for body in ("Helios", "Sun"):
        yield from _state(f"geocentric_{_prefix(body)}", f"{body} about the Earth")
    for part in ("latitude", "longitude"):
        yield Item(f"solar_ecliptic_{part}", _DEGREES, f"Solar ecliptic {part} of Helios")
    for axis in "xyz":
        yield Item(f"magnetospheric_{axis}", "", "Solar magnetospheric position, unit unknown")


def _distances_and_angles() -> Iterator[Item]:
    for body in (*_BODIES[1:], "Moon orbit"):
        name = body.lower().replace(" ", "_")
        yield Item(f"distance_to_{name}", "AU", f"Distance from Helios to {body}")
    for angle in ("Earth Helios Sun", "Helios Sun Earth", "Sun Earth Helios", "Helios Earth Moon"):
        name = angle.lower().replace(" ", "_")
        yield Item(f"angle_{name}", _DEGREES, f"Angle {angle.replace(' ', '–')}")
    yield Item("angle_to_ecliptic", _DEGREES, "Between the ecliptic and the Earth–Helios line")
    yield Item("pole_right_ascension", _DEGREES, "Of the pole of the orbit")
    yield Item("pole_declination", _DEGREES, "Of the pole of the orbit")


def _attitude_block() -> Iterator[Item]:
    yield Item("blackout", "", "Flag for blackout")
    for name, title in (("solar_aspect", "solar aspect angle"), ("pitch", "pitch angle")):
        yield Item(name, _DEGREES, title.capitalize())
        yield Item(f"{name}_error", _DEGREES, f"Three standard deviations of the {title}")
    yield Item("axis_to_orbit_plane", _DEGREES, "Between the spin axis and the orbit's plane")
    for planet in ("Mercury", "Venus"):
        meaning = f"Between the spin axis and the line to {planet}"
        yield Item(f"{planet.lower()}_aspect", _DEGREES, meaning)
    yield Item("spin_rate", "", "Mean spin rate, unit unknown")
    yield Item("axis_longitude", _DEGREES, "Ecliptic longitude of the spin axis")
    yield Item("axis_longitude_from_earth", _DEGREES, "The same, from the Earth–Sun line")
    yield Item("axis_latitude", _DEGREES, "Ecliptic latitude of the spin axis")
    for target in ("heliographic", "ecliptic"):
        meaning = f"Matrix from spin-axis and Sun-line coordinates to {target} ones"
        yield from (Item(f"to_{target}_{r}{c}", "", meaning) for r in "123" for c in "123")


_ORBIT = (*_heliocentric_block(), *_geocentric_block(), *_distances_and_angles())
_ATTITUDE = tuple(_attitude_block())
ITEMS = (*_time_block(), *_ORBIT, *_ATTITUDE, Item("spare_162", "", "Spare"))
ABSENT_ITEMS = {1: _ATTITUDE, 2: _ORBIT}
"""By the record's status."""

RECORD = Layout(
    "Orbit record",
    ITEM_BITS * len(ITEMS),
    [
        Field(
            name,
            start=ITEM_BITS * place,
            width=ITEM_BITS,
            type=UNIVAC_DOUBLE,
            unit=unit,
            meaning=f"Item {place + 1}. {meaning}",
        )
        for place, (name, unit, meaning) in enumerate(ITEMS)
    ],
    source=f"{GUIDE}: Helios A ORB/ATT EDR Data Record Format",
)
