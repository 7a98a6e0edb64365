"""`ogo6-abstract`: knowing a tape by its frame numbers, and describing its blocks."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, rows_at
from spacetape.codecs.floats import ibm360
from spacetape.decoding import Detection, FieldValue, Format, Mask, read_structures, sample_of
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.abstract import layout
from spacetape.formats.ogo6.abstract.decode import decode
from spacetape.formats.ogo6.abstract.layout import LONGEST_BLOCK, SIZES, Kind, layouts_for
from spacetape.formats.ogo6.abstract.records import Places, misnumbered, scan_blocks
from spacetape.formats.ogo6.abstract.tables import Repair, unavailable
from spacetape.formats.ogo6.checks import float_stamps
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.rates import explain_rates
from spacetape.formats.ogo6.tables import explain_event
from spacetape.model.address import bit_of
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Words
from spacetape.model.tape import Tape
from spacetape.tape import sync, tape_from_records

_A, _B, _C, _D = (SIZES[kind] for kind in (Kind.A, Kind.B, Kind.C, Kind.D))
_DROPPED, _NUMBER, _COUNT = 1, 5, FRAMES - 1
"""Two bytes of an A record, and the mask for both."""
_FEWEST_FRAMES = 8
_CHAIN = 3


def _detect(tape: Tape) -> Detection:
    sizes_fit = (tape.length >= _C + _A) & (tape.length <= LONGEST_BLOCK)
    sample = tape_from_records([list(map(tape.read, sample_of(sizes_fit)))], tape.name)
    scan = scan_blocks(sample, range(len(sample)), layout.usual_a_record())
    frames = scan.frames
    in_step = np.ones(len(frames["number"]), np.bool_)
    in_step[misnumbered(frames, scan.address[Kind.C])] = False
    # A lone frame is in step whenever two of its bytes are equal, so the numbers must also rise.
    rising = frames["number"][1:] > frames["number"][:-1]
    chained = np.count_nonzero(in_step[1:] & in_step[:-1] & rising)
    if chained < max(_FEWEST_FRAMES, len(in_step) / 4):
        return Detection(why_not="its blocks are not runs of numbered frames")
    return Detection()


def _find_records(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    """A block for each sequence, with the D records before it and the one that ends it."""
    return sync.find_records_by_edges(read, size, _block_starts, longest=LONGEST_BLOCK)


def _block_starts(data: Bytes) -> Places:
    is_frame = data[:-_NUMBER] >> 6 == Kind.A.value
    number = data[_NUMBER:] & _COUNT
    dropped = data[_DROPPED : _DROPPED + len(number)] & _COUNT
    firsts, _ = _chains(data, np.flatnonzero(is_frame & (number == dropped)))
    starts = heads = _c_records(data, firsts)
    for _ in range(3):
        starts = starts - _D * (_is_d_record(data, starts - _D) & ~_is_ending(data, starts - _D))
    # Ends of sequences keep a block whole when the start of the next one is destroyed.
    _, lasts = _chains(data, np.flatnonzero(is_frame & (number == FRAMES - _CHAIN)))
    ends = lasts + _A
    for _ in range(3):
        ends = ends + _D * (_is_d_record(data, ends) & _is_ending(data, ends))
    # Where bytes were lost, two records claim the same ones. A frame is the surer of its place.
    false_end = _inside(ends, starts, heads + _C) & (ends != lasts + _A)
    false_start = _inside(starts, lasts, lasts + _A)
    return np.concatenate([starts[~false_start], ends[~false_end & ~_is_ending_later(data, ends)]])


def _inside(places: Places, starts: Places, stops: Places) -> Mask:
    """Whether each place lies strictly within one of these spans."""
    begun = np.searchsorted(np.sort(starts), places)
    return begun > np.searchsorted(np.sort(stops), places, "right")


def _is(kind: Kind, data: Bytes, places: Places) -> Mask:
    whole = (places >= 0) & (places + SIZES[kind] <= len(data))
    return whole & (data.take(places, mode="clip") >> 6 == kind.value)


def _chains(data: Bytes, places: Places) -> tuple[Places, Places]:
    """The first and last places of the runs of well-numbered frames that begin at any of these."""

    def count(at: Places) -> NDArray:
        return data.take(at, mode="clip") & _COUNT

    first = last = places
    for _ in range(_CHAIN - 1):
        following = last + _A + _B * _is(Kind.B, data, last + _A)
        expected = count(last + _NUMBER) + count(following + _DROPPED) + 1
        good = _is(Kind.A, data, following) & (count(following + _NUMBER) == expected)
        first, last = first[good], following[good]
    return first, last


def _c_records(data: Bytes, first_frames: Places) -> Places:
    """A C record lies just before its first frame, or before that frame's B record."""
    near, far = first_frames - _C, first_frames - _C - _B
    is_near = _is(Kind.C, data, near)
    is_far = _is(Kind.C, data, far) & _is(Kind.B, data, first_frames - _B)
    places, both = np.where(is_near, near, far), is_near & is_far
    if both.any() and len(sure := places[is_near ^ is_far]):
        # C records are much alike, so the one that is more like its neighbour is the true one.
        model = rows_at(data, sure.take(np.searchsorted(sure, near[both]), mode="clip"), _C)
        likeness = [(rows_at(data, at[both], _C) == model).sum(axis=1) for at in (near, far)]
        places[both] = np.where(likeness[0] >= likeness[1], near[both], far[both])
    return places[is_near | is_far]


def _is_d_record(data: Bytes, places: Places) -> Mask:
    found = _is(Kind.D, data, places)
    day, millisecond = ibm360(rows_at(data, places[found] + 4, 16).view(">u8"), 64).T
    found[found] = float_stamps(places[found], day, millisecond).possible
    return found


def _is_ending(data: Bytes, places: Places) -> Mask:
    return (data.take(places, mode="clip") | data.take(places + 1, mode="clip")) != 0


def _is_ending_later(data: Bytes, places: Places) -> Mask:
    """Whether the D record here is followed by one that ends the acquisition."""
    two = _is_d_record(data, places) & _is_d_record(data, places + _D)
    return two & _is_ending(data, places + _D)


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    layouts, data = layouts_for(decoded.choices), decoded.tape.read(index)
    scan = scan_blocks(decoded.tape, range(index, index + 1), layouts[Kind.A])
    words, found = scan.frames, {}
    for kind, address in scan.address.items():
        titles = [f"{kind.name} record {count + 1}" for count in range(len(address))]
        if kind == Kind.A:
            titles = list(map("{}, frame {}".format, titles, words["number"]))
        starts = dict(zip(titles, bit_of(address).tolist(), strict=True))
        structures = read_structures(layouts[kind], data, index, starts).values()
        found[kind] = [{value.name: value for value in values} for values in structures]
    words["overflow_lost"] = _overflow_lost(decoded, index, words)
    status = {n: record[mission.COMMAND_STATUS].raw for n, record in enumerate(found[Kind.C], 1)}
    sequence = np.searchsorted(scan.address[Kind.C], words["address"])
    explain_rates(found[Kind.A], words, sequence, status)
    lost = np.append(words["overflow_lost"], False)[scan.frames_before]
    _explain_events(found[Kind.B], decoded, index, lost)
    for point in found[Kind.D]:
        for name, missing in unavailable(point["no_data_flags"].value, decoded.choices).items():
            if missing:
                point[name] = replace(point[name], value=np.nan, meaning="Marked as not available")
    records = [record for kind in Kind for record in found[kind]]
    records.sort(key=lambda record: record["type"].parts)
    return [value for record in records for value in record.values()]


def _overflow_lost(decoded: DecodedTape, index: int, words: Words) -> Mask:
    """For the frames of a block. The last has its flags only if a sequence follows at once."""
    start, stop = decoded.record_start[index : index + 3], decoded.record_stop[index]
    runs_on = np.isclose(start[1:], stop, rtol=0, atol=FRAMES * min(mission.FRAME_MS) / 2).any()
    return (words["next_is_fill"] != 0) | ((words["number"] == FRAMES - 1) & ~runs_on)


def _explain_events(
    events: list[dict[str, FieldValue]], decoded: DecodedTape, index: int, lost: Mask
) -> None:
    stored = words = [event["word10"].raw for event in events]
    if events and layout.REPAIR.chosen(decoded.choices) == "yes":
        words = _repaired(decoded, index, len(events))
    for event, word, before, flag_lost in zip(events, words, stored, lost, strict=True):
        explain_event(event, word, overflow=bool(event["overflow10"].raw), lost=flag_lost)
        if word != before:
            meaning = f"{event['word10'].meaning}. Repaired"
            event["word10"] = replace(event["word10"], meaning=meaning)


def _repaired(decoded: DecodedTape, index: int, count: int) -> list[int]:
    """Word 10 of the block's `count` B records. The first depends on an earlier block."""
    reach = 1
    while True:
        scan = scan_blocks(
            decoded.tape, range(max(index - reach, 0), index + 1), layout.usual_a_record()
        )
        if len(scan.address[Kind.B]) > count or reach >= index:
            break
        reach *= 8
    raw = scan.extract(Kind.B, layouts_for(decoded.choices)[Kind.B])
    repair = Repair(raw["event_code"], raw["word10"], mission.codes_for(decoded.choices))
    return repair.repaired[-count:].tolist()


FORMAT = Format(
    id="ogo6-abstract",
    title="OGO-6 F-20 abstract tape",
    instrument="F-20 abstracts",
    detect=_detect,
    decode=decode,
    describe=_describe,
    find_records=_find_records,
    options=layout.OPTIONS,
    presets={
        **mission.PRESETS,
        "Along the orbit": (("D1D8", "D2D8"), ("Cerenkov",), ("orbit.L",), ("orbit.altitude",)),
    },
)
