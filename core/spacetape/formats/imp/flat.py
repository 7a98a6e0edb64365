"""The records of a file without framing."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.formats.imp.framing import HEAD_CELLS, Framing, is_headless
from spacetape.formats.imp.telemetry import PAGE_MS, SEQUENCES
from spacetape.tape import sync

_HEAD_BYTES = 16
_LONGEST_STEP_MS = 600_000
_JITTER_MS = 50


def find_records(framing: Framing, read: sync.Read, size: int) -> NDArray[np.int64] | None:
    """Whole records are blocked as on the original tape, so that their numbers agree with it."""
    kinds = [
        sync.RecordKind(
            framing.size(bits),
            head=_HEAD_BYTES,
            is_start=partial(_begin_records, framing, bits),
            is_intact=partial(_have_pages_in_place, framing, bits),
        )
        for bits in (6, 8)
    ]
    if (lengths := sync.find_records(read, size, *([kind] for kind in kinds))) is None:
        return None
    rows = np.arange(len(lengths))
    whole = max((lengths == kind.length for kind in kinds), key=np.count_nonzero)
    place_in_run = rows - np.maximum.accumulate(np.where(whole, -1, rows)) - 1
    begins_block = ~whole | (place_in_run % framing.per_block == 0)
    return np.add.reduceat(lengths, np.flatnonzero(begins_block))


def _begin_records(framing: Framing, stored_bits: int, stored: Bytes) -> NDArray[np.bool_]:
    heads = framing.cells(stored, stored_bits)
    return framing.has_stamp(heads) | framing.is_label(heads)


def _have_pages_in_place(framing: Framing, stored_bits: int, stored: Bytes) -> NDArray[np.bool_]:
    """A label; or mostly padding, and pages that lie a few sequences from their neighbours."""
    heads = framing.excerpts(stored, stored_bits, framing.page_starts, HEAD_CELLS)
    step = np.append(framing.steps(heads), 0)
    whole, rest = np.divmod(step + _JITTER_MS, PAGE_MS["high"] // SEQUENCES)
    soon = (whole > 0) & (rest <= 2 * _JITTER_MS) & (step <= _LONGEST_STEP_MS)
    soon, stamped, empty = (
        pages.reshape(len(stored), -1)
        for pages in (soon, framing.has_stamp(heads), is_headless(heads))
    )
    paired = stamped[:, 1:] & stamped[:, :-1] & soon[:, :-1]
    timed = np.pad(paired, ((0, 0), (0, 1))) | np.pad(paired, ((0, 0), (1, 0)))
    timed[:, 0] |= stamped[:, 0] & empty[:, 1:].all(axis=1)
    in_place = timed | empty & timed.any(axis=1, keepdims=True)
    return (in_place.mean(axis=1) > 0.5) | framing.is_label(heads[:: len(framing.page_starts)])
