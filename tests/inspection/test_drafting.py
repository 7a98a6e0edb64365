import struct
import tomllib

import numpy as np
import pytest

import spacetape
from spacetape.codecs.text import SIX_BIT_CODES
from spacetape.formats.layout_files import find_layout, read_layout
from spacetape.formats.user.guess import first_draft
from spacetape.inspection.bytes_to_field import Chosen, meanings_of, new_field
from spacetape.inspection.layout_preview import preview
from spacetape.inspection.record import value_text
from spacetape.tape.sources import tape_from_records
from tests.formats.user.made import card_blocks, packed, sector_records, spanned, variable

ATS, SECTORS = (read_layout(find_layout(name)) for name in ("ats1-electrons", "example-sectors"))
CARDS = card_blocks(range(60, 80))


def tape(blocks, container="simh"):
    return tape_from_records([blocks], "tape", container)


def binary(count):
    random = np.random.default_rng(0)
    return [struct.pack(">IH", 9_000_000 + 20 * n, 7) + random.bytes(294) for n in range(count)]


def sparse(count):
    random = np.random.default_rng(0)
    return [
        struct.pack(">30I", 77326, 9_000_000 + n, *random.integers(0, 200, 28))
        for n in range(count)
    ]


def blocked(records, size):
    return [b"".join(records[at : at + size]) for at in range(0, len(records), size)]


@pytest.mark.parametrize(
    ("source", "blocks"),
    [
        (tape(CARDS), {"record_length": 80, "spare": 2}),
        (tape(blocked(binary(200), 10)), {"record_length": 300}),
        (tape(blocked(sparse(200), 10)), {"record_length": 120}),
        (tape(binary(200)), {}),
        (tape(sparse(200)), {}),
        (tape([b"".join(binary(200))], "flat"), {"record_length": 300}),
        (tape([variable(*sector_records())] * 2), {"format": "VB"}),
        (tape([variable(*sector_records()) * 2], "flat"), {"format": "VB"}),
        (tape(spanned(sector_records(), 100)), {"format": "VBS"}),
        (tape([bytes(range(1, 64))] * 3), {"storage": "characters"}),
    ],
)
def test_the_first_draft_finds_the_blocking(source, blocks):
    text = first_draft(source)
    assert tomllib.loads(text)["blocks"] == blocks
    assert preview(text, source, 0).mistake is None


@pytest.mark.parametrize(("encoding", "code"), [("cp037", "ebcdic"), ("ascii", "ascii")])
def test_the_first_draft_finds_the_text_code(encoding, code):
    blocks = [block.decode("cp037").encode(encoding) for block in CARDS]
    assert tomllib.loads(first_draft(tape(blocks)))["positions"]["code"] == code


def test_the_first_draft_of_the_real_ats1_tape(corpus):
    draft = tomllib.loads(
        first_draft(spacetape.open(corpus / "dr002945_f00001.phys.1").tapes[0].tape)
    )
    assert (draft["blocks"], draft["positions"]["code"]) == (
        {"record_length": 80, "spare": 2},
        "ebcdic",
    )


def test_a_preview_has_times_and_keeps_the_fields_while_the_time_is_wrong():
    good = preview(ATS, tape(CARDS), 402)
    assert (good.rows[0].cells["Block.record"], good.rows[0].cells["rate1"]) == ("2.1", "0.65")
    assert good.rows[0].cells["Start (UTC)"].startswith("1966-12-09 06:30")
    assert "leaves 42 bytes" in good.unread
    for right, wrong in (
        ("offset = 1900", "offset = 190"),
        ('= "day"', '= "dya"'),
        ('"A1"', '"Q"'),
    ):
        bad = preview(ATS.replace(right, wrong), tape(CARDS), 402)
        assert bad.mistake.line > 1
        assert bad.rows[0].cells["rate1"] == "0.65"
        assert "rate1" in [reading.name for reading in bad.block.field_values]


def test_a_preview_far_into_a_tape_reads_a_piece_and_skips_no_header_there():
    source = tape(CARDS * 500)
    shown = preview(ATS.replace("spare = 2", "spare = 2\nskip_records = 1"), source, 402 * 1000)
    assert len(shown.records.tape) < 700
    assert (shown.records.type_of >= 0).all()
    assert shown.rows[0].cells["Block.record"] == "1001.1"


def test_selected_bytes_under_every_type():
    record = preview("", tape([bytes.fromhex("C276A00040F14BF5")]), 0).block
    values = {meaning.title: meaning.value for meaning in meanings_of(record, 0, 32)}
    assert values["ibm360"] == "-118.625"
    assert values["signed, little-endian"] == str(0x00A076C2)
    assert values["ieee"] == "-61.65625"
    assert {"vax-f", "sign-magnitude", "ones-complement", "ebcdic", "ascii"} < set(values)
    first = meanings_of(record, 32, 32)[0]
    assert (first.title, first.value) == ("F4.1, EBCDIC", "1.5")


WORDS = "version = 1\n[blocks]\nstorage = 'bytes'\nrecord_length = 3\n[positions]\nunit = 'word'\n"


@pytest.mark.parametrize(
    ("text", "source", "position", "skip", "width", "at"),
    [
        (ATS, tape(CARDS), 402 + 160 + 21, 0, 56, 'at = "22-28"'),
        (ATS, tape([b"".join(CARDS)], "flat"), 402 + 160 + 7, 0, 24, 'at = "8-10"'),
        (SECTORS, tape([variable(*sector_records())]), 28 + 12, 0, 32, "at = 4,"),
        (SECTORS, tape([variable(*sector_records())]), 28 + 10, 0, 16, "at = 3, bits"),
        (
            SECTORS.replace('"VB"', '"VBS"'),
            tape(spanned(sector_records(), 100)),
            112 + 8,
            0,
            32,
            "at = 22,",
        ),
        (
            WORDS + "word_bits = 36",
            tape([packed([(0o203412345670 + n, 36) for n in range(6)])]),
            13,
            4,
            36,
            "at = 1,",
        ),
        (
            WORDS + "word_bits = 32\nbyte_order = 'little'\nfirst = 0",
            tape([bytes(range(24))]),
            17,
            0,
            16,
            "at = 1,",
        ),
    ],
)
def test_an_added_field_reads_what_was_shown(text, source, position, skip, width, at):
    block = preview(text, source, position).block
    bit = 8 * (position - int(block.decoded.tape.position[block.index])) + skip
    for meaning in meanings_of(block, bit, width):
        if meaning.type in SIX_BIT_CODES:
            continue
        added = new_field(text, source, Chosen(position, skip, width, 8), meaning)
        assert at in added.lines[-1]
        lines = text.split("\n")
        lines[added.after_line : added.after_line] = added.lines
        after = preview("\n".join(lines), source, position)
        assert after.mistake is None
        here = [after.block.field_values[row] for row in after.block.field_values_in(bit, width)]
        assert [value_text(one.value) for one in here if one.name == "field1"] == [meaning.value]


@pytest.mark.parametrize("position", [79, 400])
def test_bytes_outside_one_record_make_no_field(position):
    meaning = meanings_of(preview(ATS, tape(CARDS), 0).block, 0, 16)[0]
    with pytest.raises(spacetape.SpacetapeError, match="within one logical record"):
        new_field(ATS, tape(CARDS), Chosen(position, 0, 16, 8), meaning)
