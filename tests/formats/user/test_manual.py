import re

from spacetape.formats.user.fields import NAMED_TYPES
from spacetape.formats.user.times import CLOCK_KEYS, DATE_KEYS
from tests.formats.user.made import card_blocks, messages, read, sector_records, variable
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
    (text,) = examples("reference")
    protons = read(text, [variable(*sector_records())]).series["protons"]
    assert protons.counts.tolist() == [list(range(n, n + 8)) for n in (0, 4, 8)]


def test_the_reference_names_every_type_and_part_of_a_time():
    for name in (*NAMED_TYPES, *DATE_KEYS, *CLOCK_KEYS):
        assert f"`{name}`" in page("reference")
