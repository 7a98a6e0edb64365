"""The D records: orbit and attitude, each minute."""

from dataclasses import dataclass

import numpy as np

from spacetape.codecs.floats import ibm360
from spacetape.codecs.text import encode_text
from spacetape.decoding.format import SIMULATED_MARKER
from spacetape.decoding.series import make_table
from spacetape.decoding.timestamps import (
    Calendar,
    Stamps,
)
from spacetape.formats.ogo6.abstract.blocks import Scan
from spacetape.formats.ogo6.abstract.layout import MARKER_BYTE, Kind
from spacetape.formats.ogo6.abstract.orbit_items import ITEMS
from spacetape.formats.ogo6.abstract.stamp import NEAR_MS
from spacetape.formats.ogo6.frames import Flags, Raw, choose, flags
from spacetape.formats.ogo6.orbit_checks import (
    MINUTE_MS,
    check_orbit,
    distance_to_neighbours,
    float_stamps,
    is_wild,
    wild_findings,
)
from spacetape.formats.ogo6.timing import Integers
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.layout import Layout
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table
from spacetape.model.tape import Tape


@dataclass(frozen=True, eq=False)
class OrbitRecords:
    values: Raw
    layout: Layout
    simulated: bool

    @classmethod
    def read(cls, scan: Scan, layout: Layout, block_quality: Flags) -> "OrbitRecords":
        [rows] = scan.rows[Kind.D]
        first = int(layout[ITEMS[0].name].first_bits) // 8
        # The doubles lie side by side on whole bytes, so they are all converted at once.
        doubles = ibm360(np.ascontiguousarray(rows[:, first:].view(">u8").T, np.uint64), 64)
        values = scan.extract(Kind.D, layout, ["ending", "orbit"])
        values |= {item.name: column for item, column in zip(ITEMS, doubles, strict=True)}
        marker = encode_text(SIMULATED_MARKER, "ebcdic")
        place = slice(MARKER_BYTE, MARKER_BYTE + len(marker))
        simulated = bool((rows[:, place] == marker).all(axis=1).any())
        if simulated:
            values["spin_axis_x"] = values["spin_axis_y"] = np.full(len(rows), np.nan)
        # In a block that is out of step, any two zero bits pass for a D record.
        values["quality"] = block_quality[record_of(values["address"])]
        stamps = cls(values, layout, simulated).stamps
        genuine = (values["quality"] == 0) | (stamps.possible & (stamps.millisecond % 60 == 0))
        return cls(choose(values, genuine), layout, simulated)

    @property
    def stamps(self) -> Stamps:
        return float_stamps(*(self.values[name] for name in ("address", "day", "millisecond")))

    def acquisition_at(self, address: Integers, tape: Tape) -> Integers:
        endings = self.values["address"][self.values["ending"] != 0]
        return np.searchsorted(endings, address) + tape.file[record_of(address)]

    def table(self, calendar: Calendar, sequences: FrameTimes) -> tuple[Table, list[Finding]]:
        tape, address = sequences.tape, self.values["address"]
        points = FrameTimes(
            tape, address, calendar.times(self.stamps), np.full(len(address), MINUTE_MS)
        )
        wild = is_wild(points, sequences)
        findings = wild_findings(points, wild)
        points, values = points.take(~wild), choose(self.values, ~wild)
        acquisition = self.acquisition_at(points.address, tape)
        quality, failed = check_orbit(points, acquisition, values["altitude"], values["L"])
        off_minute = points.start % MINUTE_MS != 0
        quality |= values["quality"] | flags(off_minute, Quality.TIME_DOUBTFUL)
        message = "The time of the orbit data is not a whole minute. Flagged."
        findings += failed + points.findings("time-quality", off_minute, message)

        bit = {field.name: int(field.first_bits) for field in self.layout}
        columns = {"orbit": (Heading("Orbit number", bit=bit["orbit"]), values["orbit"])}
        for name, unit, meaning, role in ITEMS:
            columns[name] = Heading(meaning, unit, bit[name], role), values[name]
        table = make_table(
            "orbit", columns, time=points.start, address=points.address, quality=quality
        )
        return table, findings + _lost_step_findings(sequences, points)


def _lost_step_findings(sequences: FrameTimes, points: FrameTimes) -> list[Finding]:
    distance = distance_to_neighbours(
        sequences.address, sequences.start, points.address, points.start
    )
    return sequences.findings(
        "time-quality",
        distance > NEAR_MS,
        "The D records are missing here, or belong to another time: the timing error of RMR and "
        "MR tapes. The rates keep the times of their own C records.",
    )
