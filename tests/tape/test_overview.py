"""What a tape is said to be."""

import re
import shutil
import struct
import subprocess

import pytest

import spacetape
from spacetape.io.hdf5 import write_hdf5
from spacetape.tape import overview_of, tape_from_records
from tests.tape.images import read_all, read_bytes, records


@pytest.mark.skipif(not shutil.which("hetmap"), reason="Hercules is not installed")
@pytest.mark.parametrize("name", ["xmi-labelled.aws", "xmi-labelled.het"])
def test_a_real_tape_is_what_hetmap_says(corpus, name):
    command = ["hetmap", "-d", corpus / name]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = overview_of(*read_all(corpus / name))
    ours = {
        "vol": [found.volume],
        "owner": [found.owner],
        "dsn": [data.name for data in found.data_sets],
        "file#": [data.file for data in found.data_sets],
        "recfm": [data.record_format for data in found.data_sets],
        "lrecl": [data.record_length for data in found.data_sets],
        "blksize": [data.block_size for data in found.data_sets],
        "blocks": [data.blocks for data in found.data_sets],
    }
    for key, values in ours.items():
        assert list(map(str, values)) == re.findall(rf"{key}=(\S+)", said), key


def test_a_converted_tape_is_the_same_tape(reference, tmp_path):
    archive = spacetape.open(reference / "helios-rates.aws")
    write_hdf5(tmp_path / "t.h5", [archive])
    for opened in (archive, spacetape.open(tmp_path / "t.h5")):
        assert str(overview_of(opened.tapes[0].tape)) == (
            "IBM labels, volume E04088, 1 data set.\nHELRAT, in file 2: RECFM VB, LRECL 2104, "
            "BLKSIZE 8420, 2 blocks of 1,932 to 7,716 bytes, binary."
        )


@pytest.mark.parametrize(
    ("block", "said"),
    [
        ("DAY 12  0.5".encode("cp037"), "2 blocks of 11 bytes, EBCDIC text"),
        (b"Day 12  0.5", "2 blocks of 11 bytes, ASCII text"),
        (b"0009Day 1", "RECFM D, 2 blocks of 9 bytes, ASCII text"),
        (struct.pack(">4H", 10, 0, 6, 0) + b"\xff\xfe", "RECFM VB, 2 blocks of 10 bytes, binary"),
        (records(1)[0], "2 blocks of 301 bytes, seven-track binary"),
    ],
)
def test_without_labels_the_blocks_speak(block, said):
    assert str(overview_of(tape_from_records([[block] * 2], "t", "simh"))) == f"No labels: {said}."


def test_the_pieces_of_a_flat_file_are_no_blocks(tmp_path):
    assert overview_of(read_bytes(tmp_path, b"Some text. " * 999)).unlabelled.blocks == 0
