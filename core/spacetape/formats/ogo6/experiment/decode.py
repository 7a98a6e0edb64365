"""From the labels and records of an experiment tape to series and tables."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, has_odd_parity
from spacetape.decoding import (
    SIMULATED_MARKER,
    Calendar,
    Decoded,
    FixedRecords,
    Frames,
    Integers,
    Mask,
    Settings,
    Stamps,
    flags,
    place_frames,
    record_findings,
    sample_of,
)
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.checks import check_frames, check_steps, missing_label_findings
from spacetape.formats.ogo6.experiment import layout
from spacetape.formats.ogo6.experiment.layout import FRAME_BITS, LABEL, Layouts, layouts_for
from spacetape.formats.ogo6.frames import (
    Structures,
    Telemetry,
    choose,
    frame_ms_of_step,
    is_new_event,
    measure_frames,
    spaced_frame_ms,
)
from spacetape.formats.ogo6.mission import FRAMES, RATE_WORDS, SPACECRAFT, WORD10_OF_CODE
from spacetape.formats.ogo6.rates import rate_series
from spacetape.formats.ogo6.tables import telemetry_tables
from spacetape.model.address import address_of, record_of
from spacetape.model.chunks import stacked
from spacetape.model.columns import Stepped
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.layout import Field, Words
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS

_UNUSED = {"bits_shifted", "first_of_sequence", "sync_errors", "subcom_position", "sun_aspect"}
_CLEAR_SHARE = 2 / 3
_NOT_DATA = "The record has neither the frame numbers nor the word parity of data. It is left out."


def is_dated(labels: Words) -> Mask:
    """Whether each label has a date of the mission."""
    day = labels["start_day"]
    return np.isin(1900 + labels["year"], mission.YEARS) & (day >= 1) & (day <= 366)


class _Labels:
    """What the labels of a tape say. A `damaged` one is believed only if there is no better."""

    def __init__(self, tape: Tape, is_label: Mask, damaged: Mask, character_bits: int) -> None:
        self._tape, self._index = tape, np.flatnonzero(is_label)
        rows = tape.gather(tape.position[self._index], LABEL.size(character_bits))
        names = ("year", "start_day", "rate_code", "flex", "spare")
        self._values = values = {name: LABEL[name].read(rows, character_bits) for name in names}
        whole = is_dated(values) & ~damaged[self._index]
        self._trusted = whole if whole.any() else is_dated(values)
        self._flexible = self._trusted & (values["flex"] == 1)
        self.simulated = bool((values["spare"] == SIMULATED_MARKER).any())
        dates = Stamps(address_of(self._index), year=1900 + values["year"], day=values["start_day"])
        self.dates = dates.take(self._trusted)

    def acquisition_of(self, records: NDArray[np.intp]) -> Integers:
        """A number for each record, which rises with each label and each file."""
        return np.searchsorted(self._index, records) + self._tape.file[records]

    def frame_ms_of(self, records: NDArray[np.intp]) -> Integers:
        """As the label of each record's file states it, or else 0."""
        code = self._values["rate_code"]
        known = self._trusted & (code >= 0) & (code < len(mission.FRAME_MS_OF_RATE_CODE))
        stated = np.take(mission.FRAME_MS_OF_RATE_CODE, code, mode="clip")
        return self._of(records, stated * known)

    def is_flexible(self, records: NDArray[np.intp]) -> Mask:
        """Whether the label of each record's file tells of a flexible format."""
        return self._of(records, self._flexible) != 0

    def _of(self, records: NDArray[np.intp], values: NDArray) -> Integers:
        label = np.searchsorted(self._index, records)
        in_file = np.append(-1, self._tape.file[self._index])[label] == self._tape.file[records]
        return np.append(0, values)[label] * in_file

    def findings(self) -> list[Finding]:
        """For the labels that are not used, or that tell of a format which we cannot read."""
        return [
            self._tape.finding("data-quality", message, index, 0)
            for faulty, message in (
                (~is_dated(self._values), "The label has no date of the mission, and is not used."),
                (
                    self._flexible,
                    "The label says that a flexible format was in use. The documents do not "
                    "describe those, so the words may not be the experiment's. They are flagged.",
                ),
            )
            for index in self._index[faulty].tolist()
        ]


def decode(tape: Tape, settings: Settings) -> Decoded:
    """The rates, events and housekeeping of an experiment tape."""
    records = data_records(tape)
    bits = records.character_bits
    is_label = tape.length == LABEL.size(bits)
    damaged, findings = records.check(is_label)
    labels = _Labels(tape, is_label, damaged | (tape.damage != 0), bits)
    findings += missing_label_findings(tape, is_label, _marked(records)) + labels.findings()
    nothing = Decoded(FrameTimes.none(tape, bits), SPACECRAFT, (), (), findings, labels.simulated)
    mission.assume_codes(settings)
    if (layouts := _probe_layouts(settings, records)) is None:
        return nothing

    words, status = read_words(records.chunks(), layouts, bits)
    kept = _is_telemetry(words)
    findings += record_findings(tape, "data-quality", _marked(records, ~kept), _NOT_DATA)
    status |= {"address": records.address, "acquisition": labels.acquisition_of(records.index)}
    status = choose(status, kept)
    if (sequences := _place_sequences(records, status, layouts, labels, settings)) is None:
        return nothing
    sequences.quality |= flags(damaged[records.index[kept]], Quality.DAMAGED)
    sequences.quality |= flags(labels.is_flexible(records.index[kept]), Quality.DATA_DOUBTFUL)
    kept[kept] = placed = sequences.times.placed
    sequences, status = sequences.take(placed), choose(status, placed)

    times = sequences.times
    words = choose(words, np.repeat(kept, FRAMES))
    words = convert_frames(words, times.start, times.duration, layouts)
    sizes = FRAMES - np.count_nonzero(words["fill"].reshape(-1, FRAMES), axis=1)
    words = choose(words, words["fill"] == 0)
    address = Stepped.of(sizes, times.address, FRAME_BITS, words["number"])
    tail = Structures(status, layouts.tail, layout.TAIL_BIT)
    telemetry = Telemetry(sequences, tail, sizes, address, Structures(words, layouts.frame))
    telemetry.report_fill(frame_bits=FRAME_BITS)
    check_frames(telemetry, telemetry.words.bit("event_code"))
    rows = np.flatnonzero(is_new_event(words) & telemetry.lines_on)
    events = Structures(convert_events(words, rows, layouts), layouts.frame)
    series = rate_series(telemetry, events, settings)
    tables = telemetry_tables(telemetry, events, settings)
    findings += sequences.findings
    return Decoded(times, SPACECRAFT, series, tables, findings, labels.simulated)


def _marked(records: FixedRecords, chosen: Mask | bool = True) -> Mask:
    """For each record of the tape, whether it is a chosen data record."""
    marks = np.zeros(len(records.tape), np.bool_)
    marks[records.index] = chosen
    return marks


def _place_sequences(
    records: FixedRecords, status: Words, layouts: Layouts, labels: _Labels, settings: Settings
) -> Frames | None:
    millisecond = layouts.tail["time"].convert(status["time"])
    stamps = Stamps(status["address"], day=status["day"], millisecond=millisecond)
    acquisition, stated = status["acquisition"], labels.frame_ms_of(record_of(stamps.address))
    if settings.given(mission.FRAME_LENGTH) == "spacing":
        stated = np.zeros_like(stated)
    # One step could be a few lost records at a higher rate, so the label is only outvoted.
    spaced = spaced_frame_ms(stamps, acquisition)
    refuted = (stated != 0) & (spaced != 0) & (spaced != stated)
    refuted &= np.bincount(acquisition)[acquisition] > 3
    if (lengths := measure_frames(settings, stamps, acquisition, stated * ~refuted)) is None:
        return None
    calendar = Calendar.of(stamps, settings, mission.MISSION, labels.dates)
    sequences = place_frames(
        records.tape, stamps, FRAMES * lengths.ms, calendar, character_bits=records.character_bits
    )
    lengths.doubt(sequences)
    check_steps(sequences, acquisition)
    message = "The label's bit rate disagrees with the spacing of the records, and is not used."
    sequences.findings += sequences.times.findings("data-quality", refuted, message)
    return sequences


def data_records(tape: Tape) -> FixedRecords:
    """The records that have the length of a sequence."""
    return FixedRecords.of(tape, *layout.RECORD_BITS, seven_track=True)


def _frames_of(records: Bytes, character_bits: int) -> Bytes:
    """A row for each frame."""
    size = FRAME_BITS // character_bits
    return records[:, : FRAMES * size].reshape(-1, size)


def read_words(
    chunks: Sequence[Bytes], layouts: Layouts, character_bits: int
) -> tuple[Words, Words]:
    """The words of every frame, and those of every record, in one pass over the tape."""
    names = (field.name for field in layouts.frame if field.name not in _UNUSED)
    words_of = layouts.frame.reader(names, character_bits)

    def read(records: Bytes) -> Words:
        tails = records[:, layout.TAIL_BIT // character_bits :]
        return words_of(_frames_of(records, character_bits)) | {"tails": tails}

    words, names = stacked(read, chunks), (field.name for field in layouts.tail)
    return words, layouts.tail.extract([words.pop("tails")], names, character_bits)


def bad_parity(words: Words, number: int) -> Mask:
    """Whether the word with this number, as it was sent, has even parity in each frame."""
    if number == 9:
        others = words["repeated"] ^ words["overflow10"] ^ words["overflow113"]
        data = words["event_code"] ^ others ^ words["overflow114"]
    else:
        data = words[f"word{number}"]
    return ~has_odd_parity(data ^ words[f"parity{number}"])


def _is_telemetry(words: Words) -> Mask:
    """Whether each record has most frames in their places, or else most words with odd parity."""

    def count(frames: Mask) -> NDArray:
        return np.count_nonzero(frames.reshape(-1, FRAMES), axis=1)

    real = words["fill"] == 0
    in_place = words["number"].reshape(-1, FRAMES) == np.arange(FRAMES, dtype=np.uint8)
    odd = ~bad_parity(words, 113) & ~bad_parity(words, 9)
    fitting = np.maximum(count(in_place.ravel() & real), count(odd & real))
    return fitting >= _CLEAR_SHARE * count(real)


def convert_frames(words: Words, start: Integers, duration: Integers, layouts: Layouts) -> Words:
    """What the abstraction program did to each frame: section V of "OGO-6 Data Tape Formats".

    The rates are decoded, and each overflow flag is moved back from word 9 of the next frame, if
    there is one. `start` and `duration` are those of the sequences.
    """

    def next_one(values: NDArray) -> NDArray:
        return np.roll(values, -1)

    known = next_one(words["fill"]) == 0
    # A frame with the data lines off has no word 9.
    known &= next_one(words["word113"] | words["word114"]) != 0
    runs_on = follows(start, duration) & (np.diff(duration) == 0)
    known[FRAMES - 1 :: FRAMES] &= np.append(runs_on, False)[: len(start)]
    done = {f"bad_parity{n}": bad_parity(words, n) for n in (9, *RATE_WORDS)}
    done |= {f"overflow{n}": next_one(words[f"overflow{n}"]) & known for n in (10, *RATE_WORDS)}
    done["overflow_lost"] = ~known
    done |= {name: layouts.frame[name].convert(words[name]) for name in ("word113", "word114")}
    done["out_of_sync"] = (words["frame_lock"] & words["subcom_sync"]) == 0
    done["number"] = np.tile(np.arange(FRAMES, dtype=np.uint8), len(start))
    done["out_of_sync"] |= words["number"] != done["number"]
    return words | done


def convert_events(words: Words, rows: NDArray, layouts: Layouts) -> Words:
    """Words 9 to 12 of the converted frames with these rows, decoded."""
    names = ("event_code", "overflow10", "word10", "word11", "word12")
    events = {name: words[name][rows] for name in (*names, "parity10", "parity11", "parity12")}
    wrong = [words["bad_parity9"][rows], *(bad_parity(events, n) for n in (10, 11, 12))]
    events["word10"] = layouts.codes.decoded[WORD10_OF_CODE[events["event_code"]], events["word10"]]
    events |= {name: layouts.frame[name].convert(events[name]) for name in ("word11", "word12")}
    events["word10_lost"] = events["word10_doubtful"] = np.zeros(len(rows), np.bool_)
    return events | {"frame": rows, "bad_parity": np.any(wrong, axis=0)}


def _probe_layouts(settings: Settings, records: FixedRecords) -> Layouts | None:
    """Settle `word-alignment` and `time-form`, from pairs of neighbouring records."""
    pairs = records.index.take(sample_of(records.index >= 0)[:, None] + np.arange(2), mode="clip")
    distinct, order = np.unique(pairs.ravel(), return_inverse=True)
    sample = records.tape.gather(records.tape.position[distinct], min(records.lengths))[order]
    bits = records.character_bits
    if _probe_alignment(settings, sample, bits) and _probe_time(settings, sample, bits):
        return layouts_for(settings.choices)
    return None


def _probe_alignment(settings: Settings, sample: Bytes, character_bits: int) -> bool:
    frames = _frames_of(sample, character_bits)
    starts = [layout.PAIR_OF_WORD[number] * layout.PAIR_BITS for number in layout.WORDS_WITH_PARITY]
    pairs = Field("pairs", start=starts, width=layout.PAIR_BITS).read(frames, character_bits)
    pairs = pairs[layouts_for({}).frame["fill"].read(frames, character_bits) == 0]
    fits = {"right": int((pairs >> 9 == 0).sum()), "left": int((pairs & 0b111 == 0).sum())}
    best = max(fits, key=fits.__getitem__)
    evidence = (
        f"Of {pairs.size:,} words tried, {fits['right']:,} have three zeros before them and "
        f"{fits['left']:,} after."
    )
    guess = best if fits[best] >= _CLEAR_SHARE * pairs.size else None
    return bool(settings.probe(layout.ALIGNMENT, guess, evidence))


def _probe_time(settings: Settings, sample: Bytes, character_bits: int) -> bool:
    fields = {
        form: layouts_for(settings.choices | {layout.TIME_FORM.name: form}).tail["time"]
        for form in layout.TIME_FORM.values
    }
    tails = sample[:, layout.TAIL_BIT // character_bits :]
    raw = {form: field.extract(tails.T, character_bits) for form, field in fields.items()}

    def fit(form: str) -> tuple[int, int]:
        time = fields[form].convert(raw[form]).astype(np.int64)
        # Any bits make a time of day as 9-bit words, but only true ones leave none over.
        whole = np.bitwise_count(raw[form]) == np.bitwise_count(raw[layout.TIME_FORM.values[0]])
        steps = frame_ms_of_step(time[1::2] - time[::2])[whole[1::2] & whole[::2]]
        return int(np.count_nonzero(steps)), int((whole & (np.abs(time) <= DAY_MS)).sum())

    fits = {form: fit(form) for form in layout.TIME_FORM.values}
    best = max(fits, key=fits.__getitem__)
    steps, possible = fits[best]
    evidence = (
        f"Read as {best}, {possible} of {len(sample)} times tried lie within a day, and {steps} "
        f"of {len(sample) // 2} steps last just a sequence."
    )
    return bool(settings.probe(layout.TIME_FORM, best if steps or possible else None, evidence))
