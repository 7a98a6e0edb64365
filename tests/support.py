"""What many tests share: paths, and a toy format that is simple enough to check by eye."""

import struct
from pathlib import Path

import numpy as np

from spacetape.decoding.fields import read_fields
from spacetape.decoding.format import Decoded, Detection, Format
from spacetape.decoding.placing import place_frames
from spacetape.decoding.records import FixedRecords
from spacetape.decoding.series import SeriesBuilder
from spacetape.decoding.timestamps import Calendar, Stamps
from spacetape.model.channel import Channel
from spacetape.model.field_types import SIGNED
from spacetape.model.layout import Field, Layout
from spacetape.model.table import Heading
from spacetape.model.times import DAY_MS, to_millis
from spacetape.pipeline.decoding import decode_tape
from spacetape.pipeline.opening import join_by_instrument
from spacetape.pipeline.request import Request
from spacetape.tape.sources import tape_from_records

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
REAL_SAMPLE = ROOT / "resources/spacetape_resources/samples/helios2-edr-real.tap"

EPOCH = to_millis("1977-11-22")
PAGE_MS = 10_000

TOY_LAYOUT = Layout(
    "toy page",
    256,
    [
        Field("time", start=0, width=64, type=SIGNED, unit="ms"),
        Field("quality", start=64, width=16),
        Field("P", start=80, width=32, unit="counts"),
        Field("S", start=112 + 16 * np.arange(8), width=16, unit="counts"),
        Field("volts", start=240, width=16, unit="V"),
    ],
)


def page(number, counts=100, *, quality=0, sectors=(5,) * 8, volts=28):
    """A toy record that covers the ten seconds from `EPOCH + number * PAGE_MS`."""
    return struct.pack(">qHI8HH", EPOCH + round(number * PAGE_MS), quality, counts, *sectors, volts)


def _decode_toy(tape, settings):
    records = FixedRecords.of(tape, TOY_LAYOUT.bits)
    values = records.values(TOY_LAYOUT)
    day, millisecond = np.divmod(values["time"], DAY_MS)
    stamps = Stamps(records.address, epoch=0, day=day, millisecond=millisecond)
    calendar = Calendar.of(stamps, settings, (to_millis("1960-01-01"), to_millis("1990-01-01")))
    frames = place_frames(tape, stamps, PAGE_MS, calendar)
    build = SeriesBuilder(frames)
    channels = [
        Channel("P", "protons", species="protons", passband=(1.0, 2.0)),
        Channel("S", sectors=8, directions=tuple(range(0, 360, 45))),
    ]
    series = [
        build.series(
            channel,
            counts=values[channel.name],
            bits=TOY_LAYOUT[channel.name].first_bits,
            quality=values["quality"],
        )
        for channel in channels
    ]
    volts = {"volts": (Heading("Bus voltage", "V", bit=240), values["volts"])}
    return Decoded(
        frames.times, "Toy", series, [build.table("housekeeping", volts)], frames.findings
    )


TOY = Format(
    id="toy",
    title="Toy pages",
    detect=lambda tape: Detection(),
    decode=_decode_toy,
    describe=lambda decoded, index: read_fields(TOY_LAYOUT, decoded.tape.read(index), index),
    find_records=lambda read, size: None,
)


class _ToyRequest(Request):
    def forced_format(self):
        return TOY


def toy_part(files, name="toy.tap", merge="best"):
    return decode_tape(tape_from_records(files, name, "simh"), _ToyRequest(merge=merge))


def toy_archive(*tapes, merge="best"):
    """Each tape is a list of files, and each file a list of `page`s."""
    parts = [toy_part(files, f"toy{n}.tap", merge) for n, files in enumerate(tapes, 1)]
    return join_by_instrument(parts)[0]


def open_records(files, name="test.tap", **arguments):
    """Decode records in memory as `spacetape.open` would decode their image."""
    tape = tape_from_records(files, name, "simh")
    return join_by_instrument([decode_tape(tape, Request(**arguments))])[0]


def kinds(archive):
    return [finding.kind for finding in archive.findings]
