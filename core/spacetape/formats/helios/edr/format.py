"""The format `helios-edr`: detecting it, finding its records, and inspecting them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.decoding import (
    YEAR,
    Detection,
    FieldValue,
    Format,
    Integers,
    Locate,
    Mask,
    Settings,
    read_fields,
    read_structures,
)
from spacetape.formats.helios import options
from spacetape.formats.helios.edr import layout
from spacetape.formats.helios.edr.blocks import Blocks, locator, read_blocks
from spacetape.formats.helios.edr.decode import decode
from spacetape.formats.helios.edr.frames import read_frames
from spacetape.formats.helios.edr.layout import FRAME_BITS, FRAME_BYTES, FRAMES, RECORD_BYTES
from spacetape.formats.helios.edr.rates import arrange_lines
from spacetape.formats.helios.edr.records import (
    TELLING_CHARACTERS,
    Headers,
    are_labels,
    find_sections,
    padded,
    read_records,
)
from spacetape.formats.helios.readouts import PRESETS
from spacetape.model.address import address_of, bit_of, record_of
from spacetape.model.columns import sorted_set
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Field
from spacetape.model.tape import Tape
from spacetape.model.times import NO_TIME
from spacetape.tape import sync

_MOST_SAMPLED = 24
_TELLING_BYTE = 8
"""Where a label has its tape type, and a frame its number."""
_TAPE_TYPE = encode_text("TLM ", "ebcdic").view("u4")[0]
_COMMAND_TYPE = encode_text("TLM CMD", "ebcdic")
_FIRST_FRAMES = 3
_REACH = 8  # labels and noise may lie between a record and the next that holds frames
_MOST_LABELS_SEARCHED = 64
_ANY_DATE = {YEAR.name: "1977", options.FIRST_DAY.name: "100"}
"""The inspector needs frames only to follow each other, whatever their date."""
_PADDING = Field("padding", start=0, width=32, meaning="Ones complete the record")
_EMPTY = Field("empty_block", start=0, width=layout.BLOCK_BITS, meaning="Fill, or no event")


def _detect(tape: Tape) -> Detection:
    if not len(tape):
        return Detection(why_not="it has no records")
    spread = np.linspace(0, len(tape) - 1, _MOST_SAMPLED).astype(np.intp)
    sample = sorted_set(np.arange(min(len(tape), 4)), spread)
    heads = [min(length, RECORD_BYTES) for length in tape.length[sample].tolist()]
    positions = tape.position[sample].tolist()
    records = np.concatenate([*map(padded, map(tape.source.read, positions, heads))])
    whole = np.abs(tape.length[sample] - RECORD_BYTES) < FRAME_BYTES
    labels = are_labels(records) & (whole | (tape.length[sample] < layout.COMMAND_RECORD_BYTES))
    if (layout.LABEL["tape_type"].read(records[labels]) == "TLM").any():
        return Detection()
    if not whole.any():
        return Detection(f"it has no Helios label, and no records of {RECORD_BYTES:,} bytes")
    in_step = Headers.of(records[whole]).bit_rates() > 0
    if 2 * in_step.sum() < whole.sum():
        return Detection("it has no Helios label, and its frames do not follow each other in time")
    return Detection()


def _begin_records(heads: Bytes) -> Mask:
    """A label, or frames 0, 1 and 2."""
    begins = heads[:, _TELLING_BYTE:][:, :4].view("u4")[:, 0] == _TAPE_TYPE
    begins[begins] = are_labels(heads[begins])
    numbers = heads[:, _TELLING_BYTE + 1 :: FRAME_BYTES]
    rows = np.flatnonzero((numbers[:, 0] == 0) & (numbers[:, 1] == 1) & (numbers[:, 2] == 2))
    begins[rows] = Headers.of(heads[rows], _FIRST_FRAMES).step_rates.all(axis=1)
    return begins


def _are_in_step(records: Bytes) -> Mask:
    """A record need not begin with frame 0. Only a label within it betrays lost frames."""
    good = are_labels(records) | Headers.of(records, _FIRST_FRAMES).step_rates.all(axis=1)
    headers = Headers.of(records[~good])
    good[~good] = (headers.bit_rates() > 0) | headers.empty.all(axis=1)
    good &= ~_are_command_labels(records)
    words = records.view("u4").reshape(len(records), FRAMES, -1)
    return good & ~(words[:, 1:, _TELLING_BYTE // 4] == _TAPE_TYPE).any(axis=1)


def _are_command_labels(heads: Bytes) -> Mask:
    marked = heads[:, _TELLING_BYTE] == _COMMAND_TYPE[0]
    types = heads[marked, _TELLING_BYTE:][:, : len(_COMMAND_TYPE)]
    marked[marked] = (types == _COMMAND_TYPE).all(axis=1)
    return marked


_TELEMETRY = sync.RecordKind(
    RECORD_BYTES, head=_FIRST_FRAMES * FRAME_BYTES, is_start=_begin_records, is_intact=_are_in_step
)
_COMMAND_LABEL = sync.RecordKind(
    RECORD_BYTES,
    head=FRAME_BYTES,
    is_start=_are_command_labels,
    followed_by=layout.COMMAND_RECORD_BYTES,
)


def _find_records(read: sync.Read, size: int) -> Integers | None:
    return sync.find_records(read, size, [_TELEMETRY, _COMMAND_LABEL])


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    """The record is decoded again with its neighbours, in which its words may begin or end."""
    data = decoded.tape.read(index)
    if are_labels(padded(data))[0]:
        return read_fields([*layout.LABEL, layout.MARKER], data, index, group="Label")
    near = _neighbourhood(decoded, index)
    own, settings = int(near.searchsorted(index)), Settings("", {**decoded.choices, **_ANY_DATE})
    records = read_records(_excerpt(decoded.tape, near))
    if own in records.commands or (sections := find_sections(records, settings)) is None:
        return _describe_commands(data, index)

    headers = Headers.of(padded(data))
    groups = list(_frame_names(headers))
    format = int(sections.format.take(records.index.searchsorted(own), mode="clip"))
    present = np.flatnonzero(~headers.padding[0, : len(data) // FRAME_BYTES])
    values: list[FieldValue] = []
    for fields, chosen in (
        (_frame_fields(decoded, format), present),
        ([_PADDING], np.flatnonzero(headers.padding[0])[:1]),
    ):
        starts = {groups[frame]: FRAME_BITS * frame for frame in chosen.tolist()}
        values += chain(*read_structures(fields, data, index, starts).values())
    if frames := read_frames(sections, settings):
        blocks = read_blocks(frames, records.data, settings)
        for value in _describe_blocks(blocks, own, decoded):
            parts = [(int(address_of(near[record_of(at)], bit_of(at))), n) for at, n in value.parts]
            group = groups[bit_of(parts[0][0]) // FRAME_BITS]
            values.append(replace(value, group=group, parts=tuple(parts)))
    return sorted(values, key=lambda value: value.parts[0][0])


def _neighbourhood(decoded: DecodedTape, index: int) -> NDArray[np.intp]:
    """The records around this one, and the last label before them, which gives their mode."""
    tape, first = decoded.tape, max(index - _REACH, 0)
    untimed = (decoded.record_start[:first] == NO_TIME) & (tape.length[:first] > FRAME_BYTES)
    earlier = np.flatnonzero(untimed)[-_MOST_LABELS_SEARCHED:]
    labels = earlier[are_labels(tape.gather(tape.position[earlier], TELLING_CHARACTERS))]
    return np.append(labels[-1:], np.arange(first, min(index + _REACH + 1, len(tape))))


def _excerpt(tape: Tape, indices: NDArray[np.intp]) -> Tape:
    columns = {n: getattr(tape, n)[indices] for n in ("position", "length", "offset", "damage")}
    file = np.unique(tape.file[indices], return_inverse=True)[1].astype(np.int32) + 1
    return replace(tape, file=file, **columns)


def _describe_commands(data: bytes, index: int) -> list[FieldValue]:
    size = layout.COMMAND.size()
    starts = {
        f"Command {number}": 8 * byte
        for number, byte in enumerate(range(0, min(len(data), RECORD_BYTES), size), 1)
        if data[byte : byte + size].strip(b"\xff")
    }
    return [*chain(*read_structures(layout.COMMAND, data, index, starts).values())]


def _frame_names(frames: Headers) -> Iterator[str]:
    states = {"padding": frames.padding, "missing": frames.missing, "garbled": frames.garbled}
    for frame in range(FRAMES):
        state = "".join(f" ({name})" for name, marked in states.items() if marked[0, frame])
        yield f"Frame {frame + 1}{state}"


def _frame_fields(decoded: DecodedTape, format: int) -> Iterator[Field]:
    yield from (*layout.HEADER, layout.DAY)
    full_scale = decoded.choices.get(options.FULL_SCALE.name)
    for field in layout.ENGINEERING:
        moved = replace(field, start=8 * layout.engineering_byte(format) + field.starts)
        yield layout.calibrated(moved, float(full_scale)) if full_scale else moved


def _describe_blocks(blocks: Blocks, record: int, decoded: DecodedTape) -> Iterable[FieldValue]:
    """The fields that begin in this record."""
    locate, values = locator(blocks.frames), []
    ends = record_of(locate(blocks.place[:, None], np.array([0, layout.BLOCK_BITS - 1])))
    for fields, chosen in _block_layouts(blocks, decoded):
        rows = np.flatnonzero(chosen & (ends == record).any(axis=1))
        values += _read(fields, blocks.data, rows, lambda row, bit: locate(blocks.place[row], bit))
    # A word that is spread over three lines takes the place of the spare bits of the last.
    lines = arrange_lines(blocks.take(blocks.kinds(decoded.spacecraft)[0]))
    for name in layout.SPARE_LINES:
        field = layout.READOUT[name]
        values += _read([field], lines.data, np.flatnonzero(lines.have(field)), lines.locator())
    return {v.parts[0][0]: v for v in values if record_of(v.parts[0][0]) == record}.values()


def _block_layouts(blocks: Blocks, decoded: DecodedTape) -> Iterator[tuple[Iterable[Field], Mask]]:
    """Each set of fields, and the blocks that have it."""
    is_rate, _, is_burst = blocks.kinds(decoded.spacecraft)
    is_empty = blocks.is_fill | ~blocks.data.any(axis=0)
    yield [_EMPTY], is_empty
    for line, fields in enumerate(layout.RATE_BLOCKS):
        yield fields, is_rate & (blocks.line == line)
    order = decoded.choices.get(options.SECTOR_BITS.name)
    yield [layout.in_order(f, order) for f in layout.EVENT], ~(is_rate | is_burst | is_empty)
    ordered = partial(layout.in_order, order=decoded.choices.get(options.BURST_BITS.name))
    in_memory = blocks.read(layout.BURST_KIND) == 1
    yield map(ordered, layout.BURST_MEMORY), is_burst & in_memory
    kind = blocks.read(ordered(layout.BURST_HOUSEKEEPING["type"]))
    for number, own in enumerate(layout.BURST_HOUSEKEEPING_TYPES):
        chosen = is_burst & ~in_memory & (kind == number)
        yield [*own, *map(ordered, layout.BURST_HOUSEKEEPING)], chosen


def _read(fields: Iterable[Field], data: Bytes, rows: NDArray, locate: Locate) -> list[FieldValue]:
    """From these columns of `data`, each of which is a block or a readout."""
    size = 8 * len(data)
    starts = {str(number): size * number for number in range(len(rows))}
    found = read_structures(
        fields, data.T[rows].tobytes(), lambda bit: locate(rows[bit // size], bit % size), starts
    )
    return [*chain(*found.values())]


FORMAT = Format(
    id="helios-edr",
    title="Helios E7 experiment data record",
    instrument="E7",
    detect=_detect,
    decode=decode,
    describe=_describe,
    find_records=_find_records,
    options=(
        *options.READOUT_OPTIONS,
        options.SPACECRAFT,
        options.FIRST_DAY,
        options.MODE_FROM,
        options.FIRST_HALF,
        options.STATUS_WORD,
        options.SECTOR_BITS,
        options.BURST_BITS,
        options.FULL_SCALE,
        options.COMMAND_TIME,
    ),
    presets={**PRESETS, "Housekeeping": [["*_temperature"], ["supply_*"], ["spin_period"]]},
)
