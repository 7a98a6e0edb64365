"""Every field of every logical record in a block."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spacetape.decoding.fields import FieldValue
from spacetape.formats.ogo6.abstract import word10
from spacetape.formats.ogo6.abstract.blocks import scan_blocks
from spacetape.formats.ogo6.abstract.layout import REPAIR, Kind, layouts_for
from spacetape.formats.ogo6.inspector import (
    Structure,
    explain_event,
    explain_rates,
    listed,
    read_structures,
)
from spacetape.formats.ogo6.options import SHIFT_MASKS, answer, parse_masks
from spacetape.model.address import bit_of
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Layout
from spacetape.model.tape import Tape


def describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    tape, layouts = decoded.tape, layouts_for(decoded.choices)
    scan, data = scan_blocks(tape, range(index, index + 1)), tape.read(index)
    found = {k: read_structures(layouts[k], data, index, bit_of(scan.address[k])) for k in Kind}

    def column(name: str) -> np.ndarray:
        return np.array([frame[name].raw for frame in found[Kind.A]], np.int64)

    sequence = np.searchsorted(scan.address[Kind.C], scan.address[Kind.A])
    overflow = {word: column(f"overflow{word}") for word in (113, 114)}
    explain_rates(found[Kind.A], sequence, column("number"), overflow)
    _explain_events(found[Kind.B], tape, index, layouts[Kind.B], decoded.choices)

    groups = []
    for kind in Kind:
        for count, record in enumerate(found[kind], 1):
            title = f"{kind.name} record {count}"
            title += f", frame {record['number'].raw}" if kind == Kind.A else ""
            groups.append((record["type"].parts, listed(record, title)))
    return [reading for _, group in sorted(groups, key=lambda g: g[0]) for reading in group]


def _explain_events(
    events: list[Structure], tape: Tape, index: int, layout: Layout, choices: Mapping[str, str]
) -> None:
    stored = words = [event["word10"].raw for event in events]
    if events and answer(choices, REPAIR) == "yes":
        words = _repaired(tape, index, len(events), layout, choices)
    for event, word, before in zip(events, words, stored, strict=True):
        explain_event(event, word, overflow=bool(event["overflow10"].raw))
        if word != before:
            meaning = f"{event['word10'].meaning}. Repaired"
            event["word10"] = replace(event["word10"], meaning=meaning)


def _repaired(
    tape: Tape, index: int, count: int, layout: Layout, choices: Mapping[str, str]
) -> list[int]:
    """Word 10 of the block's `count` B records. The first depends on an earlier block."""
    reach = 1
    while True:
        scan = scan_blocks(tape, range(max(index - reach, 0), index + 1))
        if len(scan.address[Kind.B]) > count or reach >= index:
            break
        reach *= 8
    raw = scan.extract(Kind.B, layout, ["event_code", "word10"])
    codes = parse_masks(answer(choices, SHIFT_MASKS))
    return word10.repair(raw["event_code"], raw["word10"], codes)[0][-count:].tolist()
