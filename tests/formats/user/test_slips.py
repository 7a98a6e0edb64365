"""The types of more machines, and what keeps a user from reading a tape wrongly."""

import json
import struct

import numpy as np
import pytest

from spacetape import SpacetapeError
from spacetape.formats.layout_files import saved_folder
from spacetape.quality import time_shares
from tests.formats.user.made import CLOCK, card_blocks, fields, ibm, image, messages, read
from tests.formats.user.test_shipped import ATS, run


def read_values(keys, words):
    layout = (
        f'fields = {{ t = {{ at = "1-2" }}, v = {{ at = 3, size = {len(words[0])}, {keys} }} }}'
    )
    records = [struct.pack(">H", 10 * n + 10) + word for n, word in enumerate(words)]
    return read(f"{layout}\nseries.v = {{ rate = 'v' }}\n{CLOCK}", records)


@pytest.mark.parametrize(
    ("keys", "words", "values"),
    [
        ('type = "packed-decimal"', "0219 9999 0000 1A00", [219, 9999, 0]),
        ('type = "packed-decimal"', "123C 123D 045F", [123, -123, 45]),
        ('type = "packed-decimal", fill = [99, 0xFFFF]', "0099 0063 FFFF", [63]),
        ('type = "packed-decimal", byte_order = "little"', "1902", [219]),
        ('type = "packed-decimal", bits = "5-16"', "F219", [219]),
        ('type = "ibm1800"', "40000081 C0000081 80000081 60000082 00000000", [1, -1, -2, 3, 0]),
        ('type = "ibm1800", fill = -1', "C0000081 80000080 BFFFFF81", [-1 - 2**-22]),
    ],
)
def test_packed_decimal_and_the_ibm_1800(keys, words, values):
    archive = read_values(keys, list(map(bytes.fromhex, words.split())))
    assert archive.series["v"].rate.tolist() == values
    assert bool(messages(archive, "data-quality")) == ("1A00" in words)


def test_a_damaged_digit_does_not_pass_for_a_sign_unseen():
    archive = read_values('type = "packed-decimal"', [b"\x02\x19", b"\x02\x1d", b"\x02\x20"])
    assert "with a sign" in messages(archive, "data-quality")[0]


@pytest.mark.parametrize(
    ("code", "octal"),
    [("bcd-7094", "21 41 71 60 40 01 00 33 05"), ("fieldata", "06 17 37 05 41 61 60 75 65")],
)
def test_six_bit_codes(code, octal):
    layout = f"""
        blocks.storage = "characters"
        positions = {{ unit = "character", code = "{code}" }}
        fields = {{ name = {{ at = "1-3", type = "{code}" }}, v = {{ at = "4-9", type = "F6.0" }} }}
    """
    archive = read(layout, [bytes(int(one, 8) for one in octal.split())])
    assert fields(archive) == {"name": "AJZ", "v": -10.5}


NOISE = np.random.default_rng(1).normal(0, 1, 60)


def printed(values):
    return [f"{value:9.2f}".encode("cp037") for value in values]


def words(values):
    return [int(value).to_bytes(2, signed=value < 0) for value in values]


@pytest.mark.parametrize(
    ("keys", "stored", "fill"),
    [
        ('type = "F9.2"', printed([*np.exp(4 * NOISE), -99, -99]), "-99"),
        ('type = "F9.2", scale = 2', printed([*2000 * NOISE, 9999.99, 9999.99]), "9999.99"),
        ('type = "F9.2", fill = -99', printed([*NOISE, -99, 777, 777]), "777"),
        ('type = "F9.2"', printed([-99.99] * 4), "-99.99"),
        ('type = "ibm360"', list(map(ibm, [*NOISE, -1e31, -1e31])), "-1e+31"),
        ('type = "unsigned"', words([*9000 + 3000 * NOISE, 65535, 65535]), "65535"),
        ('type = "signed"', words([*90 + 30 * NOISE, -1, -1]), "-1"),
        ('type = "F9.2", fill = []', printed([*NOISE, -99, -99]), None),
        ('type = "F9.2"', printed([*NOISE, -99]), None),
        ('type = "unsigned"', words([*np.exp(2 * NOISE), 0, 0]), None),
        ('type = "unsigned"', words([*range(100), 99, 0]), None),
        ('type = "unsigned"', words([0, 1, 1, 0, 512, 512]), None),
        ('type = "signed"', words([*3 * NOISE, -8, -8]), None),
    ],
)
def test_a_likely_fill_is_named_as_fill_takes_it(keys, stored, fill):
    found = messages(read_values(keys, stored), "data-quality")
    assert [message.split()[0] for message in found] == [fill] * bool(fill)
    if fill and "fill" not in keys:
        mended = read_values(f"{keys}, fill = {fill}", stored)
        assert messages(mended, "fill")
        assert not messages(mended, "data-quality")


def test_fill_and_padding_count_only_for_their_own_time():
    blocks = card_blocks(range(8))
    blocks[0] = blocks[0].replace("   0.02".encode("cp037"), " -99.00".encode("cp037"), 1)
    blocks[1] = blocks[1].ljust(402, b"\x40")
    assert time_shares(read(ATS, blocks))["filled"] == 1 / 8


@pytest.mark.parametrize(
    ("time", "record", "remedy"),
    [
        ("day_of_year = 1", "0049 0001 1D8DEB81", 'millisecond_of_year = "ms"'),
        ('day_of_year = "d"', "0076 0219 00001000", '"packed-decimal" for y and d'),
        ('day_of_year = "d"', "0049 0FFF 00001000", "Check their positions"),
    ],
)
def test_a_time_that_fits_no_record_gets_its_true_remedy(time, record, remedy):
    layout = f"""
        fields = {{ y = {{ at = "1-2" }}, d = {{ at = "3-4" }}, ms = {{ at = "5-8" }} }}
        time = {{ year = "y", {time}, millisecond = "ms", duration = 1 }}
    """
    with pytest.raises(SpacetapeError, match=remedy):
        read(layout, [bytes.fromhex(record)])


@pytest.mark.parametrize("name", ["ibm1130", "ibm704", "ibm", "cdc6600", "vax-g", "univac418"])
def test_no_other_machine_is_suggested(name):
    with pytest.raises(SpacetapeError, match="The types are"):
        read_values(f'type = "{name}"', [bytes(4)])


def test_a_layout_is_offered_by_the_name_of_the_tape():
    saved_folder().mkdir()
    (saved_folder() / "broken.toml").write_text("tapes = [", "utf-8")
    (saved_folder() / "mine.toml").write_text('tapes = "reel-1?"', "utf-8")
    for name, layouts in (
        ("DR002945_F00002.tap", ["ats1-electrons"]),
        ("Reel-12.tap", ["mine"]),
        ("dr0029450.tap", []),
    ):
        path = image(card_blocks(range(5)), name=name)
        (tape,) = json.loads(run("info", path, "--json"))["tapes"]
        assert (tape["format"], tape["layouts"]) == (None, layouts)
        assert all(f"--layout {layout}" in run("info", path) for layout in layouts)
