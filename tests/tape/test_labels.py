"""What IBM's and ANSI's labels say of a tape, and how its blocks are cut by them."""

import struct

import pytest

import spacetape
from spacetape import SpacetapeError
from spacetape.tape import deblock, label_findings, tape_from_records
from tests.tape.images import image

LAYOUT = """version = 1
positions.code = "ascii"
fields.minute = {at = "1-4", type = "I4"}
fields.count = {at = "5-8", type = "I4"}
fields.year = {at = "9-12", type = "I4"}
fields.day = {at = "13-15", type = "I3"}
time = {year = "year", day_of_year = "day", minute = "minute", duration = "1min"}
series.count = {counts = "count", live_time = 1}
"""


def labels(kind, form="F", length=20, *, count=0, number=1, part=1, prefix=0, code="ascii"):
    first = f"{kind}1{f'SET{number}':17}REEL01{part:04}{number:04}{'':19}{count:06}"
    second = f"{kind}2{form}00240{length:05}{'':35}{prefix:02}"
    return [card.ljust(80).encode(code) for card in (first, second)]


def data_set(blocks, *how, **more):
    return [labels("HDR", *how, **more), blocks, labels("EOF", *how, count=len(blocks), **more)]


def rows(minutes, length=20):
    return [f"{minute:4}{minute:4}1974100".ljust(length, ".").encode() for minute in minutes]


def opened(folder, files, layout=LAYOUT):
    (folder / "t.tap").write_bytes(image(files))
    (folder / "t.toml").write_text(layout)
    return spacetape.open(folder / "t.tap", layout=folder / "t.toml")


BLOCKS = rows(range(3))
HEADER, _, TRAILER = WHOLE = data_set(BLOCKS)


@pytest.mark.parametrize(
    ("files", "kind", "words"),
    [
        ([HEADER, BLOCKS[:2], TRAILER], "block-count", "2 blocks, but its label EOF1 counts 3"),
        ([HEADER, BLOCKS * 2, TRAILER], "block-count", "6 blocks, but its label EOF1 counts 3"),
        ([HEADER, [], TRAILER], "block-count", "0 blocks"),
        ([HEADER, BLOCKS], "incomplete", "no trailer"),
        ([HEADER], "incomplete", "no trailer"),
        ([HEADER, BLOCKS, *data_set(rows([9]), number=2)], "incomplete", "SET1 has no trailer"),
        ([HEADER, BLOCKS, TRAILER[:1]], "incomplete", "EOF2"),
        ([HEADER, BLOCKS, TRAILER[1:]], "incomplete", "EOF1"),
        ([BLOCKS, TRAILER], "incomplete", "no header"),
        ([HEADER, BLOCKS, labels("EOV", count=3)], "incomplete", "continues on another volume"),
        (data_set(BLOCKS, part=2), "incomplete", "begins on another volume"),
    ],
)
def test_labels_tell_what_is_missing(tmp_path, files, kind, words):
    (path := tmp_path / "t.tap").write_bytes(image(files))
    (finding,) = spacetape.open(path).findings
    assert (finding.kind, finding.severity) == (kind, "error")
    assert words in finding.message


@pytest.mark.parametrize(
    "files",
    [
        WHOLE + data_set([], number=2) + data_set(BLOCKS, number=3),
        data_set(BLOCKS, code="cp037"),
        [[*HEADER, b"UHL1".ljust(80)], BLOCKS, [*TRAILER, b"UTL1".ljust(80)]],
        [HEADER, BLOCKS, [TRAILER[0][:54].ljust(80), TRAILER[1]]],
        [[b"VOL1REEL01".ljust(80), b"HDR1".ljust(80, b"0")]],
    ],
    ids=["an empty data set", "IBM", "user labels", "no count", "only initialised"],
)
def test_whole_data_sets_have_no_findings(files):
    assert label_findings(tape_from_records(files, "t", "simh")) == []


def test_each_data_set_is_cut_by_its_own_label(tmp_path):
    decimal = b"".join(b"0024" + row for row in rows([8, 9]))
    variable = struct.pack(">4H", 28, 0, 24, 0) + rows([10])[0]
    files = [
        *data_set([b"".join(rows([0, 1, 2], 40))], "F", 40),
        *data_set([b"0064" + b"".join(rows([3, 4, 5])) + b"^" * 47], number=2, prefix=4),
        *data_set([b"#" + row for row in rows([6, 7], 33)], "U", number=3, prefix=1),
        *data_set([b"PREFIX" + decimal + b"^^^"], "D", number=4, prefix=6),
        *data_set([variable], "V", number=5, code="cp037"),
    ]
    archive = opened(tmp_path, files)
    assert archive.series["count"].counts.tolist() == list(range(11))
    assert {finding.severity for finding in archive.findings} == {"info"}


def test_fixed_records_lose_their_prefix_and_padding_but_not_their_own_circumflex():
    files = data_set([b"xxabcde^^^^^^^^", b"xxfgh^"], "F", 3, prefix=2)
    found = deblock(tape_from_records(files, "t", "simh"), "F", 3)
    assert (list(map(found.read, range(len(found)))), found.findings) == (
        [b"abc", b"de^", b"fgh"],
        [],
    )


def test_format_s_is_refused_by_name(tmp_path):
    files = data_set([b"00025" + row for row in BLOCKS], "S")
    with pytest.raises(SpacetapeError, match="ANSI format S"):
        deblock(tape_from_records(files, "t", "simh"), "S")
    for layout in (LAYOUT, LAYOUT + 'blocks.format = "S"'):
        with pytest.raises(SpacetapeError, match="ANSI format S"):
            opened(tmp_path, files, layout)


@pytest.mark.parametrize("minutes", [range(300), range(0, 600, 2)], ids=["abutting", "with gaps"])
def test_a_layout_says_that_a_constant_is_no_length_word(tmp_path, minutes):
    (tmp_path / "t.dat").write_bytes(b"".join(b"\0\x14" + row for row in rows(minutes)))
    (tmp_path / "t.toml").write_text(LAYOUT + "blocks = {record_length = 20, header = 2}")
    archive = spacetape.open(tmp_path / "t.dat", layout=tmp_path / "t.toml")
    assert archive.series["count"].counts.tolist() == list(minutes)
