import numpy as np
import pytest

import spacetape
from spacetape.formats.demo import demo_files
from spacetape.tape.writing import image_chunks
from tests.formats.imp.checks import flaw_kinds


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.tap"
    path.write_bytes(b"".join(image_chunks(demo_files())))
    return spacetape.open(path)


def test_the_demo_has_one_of_each_usual_flaw(demo):
    assert demo.title == "IMP-7 imp-eis (simulated)"
    assert flaw_kinds(demo) == ["fill", "gap", "overlap", "read-error", "time-quality"]


def test_its_event_starts_as_a_beam_and_becomes_isotropic(demo):
    def by_sector(start, stop):
        return demo.select(f"1974-06-{start}", f"1974-06-{stop}").series["A"].rate.mean(axis=0)

    quiet = by_sector("07 01:00", "07 05:00")
    early, late = by_sector("07 22:00", "07 23:00"), by_sector("09 00:00", "09 02:00")
    assert early.max() > 10 * early.min()
    assert demo.series["A"].channel.directions[np.argmax(early)] == 301
    assert 10 * quiet.max() < late.min() > 0.95 * late.max()
