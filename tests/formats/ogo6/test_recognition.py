"""Flat files, damage and other people's data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spacetape
from spacetape.formats.ogo6 import FORMATS
from spacetape.pipeline.decoding import decode_tape
from spacetape.pipeline.request import Request
from spacetape.tape.sources import tape_from_records
from tests.formats.ogo6 import packing
from tests.formats.ogo6.packing import DAY, START, samples
from tests.support import open_records

FORMAT = {format.id: format for format in FORMATS}


def _telemetry(write):
    tape = packing.sequences(7)
    for number, sequence in enumerate(tape):
        sequence[number % 2].event = (8, 20 + number, 2, 3)
    for frame in tape[1][120:] + tape[2][:3]:
        frame.fill = True
    return write(tape) + write(packing.sequences(3), start=START + 600_000)


TAPES = {name: _telemetry(write) for name, write in packing.WRITERS.items()}
TAPES["ogo6-orbit"] = packing.orbit_file([[DAY, START + 60_000 * n, n] for n in range(24)])


def split(name, data):
    return FORMAT[name].find_records(lambda at, size: data[at : at + size], len(data))


def measured(archive, keep=lambda record: True):
    if archive.format != "ogo6-orbit":
        return samples(archive, keep)
    table = archive.tables["orbit"]
    rows = zip(table.rows.read("address"), table["time"], table["item_3"], strict=True)
    return {(time, value) for address, time, value in rows if keep(address >> 24)}


CLEAN = {name: open_records([records]) for name, records in TAPES.items()}


@pytest.mark.parametrize(
    ("name", "form"),
    [
        *((name, bytes) for name in TAPES),
        ("ogo6-experiment", packing.packed),
        ("ogo6-experiment", packing.with_parity),
        ("ogo6-experiment", lambda record: record[:3128]),
        ("ogo6-orbit", packing.packed),
    ],
)
def test_a_flat_file_is_cut_into_its_records(name, form):
    records = list(map(form, TAPES[name]))
    assert split(name, b"".join(records)).tolist() == list(map(len, records))


@pytest.mark.parametrize("container", ["simh", "flat"])
@pytest.mark.parametrize("name", TAPES)
@settings(max_examples=15)
@given(
    index=st.integers(4, 6),
    place=st.floats(0.01, 0.98),
    cut=st.sampled_from([0, 1, 3, 10, 300]),
    splice=st.binary(max_size=40),
    flip=st.integers(0, 255),
)
def test_damage_costs_only_its_record(name, container, index, place, cut, splice, flip):
    record = bytearray(TAPES[name][index])
    at = int(place * len(record))
    record[at] ^= flip
    record[at + 1 : at + 1 + cut] = splice
    records = [*TAPES[name][:index], bytes(record), *TAPES[name][index + 1 :]]
    files = [[b"".join(records)] if container == "flat" else records]
    archive = decode_tape(tape_from_records(files, "damaged", container), Request(format=name))
    lost = len(measured(CLEAN[name], lambda other: other != index) - measured(archive))
    assert lost == 0
    assert FORMAT[name].detect(archive.tapes[0].tape)


@pytest.mark.parametrize("size", [1, 520, 1500, 3132, 12_852])
def test_other_data_is_refused_and_survives_being_forced(size):
    noise = np.random.default_rng(size).integers(0, 256, (6, size), np.uint8)
    for rows in (noise, noise & 63, noise * 0, noise | 255, noise * 0 + 64):
        records = list(map(bytes, rows))
        for format in FORMATS:
            assert not format.detect(tape_from_records([records], "other"))
            assert split(format.id, b"".join(records)) is None
            archive = open_records([records], format=format.id)
            assert not archive.series
            format.describe(archive.tapes[0], 0)


def test_the_formats_refuse_each_other():
    for name, records in TAPES.items():
        tape = tape_from_records([records], name)
        assert [format.id for format in FORMATS if not format.detect(tape).why_not] == [name]
        assert [other for other in TAPES if split(other, b"".join(records)) is not None] == [name]


def test_the_corpus_is_refused(corpus):
    for path in corpus.iterdir():
        assert spacetape.open(path).format not in FORMAT
