"""Blocks of small 32-bit counts, whose equal words pair up like the lengths of other containers."""

import random
import struct

import pytest

import spacetape
from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.pipeline import decoding


def block_of_counts(seed):
    chance = random.Random(seed)
    counts = [chance.choice([0, 1, 2, 5, 13, chance.randrange(250_000)]) for _ in range(1924)]
    return struct.pack(">4H1924i", 7704, 0, 7700, 0, *counts)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize(("container", "word"), [("tpc", "<H"), ("nssdc", ">H")])
def test_small_counts_do_not_pass_for_framing(tmp_path, container, word, count):
    blocks = [block_of_counts(seed) for seed in range(count)]
    marks = bytes(4 * (container == "tpc"))
    path = tmp_path / "counts.dat"
    path.write_bytes(b"".join(struct.pack(word, len(block)) + block for block in blocks) + marks)
    tape = spacetape.open(path).tapes[0].tape
    assert (tape.container, tape.length.tolist()) == (container, [7704] * count)


def test_a_framed_file_with_a_damaged_first_block_is_not_searched_to_its_end(tmp_path, monkeypatch):
    (records,) = SIMULATORS["ogo6-experiment"](Plan(records=200))
    blocks = [struct.pack(">H", len(record)) + record for record in records]
    blocks[0] = blocks[0][:100] + blocks[0][137:]
    (path := tmp_path / "tape.dat").write_bytes(b"".join(blocks))
    searched, cut = [], decoding.cut_records
    monkeypatch.setattr(
        decoding,
        "cut_records",
        lambda tape, split: searched.append(tape.length.sum()) or cut(tape, split),
    )
    archive = spacetape.open(path)
    assert (archive.format, archive.tapes[0].tape.container) == ("ogo6-experiment", "nssdc")
    assert max(searched) < path.stat().st_size / 2
