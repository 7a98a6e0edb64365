"""Which logical records can be trusted, after damage or the buffer errors of RMR and MR tapes.

INPUTF threw away a block that failed these checks. Here the frames that still agree with their
neighbours are kept, flagged.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.ogo6.abstract.blocks import Scan
from spacetape.formats.ogo6.abstract.layout import SIZES, Kind
from spacetape.formats.ogo6.frames import Flags, Mask, Raw, flags
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.model.address import address_of, bit_of, record_of
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape

Addresses = NDArray[np.int64]

EVENT_TO_FRAME_BITS = 8 * SIZES[Kind.B]
_MOST_OF_A_KIND = 3
_CAUSE = "That is damage, or the buffer error of RMR and MR tapes."


@dataclass(frozen=True, eq=False)
class Soundness:
    frames: Mask
    """Whether each A record is kept."""
    blocks: Flags
    """The quality of what is kept of each block."""
    findings: list[Finding]


def misnumbered(frames: Raw, sequence_address: Addresses) -> NDArray[np.intp]:
    """The frames whose number is not the count of frames, kept or dropped, since the C record."""
    first = np.searchsorted(frames["address"], sequence_address)
    count = np.zeros(len(frames["number"]) + 1, np.int32)
    np.cumsum(frames["dropped"] + 1, dtype=np.int32, out=count[1:])
    # Frames before the first C record get a number that none can have.
    base = np.append(np.int32(-FRAMES), count[first] + 1)
    count[1:] -= np.repeat(base, np.diff(first, prepend=0, append=len(count) - 1))
    return np.flatnonzero(count[1:] != frames["number"])


def check_blocks(tape: Tape, scan: Scan, frames: Raw) -> Soundness:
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
    return Soundness(
        kept, quality | flags(reported & (quality == 0), Quality.DATA_DOUBTFUL), findings
    )


def frame_of(
    event_address: Addresses, frames_before: NDArray[np.intp], frame_address: Addresses
) -> tuple[NDArray[np.intp], Mask]:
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


def _lone_events(scan: Scan) -> Addresses:
    events = scan.address[Kind.B]
    return events[~frame_of(events, scan.frames_before, scan.address[Kind.A])[1]]


def _fill_contradictions(frames: Raw, scan: Scan) -> Addresses:
    address = frames["address"]
    rows = np.flatnonzero((frames["next_is_fill"][:-1] != 0) != (frames["dropped"][1:] != 0))
    this, following = (np.searchsorted(scan.address[Kind.C], address[r]) for r in (rows, rows + 1))
    together = (this == following) & (record_of(address[rows]) == record_of(address[rows + 1]))
    return address[rows[together]]


def _surplus(tape: Tape, scan: Scan) -> Addresses:
    if tape.container == "flat":  # its blocks are only our guess
        return np.zeros(0, np.int64)
    surplus = []
    for address in (scan.address[Kind.C], scan.address[Kind.D]):
        later = address[_MOST_OF_A_KIND:]
        surplus.append(later[record_of(later) == record_of(address[: len(later)])])
    return np.sort(np.concatenate(surplus))


def _block_findings(tape: Tape, places: Addresses, message: str) -> list[Finding]:
    blocks, first = np.unique(record_of(places), return_index=True)
    byte = np.full(len(tape), -1)
    byte[blocks] = bit_of(places[first]) // 8
    return [
        tape.finding("data-quality", message, run.start, int(byte[run.start]), run.stop - run.start)
        for run in tape.record_runs(byte >= 0)
    ]


def _length_findings(tape: Tape, covered: NDArray[np.int64]) -> list[Finding]:
    def finding(run: slice) -> Finding:
        size, used = int(tape.length[run.start]), int(covered[run.start])
        message = (
            f"A block of {count_of(size, 'byte')} does not end with a logical record: "
            f"{size - used:,} are left over. Frames that still fit are kept, flagged."
        )
        return tape.finding("record-length", message, run.start, used, run.stop - run.start)

    return [finding(run) for run in tape.record_runs(covered != tape.length)]
