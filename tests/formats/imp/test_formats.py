"""Recognition, the inspector and the presets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spacetape
from spacetape.formats.imp import FORMATS
from spacetape.model.address import bit_of, record_of
from spacetape.pipeline.decoding import format_of
from spacetape.tape.sources import tape_from_records
from tests.formats.imp import packing
from tests.formats.imp.checks import open_flat
from tests.support import open_records

SIZES = (520, 2394, 3192, 4797, 9594, 12_792, 12_852)
COPIES = {
    "eis": lambda: packing.eis_file(range(8), {1: {"fill": range(4)}}),
    "eis packed": lambda: list(map(packing.packed, packing.eis_file(range(8), note5_first=False))),
    "cpme": lambda: packing.cpme_file(range(16), reverse=True),
    "cpme characters": lambda: list(map(packing.unpacked, packing.cpme_file(range(16)))),
}


def readings(archive):
    decoded = archive.tapes[0]
    describe = format_of(decoded).describe
    return [reading for index in range(len(decoded.tape)) for reading in describe(decoded, index)]


def rejected(records):
    tape, data = tape_from_records([records], "other", "simh"), b"".join(records)
    flat_format = open_flat(data).format or ""
    return all(format.detect(tape).why_not for format in FORMATS) and not flat_format.startswith(
        "imp"
    )


@pytest.mark.parametrize("size", SIZES)
def test_other_data_is_never_taken_for_imp(size):
    rng = np.random.default_rng(size)
    for values in (
        np.zeros((8, size)),
        np.full((8, size), 255),
        np.ones((8, size)),
        rng.integers(0, 256, (8, size)),
        rng.integers(0, 64, (8, size)),
        rng.integers(1, 11, (8, size)),
        rng.integers(0, 2, (8, size)),
        rng.integers(0, 64, (8, size)) * (rng.random((8, size)) < 0.05),
    ):
        assert rejected([row.tobytes() for row in values.astype(np.uint8)])


def test_later_products_with_like_pages_are_not_taken_for_cpme():
    pages = [packing.cpme_page(page) for page in range(96)]
    assert rejected(pages)
    assert rejected([block.ljust(12_852, b"\0") for block in packing.chunked(pages, 24)])


def test_the_tape_of_another_satellite_is_not_taken_for_eis():
    assert rejected([packing.eis_header(satellite="307810"), *packing.eis_file()[1:]])


def test_nothing_in_the_corpus_is_taken_for_imp(corpus):
    for path in corpus.iterdir():
        assert rejected([path.read_bytes()]), path.name
        if path.suffix in (".tap", ".aws", ".het"):
            assert not (spacetape.open(path).format or "").startswith("imp"), path.name


@settings(max_examples=15)
@given(
    st.sampled_from([format.id for format in FORMATS]),
    st.lists(st.tuples(st.binary(min_size=1, max_size=16), st.sampled_from((1, 100, *SIZES)))),
)
def test_a_format_forced_on_anything_does_not_fail(format, patterns):
    records = [(pattern * size)[:size] for pattern, size in patterns[:3]] or [b"\0"]
    archive = open_records([records], format=format)
    assert archive.format == format
    assert isinstance(format_of(archive.tapes[0]).describe(archive.tapes[0], 0), list)


@pytest.mark.parametrize("copy", COPIES)
def test_every_value_leads_to_a_reading_with_that_value(copy):
    archive = open_records([COPIES[copy]()])
    value_at = {reading.parts[0][0]: reading.value for reading in readings(archive)}
    for series in archive.series.values():
        address = series.rows.read("address")
        if series.channel.sectors:
            address = address[:, None] + series.rows.read("sector_offset")
        assert np.vectorize(value_at.get)(address).tolist() == series.counts.tolist(), series.name
    for table in archive.tables.values():
        for name in set(table.headings) - {"highest_R"} if table.name != "housekeeping" else ():
            address = table.rows.read("address") + table.headings[name].bit
            assert [value_at[one] for one in address.tolist()] == table[name].tolist(), name
    for name in archive.column_names:
        assert set(archive.channel(name).rows.read("address").tolist()) <= value_at.keys(), name


@pytest.mark.parametrize("copy", COPIES)
def test_a_reading_names_the_bits_that_hold_its_word_and_no_bit_is_named_twice(copy):
    records = COPIES[copy]()
    archive = open_records([records])
    size, used = archive.tapes[0].character_bits, []
    streams = ["".join(f"{byte:08b}"[-size:] for byte in record) for record in records]
    for reading in readings(archive):
        bits = (streams[record_of(at)][bit_of(at) : bit_of(at) + n] for at, n in reading.parts)
        assert int("".join(bits), 2) == reading.raw, reading
        used += [at + bit for at, n in reading.parts for bit in range(n)]
    assert len(used) == len(set(used))


def test_labels_are_described():
    header = {r.name: r.value for r in readings(open_records([COPIES["eis"]()]))[:20]}
    expected = {
        "satellite": 207310,
        "year": 4,
        "month": 6,
        "day": 7,
        "experimenter": 21,
        "orbit": 37,
    }
    assert expected.items() <= header.items()
    label = {r.name: r.value for r in readings(open_records([COPIES["cpme"]()]))[:18]}
    assert {"satellite": "7207301 ", "date": "40607   ", "bit rate": 1}.items() <= label.items()


@pytest.mark.parametrize("copy", ["eis", "cpme"])
def test_presets_name_channels_that_exist_and_the_first_has_sectors(copy):
    archive = open_records([COPIES[copy]()])
    presets = list(format_of(archive.tapes[0]).presets.values())
    assert all(archive.match(panel) for preset in presets for panel in preset)
    assert archive.series[presets[0][0][0]].channel.sectors == 8
