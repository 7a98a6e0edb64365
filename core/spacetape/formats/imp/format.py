"""What both formats do alike: detect a tape, find a flat file's records, and describe a block."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spacetape.codecs.bits import Bytes
from spacetape.decoding import (
    CHARACTER_BITS,
    Detection,
    FieldValue,
    Integers,
    Mask,
    read_structures,
)
from spacetape.formats.imp.records import Records
from spacetape.formats.imp.telemetry import (
    HEAD_CHARACTERS,
    PAGE_MS,
    SEQUENCES,
    Framing,
    is_headless,
)
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Layout
from spacetape.tape import sync

Section = tuple[str, Layout, int]
"""A part of a record: its group in the inspector, its fields, and its first character."""

_SMALLEST_SHARE = 0.25  # of a tape's blocks or of its bytes, to have the right length
_PAGE_SLACK_MS = 200
_HEAD_BYTES = 16
_LONGEST_STEP_MS = 600_000
_JITTER_MS = 50


def detect_lengths(records: Records) -> Detection:
    """Whether enough of a tape's blocks have a right length."""
    tape, framing = records.tape, records.framing
    right = np.isin(tape.length, framing.block_sizes(records.stored_bits))
    if right.any() and max(right.mean(), np.average(right, weights=tape.length)) >= _SMALLEST_SHARE:
        return Detection()
    sizes = " or ".join(f"{framing.block_sizes(bits)[-1]:,}" for bits in CHARACTER_BITS)
    return Detection(why_not=f"its records are not {sizes} bytes long")


def detect_pages(sample: Records, named: bool) -> Detection:
    """Whether records hold pages. Unless a label has `named` the satellite, times must prove it."""
    framing, per_record = sample.framing, len(sample.framing.page_starts)
    pages = framing.pages(sample.read(), sample.stored_bits)
    pages = pages[pages.any(axis=1) & ~framing.is_label(pages[::per_record]).repeat(per_record)]
    fits = framing.has_stamp(pages) & framing.spare_bits_clear(pages)
    if (4 if named else 2) * fits.sum() < len(pages):
        return Detection(why_not="its records do not hold telemetry pages")
    steps = framing.steps(pages[fits])
    ticks = (np.abs(steps[:, None] - list(PAGE_MS.values())) <= _PAGE_SLACK_MS).any(axis=1)
    if framing.stamps_may_repeat and 2 * np.count_nonzero(steps) < len(steps):
        steps = steps[steps > 0]
        albums, rest = np.divmod(steps + _PAGE_SLACK_MS, 4 * PAGE_MS["high"])
        ticks = (albums > 0) & (rest <= 2 * _PAGE_SLACK_MS)
    if named or (ticks.any() and 4 * ticks.sum() >= len(steps)):
        return Detection()
    return Detection(why_not="no label names the satellite, and its times do not step by pages")


def find_records(framing: Framing, read: sync.Read, size: int) -> Integers | None:
    """Whole records are blocked as on the original tape, so that their numbers agree with it."""
    kinds = [
        sync.RecordKind(
            framing.size(bits),
            head=_HEAD_BYTES,
            is_start=partial(_begin_records, framing, bits),
            is_intact=partial(_have_pages_in_place, framing, bits),
        )
        for bits in CHARACTER_BITS
    ]
    if (lengths := sync.find_records(read, size, *([kind] for kind in kinds))) is None:
        return None
    rows = np.arange(len(lengths))
    whole = max((lengths == kind.length for kind in kinds), key=np.count_nonzero)
    place_in_run = rows - np.maximum.accumulate(np.where(whole, -1, rows)) - 1
    begins_block = ~whole | (place_in_run % framing.per_block == 0)
    return np.add.reduceat(lengths, np.flatnonzero(begins_block))


def _begin_records(framing: Framing, stored_bits: int, stored: Bytes) -> Mask:
    heads = framing.characters(stored, stored_bits)
    return framing.has_stamp(heads) | framing.is_label(heads)


def _have_pages_in_place(framing: Framing, stored_bits: int, stored: Bytes) -> Mask:
    """A label; or mostly padding, and pages that lie a few sequences from their neighbours."""
    heads = framing.excerpts(stored, stored_bits, framing.page_starts, HEAD_CHARACTERS)
    step = np.append(framing.steps(heads), 0)
    whole, rest = np.divmod(step + _JITTER_MS, PAGE_MS["high"] // SEQUENCES)
    soon = (whole > 0) & (rest <= 2 * _JITTER_MS) & (step <= _LONGEST_STEP_MS)
    soon |= framing.stamps_may_repeat & (step == 0)
    soon, stamped, empty = (
        pages.reshape(len(stored), -1)
        for pages in (soon, framing.has_stamp(heads), is_headless(heads))
    )
    paired = stamped[:, 1:] & stamped[:, :-1] & soon[:, :-1]
    timed = np.pad(paired, ((0, 0), (0, 1))) | np.pad(paired, ((0, 0), (1, 0)))
    timed[:, 0] |= stamped[:, 0] & empty[:, 1:].all(axis=1)
    in_place = timed | empty & timed.any(axis=1, keepdims=True)
    return (in_place.mean(axis=1) > 0.5) | framing.is_label(heads[:: len(framing.page_starts)])


def describe_block(
    decoded: DecodedTape, index: int, framing: Framing, of_data: Sequence[Section]
) -> list[FieldValue]:
    """The fields of each record in a block: those of a label, or the sections `of_data`."""
    stored, stored_bits = np.frombuffer(decoded.tape.read(index), np.uint8), decoded.character_bits
    bits, label = framing.character_bits, framing.label
    characters = framing.characters(stored, stored_bits)[: len(stored) * stored_bits // bits]
    firsts = range(0, len(characters) - label.size(bits) + 1, framing.size(bits))
    sections: list[Section] = []
    for number, first in enumerate(firsts, 1):
        own = [(label.name, label, 0)] if framing.is_label(characters[None, first:])[0] else of_data
        prefix = f"Record {number}: " if len(firsts) > 1 else ""
        sections += [(prefix + group, layout, first + start) for group, layout, start in own]
    values: dict[str, list[FieldValue]] = {}
    for layout in {layout for _, layout, _ in sections}:
        starts = {group: start * bits for group, like, start in sections if like is layout}
        values |= read_structures(layout, characters.tobytes(), index, starts, bits)
    return [value for group, _, _ in sections for value in values[group]]
