"""The raw words of data records, and the probes that settle how to read them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, has_odd_parity
from spacetape.decoding.options import Settings
from spacetape.formats.ogo6.experiment.layout import (
    ALIGNMENT,
    FRAME_BITS,
    PAIR_BITS,
    PAIR_OF_WORD,
    TAIL_BIT,
    TIME_FORM,
    WORDS_WITH_PARITY,
    Layouts,
    layouts_for,
)
from spacetape.formats.ogo6.frames import Mask, Raw
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.timing import frame_ms_of_step
from spacetape.model.layout import Field
from spacetape.model.times import DAY_MS

_UNUSED = {"bits_shifted", "first_of_sequence", "sync_errors", "subcom_position", "sun_aspect"}
_CLEAR_SHARE = 2 / 3


def frames_of(records: Bytes, character_bits: int) -> Bytes:
    """A row for each frame."""
    size = FRAME_BITS // character_bits
    return records[:, : FRAMES * size].reshape(-1, size)


def read_words(chunks: Iterable[Bytes], layouts: Layouts, character_bits: int) -> tuple[Raw, Raw]:
    """The words of every frame, and those of every record, in one pass over the tape."""
    tails = []
    first = TAIL_BIT // character_bits

    def frames() -> Iterable[Bytes]:
        for chunk in chunks:
            tails.append(chunk[:, first:].copy())
            yield frames_of(chunk, character_bits)

    names = [field.name for field in layouts.frame if field.name not in _UNUSED]
    words = layouts.frame.extract(frames(), names, character_bits)
    return words, layouts.tail.extract(
        tails, [field.name for field in layouts.tail], character_bits
    )


def bad_parity(words: Raw, number: int) -> Mask:
    if number == 9:
        flags = words["repeated"] ^ words["overflow10"] ^ words["overflow113"]
        data = words["event_code"] ^ flags ^ words["overflow114"]
    else:
        data = words[f"word{number}"]
    return ~has_odd_parity(data ^ words[f"parity{number}"])


def is_telemetry(words: Raw) -> Mask:
    """Whether each record has most frames in their places, or else most words with odd parity."""

    def share(frames: Mask) -> NDArray:
        return np.count_nonzero(frames.reshape(-1, FRAMES), axis=1)

    real = words["fill"] == 0
    in_place = words["number"].reshape(-1, FRAMES) == np.arange(FRAMES, dtype=np.uint8)
    odd = ~bad_parity(words, 113) & ~bad_parity(words, 9)
    return np.maximum(share(in_place.ravel() & real), share(odd & real)) >= _CLEAR_SHARE * share(
        real
    )


def probe_layouts(settings: Settings, sample: Bytes, character_bits: int) -> Layouts | None:
    """`sample` is pairs of neighbouring records."""
    if _probe_alignment(settings, sample, character_bits) and _probe_time(
        settings, sample, character_bits
    ):
        return layouts_for(settings.choices)
    return None


def _probe_alignment(settings: Settings, sample: Bytes, character_bits: int) -> bool:
    cells = np.ascontiguousarray(frames_of(sample, character_bits).T)
    starts = [PAIR_OF_WORD[number] * PAIR_BITS for number in WORDS_WITH_PARITY]
    pairs = Field("pairs", start=starts, width=PAIR_BITS).extract(cells, character_bits)
    pairs = pairs[layouts_for({}).frame["fill"].extract(cells, character_bits) == 0]
    fits = {"right": int((pairs >> 9 == 0).sum()), "left": int((pairs & 0b111 == 0).sum())}
    best = max(fits, key=fits.__getitem__)
    evidence = (
        f"Of {pairs.size:,} words tried, {fits['right']:,} have three zeros before them and "
        f"{fits['left']:,} after."
    )
    guess = best if fits[best] >= _CLEAR_SHARE * pairs.size else None
    return settings.probe(ALIGNMENT, guess, evidence) is not None


def _probe_time(settings: Settings, sample: Bytes, character_bits: int) -> bool:
    fields = {
        form: layouts_for(settings.choices | {TIME_FORM.name: form}).tail["time"]
        for form in TIME_FORM.values
    }
    cells = np.ascontiguousarray(sample[:, TAIL_BIT // character_bits :].T)
    raw = {form: field.extract(cells, character_bits) for form, field in fields.items()}

    def fit(form: str) -> tuple[int, int]:
        time = fields[form].convert(raw[form]).astype(np.int64)
        # Any bits make a time of day as 9-bit words, but only true ones leave none over.
        whole = np.bitwise_count(raw[form]) == np.bitwise_count(raw[TIME_FORM.values[0]])
        steps = frame_ms_of_step(time[1::2] - time[::2])[whole[1::2] & whole[::2]]
        return int(np.count_nonzero(steps)), int((whole & (np.abs(time) <= DAY_MS)).sum())

    fits = {form: fit(form) for form in TIME_FORM.values}
    best = max(fits, key=fits.__getitem__)
    steps, possible = fits[best]
    evidence = (
        f"Read as {best}, {possible} of {len(sample)} times tried lie within a day, and {steps} "
        f"of {len(sample) // 2} steps last just a sequence."
    )
    return settings.probe(TIME_FORM, best if steps or possible else None, evidence) is not None
