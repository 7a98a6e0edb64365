"""Logical files: the records that share a label, a telemetry format and a bit rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr.headers import Headers
from spacetape.formats.helios.edr.records import Records
from spacetape.model.finding import Finding
from spacetape.model.tape import Tape

NO_LABEL = -1

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Sections:
    edges: NDArray[np.intp]
    """Each section's first row among the telemetry records, and then the number of records."""
    label: NDArray[np.intp]
    """Each section's row among the labels, or `NO_LABEL`."""
    format: Integers
    """Of each record."""
    bit_rate: Integers
    findings: list[Finding]

    def __len__(self) -> int:
        return len(self.label)

    def rows(self, section: int) -> slice:
        return slice(int(self.edges[section]), int(self.edges[section + 1]))

    @property
    def of_record(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self)), np.diff(self.edges))


def find_sections(
    tape: Tape, records: Records, headers: Headers, settings: Settings
) -> Sections | None:
    """None if neither a label nor the frames give a mode."""
    label = records.labels.before(records.index)
    after_label = np.diff(label, prepend=NO_LABEL) != 0
    begins = after_label | (np.diff(tape.file[records.index], prepend=0) != 0)
    governed = _carry(after_label, begins) & ~records.labels.head_commands(records.index)

    def stated(name: str, legal: NDArray | tuple[int, ...]) -> Integers:
        values = np.append(records.labels.fields[name], 0)[label]
        return np.where(governed & np.isin(values, legal), values, 0)

    said_format = stated("format", modes.TELEMETRY_FORMATS)
    said_rate = stated("bit_rate", modes.BIT_RATES)
    seen_format, seen_rate = headers.formats(), headers.bit_rates()
    # Zeros in place of the fill look like format 2, so only frames in step may outvote a label.
    seen_format[(seen_rate == 0) & (said_format > 0)] = 0
    seen_format[(seen_format == 2) & (said_format == 3)] = 3
    disputed = (said_format * seen_format > 0) & (said_format != seen_format)
    disputed |= (said_rate * seen_rate > 0) & (said_rate != seen_rate)
    evidence = "The fill of the frames shows their format, and their times show the bit rate."
    by_label = disputed.any() and settings.assume(options.MODE_FROM, "frames", evidence) == "label"
    format, bit_rate = (
        _first_known(said, seen, begins) if by_label else _first_known(seen, said, begins)
        for said, seen in ((said_format, seen_format), (said_rate, seen_rate))
    )
    if not (format.any() and bit_rate.any()):
        return None

    begins |= np.diff(modes.mode_key(format, bit_rate), prepend=0) != 0
    first = np.flatnonzero(begins)
    labelled = (after_label & governed)[first]
    findings = [
        tape.finding(
            "data-quality",
            f"The label gives format {said_format[row]} at {said_rate[row]} bit/s, but the frames "
            f"look like format {seen_format[row]} at {seen_rate[row]} bit/s.",
            int(records.index[row]),
        )
        for row in first[labelled & disputed[first]].tolist()
    ]
    own_label = np.where(labelled, label[first], NO_LABEL)
    return Sections(np.append(first, len(label)), own_label, format, bit_rate, findings)


def _carry(values: NDArray, fresh: NDArray[np.bool_]) -> NDArray:
    """Each row gets the value of the last fresh row, or of the first row if there is none."""
    return values[np.maximum.accumulate(np.where(fresh, np.arange(len(values)), 0))]


def _first_known(preferred: Integers, other: Integers, begins: NDArray[np.bool_]) -> Integers:
    """Zero is unknown. A record that tells nothing takes after its neighbours."""
    values = _carry(preferred, (preferred > 0) | begins)
    values = np.where(values, values, other)
    values = _carry(values, values > 0)[::-1]
    return _carry(values, values > 0)[::-1]
