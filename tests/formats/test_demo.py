import numpy as np
import pytest

import spacetape
from spacetape import analysis
from spacetape.decoding import Plan
from spacetape.formats.demo import demo_files
from spacetape.formats.simulators import SIMULATORS
from spacetape.pipeline import demo_paths
from spacetape.tape.writing import image_chunks
from tests.formats.imp.checks import flaw_kinds
from tests.support import open_records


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


def pulls(archive, channels, start, release):
    fit = analysis.dispersion(archive, channels, background=(start, release - 600_000))
    return (fit.path_length - 1.2) / fit.path_length_error, (
        fit.release - release
    ) / fit.release_error


def test_the_imp8_tape_gives_back_its_path_and_its_release():
    archive = spacetape.open(demo_paths()[0])
    start, release = np.array(["1977-11-22", "1977-11-22T09:00"], "datetime64[ms]")
    for channels in ("P*", "A?", "P*,E*,Z*"):
        assert np.abs(pulls(archive, channels, start, release)).max() < 3
    # Electrons of 0.74 MeV have 0.913 of the speed of light, and need 656 s for 1.2 AU.
    (electrons,) = analysis.find_onsets(archive.series["E4"], (start, release))
    assert electrons.earliest <= release + 656_000 <= electrons.latest


@pytest.mark.parametrize(("rate", "records", "page_ms"), [("high", 100, 20480), ("low", 30, 81920)])
def test_the_fit_of_simulated_protons_is_not_biased(rate, records, page_ms):
    start, found = np.datetime64("1977-11-22", "ms"), []
    for seed in range(8):
        blocks, options = records + seed, {"spacecraft": "imp-8", "bit-rate": rate}
        files = SIMULATORS["imp-cpme"](Plan(blocks, int(start.astype(int)), seed, options))
        release = start + (2 * blocks - 1) * 8 * page_ms // 4
        found.append(pulls(open_records(files), "P*", start, release))
    assert np.abs(found).max() < 3
    assert np.abs(np.mean(found, axis=0)).max() < 1
