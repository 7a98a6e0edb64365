"""From the records of an experiment tape to series and tables."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.format import Decoded
from spacetape.decoding.options import Settings
from spacetape.decoding.outliers import place_frames
from spacetape.decoding.timestamps import (
    Calendar,
    Stamps,
)
from spacetape.formats.ogo6.experiment.frames import read_frames
from spacetape.formats.ogo6.experiment.labels import LABEL_CHARACTERS, Labels
from spacetape.formats.ogo6.experiment.layout import RECORD_CHARACTERS, TAIL_BIT, Layouts
from spacetape.formats.ogo6.experiment.words import is_telemetry, probe_layouts, read_words
from spacetape.formats.ogo6.frames import Flags, Raw, Sequences, choose, flags
from spacetape.formats.ogo6.housekeeping import housekeeping_tables
from spacetape.formats.ogo6.mission import FRAMES, MISSION, SPACECRAFT
from spacetape.formats.ogo6.options import FRAME_LENGTH, assume_codes
from spacetape.formats.ogo6.records import (
    character_bits_of,
    character_faults,
    has_length,
    length_findings,
    missing_label_findings,
    sample_of,
)
from spacetape.formats.ogo6.telemetry import decode_telemetry
from spacetape.formats.ogo6.timing import LONGEST_STEP_MS, Integers, measure_frames, spaced_frame_ms
from spacetape.model.address import address_of, record_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, format_duration
from spacetape.tape.seven_track import stored_length


def decode(tape: Tape, settings: Settings) -> Decoded:
    character_bits = character_bits_of(tape, RECORD_CHARACTERS)
    is_data = has_length(tape, RECORD_CHARACTERS, character_bits)
    is_label = has_length(tape, [LABEL_CHARACTERS], character_bits)
    faults = character_faults(tape, is_data | is_label, character_bits)
    labels = Labels.read(tape, is_label, faults.damaged | (tape.damage != 0), character_bits)
    findings = [
        *faults.findings,
        *length_findings(
            tape, is_data | is_label, stored_length(RECORD_CHARACTERS[0], character_bits)
        ),
        *missing_label_findings(tape, is_label, is_data),
        *labels.findings(),
    ]
    nothing = Decoded(
        FrameTimes.none(tape, character_bits), SPACECRAFT, (), (), findings, labels.simulated
    )
    assume_codes(settings)
    size, records = stored_length(min(RECORD_CHARACTERS), character_bits), np.flatnonzero(is_data)
    pairs = records.take(sample_of(records >= 0)[:, None] + np.arange(2), mode="clip").ravel()
    distinct, order = np.unique(pairs, return_inverse=True)
    layouts = probe_layouts(
        settings, tape.gather(tape.position[distinct], size)[order], character_bits
    )
    if layouts is None:
        return nothing

    words, status = read_words(tape.chunks(tape.position[records], size), layouts, character_bits)
    genuine = is_telemetry(words)
    findings += _rubbish_findings(tape, records[~genuine])
    status = choose(status | {"address": address_of(records)}, genuine)
    timed = _time_sequences(status, layouts, labels, settings, character_bits)
    if timed is None:
        return nothing
    sequences, timing = timed
    damage = flags(faults.damaged[records[genuine]], Quality.DAMAGED)
    placed = sequences.units.placed
    sequences = replace(sequences, quality=sequences.quality | damage).take(placed)
    genuine[genuine] = placed

    frames, events, words, flagged = read_frames(words, genuine, sequences, layouts)
    decoded = decode_telemetry(frames, events, words, layouts.frame)
    status = choose(status, placed)
    tables, commands = housekeeping_tables(status, layouts.tail, sequences, settings, TAIL_BIT)
    findings += [*timing, *flagged, *commands, *decoded.findings]
    tables = [*decoded.tables, *tables]
    return replace(decoded, tables=tables, findings=findings, simulated=labels.simulated)


def _rubbish_findings(tape: Tape, records: NDArray[np.intp]) -> list[Finding]:
    rubbish = np.zeros(len(tape), np.bool_)
    rubbish[records] = True
    message = (
        "The record has neither the frame numbers nor the word parity of data. It is left out."
    )
    return [
        tape.finding("data-quality", message, run.start, 0, run.stop - run.start)
        for run in tape.record_runs(rubbish)
    ]


def _time_sequences(
    status: Raw, layouts: Layouts, labels: Labels, settings: Settings, character_bits: int
) -> tuple[Sequences, list[Finding]] | None:
    millisecond = layouts.tail["time"].convert(status["time"]).astype(np.int64)
    stamps = Stamps(status["address"], day=status["day"], millisecond=millisecond)
    records = record_of(stamps.address)
    acquisition, stated = labels.acquisition_of(records), labels.frame_ms_of(records)
    # One step could be a few lost records at a higher rate, so the label is only outvoted.
    spaced = spaced_frame_ms(stamps, acquisition)
    refuted = (stated != 0) & (spaced != 0) & (spaced != stated)
    refuted &= np.bincount(acquisition)[acquisition] > 3
    if settings.forced.get(FRAME_LENGTH.name) == "spacing":
        stated, refuted = np.zeros_like(stated), np.zeros_like(refuted)
    lengths = measure_frames(settings, stamps, acquisition, stated * ~refuted)
    if lengths is None:
        return None
    calendar = Calendar.of(stamps, settings, MISSION, labels.dates)
    timeline = place_frames(
        labels.tape, stamps, FRAMES * lengths.ms, calendar, character_bits=character_bits
    )
    leaps, leap_findings = _check_steps(timeline.times, acquisition)
    findings = timeline.findings + lengths.findings(timeline.times) + leap_findings
    findings += timeline.times.findings(
        "data-quality",
        refuted,
        "The label's bit rate disagrees with the spacing of the records, and is not used.",
    )
    quality = timeline.quality | lengths.quality | leaps
    return Sequences(timeline.times, acquisition, quality), findings


def _check_steps(units: FrameTimes, acquisition: Integers) -> tuple[Flags, list[Finding]]:
    """Checks 2b and 2d of section III. `place` has made the other two."""
    rows = np.flatnonzero(units.placed)
    step, days = np.zeros((2, len(units)), np.int64)
    step[rows[1:]] = np.diff(units.start[rows]) * (np.diff(acquisition[rows]) == 0)
    days[rows[1:]] = np.diff(units.start[rows] // DAY_MS)
    leaps = np.abs(step) > LONGEST_STEP_MS

    def message(run: slice) -> str:
        fault = "the day by more than one" if days[run.start] > 1 else "more than 150 s"
        return (
            f"Time changes by {format_duration(step[run.start])} within an acquisition, that is, "
            f"{fault}. The abstraction program would have dropped this record; it is flagged."
        )

    return flags(leaps, Quality.TIME_DOUBTFUL), units.findings("time-quality", leaps, message)
