import re
import struct

import pytest

from spacetape.formats.user.number_types import NAMED_TYPES
from spacetape.formats.user.times import CLOCK_KEYS, DATE_KEYS
from spacetape.model.times import format_time
from tests.formats.user.made import (
    card_blocks,
    messages,
    read,
    read_flat,
    sector_records,
    times,
    variable,
)
from tests.support import ROOT


def page(name):
    return (ROOT / f"docs/layout-{name}.md").read_text(encoding="utf-8")


def examples(name):
    return re.findall(r"```toml\n(.*?)```", page(name), re.DOTALL)


def test_each_step_of_the_tutorial_opens_the_tape():
    steps = examples("tutorial")
    for done in range(1, len(steps) + 1):
        archive = read("\n".join(steps[:done]), card_blocks(range(10)))
        assert "reads 5 records from each block of 402 bytes" in messages(archive, "assumption")[0]
    assert archive.series["rate1"].rate.tolist() == [n / 100 for n in range(10)]
    assert archive.tables["records"]["background1"].tolist() == [0.5] * 10


def test_the_example_of_the_reference():
    text = examples("reference")[0]
    protons = read(text, [variable(*sector_records())]).series["protons"]
    assert protons.counts.tolist() == [list(range(n, n + 8)) for n in (0, 4, 8)]


def test_the_frames_of_the_reference():
    def record(mode, numbers, rest):
        frames = (struct.pack(">BBI", 0x71 << 1, n, 2000 * n) + rest for n in numbers)
        return struct.pack(">HB5x", 1975, mode) + b"".join(frames)

    records = [record(0, range(12), b"\1\2"), record(1, range(12, 20), b"\3\0\4\6\0\5")]
    series = read(examples("reference")[1], records).series
    assert series["field"].rate.tolist() == [1] * 12 + [3, 4, 5] * 8
    assert series["heat"].rate.tolist() == [2] * 6 + [6] * 4
    assert times(series["heat"].start)[0] == "1975-01-01T00:00:02.000"


def test_the_lines_of_the_reference():
    archive = read_flat(examples("reference")[2], b"# n\n1979-07-06T00:00:42.687Z  1.53e-02\n")
    assert archive.series["density"].rate.tolist() == [0.0153]


TIMES = re.findall(r"^\| `(.+?)` \| `(.+?)` \| (\d{4}-.+?) \|", page("reference"), re.MULTILINE)


@pytest.mark.parametrize(("keys", "holding", "start"), TIMES)
def test_each_example_of_a_time(keys, holding, start):
    names, values = zip(*(pair.split(" = ") for pair in holding.split(", ")), strict=True)
    date = "" if re.search("year|yy|epoch|iso", keys) else "yyddd = 67265, "
    lines = [f"fields.{name}.column = {n}" for n, name in enumerate(names, 1)]
    lines += ['blocks.format = "lines"', f"time = {{ {date}{keys}, duration = 1 }}"]
    archive = read_flat("\n".join(lines), " ".join(values).encode())
    assert format_time(archive.tapes[0].span()[0]) == start


def test_the_reference_has_every_type_and_an_example_of_every_part_of_a_time():
    assert all(f"`{name}`" in page("reference") for name in NAMED_TYPES)
    shown = {key for keys, _, _ in TIMES for key in re.findall(r"(\w+) =", keys)}
    assert shown == {*DATE_KEYS, *CLOCK_KEYS, "epoch"}
