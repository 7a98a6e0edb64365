import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spacetape
from spacetape import SpacetapeError
from spacetape.formats.layout_files import find_layout, read_layout
from spacetape.formats.user.guess import first_draft
from spacetape.inspection.layout_preview import preview
from spacetape.inspection.record import inspect_record
from spacetape.tape.sources import tape_from_records
from tests.formats.user.made import (
    card_blocks,
    image,
    read,
    saved,
    sector_records,
    spanned,
    variable,
)
from tests.support import open_records

ATS, SECTORS = (read_layout(find_layout(name)) for name in ("ats1-electrons", "example-sectors"))
BLOCKS = {ATS: card_blocks(range(70, 80)), SECTORS: [variable(*sector_records())]}

MISTAKES = [
    # the layout, what is right, what is written, the line's start, the key, part of the remedy
    (ATS, "version = 1", "version = 2", "version", "version", "Update spacetape"),
    (
        ATS,
        "record_length",
        "record_lenght",
        "record_l",
        "blocks.record_lenght",
        "mean record_length",
    ),
    (ATS, "[series]", "[serie]", "[serie]", "serie", "mean series"),
    (ATS, "spare = 2", "spare = '2'", "spare", "blocks.spare", "Give a whole number"),
    (ATS, "size = 402", "format = 'U'", "format", "blocks.format", 'Give "FB"'),
    (ATS, '"byte"', '"character"', "unit", "positions.unit", 'Give "byte"'),
    (ATS, '"A1"', '"ibm36"', "end_of_day", "fields.end_of_day.type", "mean ibm360"),
    (ATS, '"A1"', '"A1", scale = 2', "end_of_day", "fields.end_of_day.scale", "Remove it"),
    (ATS, '"71-76"', '"76-81"', "error3", "fields.error3.at", "ends at byte 81, past the end"),
    (ATS, '"71-76"', '"71-77"', "error3", "fields.error3.type", "Change at or bits"),
    (ATS, '"2-4"', '"0-2"', "bin", "fields.bin.at", "Set first = 0"),
    (ATS, '"2-4"', '"4-2"', "bin", "fields.bin.at", "lower end first"),
    (ATS, '"2-4"', '"2-4", step = 3', "bin", "fields.bin.step", "count"),
    (ATS, '"2-4"', '"2-4", count = 2, step = 1', "bin", "fields.bin.step", "longer step"),
    (ATS, "bin  ", "time ", "time ", "fields.time", "such as time_code"),
    (ATS, "offset = 1900", "fill = 'x'", "year ", "fields.year.fill", "give numbers"),
    (ATS, "offset = 1900", "offset = inf", "year ", "fields.year.offset", "finite"),
    (ATS, '= "day"', '= "dya"', "day_of_year", "time.day_of_year", "mean day"),
    (ATS, 'day_of_year = "day"', 'month = "day"', "[time]", "time", "with month and day"),
    (ATS, 'day_of_year = "day"', 'yyddd = "day"', "yyddd", "time.yyddd", "Remove one"),
    (ATS, "offset = 1900", "offset = 190", "[time]", "time", "fits no record. .* year = 256"),
    (ATS, '"ebcdic"', '"ascii"', "[time]", "time", "the text code"),
    (ATS, 'rate = "rate2"', 'rate = "rat2"', "rate2 = ", "series.rate2.rate", "mean rate2"),
    (
        ATS,
        'rate = "rate1", error = "error1"',
        'counts = "rate1"',
        "rate1 = ",
        "series.rate1.live_time",
        "Give seconds",
    ),
    (
        SECTORS,
        "sectors = 8",
        "sectors = 6",
        "sectors = 6",
        "records.data.series.protons.sectors",
        "count = 6",
    ),
    (
        SECTORS,
        'unit = "s"',
        'unit = "ms"',
        'live_time = "',
        "records.data.series.protons.live_time",
        "a scale",
    ),
    (
        SECTORS,
        'duration = "2min"',
        "",
        "[records.data.time]",
        "records.data.time.duration",
        "Add such as",
    ),
    (SECTORS, "when = { kind = 1 }", "", "[records.header]", "records.header.when", "Add such as"),
    (SECTORS, '"1-8"', '"9-16"', "kind", "fields.kind", "Check both"),
    (SECTORS, '"1-8"', '"30-33"', "kind", "fields.kind.bits", "Widen at"),
    (
        SECTORS,
        "count = 4, step = 14",
        "count = 5, step = 14",
        "quadrants",
        "records.data.fields.quadrants.at",
        "past the end of a record of 59 words",
    ),
]


@pytest.mark.parametrize(
    ("text", "right", "wrong", "start", "key", "remedy"), MISTAKES, ids=lambda v: v[:20]
)
def test_a_mistake_names_its_line_its_key_and_a_remedy(text, right, wrong, start, key, remedy):
    written = text.replace(right, wrong, 1)
    line = next(n for n, one in enumerate(written.split("\n"), 1) if one.startswith(start))
    with pytest.raises(SpacetapeError, match=rf"test\.toml, line {line}, {key}: .*{remedy}"):
        read(written, BLOCKS[text])


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("x = { at = 6-7 }", "ranges in quotes"),
        ("x = { at = “6” }", "straight quotes"),
        ("y = { at = 2 }", "given twice"),
    ],
)
def test_faulty_toml(line, remedy):
    with pytest.raises(SpacetapeError, match=f"line 4: .*{remedy}"):
        read(f"[fields]\ny = {{ at = 1 }}\n{line}\n", [b"data"])


def test_spanned_records_need_their_format():
    with pytest.raises(SpacetapeError, match=r'blocks\.format: .*Give "VBS"'):
        read(SECTORS, spanned(sector_records(), 100))


@pytest.mark.parametrize("name", ["ats1-electron", "~nobody-here/ats1-electrons", "."])
def test_an_unknown_layout_is_answered_with_the_known(name):
    with pytest.raises(SpacetapeError, match=r"neither a file .*ats1-electrons"):
        spacetape.open(image(BLOCKS[ATS]), layout=name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_what_notepad_saves_works_the_same(encoding):
    path = saved("")
    text = re.sub('(?<=type = )"[^"]+"', lambda found: found[0].upper(), SECTORS)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    flux = spacetape.open(image(BLOCKS[SECTORS]), layout=path).series["flux"]
    assert (flux.rate[1], flux.channel.unit) == (1.5, "1/(cm² s sr)")


def test_a_japanese_title_and_no_break_spaces():
    path = saved("")
    path.write_bytes(ATS.replace("ATS-1 six-minute", "表示").encode("cp932"))
    assert 'title = "表示 electron rates"' in read_layout(path)
    path.write_bytes(ATS.replace(" = ", "\xa0=\xa0").encode())
    assert read_layout(path) == ATS


_VALUES = re.compile(r'(?<== )(?:"[^"\n]*"|-?\d[\d.e]*)')
_ODD = [
    "0",
    "1",
    "-1",
    "3",
    "36",
    "65536",
    "1048576",
    "1e299",
    "nan",
    "0.001",
    "true",
    "[]",
    "{}",
    '""',
    '"1-9999999"',
    '"vax-d"',
    '"log-imp"',
    '"A9"',
    '"bcd"',
    '"VBS"',
    '"U"',
    '"word"',
    '"kind"',
    '"live"',
    '"day"',
    '"sectors"',
    "9" * 400,
]


@settings(max_examples=60)
@given(st.sampled_from([ATS, SECTORS]), st.randoms(use_true_random=False))
def test_mutated_layouts_and_tapes_raise_only_our_errors(text, random):
    blocks = [bytearray(block) for block in BLOCKS[text]]
    for _ in range(random.randint(0, 2)):
        spot = random.choice(list(_VALUES.finditer(text)))
        text = text[: spot.start()] + random.choice(_ODD) + text[spot.end() :]
    if random.random() < 0.3:
        text = text.replace(random.choice([line for line in text.split("\n") if line]), "", 1)
    for _ in range(random.randint(0, 4)):
        block = random.choice(blocks)
        at = random.randrange(len(block))
        block[at : at + random.choice([0, 1, 1, 1, 40])] = [random.randrange(256)]
    files = [list(map(bytes, blocks))]
    tape = tape_from_records(files, "mutant", random.choice(["simh", "flat"]))
    preview(text, tape, 0)
    assert preview(first_draft(tape), tape, 0).mistake is None
    with contextlib.suppress(SpacetapeError):
        archive = open_records(files, layout=saved(text))
        for series in archive.series.values():
            assert len(series.rate) == len(series.uncertainty) == len(series.time)
        inspect_record(archive.tapes[0], 0)
