"""Never misread: each format accepts its own tapes alone, whatever the order of the registry."""

import numpy as np
import pytest

import spacetape
from spacetape.decoding.simulation import Plan
from spacetape.formats.registry import FORMATS
from spacetape.formats.simulators import SIMULATORS
from spacetape.tape.flat import cut_records
from spacetape.tape.memory import tape_from_records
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
