"""Finding the logical records in blocks, and which of them can be trusted.

Only a record's type tells where the next begins, so damage puts the rest of a block out of step,
as do the buffer errors of RMR and MR tapes. INPUTF threw such a block away. Here the frames that
still agree with their neighbours are kept, flagged.
"""

from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, rows_at
from spacetape.decoding import Flags, Integers, Mask, flags, record_findings
from spacetape.formats.ogo6.abstract.layout import LONGEST_BLOCK, SIZE_OF_FIRST_BYTE, SIZES, Kind
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.frozen import frozen
from spacetape.model.address import address_of, bit_of, record_of
from spacetape.model.chunks import CHUNK_BYTES, stacked
from spacetape.model.finding import Finding
from spacetape.model.layout import Layout, Words
from spacetape.model.names import count_of
from spacetape.model.progress import checkpoint
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape

Places = NDArray[np.intp]

EVENT_TO_FRAME_BITS = 8 * SIZES[Kind.B]

_STRIDE = 16
_MOST_OF_A_KIND = 3
_CAUSE = "That is damage, or the buffer error of RMR and MR tapes."


@frozen
class Scan:
    """The whole logical records of some blocks, by kind."""

    address: dict[Kind, Integers]
    frames: Words
    """The address and the known words of each A record. They are too many to keep as bytes too."""
    rows: dict[Kind, Bytes]
    """Of the other kinds."""
    frames_before: Places
    """For each B record, how many A records precede it."""
    covered: Integers
    """For each block, the bytes that whole records take up. It should be all of them."""

    def extract(self, kind: Kind, layout: Layout, *names: str) -> Words:
        """The address and the named words of each record, or else all the words that are known."""
        words = layout.extract([self.rows[kind]], names or _known(layout))
        return {"address": self.address[kind], **words}


def _known(layout: Layout) -> list[str]:
    return [field.name for field in layout if field.certainty != "unknown" and field.name != "type"]


def scan_blocks(tape: Tape, blocks: range, a_record: Layout) -> Scan:
    """The logical records in the blocks with these indices."""
    position = tape.position[blocks.start : blocks.stop]
    length = np.minimum(tape.length[blocks.start : blocks.stop], LONGEST_BLOCK)
    words_of = a_record.reader(_known(a_record))

    def scan_chunk(chunk: slice) -> dict[Any, NDArray]:
        checkpoint(f"Decoding {tape.name}", chunk.start, len(blocks))
        first = int(position[chunk.start]) if len(position) else 0
        starts = position[chunk] - first
        ends = starts + length[chunk]
        data = np.frombuffer(tape.source.read(first, int(ends.max(initial=0))), np.uint8)
        found = _scan(data, starts, ends, blocks[chunk])
        return {**words_of(found.pop(Kind.A)), **found}

    found = stacked(scan_chunk, _chunks(position))
    frames, events = found.pop("counts").T
    frames_before = found.pop("frames before") + np.repeat(np.cumsum(frames) - frames, events)
    address = {kind: found.pop((kind, "address")) for kind in Kind}
    words = {"address": address[Kind.A]} | {name: found.pop(name) for name in _known(a_record)}
    rows = {kind: found[kind] for kind in Kind if kind in found}
    return Scan(address, words, rows, frames_before, found["covered"])


def _scan(data: Bytes, starts: Places, ends: Places, blocks: range) -> dict[Any, NDArray]:
    """Of the `blocks` that lie between these places in `data`. Each kind names its bytes."""
    places, counts, covered = _walk(data, starts, ends)
    addresses = np.repeat(address_of(blocks, -8 * starts), counts)
    addresses += 8 * places
    kinds = data.take(places) >> 6
    chosen = {kind: np.flatnonzero(kinds == kind.value) for kind in Kind}
    events = chosen[Kind.B]
    others_before = np.arange(len(events)) + sum(
        np.searchsorted(chosen[kind], events) for kind in (Kind.C, Kind.D)
    )
    return {
        **{kind: _records_at(data, places.take(own), SIZES[kind]) for kind, own in chosen.items()},
        **{(kind, "address"): addresses.take(own) for kind, own in chosen.items()},
        "frames before": events - others_before,
        "counts": np.array([[len(chosen[Kind.A]), len(events)]]),
        "covered": covered,
    }


def _records_at(data: Bytes, places: Places, size: int) -> Bytes:
    """A row for each. Short ones are laid out as a `reader` wants them."""
    if size > SIZES[Kind.A]:
        return rows_at(data, places, size)
    stored = np.empty((size, len(places)), np.uint8)
    for byte, own in enumerate(stored):
        data[byte:].take(places, out=own, mode="wrap")  # which is quicker, and all are within
    return stored.T


def _chunks(position: Places) -> list[slice]:
    """Blocks that are read together. Their number is bounded too, since many may be tiny."""
    group = position // CHUNK_BYTES + np.arange(len(position)) // 4096
    edges = [*np.flatnonzero(np.diff(group, prepend=-1)).tolist(), len(group)]
    return list(starmap(slice, pairwise(edges))) or [slice(0, 0)]


def _walk(data: Bytes, starts: Places, ends: Places) -> tuple[Places, Places, Places]:
    """Step through all the blocks at once.

    Gives where each whole record begins, how many each block has, and the bytes that they cover.
    """
    steps = [starts]
    while (steps[-1] < ends).any():
        for _ in range(_STRIDE):
            steps.append(steps[-1] + SIZE_OF_FIRST_BYTE.take(data.take(steps[-1], mode="clip")))
    edges = np.array(steps, np.int32).T.copy()
    whole = edges[:, 1:] <= ends.astype(np.int32)[:, None]
    counts = np.count_nonzero(whole, axis=1)
    covered = edges[np.arange(len(starts)), counts] - starts
    return edges[:, :-1][whole].astype(np.intp), counts, covered


@frozen
class Soundness:
    """What the checks of a tape's blocks found."""

    frames: Mask
    """Whether each A record is kept."""
    blocks: Flags
    """The quality of what is kept of each block."""
    findings: list[Finding]


def misnumbered(frames: Words, sequence_address: Integers) -> Places:
    """The frames whose number is not the count of frames, kept or dropped, since the C record."""
    first = np.searchsorted(frames["address"], sequence_address)
    before = np.append(np.uint8(0), frames["number"] + 1)
    before[first] = 0
    # On a sound tape each number follows from the one before, which is quicker to see.
    if first[:1].tolist() == [0] and (before[:-1] + frames["dropped"] == frames["number"]).all():
        return first[:0]
    count = np.zeros(len(frames["number"]) + 1, np.int32)
    np.cumsum(frames["dropped"] + 1, dtype=np.int32, out=count[1:])
    # Frames before the first C record get a number that none can have.
    base = np.append(np.int32(-FRAMES), count[first] + 1)
    count[1:] -= np.repeat(base, np.diff(first, prepend=0, append=len(count) - 1))
    return np.flatnonzero(count[1:] != frames["number"])


def check_blocks(tape: Tape, scan: Scan) -> Soundness:
    """The checks of INPUTF (section VII)."""
    frames = scan.frames
    address, number = frames["address"], frames["number"]
    wrong = misnumbered(frames, scan.address[Kind.C])
    misframed = np.flatnonzero(scan.covered != tape.length)

    # Bytes may have been lost within the last frame before a fault, unless it ends its sequence.
    last = np.searchsorted(address, address_of(misframed + 1)) - 1
    before = np.append(wrong - 1, last)
    block = np.append(record_of(address[wrong]), misframed)[before >= 0]
    before = before[before >= 0]
    kept = np.ones(len(address), np.bool_)
    kept[before[(record_of(address[before]) == block) & (number[before] != FRAMES - 1)]] = False
    kept[wrong] = False

    quality = flags(scan.covered != tape.length, Quality.DAMAGED)
    findings = _length_findings(tape, scan.covered)
    reported = quality != 0
    for places, fault in (
        (address[wrong], "Frame numbers disagree with the count of frames since the C record."),
        (_fill_contradictions(frames, scan), "A fill flag disagrees with the frames dropped."),
        (_lone_events(scan), "A B record is not followed by its A record."),
        (_surplus(tape, scan), f"A block has over {_MOST_OF_A_KIND} C or D records."),
    ):
        places = places[~reported[record_of(places)]]
        message = f"{fault} {_CAUSE} What still fits is kept, flagged."
        findings += _block_findings(tape, places, message)
        reported[record_of(places)] = True
    quality |= flags(reported & (quality == 0), Quality.DATA_DOUBTFUL)
    return Soundness(kept, quality, findings)


def frame_of(
    event_address: Integers, frames_before: Places, frame_address: Integers
) -> tuple[Places, Mask]:
    """The frame after each B record, and whether it follows at once, as it must."""
    wanted, row = event_address + EVENT_TO_FRAME_BITS, frames_before.copy()
    if not len(frame_address):
        return row, np.zeros(len(row), np.bool_)
    found = frame_address.take(row, mode="clip") == wanted
    # Frames that were left out since the scan have moved the later ones.
    moved = np.flatnonzero(~found | (row >= len(frame_address)))
    row[moved] = np.searchsorted(frame_address, wanted[moved])
    found[moved] = frame_address.take(row[moved], mode="clip") == wanted[moved]
    return row, found


def _lone_events(scan: Scan) -> Integers:
    events = scan.address[Kind.B]
    return events[~frame_of(events, scan.frames_before, scan.address[Kind.A])[1]]


def _fill_contradictions(frames: Words, scan: Scan) -> Integers:
    address = frames["address"]
    rows = np.flatnonzero((frames["next_is_fill"][:-1] != 0) != (frames["dropped"][1:] != 0))
    this, following = (np.searchsorted(scan.address[Kind.C], address[r]) for r in (rows, rows + 1))
    together = (this == following) & (record_of(address[rows]) == record_of(address[rows + 1]))
    return address[rows[together]]


def _surplus(tape: Tape, scan: Scan) -> Integers:
    if tape.container == "flat":  # its blocks are only our guess
        return np.zeros(0, np.int64)
    surplus = []
    for address in (scan.address[Kind.C], scan.address[Kind.D]):
        later = address[_MOST_OF_A_KIND:]
        surplus.append(later[record_of(later) == record_of(address[: len(later)])])
    return np.sort(np.concatenate(surplus))


def _block_findings(tape: Tape, places: Integers, message: str) -> list[Finding]:
    blocks, first = np.unique(record_of(places), return_index=True)
    byte = np.full(len(tape), -1)
    byte[blocks] = bit_of(places[first]) // 8
    return record_findings(tape, "data-quality", byte >= 0, message, byte)


def _length_findings(tape: Tape, covered: Integers) -> list[Finding]:
    def message(run: slice) -> str:
        size, used = int(tape.length[run.start]), int(covered[run.start])
        return (
            f"A block of {count_of(size, 'byte')} does not end with a logical record: "
            f"{size - used:,} are left over. Frames that still fit are kept, flagged."
        )

    return record_findings(tape, "record-length", covered != tape.length, message, covered)
