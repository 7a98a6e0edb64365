"""What the abstraction program did to each frame: section V of "OGO-6 Data Tape Formats"."""

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.ogo6.events import WORD10_OF_CODE, Events, is_new_event, word10_tables
from spacetape.formats.ogo6.experiment.layout import FRAME_BITS, Layouts
from spacetape.formats.ogo6.experiment.words import bad_parity
from spacetape.formats.ogo6.frames import Frames, Mask, RateWord, Raw, Sequences, choose, flags
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.model.finding import Finding
from spacetape.model.frame_times import follows
from spacetape.model.quality import Quality

_EVENT_WORDS = ("event_code", "word10", "word11", "word12", "overflow10", "bad_parity9")
_EVENT_PARITY = (10, 11, 12)


def runs_on(start: NDArray[np.int64], duration: NDArray[np.int64]) -> Mask:
    """Whether the frame after each sequence's last is the first of the next sequence."""
    joined = follows(start, duration) & (np.diff(duration) == 0)
    return np.append(joined, False)[: len(start)]


def read_frames(
    words: Raw, kept: Mask, sequences: Sequences, layouts: Layouts
) -> tuple[Frames, Events, Raw, list[Finding]]:
    """From the words of all records, of which those `kept` are the sequences.

    Also gives the words of the frames that are not fill.
    """
    words = _look_ahead(choose(words, np.repeat(kept, FRAMES)), sequences)
    real, place = words["fill"] == 0, np.arange(FRAMES, dtype=np.uint8)
    words["address"] = (sequences.units.address[:, None] + FRAME_BITS * np.arange(FRAMES)).ravel()
    words["place"] = np.tile(place, len(sequences.units))
    words = choose(words, real)

    def rate_word(n: int) -> RateWord:
        field, overflow = layouts.frame[f"word{n}"], words[f"overflow{n}"].view(np.bool_)
        reading = field.convert(words[field.name])
        return RateWord(reading, overflow, bad_parity(words, n), int(field.first_bits))

    out_of_sync = (words["frame_lock"] & words["subcom_sync"]) == 0
    out_of_sync |= words["number"] != words["place"]
    doubts = flags(out_of_sync | words["overflow_doubtful"], Quality.DATA_DOUBTFUL)
    frames = Frames(
        sequences,
        np.count_nonzero(real.reshape(-1, FRAMES), axis=1),
        words["address"],
        words["place"],
        {n: rate_word(n) for n in (113, 114)},
        overflow_lost=words["overflow_lost"],
        doubts=doubts | flags(words["time_disagrees"], Quality.TIME_DOUBTFUL),
    )
    findings = frames.fill_findings(np.ones(len(sequences.units), np.bool_), FRAME_BITS)
    for kind, faulty, field, fault in (
        ("data-quality", out_of_sync, "subcom_sync", "The ground station was out of sync"),
        ("time-quality", words["time_disagrees"], "time_disagrees", "The station doubts the time"),
        ("parity", words["bad_parity9"] & frames.lines_on, "event_code", "Word 9 has wrong parity"),
    ):
        bit = layouts.frame[field].first_bits
        findings += frames.findings(kind, np.flatnonzero(faulty), f"{fault} in {{}}. Flagged.", bit)
    return frames, _events(words, frames, layouts), words, findings


def _look_ahead(words: Raw, sequences: Sequences) -> Raw:
    """Moves each overflow flag back from word 9 of the next frame, where there is one."""

    def next_one(values: NDArray) -> NDArray:
        return np.roll(values, -1)

    known = next_one(words["fill"]) == 0
    # A frame with the data lines off has no word 9.
    known &= next_one(words["word113"] | words["word114"]) != 0
    known[FRAMES - 1 :: FRAMES] &= runs_on(sequences.units.start, sequences.units.duration)
    wrong = bad_parity(words, 9)
    moved = {f"overflow{n}": next_one(words[f"overflow{n}"]) & known for n in (10, 113, 114)}
    doubtful = next_one(wrong) & known
    return (
        words
        | moved
        | {"bad_parity9": wrong, "overflow_lost": ~known, "overflow_doubtful": doubtful}
    )


def _events(words: Raw, frames: Frames, layouts: Layouts) -> Events:
    rows = np.flatnonzero(is_new_event(words["event_code"], words["repeated"]) & frames.lines_on)
    names = (*_EVENT_WORDS, *(f"parity{n}" for n in _EVENT_PARITY))
    raw = {name: words[name].take(rows) for name in names}
    raw["bad_parity"] = np.any(
        [raw["bad_parity9"], *(bad_parity(raw, n) for n in _EVENT_PARITY)], 0
    )
    raw["word10"] = word10_tables(layouts.codes)[WORD10_OF_CODE[raw["event_code"]], raw["word10"]]
    raw |= {name: layouts.frame[name].convert(raw[name]) for name in ("word11", "word12")}
    raw["word10_lost"] = raw["word10_doubtful"] = np.zeros(len(rows), np.bool_)
    return Events(rows, raw, layouts.frame)
