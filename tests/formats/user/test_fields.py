import struct

import numpy as np
import pytest

import spacetape
from spacetape.model.quality import Quality
from tests.formats.user.made import CLOCK, check_addresses, fields, ibm, messages, packed, read
from tests.formats.user.published import PATTERNS


def value(line, data, positions=""):
    text = f'[blocks]\nstorage = "bytes"\n[positions]\n{positions}\n[fields]\nx = {{ {line} }}'
    return fields(read(text, [data]))["x"]


@pytest.mark.parametrize(("kind", "width", "word", "expected"), PATTERNS)
def test_published_bit_patterns(kind, width, word, expected):
    data = word.to_bytes(width // 8, "little") if "vax" in kind else packed([(word, width)])
    found = value(f'at = 1, type = "{kind}"', data, f'unit = "word"\nword_bits = {width}')
    assert found == pytest.approx(expected, rel=1e-7 if width < 64 else 1e-15, abs=0)


@pytest.mark.parametrize(
    ("line", "data", "expected"),
    [
        ('at = "1-2"', "FF85", 65413),
        ('at = "1-2", type = "signed"', "FF85", -123),
        ('at = 1, size = 3, type = "Signed", byte_order = "little"', "85FFFF", -123),
        ('at = "1-2", type = "sign-magnitude"', "807B", -123),
        ('at = "1-2", type = "Ones\' complement"', "FF84", -123),
        ('at = "1-2", type = "ones_complement"', "FFFF", 0),
        ('at = "1-8", type = "signed"', "8000000000000000", -(2**63)),
        ('at = "1-8"', "FFFFFFFFFFFFFFFF", 2**64 - 1),
        ('at = "1-2", bits = "5-12", byte_order = "little"', "CDAB", 0xBC),
        ('at = 1, type = "IEEE", byte_order = "little"', "0000C0BF", -1.5),
        ('at = 1, type = "vax-f"', "00800000", np.nan),
        ("at = 2, scale = 0.5, offset = -3", "000A", 2),
        ("at = 1, fill = [7, 255], scale = 2", "FF", np.nan),
        ('at = 1, type = "ibm360", fill = -1e31', ibm(-1e31).hex(), np.nan),
        ('at = 1, type = "E8.2", code = "ascii", fill = 1e31', b"1.00E+31".hex(), np.nan),
        ('at = 1, type = "f5.2"', "40F1F2F3F4", 12.34),
        ('at = 1, type = "I2"', "4040", 0),
        ('at = 1, type = "I2", fill = "blank"', "4040", np.nan),
        ('at = "1-3", type = "EBCDIC"', "C9D4D7", "IMP"),
        ('at = "1-3", type = "ascii"', "494D50", "IMP"),
        ('at = "1-2", bits = "1-12", type = "log-helios"', "B000", 3),
    ],
)
def test_types(line, data, expected):
    np.testing.assert_equal(value(line, bytes.fromhex(data)), expected)


@pytest.mark.parametrize(
    ("positions", "line"),
    [
        ("first = 0", "at = 1, bits = '0-3'"),
        ("first_bit = 0", "at = 2, bits = '0-3'"),
        ('bits_from = "lowest"\nfirst_bit = 0', "at = 2, bits = '7-4'"),
        ('unit = "word"\nword_bits = 4', "at = 3"),
        ('unit = "character"', "at = 2, bits = '3 to 6'"),
    ],
)
def test_ways_of_counting(positions, line):
    assert value(line, b"\x12\xa4", positions) == 10


@pytest.mark.parametrize("storage", ["packed", "bare", "parity"])
def test_36_bit_words_in_every_storage(storage):
    words = [(w, 36) for t in range(5) for w in (10 * t, 0o203400000000, 0o206020010203)]
    block = packed(words, 8 if storage == "packed" else 6)
    if storage == "parity":
        block = bytes(c | (c.bit_count() % 2 == 0) << 6 for c in block)
    archive = read(
        '[blocks]\nrecord_length = 3\n[positions]\nunit = "word"\nword_bits = 36\n[fields]\n'
        't = { at = 1 }\nx = { at = 2, type = "ibm7094" }\nn = { at = 3, type = "I6", fill = 9 }\n'
        f's = {{ at = 3, type = "bcd" }}\n{CLOCK}[series]\nr = {{ rate = "x" }}',
        [block],
    )
    assert archive.series["r"].rate.tolist() == [4] * 5
    assert archive.tables["records"]["s"].tolist() == [" + 123"] * 5
    assert archive.tables["records"]["n"].tolist() == [123] * 5
    check_addresses(archive)


@pytest.mark.parametrize("bits", [32, 36])
def test_small_numbers_are_not_taken_for_characters(bits):
    blocks = [packed([(10 * t, bits), (7, bits), *[(0, bits)] * 10]) for t in range(9)]
    text = f'[positions]\nunit = "word"\nword_bits = {bits}\n[fields]\nt = {{ at = 1 }}\n'
    archive = read(f"{text}x = {{ at = 2 }}\n{CLOCK}", blocks)
    assert archive.tables["records"]["x"].tolist() == [7] * 9


def test_series_of_counts_and_rates_with_fill():
    rows = [(0, 8, 4, 3, 1), (10, 255, 4, 5, -1), (20, 6, 0, 7, 2), (30, 9, 3, -9, 2)]
    archive = read(
        "[fields]\nt = { at = 1 }\nn = { at = 2, fill = 255 }\nlive = { at = 3, unit = 's' }\n"
        "r = { at = 4, type = 'signed', fill = -9, unit = 'Hz' }\ne = { at = 5, type = 'signed' }\n"
        f"{CLOCK}[series]\na = {{ counts = 'n', live_time = 'live' }}\n"
        "b = { rate = 'r', error = 'e' }\nc = { rate = 'r' }",
        [struct.pack("BBBbb", *row) for row in rows],
    )
    a, b, c = archive.series.values()
    assert (a.rate.tolist(), a.uncertainty[1]) == ([2, 3], 1)
    assert a.average("1h").rate.tolist() == [17 / 7]
    assert [a.origin(row).record for row in (0, 1)] == [1, 4]
    assert (b.rate.tolist(), b.channel.unit) == ([3, 5, 7], "Hz")
    np.testing.assert_equal(b.uncertainty, [1, np.nan, 2])
    assert np.isnan(c.uncertainty).all()
    assert messages(archive, "fill")[0].startswith("3 logical records with samples")
    check_addresses(archive)


def test_arrays_share_the_record_and_may_have_any_number_of_sectors():
    archive = read(
        f"[fields]\nt = {{ at = 1 }}\nn = {{ at = 2, count = 6, step = 2 }}\n"
        f"h = {{ at = 3, count = 2, step = 2 }}\n{CLOCK}"
        "[series]\ns = { counts = 'n', live_time = 2, sectors = 3 }",
        [bytes([0, *range(1, 13)])],
    )
    series = archive.series["s"]
    assert series.counts.tolist() == [[1, 3, 5], [7, 9, 11]]
    assert series.start.astype(int).tolist() == [0, 5000]
    assert archive.tables["records"]["h[1]"].tolist() == [4]
    check_addresses(archive)


def test_an_impossible_log_word_is_flagged():
    archive = read(
        "[fields]\nt = { at = 1 }\nn = { at = '2-3', bits = '1-12', type = 'log-helios' }\n"
        f"{CLOCK}[series]\ns = {{ counts = 'n', live_time = 2 }}",
        [b"\x00\xb0\x00", b"\x0a\xc0\x00"],
    )
    assert archive.series["s"].quality.tolist() == [0, Quality.BAD_WORD]


def test_blanks_that_matter_are_reported_until_settled():
    text = f"[positions]\ncode = 'ascii'\n%s\n{CLOCK}"
    text += "[fields]\nt = { at = 1 }\nx = { at = 2, type = 'I3' }"
    blocks = [b"\x0012 ", b"\x0a***"]
    unsettled, zero = read(text % "", blocks), read(text % "blanks = 'zero'", blocks)
    assert (unsettled.tables["records"]["x"][0], zero.tables["records"]["x"][0]) == (12, 120)
    assert any("Blanks" in message for message in messages(unsettled, "assumption"))
    assert not any("Blanks" in message for message in messages(zero, "assumption"))
    assert messages(zero, "data-quality") == ["1 logical record with no number in x."]


def test_rare_fill_in_a_long_series():
    counts = np.arange(5000) % 4096
    block = b"".join(struct.pack(">HH", 10 * n, count) for n, count in enumerate(counts.tolist()))
    archive = read(
        "[blocks]\nrecord_length = 4\n[fields]\nt = { at = '1-2' }\n"
        "n = { at = '3-4', bits = '5-16', fill = [0, 4095], scale = 2 }\n"
        f"{CLOCK}[series]\ns = {{ counts = 'n', live_time = 1 }}",
        [block],
    )
    kept = np.flatnonzero((counts > 0) & (counts < 4095))
    assert archive.series["s"].counts.tolist() == (2 * counts[kept]).tolist()
    assert archive.series["s"].start.astype(int).tolist() == (10_000 * kept).tolist()


def ebcdic(digits):
    return digits.encode("cp037").hex()


@pytest.mark.parametrize(
    ("line", "fill", "others"),
    [
        ('at = "1-2", fill = -1', "FFFF", "FFFE 0001 7FFF"),
        ('at = 1, bits = "1-4", fill = -1', "F0", "E0 0F"),
        ('at = "1-2", type = "signed", fill = 0xFFFF', "FFFF", "FFFE 7FFF"),
        ('at = "1-2", type = "signed", fill = 32768', "8000", "7FFF 8001"),
        ('at = "1-2", type = "sign-magnitude", fill = -1', "8001", "0001 FFFF"),
        ('at = "1-2", type = "sign-magnitude", fill = 0x8000', "8000", "0000 8001"),
        ('at = "1-2", type = "sign-magnitude", fill = -0.0', "8000", "0000"),
        ('at = "1-2", type = "ones-complement", fill = -0.0', "FFFF", "0000 8000"),
        ('at = "1-2", type = "ones-complement", fill = 0', "0000", "0001"),
        ('at = "1-8", scale = 2, fill = 0x1000000000000001', "1000000000000001", "10" + "00" * 7),
        ('at = "1-2", bits = "1-12", type = "log-helios", fill = 4095', "FFF0", "B000"),
        ('at = "1-2", bits = "1-12", type = "log-helios", fill = 3', "0030", "B000"),
        ('at = 1, type = "ibm360", fill = 0x7FFFFFFF', "7FFFFFFF", "7FFFFFFE"),
        ('at = 1, type = "ibm360", fill = -0.0', "80000000", "00000000"),
        ('at = 1, type = "ibm360", fill = 9999999', "4698967F", "4698967E 46989680"),
        # A tenth is 0.19999… in hexadecimal, which is cut short or rounded.
        ('at = 1, type = "ibm360", fill = 0.1', "40199999", "40199998 4019999B"),
        ('at = 1, type = "ibm360", fill = 0.1', "4019999A", "C019999A"),
        ('at = "1-8", type = "ibm360", fill = 0.1', "4019999999999999", "40199999999999A9"),
        ('at = 1, type = "ieee", fill = 0.1', "3DCCCCCD", "3DCCCCCC 3DCCCCCE"),
        ('at = "1-8", type = "ieee", fill = 1', "3FF0000000000000", "3FF0000000000001"),
        ('at = "1-9", type = "univac1108", fill = 1', "401800000000000000", "401800000100000000"),
        (
            'at = 1, type = "F5.1", fill = 99999',
            ebcdic("99999"),
            ebcdic("99998") + " " + ebcdic("9999."),
        ),
        ('at = 1, type = "F5.1", fill = 9999.9', ebcdic("99999"), ebcdic("99998")),
        ('at = 1, type = "F4.1", fill = -1.0', ebcdic("-1.0"), ebcdic("  -1")),
        ('at = 1, type = "F4.1", fill = -0.0', ebcdic("-0.0"), ebcdic(" 0.0")),
        (
            'at = 1, type = "I17", fill = 99999999999999999',
            ebcdic("9" * 17),
            ebcdic("9" * 16 + "8"),
        ),
    ],
)
def test_fill_is_the_bits_the_value_or_the_digits_and_nothing_near_them(line, fill, others):
    assert np.isnan(value(line, bytes.fromhex(fill)))
    for other in others.split():
        assert np.isfinite(float(value(line, bytes.fromhex(other))))


WIDE = 2**60 + 1


@pytest.mark.parametrize(
    ("line", "present", "missing", "sentinel"),
    [
        ('at = "2-9", fill = -1', WIDE.to_bytes(8), b"\xff" * 8, 2**64 - 1),
        (
            'at = "2-9", type = "signed", fill = [0xFFFFFFFFFFFFFFFF, 7]',
            WIDE.to_bytes(8),
            (7).to_bytes(8),
            -1,
        ),
        (
            'at = "2-9", type = "ones-complement", fill = -0.0',
            WIDE.to_bytes(8),
            b"\xff" * 8,
            -(2**63),
        ),
        ('at = 2, type = "I20", code = "ascii", fill = -9', b"%20d" % WIDE, b"%20d" % -9, -9),
        (
            'at = 2, type = "I20", code = "ascii", fill = "blank"',
            b"%-20d" % WIDE,
            b" " * 20,
            -(2**63),
        ),
        ('at = 2, type = "I20", code = "ascii"', b"%20d" % WIDE, b"%20d" % 2**64, -(2**63)),
    ],
)
def test_wide_integers_keep_their_digits(tmp_path, line, present, missing, sentinel):
    layout = f"[fields]\nt = {{ at = 1 }}\nx = {{ {line} }}\ny = {{ {line} }}\n{CLOCK}"
    archive = read(layout + "[series]\ns = { rate = 'y' }", [b"\x00" + present, b"\x0a" + missing])
    spacetape.export(archive, tmp_path / "wide.h5", tables=["records"])
    for table in (
        archive.tables["records"],
        spacetape.open(tmp_path / "wide.h5").tables["records"],
    ):
        assert table["x"][0] == WIDE
        assert np.isnan(table["x"][1])
        assert table.headings["x"].fill == sentinel
    assert fields(archive)["x"] == WIDE
    assert archive.series["s"].rate.tolist() == [float(WIDE)]
    assert bool(messages(archive, "data-quality")) == ("fill" not in line)


@pytest.mark.parametrize(
    ("bits_from", "values"), [("highest", [4, 3, 2, 1, 8, 7]), ("lowest", [1, 2, 3, 4, 5, 6])]
)
def test_an_array_of_bits_steps_the_way_that_bits_count(bits_from, values):
    layout = (
        f"[positions]\nbits_from = '{bits_from}'\n{CLOCK}[fields]\nt = {{ at = 1 }}\n"
        "n = { at = '2-3', bits = '1-4', count = 6, step_bits = 4 }"
    )
    archive = read(layout, [bytes.fromhex("0043218765")])
    assert [archive.tables["records"][f"n[{n}]"][0] for n in range(6)] == values
    check_addresses(archive)


def test_a_value_that_would_lie_in_two_words_is_refused():
    with pytest.raises(spacetape.SpacetapeError, match=r"step_bits: .*two words"):
        value("at = 1, bits = '1-3', count = 3, step_bits = 3", b"abc", "bits_from = 'lowest'")


def test_a_category_is_not_averaged():
    layout = (
        f"{CLOCK}[fields]\nt = {{ at = 1 }}\nmode = {{ at = 2, category = true }}\n"
        "level = { at = 2 }\nm = { at = 2, category = true }\n[series]\ns = { rate = 'm' }"
    )
    archive = read(layout, [bytes([10 * n, mode]) for n, mode in enumerate([8, 8, 8, 2])])
    table = archive.tables["records"]
    assert table.as_series("level").average("20s").rate.tolist() == [8, 5]
    for series in (table.as_series("mode"), archive.series["s"]):
        np.testing.assert_equal(series.average("20s").rate, [8, np.nan])
