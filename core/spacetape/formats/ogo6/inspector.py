"""Readings of frames, with each rate under the name of its channel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.shift_codes import ALL_ZEROS
from spacetape.decoding.fields import FieldValue, read_fields
from spacetape.formats.ogo6.channels import CYCLE, FLARE_RATE, FULL_SCALE, RATES
from spacetape.formats.ogo6.commutator import is_sync, sync_phases
from spacetape.formats.ogo6.events import FLARE, TYPE_LABELS, TYPE_OF_CODE, WORD10_OF_CODE, Word10
from spacetape.model.layout import Field

Structure = dict[str, FieldValue]
"""The readings of one frame or logical record, by the name of their field."""

_CHANNEL_AT = {(rate.word, at): rate.channel for rate in RATES for at in rate.positions}
_WORD10 = {
    Word10.HEIGHT: "Pulse height HTC1",
    Word10.RANGE_BITS: "Discriminators fired: high D7 to D4, then low D7 to D4",
    Word10.RATE: "Decoded as a rate, as after any illegal event code",
}


def read_structures(
    fields: Iterable[Field], data: bytes, index: int, starts: NDArray, character_bits: int = 8
) -> list[Structure]:
    """Read like structures that begin at these bits of a record, a field at a time."""
    structures: list[Structure] = [{} for _ in starts]
    for field in fields if len(starts) else ():
        repeated = replace(field, start=starts + field.starts)
        readings = read_fields([repeated], data, index, character_bits=character_bits)
        for structure, reading in zip(structures, readings, strict=False):
            structure[field.name] = reading
    return structures


def listed(structure: Structure, group: str) -> list[FieldValue]:
    return [replace(reading, name=name, group=group) for name, reading in structure.items()]


def explain_rates(
    frames: Sequence[Structure], sequence: NDArray, number: NDArray, overflow: Mapping[int, NDArray]
) -> None:
    """Names the rate words of sequences that have a sync frame in this record."""
    words = {n: np.array([frame[f"word{n}"].value for frame in frames]) for n in overflow}
    sync = is_sync(words[113], words[114])
    phase = sync_phases(sequence[sync], number[sync], int(sequence.max(initial=0)) + 1)[sequence]
    for row, frame in enumerate(frames):
        for word in words:
            position = (phase[row] + number[row]) % CYCLE if phase[row] >= 0 else None
            channel = _CHANNEL_AT.get((word, position))  # type: ignore[arg-type]
            what = f"{channel.name}. {channel.description}" if channel else "A commutated rate"
            frame[f"word{word}"] = _as_rate(frame[f"word{word}"], what, bool(overflow[word][row]))


def explain_event(event: Structure, word10: int, *, overflow: bool) -> None:
    """`word10` is the decoded word."""
    code = event["event_code"].raw
    label = TYPE_LABELS[TYPE_OF_CODE[code]] if code else "none"
    event["event_code"] = replace(event["event_code"], meaning=f"Type of event: {label}")
    word = replace(event["word10"], value=word10, meaning=_WORD10[WORD10_OF_CODE[code]])
    what = f"{FLARE_RATE.name}. Flare telescope: D5’ and D6’"
    event["word10"] = _as_rate(word, what, overflow) if code == FLARE else word


def _as_rate(word: FieldValue, what: str, overflow: bool) -> FieldValue:
    if word.value == ALL_ZEROS:
        return replace(word, unit="", meaning="All zeros: the sync word, or the lines were off")
    if int(word.value) >= FULL_SCALE:
        return replace(word, unit="", meaning=f"{what}. The word is outside the shift code")
    if overflow:
        what += (
            f". Overflow: after {FULL_SCALE} counts the counter followed a clock, and its "
            f"reading of {word.value} gives the live time"
        )
    return replace(word, value=FULL_SCALE if overflow else word.value, unit="counts", meaning=what)
