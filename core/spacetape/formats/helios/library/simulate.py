"""Simulated RATES and PHA tapes."""

import struct
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.format import SIMULATED_MARKER
from spacetape.decoding.simulation import Files, Plan
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.library import layout
from spacetape.formats.helios.library.layout import EVENT, HEADER, PAGES, READOUTS, SUBCOM
from spacetape.formats.helios.simulate import (
    MODE_OPTIONS,
    SPIN_PERIOD_S,
    Scene,
    checked,
    choice,
    write_label,
)
from spacetape.formats.helios.words import CODE
from spacetape.model.progress import checkpoint
from spacetape.model.times import DAY_MS, to_millis
from spacetape.tape.descriptors import DESCRIPTOR_BYTES
from spacetape.tape.labels import LABEL_BYTES, label_layout

_OPTIONS = (*MODE_OPTIONS, options.DAY_ONE, options.RATE_WORDS)
_BATCH_BLOCKS = 512
_MONITOR = 100

Integers = NDArray[np.int64]
PageWriter = Callable[[Plan, Scene, Integers], Bytes]


def simulate_rates(plan: Plan) -> Files:
    plan = checked(plan, *_OPTIONS, options.XRAY_STRIPS)
    return _tape(plan, Scene(plan), "HELRAT", 4, _rates_pages)


def simulate_pha(plan: Plan) -> Files:
    plan = checked(plan, *_OPTIONS, options.AMPLITUDES)
    return _tape(plan, Scene(plan, usual_rate=1024), "HELPHA", 2, _pha_pages)


def _tape(plan: Plan, scene: Scene, name: str, per_block: int, write_pages: PageWriter) -> Files:
    scene.begin(plan.records * per_block * PAGES * READOUTS * scene.readout_ms)
    blocks: list[bytes] = []
    for first in range(0, plan.records, _BATCH_BLOCKS):
        checkpoint("Simulating", first, plan.records)
        stop = min(first + _BATCH_BLOCKS, plan.records)
        record = np.arange(per_block * first, per_block * stop)
        readout = np.arange(PAGES * READOUTS * record[0], PAGES * READOUTS * (record[-1] + 1))
        pages = write_pages(plan, scene, readout)
        subcom = np.tile(_subcom(), layout.subcom_sets(scene.format))
        pages[:, : subcom.size] = subcom
        records = np.hstack([_headers(plan, scene, record), pages.reshape(len(record), -1)])
        blocks += map(bytes, _described(_described(records).reshape(stop - first, -1)))
    size = len(blocks[0]) if blocks else 0
    layout_values = {
        "record_format": "V",
        "block_size": size,
        "record_length": max(size - DESCRIPTOR_BYTES, 0) // per_block,
        "block_attribute": "B",
    }
    header, trailer = (
        [
            _label(f"{kind}1", {"name": name, "block_count": count}),
            _label(f"{kind}2", layout_values),
        ]
        for kind, count in (("HDR", 0), ("EOF", len(blocks) % 1_000_000))
    )
    volume = _label("VOL1", {"volume": "000001", "owner": SIMULATED_MARKER})
    return [[volume, *header], blocks, trailer]


def _label(identifier: str, values: dict[str, object]) -> bytes:
    fields = label_layout(identifier, "ebcdic")
    return write_label(
        fields, "ebcdic", LABEL_BYTES, {"identifier": identifier, **values}
    ).tobytes()


def _described(rows: Bytes) -> Bytes:
    """Each row after a descriptor that gives its length."""
    descriptor = np.frombuffer(struct.pack(">HH", rows.shape[1] + DESCRIPTOR_BYTES, 0), np.uint8)
    return np.hstack([np.broadcast_to(descriptor, (len(rows), DESCRIPTOR_BYTES)), rows])


def _headers(plan: Plan, scene: Scene, record: Integers) -> Bytes:
    length = PAGES * READOUTS * scene.readout_ms
    day_one = to_millis(choice(plan, options.DAY_ONE, "1972-01-01"))
    day, millisecond = np.divmod(scene.start - day_one + record * length, DAY_MS)
    later, next_millisecond = np.divmod(millisecond + length, DAY_MS)
    return HEADER.build(
        len(record),
        millisecond=millisecond,
        next_millisecond=next_millisecond,
        day=day + 1,
        next_day=day + 1 + later,
        clock=record * length * 32 // 1000,
        file_number=1,
        ratio=scene.ratio,
        bit_rate=scene.bit_rate,
        format=scene.format,
        data_quality=layout.GOOD_QUALITY,
    )


def _subcom() -> Bytes:
    values = {field.name: _MONITOR for field in SUBCOM if field.type.name == "signed"}
    values |= {"spin_rate": round(60 / SPIN_PERIOD_S), "power_status": 1, "sector_synchronizer": 1}
    return SUBCOM.build(1, **values)[0]


def _words(plan: Plan, counts: Integers) -> NDArray:
    words = CODE.encode(counts)
    compressed = choice(plan, options.RATE_WORDS, "counts") == "compressed"
    return words if compressed else CODE.counts.astype(np.int32)[words]


def _rates_pages(plan: Plan, scene: Scene, readout: Integers) -> Bytes:
    counts = scene.counts(readout)
    sets = np.column_stack([counts[name] for name in dict.fromkeys(layout.SET_COUNTERS)])
    count = len(readout) // READOUTS
    return layout.rates_page(scene.format, scene.ratio).build(
        count,
        xray_execute_register=layout.NARROW_STRIPS * scene.narrow_strips,
        sequence_id=np.repeat(readout % modes.SEQUENCE_IDS, 2).reshape(count, -1),
        rates=_words(plan, sets).reshape(count, READOUTS, -1),
    )


def _pha_pages(plan: Plan, scene: Scene, readout: Integers) -> Bytes:
    counts = {name: values.reshape(-1, READOUTS) for name, values in scene.counts(readout).items()}
    rates = [counts[name][:, place] for name, _, place in layout.PHA_RATES]
    rates.append(counts["R6"][:, 1] + counts["R7"].sum(axis=1) + counts["R8"].sum(axis=1))
    count = len(readout) // READOUTS
    fields = layout.pha_page(scene.format, scene.ratio)
    pages = fields.build(count, rates=_words(plan, np.column_stack(rates).clip(max=1 << 23)))

    total = count * layout.events_per_page(scene.ratio)
    tags, is_het = scene.random.integers(0, 32, total, np.uint8), np.arange(total) % 2 == 0
    raw = choice(plan, options.AMPLITUDES, "corrected") == "raw"
    first, second, third = scene.amplitudes(total) - raw
    events = EVENT.build(
        total,
        is_het=is_het,
        type=tags >> 3 & np.where(is_het, 3, 1),
        amplitude_1=first,
        amplitude_2=second,
        amplitude_3=third,
        sector=tags & 7,
    )
    pages[:, layout.first_event_byte(scene.format) :] = events.reshape(count, -1)
    return pages
