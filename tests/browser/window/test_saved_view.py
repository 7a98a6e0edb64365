import json
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

from spacetape import SpacetapeError
from spacetape.figures import Interval, read_view
from spacetape.figures.panels import Display
from spacetape.pipeline import demo_paths
from tests.support import EPOCH

VERSION_1 = Path(__file__).parent / "fixtures/version-1.spacetape"
TEXT = VERSION_1.read_text(encoding="utf-8")


def assert_is_the_fixture(user):
    state, (archive,) = user.state, user.state.archives
    assert user.tapes == ["toy.tap"]
    assert (archive.merge, archive.tapes[0].options["toy-order"]) == ("last", "backward")
    assert user.panels == [["P", "S"], ["housekeeping.volts"]]
    assert state.display == Display("counts", "1min", 2e-6, True, False, True, True)
    assert state.view == (EPOCH + 5000, EPOCH + 100_000)
    assert state.selection == (EPOCH + 20_250, EPOCH + 50_000)
    assert state.background == (EPOCH, EPOCH + 20_000)
    assert state.intervals == (Interval("Rise", EPOCH + 30_000, EPOCH + 60_000, "onset", "P"),)


def test_version_1_opens_and_a_saved_view_survives_moves(open_window, write_tape, tmp_path, pick):
    write_tape("old/tapes/toy.tap")
    user = open_window(write_tape("other.tap"))
    user.open(shutil.copy(VERSION_1, tmp_path / "old"))
    assert_is_the_fixture(user)

    pick(tmp_path / "old/mine")
    user.press("Ctrl+S")
    user.menu("File", "Close all")
    user.open(shutil.copy(tmp_path / "old/mine.spacetape", tmp_path))
    assert_is_the_fixture(user)

    user.menu("File", "Close all")
    user.open((tmp_path / "old").rename(tmp_path / "new") / "mine.spacetape")
    assert_is_the_fixture(user)


def test_a_view_of_the_demo_outlives_its_temporary_folder(open_window, tmp_path, pick):
    user = open_window(*demo_paths())
    shown = user.tapes, user.panels
    pick(view := tmp_path / "demo.spacetape")
    user.press("Ctrl+S")
    folder = demo_paths()[0].parent.name
    view.write_text(view.read_text().replace(folder, "spacetape-0123abcd-1-gone"))
    user.menu("File", "Close all")
    user.open(view)
    assert (user.tapes, user.panels) == shown


def test_a_view_whose_tapes_are_gone_changes_nothing(open_window, write_tape):
    user = open_window(write_tape("other.tap"))
    user.open(VERSION_1)
    assert "toy.tap" in user.notices[0]
    assert (user.tapes, user.state.display) == (["other.tap"], Display())


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (TEXT[:300], "is damaged"),
        (TEXT.replace('"log": true', '"log": true, "limits": [0, 9]'), "must begin above 0"),
        ("[" * 100_000, "is damaged"),
        ("[1]", "is not a saved view"),
        (TEXT.replace('"version": 1', '"version": 3'), "version 3.*Upgrade"),
        (TEXT.replace('"panels"', '"planes"'), "'panels' is missing"),
        (TEXT.replace("1min", "soon"), "is not a period"),
        (TEXT.replace("T00:01:40", "T00:00:01"), "is not after"),
    ],
    ids=range(8),
)
def test_bad_views_are_refused_with_the_reason(write_tape, tmp_path, text, reason):
    path = tmp_path / "bad.spacetape"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(SpacetapeError, match=rf"bad\.spacetape.*{reason}"):
        read_view(path)


def _spoiled(value, wrong):
    """Every copy of a document with one value replaced."""
    yield wrong
    keys = (
        range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
    )
    for key in keys:
        for part in _spoiled(value[key], wrong):
            copy = value.copy()
            copy[key] = part
            yield copy


@pytest.mark.parametrize("wrong", [None, -1, "\0", [[]], {"a": 1}])
def test_a_wrong_value_anywhere_is_refused_or_harmless(write_tape, tmp_path, wrong):
    path, accepted = tmp_path / "bad.spacetape", 0
    documents = list(_spoiled(json.loads(TEXT), wrong))
    for document in documents:
        path.write_text(json.dumps(document), encoding="utf-8")
        with suppress(SpacetapeError):
            hash(read_view(path).panels)
            accepted += 1
    assert accepted < len(documents) / 3
