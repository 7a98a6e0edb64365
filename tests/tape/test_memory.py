from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from spacetape.model.chunks import CHUNK_BYTES
from spacetape.tape.sources import tape_from_records
from tests.tape.images import files_of


def test_empty_files_are_not_counted():
    tape = tape_from_records([[b"a"], [], [b"b", b"c"]], "t")
    assert (files_of(tape), tape.offset.tolist()) == ([[b"a"], [b"b", b"c"]], [0, 1, 2])
    assert tape.sha256.startswith("ba7816bf8f01cfea")  # FIPS 180's example for "abc"


def test_gathering_reads_two_chunks_at_most_at_a_time():
    tape = tape_from_records([[bytes([n % 256]) * 4096 for n in range(1500)]], "t")
    sizes = []

    def read(position, size):
        sizes.append(size)
        return tape.source.read(position, size)

    rows = replace(tape, source=SimpleNamespace(read=read)).gather(tape.position, 2)
    assert (rows == (np.arange(1500) % 256)[:, None]).all()
    assert len(sizes) == 2
    assert max(sizes) <= 2 * CHUNK_BYTES
