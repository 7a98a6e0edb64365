"""Finding the logical records in blocks, and which of them can be trusted.

Only a record's type tells where the next begins, so damage puts the rest of a block out of step,
as do the buffer errors of RMR and MR tapes. INPUTF threw such a block away. Here the frames that
still agree with their neighbours are kept, flagged.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding import Flags, Integers, Mask, flags, record_findings
from spacetape.formats.ogo6.abstract.layout import LONGEST_BLOCK, SIZE_OF_FIRST_BYTE, SIZES, Kind
from spacetape.formats.ogo6.frames import Raw
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.model.address import address_of, bit_of, record_of
from spacetape.model.finding import Finding
from spacetape.model.layout import Layout
from spacetape.model.names import count_of
from spacetape.model.progress import checkpoint
from spacetape.model.quality import Quality
from spacetape.model.tape import CHUNK_BYTES, Tape
from spacetape.model.threads import in_threads

Places = NDArray[np.intp]

EVENT_TO_FRAME_BITS = 8 * SIZES[Kind.B]

_STRIDE = 16
_MOST_OF_A_KIND = 3
_CAUSE = "That is damage, or the buffer error of RMR and MR tapes."


@dataclass(frozen=True, eq=False)
class Scan:
    """The whole logical records of some blocks, by kind."""

    address: dict[Kind, Integers]
    rows: dict[Kind, list[Bytes]]
    frames_before: Places
    """For each B record, how many A records precede it."""
    covered: Integers
    """For each block, the bytes that whole records take up. It should be all of them."""

    def extract(self, kind: Kind, layout: Layout, *names: str) -> Raw:
        """The address and the named words of each record, or else all the words that are known."""
        names = names or tuple(
            f.name for f in layout if f.certainty != "unknown" and f.name != "type"
        )
        return {"address": self.address[kind], **layout.extract(self.rows[kind], names)}


def scan_blocks(tape: Tape, blocks: range) -> Scan:
    """The logical records in the blocks with these indices."""
    position = tape.position[blocks.start : blocks.stop]
    length = np.minimum(tape.length[blocks.start : blocks.stop], LONGEST_BLOCK)

    def scan_chunk(chunk: slice) -> Scan:
        checkpoint(f"Decoding {tape.name}", chunk.start, len(blocks))
        starts = position[chunk] - position[chunk.start]
        ends = starts + length[chunk]
        data = tape.source.read(int(position[chunk.start]), int(ends.max()))
        return _scan(np.frombuffer(data, np.uint8), starts, ends, blocks[chunk])

    address = {kind: [np.zeros(0, np.int64)] for kind in Kind}
    rows: dict[Kind, list[Bytes]] = {kind: [] for kind in Kind}
    covered = np.zeros(len(blocks), np.int64)
    frames_before, frames = [np.zeros(0, np.intp)], 0
    chunks = _chunks(position, length)
    for chunk, scan in zip(chunks, in_threads(scan_chunk, chunks), strict=True):
        covered[chunk] = scan.covered
        frames_before.append(frames + scan.frames_before)
        frames += len(scan.address[Kind.A])
        for kind in Kind:
            address[kind].append(scan.address[kind].copy())  # see `in_threads`, on memory
            rows[kind] += map(np.copy, scan.rows[kind])
    for kind in (Kind.B, Kind.C, Kind.D):  # few enough to be read in one piece
        rows[kind] = [np.concatenate([np.zeros((0, SIZES[kind]), np.uint8), *rows[kind]])]
    joined = {kind: np.concatenate(address.pop(kind)) for kind in Kind}
    return Scan(joined, rows, np.concatenate(frames_before), covered)


def _scan(data: Bytes, starts: Places, ends: Places, blocks: range) -> Scan:
    """Of the `blocks` that lie between these places in `data`."""
    places, counts, covered = _walk(data, starts, ends)
    addresses = np.repeat(address_of(blocks, -8 * starts), counts)
    addresses += 8 * places
    kinds = data.take(places) >> 6
    is_frame = kinds == Kind.A.value
    others = np.flatnonzero(~is_frame)
    kinds = kinds.take(others)
    chosen = {
        kind: np.flatnonzero(is_frame) if kind == Kind.A else others[kinds == kind.value]
        for kind in Kind
    }
    return Scan(
        {kind: addresses.take(own) for kind, own in chosen.items()},
        {kind: [rows_at(data, places.take(own), SIZES[kind])] for kind, own in chosen.items()},
        (others - np.arange(len(others)))[kinds == Kind.B.value],
        covered,
    )


def rows_at(data: Bytes, places: Places, size: int) -> Bytes:
    """A row of `size` bytes from each place. Copying each as one item is several times faster."""
    items: NDArray = np.ndarray(max(len(data) - size + 1, 0), f"V{size}", data, strides=(1,))
    return items[places].view(np.uint8).reshape(len(places), size)


def _chunks(position: Places, length: Places) -> list[slice]:
    """Blocks that are read together. Their number is bounded too, since many may be tiny."""
    group = position // CHUNK_BYTES + np.arange(len(position)) // 4096
    edges = [*np.flatnonzero(np.diff(group, prepend=-1)).tolist(), len(group)]
    return [slice(first, stop) for first, stop in pairwise(edges) if length[first:stop].any()]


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


@dataclass(frozen=True, eq=False)
class Soundness:
    """What the checks of a tape's blocks found."""

    frames: Mask
    """Whether each A record is kept."""
    blocks: Flags
    """The quality of what is kept of each block."""
    findings: list[Finding]


def misnumbered(frames: Raw, sequence_address: Integers) -> Places:
    """The frames whose number is not the count of frames, kept or dropped, since the C record."""
    first = np.searchsorted(frames["address"], sequence_address)
    count = np.zeros(len(frames["number"]) + 1, np.int32)
    np.cumsum(frames["dropped"] + 1, dtype=np.int32, out=count[1:])
    # Frames before the first C record get a number that none can have.
    base = np.append(np.int32(-FRAMES), count[first] + 1)
    count[1:] -= np.repeat(base, np.diff(first, prepend=0, append=len(count) - 1))
    return np.flatnonzero(count[1:] != frames["number"])


def check_blocks(tape: Tape, scan: Scan, frames: Raw) -> Soundness:
    """The checks of INPUTF (section VII), given the words of the A records."""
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


def _fill_contradictions(frames: Raw, scan: Scan) -> Integers:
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
