import re

import numpy as np
import pytest

from spacetape import analysis
from spacetape.formats.demo import demo_files
from spacetape.tape.writing import image_chunks
from tests.support import ROOT

MANUAL = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")


def test_every_public_name_has_an_example():
    assert [name for name in analysis.__all__ if f"analysis.{name}(" not in MANUAL] == []


def test_the_examples_find_the_demos_event(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo.tap").write_bytes(b"".join(image_chunks(demo_files())))
    made = {}
    for example in re.findall(r"```python\n(.*?)```", MANUAL, re.S):
        exec(example, made)
    assert made["first"].phase == pytest.approx(315, abs=3 * made["first"].phase_error)
    (onset,) = made["onsets"]
    assert abs(made["beams"][0].start - onset.time) < np.timedelta64(15, "m")
    assert (made["corrected"].rate > made["hourly"].rate).all()
    assert made["heights"].counts.sum() == made["by_sector"][3,]
    for name in re.findall(
        r"`([\w.]+[./@][^`]+)`", MANUAL.split("## Channel names")[1].split("##")[0]
    ):
        assert len(analysis.derive(made["archive"], name, average="1d")) >= 3
