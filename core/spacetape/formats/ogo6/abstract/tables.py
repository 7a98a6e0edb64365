"""The events of the B records, and the orbit and attitude of the D records.

On RMR tapes, word 10 of an event was decoded according to the previous event's code (section VII).
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.floats import ibm360
from spacetape.codecs.shift_codes import ALL_ZEROS
from spacetape.codecs.text import encode_text
from spacetape.decoding import (
    SIMULATED_MARKER,
    Calendar,
    Flags,
    Frames,
    Integers,
    Mask,
    SeriesBuilder,
    Settings,
)
from spacetape.formats.ogo6 import checks, mission
from spacetape.formats.ogo6.abstract.layout import (
    MARKER_BYTE,
    MISSING_ATTITUDE,
    NEAR_MS,
    ORBIT_ITEMS,
    REPAIR,
    Kind,
)
from spacetape.formats.ogo6.abstract.records import EVENT_TO_FRAME_BITS, Scan
from spacetape.formats.ogo6.frames import Structures, Telemetry, choose, is_new_event
from spacetape.formats.ogo6.mission import MINUTE_MS, WORD10_OF_CODE, Codes, Word10
from spacetape.model.address import record_of
from spacetape.model.frame_times import FrameTimes
from spacetape.model.layout import Layout, Words
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table
from spacetape.model.tape import Tape

_FEWEST_SIGNS = 4
_ANY_ANGLE = 0b111
_NEEDED_ANGLES = {"roll_axis": 1, "pitch_axis": 2, "yaw_axis": 4, "field_body": _ANY_ANGLE}
"""As bits of D(68) and D(69). Their other three speak of nothing that a D record holds."""


def read_events(
    raw: Words, layout: Layout, telemetry: Telemetry, block_quality: Flags, settings: Settings
) -> Structures:
    """The new events among the B records with these words, which include `frame_of` each."""
    code, word, sequences = raw["event_code"], raw["word10"], telemetry.sequences
    repair = Repair(code, word, mission.codes_for(settings.choices))
    signs = repair.count_signs()
    evidence = f"No record names the kind of tape. The repair would cure {count_of(signs, 'word')}."
    lost = doubtful = np.zeros(len(code), np.bool_)
    if settings.assume_default(REPAIR, evidence) == "yes":
        mission.assume_codes(settings)
        word, lost, doubtful = repair.repaired, repair.failed, _follows_unknown(raw, block_quality)
    elif signs:
        doubtful = repair.at_risk
        message = (
            f"This looks like an RMR tape: in {count_of(signs, 'event')}, word 10 is impossible "
            "unless it was decoded by the previous event's code. Events at risk are flagged. "
            f"Give the option {REPAIR.name}=yes to repair them."
        )
        first = record_of(int(raw["address"][0]))
        sequences.findings.append(sequences.times.tape.finding("data-quality", message, first))

    frame, found = raw["frame"], raw.pop("has_frame")
    found[found] = telemetry.lines_on[frame[found]]
    bad_word9 = raw["bad_parity"][found] >= 0b1000  # its flag is the first of the four
    telemetry.words.values["bad_parity9"] = telemetry.scatter(frame[found], bad_word9)
    words = {"word10": word, "word10_lost": lost, "word10_doubtful": doubtful}
    words["bad_parity"] = raw["bad_parity"] != 0
    events = Structures(
        choose(raw | words, found & is_new_event(raw)), layout, -EVENT_TO_FRAME_BITS
    )
    message = "Word 10 cannot be repaired in {} (an inversion failure), and is left out."
    rows = events["frame"][events["word10_lost"]]
    telemetry.report("data-quality", rows, message, events.bit("word10"))
    return events


def _follows_unknown(raw: Words, block_quality: Flags) -> Mask:
    """Whether the B record before each may be lost: it is the first, or follows a bad block."""
    faults_before = np.append(0, np.cumsum(block_quality != 0))
    block = record_of(raw["address"])
    return np.append(True, faults_before[block[1:] + 1] > faults_before[block[:-1]])[: len(block)]


class Repair:
    """Word 10 of consecutive B records, taken back to its state as sent and decoded anew."""

    def __init__(self, code: Bytes, word: Bytes, codes: Codes) -> None:
        self._code, self._word = code, word
        use = WORD10_OF_CODE[code]
        before = np.append(use[:1], use[:-1])
        self.at_risk: Mask = before != use
        # The 217 code gives one value to all the words outside it.
        self.failed: Mask = self.at_risk & (before == Word10.RATE) & (word >= mission.FULL_SCALE)
        anew = codes.decoded[use, codes.sent[before, word]]
        self.repaired: Bytes = np.where(self.at_risk & ~self.failed, anew, word)

    def count_signs(self) -> int:
        """How many impossible words it would cure; 0 unless that is nearly all of them."""
        signs, tests = 0, {mission.FLARE: _impossible_rate, mission.RANGE_RANGE: _impossible_range}
        for event, impossible in tests.items():
            judged = self.at_risk & (self._code == event) & ~self.failed
            before, after = (int(impossible(w[judged]).sum()) for w in (self._word, self.repaired))
            if before >= _FEWEST_SIGNS and after <= before // 4:
                signs += before - after
        return signs


def _impossible_rate(word: NDArray) -> Mask:
    return (word >= mission.FULL_SCALE) & (word != ALL_ZEROS)


def _impossible_range(word: NDArray) -> Mask:
    """A high discriminator cannot fire without the low one of the same detector."""
    return (word >> 4) & ~word != 0


def _angles(word: ArrayLike) -> Integers:
    """The bits for roll, pitch and yaw. A value that is no sum of six bits has none."""
    return np.where(np.clip(np.floor(word), 0, 63) == word, word, 0).astype(np.int64) & _ANY_ANGLE


def unavailable(no_data_flags: ArrayLike, choices: Mapping[str, str]) -> dict[str, Mask]:
    """For each item that depends on the attitude, the D records that lack it."""
    missing, rule = _angles(no_data_flags), MISSING_ATTITUDE.chosen(choices)
    missing = missing if rule == "own" else _ANY_ANGLE * (missing != 0)
    return {f"{n}_{x}": missing & bits != 0 for n, bits in _NEEDED_ANGLES.items() for x in "xyz"}


def _apply_attitude_flags(points: Frames, values: Words, settings: Settings) -> None:
    suspect = (_angles(values["suspect_flags"]) != 0) | (values["attitude_flag"] == -1)
    message = "The attitude is marked as suspect. The orbit data is flagged."
    points.doubt("data-quality", suspect, Quality.DATA_DOUBTFUL, message)
    if (missing := _angles(values["no_data_flags"]) != 0).any():
        evidence = "D(68) names only the angles. Each also costs the field in body coordinates."
        settings.assume_default(MISSING_ATTITUDE, evidence)
        message = "Roll, pitch or yaw is marked as not available."
        points.findings += points.times.findings("data-quality", missing, message)
        for name, rows in unavailable(values["no_data_flags"], settings.choices).items():
            values[name] = np.where(rows, np.nan, values[name])


class OrbitRecords:
    """The D records of a tape, which come each minute."""

    def __init__(self, scan: Scan, layout: Layout, block_quality: Flags) -> None:
        rows = scan.rows[Kind.D]
        first = int(layout[ORBIT_ITEMS[0].name].first_bits) // 8
        # The doubles lie side by side on whole bytes, so they need not be put together from bits.
        doubles = (ibm360(words.astype(np.uint64), 64) for words in rows[:, first:].view(">u8").T)
        values = scan.extract(Kind.D, layout, "ending", "orbit")
        values |= {item.name: column for item, column in zip(ORBIT_ITEMS, doubles, strict=True)}
        marker = encode_text(SIMULATED_MARKER, "ebcdic")
        place = slice(MARKER_BYTE, MARKER_BYTE + len(marker))
        self.simulated = bool((rows[:, place] == marker).all(axis=1).any())
        if self.simulated:
            values["spin_axis_x"] = values["spin_axis_y"] = np.full(len(rows), np.nan)
        # In a block that is out of step, any two zero bits pass for a D record.
        values["quality"] = block_quality[record_of(values["address"])]
        stamps = checks.float_stamps(values["address"], values["day"], values["millisecond"])
        genuine = (values["quality"] == 0) | (stamps.possible & (stamps.millisecond % 60 == 0))
        self.values, self.stamps = choose(values, genuine), stamps.take(genuine)
        self._layout = layout

    def acquisition_at(self, address: Integers, tape: Tape) -> Integers:
        """A number for each address, which rises with each end of an acquisition or a file."""
        endings = self.values["address"][self.values["ending"] != 0]
        return np.searchsorted(endings, address) + tape.file[record_of(address)]

    def table(self, calendar: Calendar, sequences: Frames, settings: Settings) -> Table:
        """The records whose times fit those of the `sequences`, which get the findings."""
        tape, address = sequences.times.tape, self.values["address"]
        start, duration = calendar.times(self.stamps), np.full(len(address), MINUTE_MS)
        times = FrameTimes(tape, address, start, duration)
        points = Frames(times, self.values["quality"], sequences.findings)
        kept = ~checks.find_outliers(points, sequences.times)
        points, values = points.take(kept), Structures(choose(self.values, kept), self._layout)
        acquisition = self.acquisition_at(address[kept], tape)
        checks.check_orbit(points, acquisition, values["altitude"], values["L"])
        _apply_attitude_flags(points, values.values, settings)
        message = "The time of the orbit data is not a whole minute. Flagged."
        points.doubt("time-quality", start[kept] % MINUTE_MS != 0, Quality.TIME_DOUBTFUL, message)
        sequences.findings += sequences.times.findings(
            "time-quality",
            checks.distance_to_neighbours(sequences.times, points.times) > NEAR_MS,
            "The D records are missing here, or belong to another time: the timing error of RMR "
            "and MR tapes. The rates keep the times of their own C records.",
        )

        number = Heading("Orbit number", bit=values.bit("orbit"), role="category")
        columns = {"orbit": (number, values["orbit"])}
        for name, unit, meaning, role in ORBIT_ITEMS:
            columns[name] = Heading(meaning, unit, values.bit(name), role), values[name]
        return SeriesBuilder(points).table("orbit", columns)
