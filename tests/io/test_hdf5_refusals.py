"""Files that are not ours, not whole, or no longer there."""

import errno
import subprocess
import sys

import h5py
import numpy as np
import pytest

import spacetape
from spacetape import SpacetapeError
from spacetape.analysis.pyramid import pyramid_of
from spacetape.io.hdf5 import stored, write_hdf5
from tests.io.sameness import assert_same_archive


@pytest.fixture
def path(flawed, tmp_path):
    write_hdf5(tmp_path / "a.h5", [flawed])
    return tmp_path / "a.h5"


def test_a_foreign_file(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = [1]
    with pytest.raises(SpacetapeError, match="not one that spacetape wrote"):
        spacetape.open(tmp_path / "a.h5")


def test_a_newer_file(path):
    with h5py.File(path, "r+") as file:
        file.attrs["spacetape_format_version"] = 99
    with pytest.raises(SpacetapeError, match="version 99, which is newer"):
        spacetape.open(path)


@pytest.mark.parametrize("locking", [False, True, "best-effort"])
def test_a_file_that_this_process_holds_is_read(flawed, path, locking):
    with h5py.File(path, locking=locking):
        assert_same_archive(spacetape.open(path), flawed)


@pytest.mark.parametrize("locking", [True, False])
def test_a_file_that_another_program_is_writing_is_not_called_damaged(path, locking):
    script = f"import h5py, sys; f = h5py.File(sys.argv[1], 'r+', locking={locking}); input('\\n')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as writer:
        writer.stdout.readline()
        try:
            assert spacetape.open(path).series["P"].counts[0] == 100
        except SpacetapeError as error:
            assert "a.h5 cannot be read now, because it is locked" in str(error)


def test_a_file_system_without_locks(flawed, path, monkeypatch):
    def open_unless_locking(name, flags, access, real=h5py.h5f.open):
        if access.get_file_locking()[0]:
            raise OSError(errno.ENOLCK, "Unable to open file (unable to lock file)")
        return real(name, flags, access)

    monkeypatch.setattr(stored.h5f, "open", open_unless_locking)
    assert_same_archive(spacetape.open(path), flawed)


def test_a_failing_disk_is_not_called_damage(path, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, "Unable to open file (file read failed)")

    monkeypatch.setattr(stored.h5f, "open", fail)
    with pytest.raises(SpacetapeError, match="cannot be read now: Input/output error"):
        spacetape.open(path)


def test_a_file_that_was_cut_short(path):
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(SpacetapeError, match=r"a\.h5 is damaged.*truncated"):
        spacetape.open(path)


def test_a_summary_that_lies_past_the_end_is_damage(path):
    data = stored.StoredColumn(stored.StoredFile(path), "index/summaries", np.dtype("u1"), (0,))
    with pytest.raises(SpacetapeError, match="damaged or was altered: index/summaries is shorter"):
        stored.PackedColumn(data, 8, np.dtype("i8"), 2)[:]


def test_lost_summaries_cost_no_sample(flawed, path):
    with h5py.File(path, "r+") as file:
        del file["index/summaries"]
    archive = spacetape.open(path)
    assert_same_archive(archive, flawed)
    with pytest.raises(SpacetapeError, match="damaged or was altered"):
        pyramid_of(archive.series["P"].rows.pieces[0].block)


def test_notes_added_by_another_program_do_no_harm(flawed, path):
    with h5py.File(path, "r+") as file:
        file["notes"] = np.arange(1000)
    assert_same_archive(spacetape.open(path), flawed)


def test_a_changed_byte_never_changes_a_number(flawed, path):
    sound, refused = path.read_bytes(), 0
    for position in range(8, len(sound), len(sound) // 30):
        damaged = path.with_name(f"{position}.h5")
        damaged.write_bytes(sound[:position] + bytes([sound[position] ^ 4]) + sound[position + 1 :])
        try:
            assert_same_archive(spacetape.open(damaged), flawed)
        except SpacetapeError as error:
            refused += damaged.name in str(error)
    assert refused > 5


def _link(group, other):
    group["counts"] = h5py.ExternalLink(str(other), "counts")


def _virtual(group, other):
    layout = h5py.VirtualLayout((11,), np.uint32)
    layout[:] = h5py.VirtualSource(str(other), "counts", (11,))
    group.create_virtual_dataset("counts", layout)


def _external(group, other):
    group.create_dataset("counts", (11,), np.uint32, external=[(str(other), 0, 44)])


@pytest.mark.parametrize("size_is_true", [False, True])
@pytest.mark.parametrize(
    ("redirect", "reason"),
    [(_link, "external link"), (_virtual, "virtual dataset"), (_external, "external storage")],
)
def test_nothing_outside_the_file_is_read(path, redirect, reason, size_is_true):
    with h5py.File(path.with_name("other.h5"), "w") as other:
        other["counts"] = np.arange(11, dtype=np.uint32)
    with h5py.File(path, "r+") as file:
        del file["series/P/counts"]
        redirect(file["series/P"], path.with_name("other.h5"))
        file["padding"] = np.arange(1000)
    if size_is_true:
        with h5py.File(path, "r+") as file:
            file.attrs.modify("spacetape_file_size", path.stat().st_size)
    with pytest.raises(SpacetapeError, match=reason):
        archive = spacetape.open(path)
        assert size_is_true
        archive.series["P"].counts  # noqa: B018


def test_a_file_that_goes_while_open(path):
    archive = spacetape.open(path)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(SpacetapeError, match="cut short after it was opened"):
        archive.tapes[0].tape.read(0)
    path.unlink()
    with pytest.raises(SpacetapeError, match="no longer be read"):
        spacetape.export(archive, path.with_name("a.csv"))
    assert not list(path.parent.iterdir())
