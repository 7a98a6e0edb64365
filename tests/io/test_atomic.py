import errno
import os

import pytest

from spacetape.io.atomic import TargetExistsError, remove_leftovers, replacing
from spacetape.model.errors import Cancelled, SpacetapeError


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.csv"
    path.write_bytes(b"earlier")
    return path


def write(target, **arguments):
    with replacing(target, **arguments) as temporary:
        temporary.write_bytes(b"new")


def test_the_name_appears_only_at_the_end(tmp_path):
    target = tmp_path / ("x" * 250 + ".csv")
    with replacing(target) as temporary:
        temporary.write_bytes(b"new")
        assert not target.exists()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_a_file_is_replaced_only_when_asked(earlier):
    with pytest.raises(TargetExistsError, match="already exists"):
        write(earlier)
    assert earlier.read_bytes() == b"earlier"
    write(earlier, overwrite=True)
    assert earlier.read_bytes() == b"new"


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(TargetExistsError), replacing(tmp_path / "out"):
        (tmp_path / "out").write_bytes(b"theirs")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"theirs"]


def test_an_input_is_safe_under_another_name(earlier):
    alias = earlier.with_name("alias")
    os.link(earlier, alias)
    with pytest.raises(SpacetapeError, match="is an input"):
        write(alias, inputs=[earlier.with_name("gone"), earlier], overwrite=True)


def test_a_read_only_file_is_kept(earlier):
    earlier.chmod(0o444)
    with pytest.raises(SpacetapeError, match="read-only"):
        write(earlier, overwrite=True)
    assert earlier.read_bytes() == b"earlier"


@pytest.mark.parametrize(("name", "cause"), [("no/out", "folder does not exist"), ("", "a folder")])
def test_impossible_targets(tmp_path, name, cause):
    with pytest.raises(SpacetapeError, match=cause):
        write(tmp_path / name, overwrite=True)


@pytest.mark.parametrize(
    ("error", "message"), [(OSError(errno.ENOSPC, ""), "disk is full"), (Cancelled("Stop"), "Stop")]
)
def test_a_failure_leaves_things_as_they_were(earlier, error, message):
    with pytest.raises(SpacetapeError, match=message), replacing(earlier, overwrite=True) as part:
        part.write_bytes(b"ha")
        raise error
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


def test_only_the_targets_own_leftovers_are_removed(tmp_path):
    kept = {".b.h5.0123abcd.part", ".[a].h5.mine.part"}
    for name in [*kept, ".[a].h5.0123abcd.part"]:
        (tmp_path / name).touch()
    remove_leftovers(tmp_path, tmp_path / "[a].h5")
    assert {path.name for path in tmp_path.iterdir()} == kept
