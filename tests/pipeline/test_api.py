import io
from pathlib import Path

import numpy as np
import pytest

import spacetape
from spacetape import SpacetapeError
from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.tape.writing import image_chunks
from tests.support import REAL_SAMPLE


@pytest.fixture
def mixed(tmp_path):
    for format in ("imp-cpme", "helios-rates", "helios-edr"):
        (tmp_path / f"{format}.tap").write_bytes(
            b"".join(image_chunks(SIMULATORS[format](Plan(4))))
        )
    return tmp_path


def test_a_mixed_folder_gives_an_archive_per_instrument(mixed):
    formats = sorted(archive.format for archive in spacetape.open_all(mixed))
    assert formats == ["helios-edr", "helios-rates", "imp-cpme"]
    with pytest.raises(SpacetapeError, match="open_all"):
        spacetape.open(mixed)


def test_simulated_tapes_never_join_real_ones(mixed):
    archives = spacetape.open_all(
        [REAL_SAMPLE, mixed / "helios-edr.tap"], options={"spacecraft": "helios-2"}
    )
    assert [(a.spacecraft, a.simulated) for a in archives] == [
        ("Helios 2", False),
        ("Helios 2", True),
    ]


def test_an_option_goes_to_the_tapes_that_it_suits(mixed):
    archives = spacetape.open_all(mixed, options={"Spacecraft": "IMP-8"})
    assert {a.format: dict(a.tapes[0].options) for a in archives} == {
        "imp-cpme": {"spacecraft": "imp-8"},
        "helios-edr": {},
        "helios-rates": {},
    }


@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"spacecraft": "imp-8"}, "for another format"), ({"spacecraft": "voyager"}, "cannot be")],
)
def test_an_option_that_suits_no_tape_is_refused(options, complaint):
    with pytest.raises(SpacetapeError, match=complaint):
        spacetape.open(REAL_SAMPLE, options=options)


def test_an_option_does_not_stick_to_the_next_tape():
    assert spacetape.open(REAL_SAMPLE, options={"spin-period": 2}).tapes[0].options
    assert not spacetape.open(REAL_SAMPLE).tapes[0].options


def test_a_stray_file_in_a_folder_becomes_a_finding(tmp_path):
    (tmp_path / "real.tap").write_bytes(REAL_SAMPLE.read_bytes())
    (tmp_path / "empty.tap").touch()
    archive = spacetape.open(tmp_path)
    assert archive.series["R9A"].counts.tolist() == [8769]
    assert [f.tape for f in archive.findings if f.severity == "error"] == ["empty.tap"]


def test_two_tapes_of_one_name_stay_apart(tmp_path):
    (tmp_path / REAL_SAMPLE.name).write_bytes(REAL_SAMPLE.read_bytes())
    archive = spacetape.open([REAL_SAMPLE, tmp_path / REAL_SAMPLE.name], merge="last")
    assert archive.series["R9A"].origin(0).tape == f"{tmp_path.name}/{REAL_SAMPLE.name}"
    assert len(archive.series["R9A"]) == 1


def test_a_name_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("~x.tap").write_bytes(REAL_SAMPLE.read_bytes())
    assert spacetape.export(spacetape.open("~x.tap"), "~y.csv") == [Path("~y.csv")]


@pytest.mark.parametrize(
    "arguments",
    [
        *({"source": source} for source in (None, 5, "", [REAL_SAMPLE, None], io.BytesIO(b"x"))),
        *({"merge": None}, {"options": "spacecraft=helios-2"}, {"layout": 5}),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(arguments):
    with pytest.raises(SpacetapeError, match=r"is not a|are not a|Unknown merge"):
        spacetape.open(**{"source": REAL_SAMPLE, **arguments})


def test_names_must_be_text_and_a_stray_comma_is_harmless():
    archive = spacetape.open(bytes(REAL_SAMPLE))
    assert list(archive.select(names="r1, r9a,").series) == ["R1", "R9A"]
    for names in (5, [5]):
        with pytest.raises(SpacetapeError, match="as text"):
            archive.select(names=names)


@pytest.mark.parametrize("months", ["1M", "3 MS", np.timedelta64(1, "M")])
def test_a_month_is_never_taken_for_a_minute(months):
    with pytest.raises(SpacetapeError, match="1min"):
        spacetape.open(REAL_SAMPLE).series["R1"].average(months)


def test_mistaken_exports_say_what_would_do(tmp_path):
    archive = spacetape.open(REAL_SAMPLE)
    for given, path, remedy in (
        (archive.select("1999-001", "1999-002"), tmp_path / "a.csv", "run from 1976-10-09"),
        (archive.series["R9A"], tmp_path / "a.csv", "not an Archive"),
        (archive, None, "not a path"),
    ):
        with pytest.raises(SpacetapeError, match=remedy):
            spacetape.export(given, path)
