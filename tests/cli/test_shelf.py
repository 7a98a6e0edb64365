"""A shelf with a fault of every kind, and its clean twin."""

import hashlib
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.finding import SEVERITY_OF_KIND
from spacetape.model.times import to_millis
from spacetape.tape.writing import BadRecord, image_chunks

ODD_NAME = "<b>&x.tap"
PAGE = 798
LABELS = (("HDR", "000000"), ("EOF", "000002"))


def word(record, page, byte):
    at = page * PAGE + byte
    return record[at] << 6 | record[at + 1]


def with_words(record, pages, **changes):
    """Table 3's word at each byte `_N` of these pages, changed by a function."""
    changed = bytearray(record)
    for page in pages:
        for name, change in changes.items():
            at = page * PAGE + int(name[1:])
            changed[at : at + 2] = divmod(change(word(record, page, int(name[1:]))), 64)
    return bytes(changed)


def shelf_files():
    """Four IMP-7 tapes that follow each other. Record 1 of a file is its header."""
    header, *records = SIMULATORS["imp-eis"](Plan(160, to_millis("1974-06-07")))[0]
    files = [[header, *records[first : first + 20]] for first in range(0, 160, 20)]
    return {"a.tap": files[:2], ODD_NAME: files[2:4], "c.tap": files[4:6], "d.tap": files[6:]}


def plant_faults(tapes):
    """Returns the kind, tape, file and record of everything that must be found."""
    first, second = tapes["a.tap"]
    first[3] = BadRecord(first[3])
    first[6] = with_words(first[6], [1], _4=lambda day: day + 100)
    first[9] = with_words(first[9], [0, 1], _12=lambda _: 0)
    all_fill = {f"_{byte}": lambda _: 0xAA for byte in range(20, 52, 2)}
    first[12] = with_words(first[12], [2], _0=lambda flags: flags & ~1, **all_fill)
    # All zeros is a word of eight million counts.
    first[16] = with_words(first[16], [1], _400=lambda _: 0, _402=lambda _: 0)
    second[5] = bytes([second[5][0] | 0x80]) + second[5][1:]
    second[12:] = [with_words(r, range(4), _216=lambda clock: clock + 1) for r in second[12:]]

    third, fourth = tapes[ODD_NAME]
    del third[5:8]
    fourth[1:] = [*fourth[11:], *fourth[1:11]]
    tapes["c.tap"][0][1:1] = fourth[8:11]
    tapes["c.tap"][1][7] = tapes["c.tap"][1][7][:-5]
    tapes["e.tap"] = [tapes["d.tap"][0]]
    return {
        ("read-error", "a.tap", 1, 4),
        ("time-jump", "a.tap", 1, 7),
        ("time-quality", "a.tap", 1, 10),
        ("fill", "a.tap", 1, 13),
        ("data-quality", "a.tap", 1, 17),
        ("parity", "a.tap", 2, 6),
        ("clock-drift", "a.tap", 2, 13),
        ("gap", ODD_NAME, 1, 6),
        ("time-reversal", ODD_NAME, 2, 12),
        ("overlap", "c.tap", 1, 2),
        ("record-length", "c.tap", 2, 8),
        ("gap", "c.tap", 2, 9),
        ("truncated", "d.tap", 2, 21),
        ("duplicate-file", "e.tap", 1, 1),
    }


def write_shelf(folder, tapes):
    folder.mkdir()
    for name, files in tapes.items():
        try:
            (folder / name).write_bytes(b"".join(image_chunks(files)))
        except OSError:
            pytest.skip(f"this system allows no file named {name}")
    return folder


@pytest.fixture
def faulty(tmp_path):
    tapes = shelf_files()
    planted = plant_faults(tapes)
    folder = write_shelf(tmp_path / "shelf", tapes)
    (folder / "d.tap").write_bytes((folder / "d.tap").read_bytes()[:-1000])
    return folder, planted


def test_the_clean_twin_raises_no_alarm(run, tmp_path):
    verdict = json.loads(
        run("check", write_shelf(tmp_path / "shelf", shelf_files()), "--json").stdout
    )
    assert {finding["kind"] for finding in verdict["findings"]} == {"assumption"}
    (archive,) = verdict["archives"]
    assert archive["shares"] == {"covered": 1, "filled": 0, "overlapped": 0, "doubtful": 0}


def test_every_planted_fault_is_found_where_it_is_and_nothing_else(run, faulty):
    folder, planted = faulty
    (folder / "SHA1SUM").touch()
    header, trailer = (f"{kind}1SET{count:>53}".ljust(80).encode() for kind, count in LABELS)
    (folder / "f.tap").write_bytes(b"".join(image_chunks([[header], [b"data" * 50], [trailer]])))
    listed = [f"{name},{file}," for name in shelf_files() for file in (1, 2)]
    Path("c.csv").write_text("\n".join(["tape,file,records", *listed, "c.tap,3,", "e.tap,1,22"]))
    planted |= {
        ("checksum-list", ODD_NAME, None, None),
        ("incomplete", "c.tap", None, None),
        ("catalog", "e.tap", 1, None),
        ("catalog", "f.tap", None, None),
        ("block-count", "f.tap", 3, 1),
    }
    said = json.loads(run("check", folder, "--catalog", "c.csv", "--json", status=1).stdout)
    assert {tape["name"]: tape["verdict"] for tape in said["archives"][0]["tapes"]} == {
        **dict.fromkeys(("a.tap", "c.tap", "d.tap"), "damaged"),
        ODD_NAME: "sound",
        "e.tap": "duplicate",
    }
    found = [tuple(f[key] for key in ("kind", "tape", "file", "record")) for f in said["findings"]]
    assert sorted(one for one in found if one[0] != "assumption") == sorted(planted)
    assert {kind for kind, *_ in found} == set(SEVERITY_OF_KIND) - {"out-of-date"}


def test_the_shares_of_time(run, faulty):
    (archive,) = json.loads(run("check", faulty[0], "--json", status=1).stdout)["archives"]
    # The cut-off record keeps two whole pages, and the short one three.
    pages = 160 * 4 - 2
    expected = {
        "covered": 1 - (3 * 4 + 1) / pages,
        "filled": 1 / pages,
        "overlapped": 23 * 4 / pages,
    }
    assert np.allclose([archive["shares"][name] for name in expected], list(expected.values()))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_keeps_names_as_text(run, faulty, tmp_path):
    folder, planted = faulty
    (folder / "empty.tap").touch()
    summary = run("check", folder, "--report", "out.html", status=1).stdout
    page = Page(tmp_path / "out.html")
    assert ODD_NAME in page.text
    assert not page.tags & {"b", "script", "link", "img"}
    assert all(link.startswith("#") for link in page.links)
    assert hashlib.sha256((folder / ODD_NAME).read_bytes()).hexdigest() in page.text
    assert "e.tap, file 1: This tape is a copy of part of d.tap, from its file 1" in page.text
    for text in (page.text, summary):
        assert all(word in text for word in ("simulated", "empty.tap", *(k for k, *_ in planted)))
    assert "already exists" in run("check", folder, "--report", "out.html", status=2).stderr


def test_a_figure_of_damaged_tapes_comes_with_a_warning(run, faulty, qapp):
    assert "are damaged: 1 read-error" in run("plot", faulty[0], "-o", "out.png").stderr
