"""Never misread: each format accepts its own tapes alone, whatever the order of the registry."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

import spacetape
from spacetape.decoding.simulation import Plan
from spacetape.formats.registry import FORMATS
from spacetape.formats.simulators import SIMULATORS
from spacetape.pipeline.batch import convert
from spacetape.quality.verdict import group_assumptions
from spacetape.tape.containers.length_prefixed import walk
from spacetape.tape.flat import cut_records
from spacetape.tape.sources import tape_from_records
from spacetape.tape.writing import image_chunks
from tests.support import kinds, open_records

FORMAT_5 = {"telemetry-format": "5", "bit-rate": "4096"}


def accepted_by(files):
    """With the records' lengths, and without."""
    framed = tape_from_records(files, "framed", "simh")
    flat = tape_from_records([[b"".join(record for file in files for record in file)]], "flat")
    cut = {name: cut_records(flat, format.find_records) for name, format in FORMATS.items()}
    return (
        [name for name, format in FORMATS.items() if format.detect(framed).why_not is None],
        [name for name, tape in cut.items() if tape and FORMATS[name].detect(tape).why_not is None],
    )


@pytest.mark.parametrize(
    ("format", "mode"), [*((f, {}) for f in FORMATS), ("helios-edr", FORMAT_5)]
)
def test_a_tape_fits_its_own_format_alone(format, mode):
    assert accepted_by(SIMULATORS[format](Plan(30, options=mode))) == ([format], [format])


@pytest.mark.parametrize("size", [360, 520, 3132, 3192, 3744, 9594, 12852])
def test_other_data_fits_none(size):
    random = np.random.default_rng(size)
    shape = (20, size)
    for records in (
        np.zeros(shape, np.uint8),
        random.integers(0, 64, shape, np.uint8),
        random.integers(0, 256, shape, np.uint8),
        random.choice(np.frombuffer(" 0123456789.".encode("cp037"), np.uint8), shape),
    ):
        assert accepted_by([list(map(bytes, records))]) == ([], [])


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("records", [3, 250], ids=["short", "longer than a sample"])
def test_the_container_is_told_from_the_telemetry_in_it(tmp_path, format, records):
    files = SIMULATORS[format](Plan(records))
    for container in ("flat", "nssdc", "tpc", "simh", "aws"):
        (tmp_path / "image").write_bytes(b"".join(image_chunks(files, container)))
        archive = spacetape.open(tmp_path / "image")
        assert (archive.tapes[0].tape.container, archive.format) == (container, format)
        assert "error" not in {finding.severity for finding in archive.findings}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("place", [1, -1], ids=["early", "last"])
def test_noise_and_short_records_are_errors_in_every_format(format, place):
    files = SIMULATORS[format](Plan(12))
    longest = max(files, key=lambda file: sum(map(len, file)))
    for damaged in (b"\0\0\0", b"\xff\x17\x01", longest[place][:-5]):
        longest[place] = damaged
        assert "record-length" in kinds(open_records(files, format=format))


@pytest.fixture
def decoded_sizes(monkeypatch):
    """The container and size of each tape that the decoder of imp-eis is given."""
    calls, format = [], FORMATS["imp-eis"]

    def decode(tape, settings):
        calls.append((tape.container, int(tape.length.sum())))
        return format.decode(tape, settings)

    monkeypatch.setitem(FORMATS, format.id, replace(format, decode=decode))
    return calls


@pytest.mark.parametrize("lost", [0, 3])
@pytest.mark.parametrize("container", ["flat", "nssdc", "simh"])
def test_a_file_is_decoded_once(tmp_path, decoded_sizes, container, lost):
    files = SIMULATORS["imp-eis"](Plan(250))
    data = b"".join(image_chunks(files, container))
    (tmp_path / "image").write_bytes(data[:1000] + data[1000 + lost :])
    spacetape.open(tmp_path / "image")
    assert decoded_sizes == [(container, sum(map(len, chain(*files))) - lost)]


def test_sound_records_of_varied_lengths_need_no_search(tmp_path, monkeypatch):
    (blocks,) = SIMULATORS["ogo6-abstract"](Plan(100))
    assert len(set(map(len, blocks))) > 20
    (tmp_path / "image").write_bytes(b"".join(image_chunks([blocks], "nssdc")))
    monkeypatch.delattr(walk, "best_parse_path")
    tape = spacetape.open(tmp_path / "image").tapes[0].tape
    assert (tape.container, tape.length.tolist()) == ("nssdc", list(map(len, blocks)))


def test_the_parts_of_notes_and_assumptions_survive_conversion(tmp_path):
    (tmp_path / "in").mkdir()
    for name, files in (("eis", SIMULATORS["imp-eis"](Plan(3))), ("x. Tried: y", [[b"x" * 90]])):
        (tmp_path / "in" / name).write_bytes(b"".join(image_chunks(files)))
    convert(tmp_path / "in", tmp_path / "all.h5")
    found = []
    for source in ("in", "all.h5"):
        eis, other = spacetape.open_all(tmp_path / source)
        problem = "x. Tried: y is in no known format, so it is open as records."
        assert other.tapes[0].unrecognised.problem == problem
        found.append({k: v[0].evidence for k, v in group_assumptions(eis.findings).items()})
    assert found[0] == found[1]
    assert any(": taken as " in choice for choice in found[0])
    assert not any("Override" in choice for choice in found[0])
