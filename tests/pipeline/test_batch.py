import multiprocessing
import shutil
import subprocess
import sys
import tarfile

import pytest

import spacetape
from spacetape.decoding.simulation import Plan
from spacetape.formats.imp.eis.simulate import simulate as simulate_eis
from spacetape.io.naming import tape_stems
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.progress import watching
from spacetape.pipeline import batch
from spacetape.pipeline.batch import convert
from spacetape.pipeline.request import Request
from spacetape.pipeline.workers import run_tasks
from spacetape.tape.writing import BadRecord, image_chunks
from tests.io.sameness import assert_same_archive


def write_tape(path, files, container="simh"):
    path.write_bytes(b"".join(image_chunks(files, container)))
    return path


@pytest.fixture
def shelf(tmp_path):
    """One tape with series, an empty file, and two small tapes in no known format."""
    folder = tmp_path / "shelf"
    folder.mkdir()
    write_tape(folder / "eis.tap", simulate_eis(Plan(records=4)))
    (folder / "empty.tap").touch()
    write_tape(folder / "x.tap", [[b"one", BadRecord(b"two!")], [b"three"]])
    write_tape(folder / "x.aws", [[b"four" * 9, b"five"]], "aws")
    return folder


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def statuses(results):
    return {result.name: result.status for result in results}


def test_a_folder_on_two_cores_goes_on_after_a_bad_tape(shelf, tmp_path):
    seen = []
    results = convert(shelf, tmp_path / "out", jobs=2, on_result=seen.append)
    assert statuses(seen) == statuses(results)
    assert [result.name for result in results if result.status == "failed"] == ["empty.tap"]
    assert names_in(tmp_path / "out") == ["eis.h5", "x.aws.h5", "x.tap.h5"]
    assert_same_archive(spacetape.open(tmp_path / "out/eis.h5"), spacetape.open(shelf / "eis.tap"))
    assert not multiprocessing.active_children()


def test_an_interrupted_run_resumes(shelf):
    out = shelf / "converted"

    def interrupt(result):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        convert(shelf, out, jobs=1, on_result=interrupt)
    (out / ".x.tap.h5.0123abcd.part").write_bytes(b"half")
    written = (out / "eis.h5").stat().st_mtime_ns
    assert statuses(convert(shelf, out, jobs=1)) == {
        "eis.tap": "skipped",
        "empty.tap": "failed",
        "x.aws": "converted",
        "x.tap": "converted",
    }
    assert (out / "eis.h5").stat().st_mtime_ns == written
    assert len(names_in(out)) == 3


@pytest.mark.parametrize(
    ("before", "later"),
    [(["b/t.tap"], "a/t.tap"), (["b/t.tap", "c/t.tap"], "a/t.tap"), (["t.tap"], "t.aws")],
)
def test_finished_tapes_keep_their_files_when_a_namesake_arrives(tmp_path, before, later):
    top, out = tmp_path / "top", tmp_path / "out"
    for names in (before, [later], []):
        for name in names:
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            write_tape(top / name, [[name.encode() * 9]])
        found = [result.status for result in convert(top, out, jobs=1)]
        assert (found.count("converted"), found.count("failed")) == (len(names), 0)
    held = sorted(spacetape.open(file).tapes[0].tape.read(0) for file in out.iterdir())
    assert held == sorted(name.encode() * 9 for name in [*before, later])


def test_a_script_without_a_guard_runs_once(shelf, tmp_path):
    lines = ["from spacetape.pipeline.batch import convert", "print('started')"]
    (tmp_path / "s.py").write_text("\n".join([*lines, "convert('shelf', 'out', jobs=2)"]))
    said = subprocess.check_output([sys.executable, "s.py"], cwd=tmp_path, timeout=120)
    assert (said.split(), len(names_in(tmp_path / "out"))) == ([b"started"], 3)


def test_what_no_longer_matches_is_neither_skipped_nor_lost(shelf, tmp_path):
    out, tapes = tmp_path / "out", [shelf / "eis.tap", shelf / "x.tap"]
    convert(tapes, out, jobs=1)
    before = (out / "x.h5").read_bytes()
    write_tape(shelf / "x.tap", [[b"One", b"two!"], [b"three"]])
    results = convert(tapes, out, Request(year=1974), jobs=1)
    assert all(r.status == "failed" and "--overwrite" in r.message for r in results)
    assert (out / "x.h5").read_bytes() == before
    convert(tapes, out, Request(year=1974), overwrite=True, jobs=1)
    assert spacetape.open(out / "x.h5").tapes[0].tape.read(0) == b"One"
    assert {result.status for result in convert(tapes, out, Request(year=1974), jobs=1)} == {
        "skipped"
    }


def test_the_tapes_of_a_tar_get_a_file_each(shelf, tmp_path):
    with tarfile.open(tmp_path / "box.tar.gz", "w:gz") as tar:
        for name in ("eis.tap", "x.tap"):
            tar.add(shelf / name, name)
    results = convert(tmp_path / "box.tar.gz", tmp_path / "out")
    assert len({result.target for result in results}) == 2
    assert {archive.format for archive in spacetape.open_all(tmp_path / "out")} == {"imp-eis", None}


def test_a_fault_in_one_decoder_stops_no_other_tape(shelf, tmp_path, monkeypatch):
    choose = batch.choose_framing
    monkeypatch.setattr(
        batch, "choose_framing", lambda t, r: 1 / 0 if t.name == "eis.tap" else choose(t, r)
    )
    found = statuses(convert(shelf, tmp_path / "out", jobs=1))
    assert (found["eis.tap"], found["x.tap"]) == ("failed", "converted")


def test_a_process_that_dies_costs_only_its_task():
    tasks = ["1 + 1", "__import__('os')._exit(9)", "2 + 2", "3 + 3"]
    found = dict(run_tasks(eval, tasks, 2, "Adding"))
    assert [found[task] for task in tasks] == [2, None, 4, 6]


@pytest.mark.parametrize("jobs", [1, 2])
def test_cancelling_leaves_no_process_and_no_half_file(shelf, tmp_path, jobs):
    steps = []

    def watcher(step, share):
        steps.append(step)
        if steps.count("Converting tapes") == 3:
            raise Cancelled("Stopped.")

    with pytest.raises(Cancelled), watching(watcher):
        convert(shelf, tmp_path / "out", jobs=jobs)
    assert not multiprocessing.active_children()
    assert not list((tmp_path / "out").glob(".*"))


def test_a_mixed_folder_in_one_file(shelf, tmp_path):
    assert statuses(convert(shelf, tmp_path / "all.h5"))["empty.tap"] == "failed"
    pairs = zip(spacetape.open_all(tmp_path / "all.h5"), spacetape.open_all(shelf), strict=True)
    for found, expected in pairs:
        assert_same_archive(found, expected)


def test_back_to_the_same_image(shelf, tmp_path):
    convert(shelf / "x.tap", tmp_path / "x.h5")
    convert(tmp_path / "x.h5", tmp_path / "x.tap")
    assert (tmp_path / "x.tap").read_bytes() == (shelf / "x.tap").read_bytes()
    if not shutil.which("mtdump"):
        pytest.skip("mtdump is not installed")
    told = subprocess.check_output(["mtdump", tmp_path / "x.tap"], encoding="utf-8")
    assert [told.count(words) for words in ("length =", "Error marker", "end of tape file")] == [
        3,
        1,
        2,
    ]


def test_several_tapes_give_an_image_each(shelf, tmp_path):
    results = convert([shelf / "eis.tap", shelf / "x.aws"], tmp_path / "copy.tap")
    assert [result.target.name for result in results] == ["copy-eis.tap", "copy-x.tap"]


def test_a_selection_has_no_records_to_give_back(shelf, tmp_path):
    spacetape.export(spacetape.open(shelf / "eis.tap"), tmp_path / "a.h5", channels="F1_1")
    with pytest.raises(SpacetapeError, match="no raw records"):
        convert(tmp_path / "a.h5", tmp_path / "a.tap")
    assert not (tmp_path / "a.tap").exists()


@pytest.mark.parametrize(
    ("source", "output", "message"),
    [("x.tap", "a.csv", "use export"), ("empty.tap", "a.h5", "empty"), ("gone.tap", "out", "gone")],
)
def test_bad_requests_write_nothing(shelf, tmp_path, source, output, message):
    with pytest.raises(SpacetapeError, match=message):
        convert(shelf / source, tmp_path / output)
    assert names_in(tmp_path) == ["shelf"]


def test_output_names():
    names = ["a.tap.gz", "sub/b.TAP", "c.001", "c.002", "nul.tap", "<b>&x.tap", "D.tap", "d.tap"]
    expected = ["a", "sub_b", "c.001", "c.002", "nul_2", "b_&x", "D.tap", "d.tap_2"]
    assert tape_stems(names) == expected
