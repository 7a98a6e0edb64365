import re
from xml.etree import ElementTree

import pytest

from spacetape.figures import write_report
from spacetape.pipeline import join_by_instrument
from tests.support import page, toy_part


def pictures(folder, parts):
    write_report(join_by_instrument(parts), folder / "a.html")
    text = (folder / "a.html").read_text(encoding="utf-8")
    assert "http" not in text
    found = re.findall("<svg.*?</svg>", text.replace("xlink:", ""), re.DOTALL)
    return list(map(ElementTree.fromstring, found))


def test_bars_stand_where_the_records_are_and_names_stay_text(tmp_path):
    name = "<b>$a$&.tap"
    (svg,) = pictures(
        tmp_path, [toy_part([[page(n) for n in (*range(30), *range(90, 120))]], name)]
    )
    assert name in [text.text for text in svg.iter("text")]
    bars = svg.find(".//g[@id='covered']").iter("path")
    (left, pause), (resume, right) = (map(float, bar.get("d").split()[1:5:3]) for bar in bars)
    shares = [(x - left) / (right - left) for x in (pause, resume)]
    assert shares == pytest.approx([0.25, 0.75], abs=0.002)


def test_a_long_shelf_gets_a_picture_for_each_page(tmp_path):
    parts = [toy_part([[page(2 * n), page(2 * n + 1)]], f"{'long' * 30}{n}.tap") for n in range(41)]
    first, second = (
        [t.text for t in svg.iter("text") if "…" in (t.text or "")]
        for svg in pictures(tmp_path, parts)
    )
    assert len(set(first)) == 40
    assert [name[-6:] for name in second] == ["40.tap"]
