"""CDF variables with the attributes that ISTP asks for, in groups that share an epoch."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.io.cdf.container import (
    CHAR,
    DOUBLE,
    INT4,
    INT8,
    TT2000,
    UINT2,
    Variable,
)
from spacetape.io.naming import UniqueNames, ascii_text
from spacetape.io.provenance import origins
from spacetape.model.errors import SpacetapeError
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.times import DAY_MS, as_datetime, format_time

Values = Callable[[Any], NDArray]
"""Takes a chunk of the series or table."""

_FILL = -1e31
_BY_TYPE: dict[int, dict[str, str | float]] = {
    DOUBLE: {"FILLVAL": _FILL, "VALIDMIN": -1e30, "VALIDMAX": 1e300, "FORMAT": "G16.8"},
    INT4: {"FILLVAL": -(2**31), "VALIDMIN": 1 - 2**31, "VALIDMAX": 2**31 - 1, "FORMAT": "I11"},
    INT8: {"FILLVAL": -(2**63), "VALIDMIN": 1 - 2**63, "VALIDMAX": 2**63 - 1, "FORMAT": "I20"},
    UINT2: {"FILLVAL": 65535, "VALIDMIN": 0, "VALIDMAX": 65534, "FORMAT": "I5"},
    TT2000: {"FILLVAL": -(2**63), "VALIDMIN": -(2**62), "VALIDMAX": 2**62, "TIME_BASE": "J2000"},
}

_YEARS = range(1708, 2292)


def attribute_text(text: str) -> str:
    """Never empty, since CDF has no empty text."""
    return ascii_text(text).strip() or " "


def identifier(text: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", text.replace("/", "_over_"))[:200]
    return plain if plain[:1].isalpha() else f"v{plain}"


@dataclass
class Shared:
    """The variables that have one value for the whole file, and the names that are taken."""

    names: UniqueNames
    values: dict[Variable, NDArray] = field(default_factory=dict)
    _made: dict[str, str] = field(default_factory=dict)

    def add(
        self, wish: str, meaning: str, values: Sequence | NDArray, unit: str = "", **more: str
    ) -> str:
        """The variable's name. It is made only once."""
        if wish not in self._made:
            array = np.asarray(values)
            type = {"S": CHAR, "f": DOUBLE}.get(array.dtype.kind, INT4)
            name = self._made[wish] = self.names.take(wish)
            width = array.itemsize if type == CHAR else 1
            attributes = _attributes(name, type, meaning, unit, width) | more
            self.values[Variable(name, type, attributes, None, array.shape, width)] = array
        return self._made[wish]


def _attributes(name: str, type: int, meaning: str, unit: str, width: int) -> dict[str, Any]:
    meaning = attribute_text(meaning)
    named = {"FIELDNAM": name[:50], "CATDESC": textwrap.shorten(meaning, 80, placeholder=" ...")}
    if named["CATDESC"] != meaning:
        named["VAR_NOTES"] = meaning
    if type == CHAR:
        return {**named, "VAR_TYPE": "metadata", "FORMAT": f"A{width}", "FILLVAL": " "}
    labelled = {"LABLAXIS": name[-20:], "UNITS": attribute_text(unit)}
    return {**named, "VAR_TYPE": "support_data", **labelled, **_BY_TYPE[type]}


class Group:
    """The variables that share one epoch."""

    def __init__(self, stem: str, item: Series | Table, shared: Shared) -> None:
        self.item, self._stem, self._shared = item, stem, shared
        self.variables: dict[Variable, Values] = {}
        self._epoch = self.name("epoch")

    def name(self, part: str) -> str:
        return self._shared.names.take(identifier(f"{self._stem}_{part}"))

    def add(
        self,
        name: str,
        type: int,
        meaning: str,
        values: Values,
        unit: str = "",
        shape: tuple[int, ...] = (),
        width: int = 1,
        **more: Any,
    ) -> str:
        attributes = _attributes(name, type, f"{self.item.name}: {meaning}", unit, width)
        attributes |= {"MONOTON": "INCREASE"} if name == self._epoch else {"DEPEND_0": self._epoch}
        attributes["LABLAXIS"] = name.removeprefix(f"{self._stem}_")[:20] or name[:20]
        variable = Variable(name, type, attributes | more, len(self.item), shape, width)
        self.variables[variable] = _with_fill(values) if type == DOUBLE else values
        return name

    def add_epoch(self, meaning: str, **more: str) -> None:
        self.add(self._epoch, TT2000, meaning, _epochs, "ns", (), 1, **more)

    def add_interval(self) -> None:
        before, after = map(self.name, ("before", "after"))
        self.add_epoch("midpoint of the interval", DELTA_MINUS_VAR=before, DELTA_PLUS_VAR=after)
        self.add(before, INT8, "from the start to the epoch", _between("start", "time"), "ns")
        self.add(after, INT8, "from the epoch to the stop", _between("time", "stop"), "ns")

    def add_quality(self) -> None:
        self.add(
            self.name("quality"),
            UINT2,
            "quality flags (see TEXT)",
            lambda item: item.rows.read("quality"),
        )

    def add_quality_and_origin(self) -> None:
        self.add_quality()
        parts = [b"tape  ", b"file  ", b"record"]
        labels = self._shared.add("origin_labels", "The parts of an origin", parts)
        self.add(
            self.name("origin"), INT4, "origin (see TEXT)", _origins, "", (3,), LABL_PTR_1=labels
        )


def _between(earlier: str, later: str) -> Values:
    return lambda s: (getattr(s, later) - getattr(s, earlier)).astype(np.int64) * 1_000_000


def _with_fill(values: Values) -> Values:
    def filled(item: Series | Table) -> NDArray:
        return np.nan_to_num(values(item).astype(np.float64), nan=_FILL, posinf=_FILL, neginf=_FILL)

    return filled


def _epochs(item: Series | Table) -> NDArray:
    return to_tt2000(item.rows.read("time"))


def _origins(item: Series | Table) -> NDArray:
    place, file, record = origins([one.tape for one in item.tapes], item.rows.read("address"))
    return np.stack([place + 1, file, record], axis=1)


def to_tt2000(millis: NDArray[np.int64]) -> NDArray[np.int64]:
    """Day by day, since before 1972 the scale gains 2.592 ms at every midnight."""
    day, time_of_day = np.divmod(millis, DAY_MS)
    days, which = np.unique(day, return_inverse=True)
    return np.array(list(map(_midnight, days.tolist())), np.int64)[which] + time_of_day * 1_000_000


@cache
def _midnight(day: int) -> int:
    from cdflib import cdfepoch

    moment: Any = as_datetime(day * DAY_MS).item()
    if getattr(moment, "year", None) not in _YEARS:
        raise SpacetapeError(
            f"CDF cannot hold the time {format_time(day * DAY_MS)}. Export a range within the "
            f"years {_YEARS[0]} to {_YEARS[-1]}, or choose CSV."
        )
    return int(cdfepoch.compute_tt2000([moment.year, moment.month, moment.day, 0, 0, 0, 0, 0, 0]))
