import struct

import pytest

import spacetape
from spacetape.inspection.record import inspect_record
from spacetape.model.quality import Quality
from tests.formats.user.made import (
    CLOCK,
    check_addresses,
    fields,
    messages,
    packed,
    read,
    saved,
    spanned,
    variable,
)

BODY = (
    '[fields]\nt = { at = "1-2" }\nn = { at = "3-4" }\nh = { at = "7-8" }\n'
    f'{CLOCK}[series]\ns = {{ rate = "n" }}\n'
)


def records(*numbers):
    return [struct.pack(">HHxxH", 10 * n, n, 100 + n) for n in numbers]


def block(*numbers):
    return b"".join(records(*numbers))


def found(archive):
    check_addresses(archive)
    return archive.series["s"].rate.tolist()


def label(text):
    return text.ljust(80).encode("cp037")


@pytest.mark.parametrize(
    ("blocks", "files"),
    [
        ("", [records(1, 2, 3, 4)]),
        ("record_length = 8", [[block(1, 2, 3), block(4)]]),
        ("record_length = 8", [[block(1, 2, 3), block(4) + bytes(8) + b"\x40" * 8]]),
        (
            "record_length = 8\nheader = 3\nspare = 2",
            [[b"HDR" + block(1, 2) + b"..", b"HDR" + block(3, 4)]],
        ),
        ("record_length = 8\nspare = 8", [[block(1, 2, 9), block(3, 4, 9)]]),
        ("record_length = 8\nskip_records = 1", [[block(9, 1, 2)], [block(9), block(3, 4)]]),
        ("record_length = 8\nskip_records = 2", [[b"one", b"two", block(1, 2, 3, 4)]]),
        ("record_length = 8\nskip_records = 2", [[b"one", block(9, 1, 2, 3, 4)]]),
        ("skip_files = 1", [[b"any text"], records(1, 2, 3, 4)]),
        ("format = 'VB'", [[variable(*records(1, 2, 3)), variable(*records(4))]]),
        ("format = 'vb'\nskip_records = 1", [[variable(b"title", *records(1, 2, 3, 4))]]),
        ("format = 'VBS'", [spanned(records(1, 2, 3, 4), 11)]),
        ("format = 'VBS'", [spanned(records(1, 2, 3, 4), 3)]),
    ],
)
def test_blockings(blocks, files):
    archive = read(f"[blocks]\n{blocks}\n{BODY}", *files)
    assert found(archive) == [1, 2, 3, 4]
    assert archive.tables["records"]["h"].tolist() == [101, 102, 103, 104]
    assert {finding.severity for finding in archive.findings} == {"info"}


@pytest.mark.parametrize(("kind", "data"), [("F", block(1, 2)), ("V", variable(*records(1, 2)))])
def test_labels_give_the_blocking_and_keep_their_own_fields(kind, data):
    labels = [label("VOL1TAPE"), label("HDR1DATA"), label(f"HDR2{kind}0080000008".ljust(38) + "B")]
    archive = read(BODY, labels, [data], [label("EOF1DATA")])
    assert found(archive) == [1, 2]
    assert fields(archive, 2)["record_format"] == kind


def test_a_block_that_lost_bytes_costs_only_itself():
    blocks = [block(1, 2), block(3, 4)[1:], block(5, 6)]
    archive = read(f"[blocks]\nrecord_length = 8\n{BODY}", blocks)
    assert found(archive) == [1, 2, 5, 6]
    assert [f.record for f in archive.findings if f.kind == "record-length"] == [2]


def test_damaged_data_does_not_pass_for_a_header():
    blocks = [block(9, 1, 2, 3)[1:], block(4, 5, 6, 7), block(8, 9, 10, 11)]
    archive = read(f"[blocks]\nrecord_length = 8\nskip_records = 1\n{BODY}", blocks)
    assert found(archive) == list(range(4, 12))
    assert len(messages(archive, "record-length")) == 1


@pytest.mark.parametrize(
    ("blocks", "data"),
    [
        ("record_length = 8", block(1, 2, 3, 4)),
        ("record_length = 8\nspare = 1", b"\n".join(records(1, 2, 3, 4))),
        ("record_length = 8\nsize = 18\nheader = 2", b"HH" + block(1, 2) + b"HH" + block(3, 4)),
        ("format = 'VB'", variable(*records(1, 2)) + variable(*records(3, 4))),
    ],
)
def test_files_without_framing(tmp_path, blocks, data):
    (tmp_path / "flat").write_bytes(data)
    layout = saved(f"[blocks]\n{blocks}\n{BODY}")
    assert found(spacetape.open(tmp_path / "flat", layout=layout, container="flat")) == [1, 2, 3, 4]


def test_a_flat_file_that_is_cut_off_keeps_its_whole_records(tmp_path):
    (tmp_path / "flat").write_bytes(block(1, 2, 3, 4)[:-2])
    layout = saved(f"[blocks]\nrecord_length = 8\nsize = 16\n{BODY}")
    archive = spacetape.open(tmp_path / "flat", layout=layout, container="flat")
    assert archive.series["s"].quality.tolist() == [0, 0, Quality.DAMAGED]


def test_flat_records_that_end_within_a_byte(tmp_path):
    (tmp_path / "flat").write_bytes(
        packed([(w, 12) for n in range(1, 5) for w in (10 * n, n, 0xFFF)])
    )
    layout = saved(
        "[blocks]\nrecord_length = 3\n[positions]\nunit = 'word'\nword_bits = 12\n"
        f"[fields]\nt = {{ at = 1 }}\nn = {{ at = 2 }}\n{CLOCK}[series]\ns = {{ rate = 'n' }}"
    )
    assert found(spacetape.open(tmp_path / "flat", layout=layout, container="flat")) == [1, 2, 3, 4]


def test_record_types_by_text_with_strangers_short_ones_and_padding():
    text = (
        "[blocks]\nformat = 'VB'\n[fields]\nk = { at = 1, type = 'ascii' }\nt = { at = 2 }\n"
        f"{CLOCK}[records.a]\nwhen = {{ k = ['A', 'a'] }}\nfields.n = {{ at = 3 }}\n"
        "series.s = { rate = 'n' }\n[records.b]\nwhen = { k = 'B' }\nfields.v = { at = 3 }\n"
    )
    data = variable(b"A\x00\x01", b"B\x0a\x07", b"a\x14\x02", b"Z\x1e\x09", b"A\x28", bytes(3))
    archive = read(text, [data])
    assert (found(archive), archive.tables["b"]["v"].tolist()) == ([1, 2], [7])
    assert sorted(f.kind for f in archive.findings if f.kind != "assumption") == [
        *("data-quality", "fill", "record-length")
    ]


def test_reading_one_record_of_five_is_pointed_out():
    archive = read(BODY, [block(1, 2, 3, 4, 5), block(6, 7, 8, 9, 10)])
    (message,) = messages(archive, "assumption")
    assert "1 record from each block of 40 bytes, and leaves 34 bytes" in message
    assert "record_length" in message
    assert "34 bytes unread" in inspect_record(archive.tapes[0], 0).summary


def test_long_records_in_a_file_without_framing_stay_whole(tmp_path):
    path = tmp_path / "long.dat"
    path.write_bytes(b"".join(one.ljust(70_000, b"\1") for one in records(1, 2, 3)))
    archive = spacetape.open(path, layout=saved(f"[blocks]\nrecord_length = 70000\n{BODY}"))
    assert archive.series["s"].rate.tolist() == [1, 2, 3]
