"""Every sample from a record that the drive misread is flagged, and no other."""

from dataclasses import replace

import numpy as np
import pytest

import spacetape
from spacetape import Quality
from spacetape.model.address import record_of
from spacetape.pipeline import Request
from spacetape.pipeline.decoding import decode_tape
from tests.benchmarks import inputs


@pytest.mark.parametrize("format", ["imp-cpme", "imp-eis", "ogo6-abstract", "helios-edr"])
def test_the_flags_follow_the_addresses(format, tmp_path):
    path = inputs.tape(tmp_path, format, 1_000_000, "flawed")
    tape = spacetape.open(path).tapes[0].tape
    damage = (np.arange(len(tape)) % 5 == 3).astype(np.uint8)
    archive = decode_tape(replace(tape, damage=damage), Request())
    flagged = 0
    for series in archive.series.values():
        first = series.rows.read("address")
        last = first + (series.rows.read("sector_offset")[:, -1] if series.channel.sectors else 0)
        misread = (damage[record_of(first)] | damage[record_of(last)]) != 0
        found = series.quality & Quality.DAMAGED != 0
        assert found[misread].all()
        # A Helios word is made of several lines, of which a later one may be the misread one.
        assert format == "helios-edr" or not found[~misread].any()
        flagged += found.sum()
    assert flagged
