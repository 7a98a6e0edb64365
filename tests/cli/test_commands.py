import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import click
import pandas as pd
import pytest

import spacetape
from spacetape.formats.registry import FORMATS
from tests.support import REAL_SAMPLE, ROOT

WRITING = {"convert": "out.h5", "export": "out.csv", "plot": "out.png"}


def in_new_process(*words, **variables):
    folders = os.pathsep.join(str(ROOT / name) for name in ("core", "browser", "resources"))
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    return subprocess.run(
        [sys.executable, *map(str, words)],
        env={**environment, "PYTHONPATH": folders, **variables},
        capture_output=True,
        text=True,
        timeout=120,
    )


def sizes(tape):
    return [
        {key: file[key] for key in ("records", "bytes", "bad_records")} for file in tape["files"]
    ]


def test_info_on_the_real_sample(run):
    (tape,) = json.loads(run("info", REAL_SAMPLE, "--json").stdout)["tapes"]
    assert (tape["container"], tape["format"], tape["simulated"]) == ("simh", "helios-edr", False)
    assert sizes(tape) == [{"records": 2, "bytes": 2 * 3744, "bad_records": 0}]
    assert "Helios 2 helios-edr" in run("info", REAL_SAMPLE).stdout


def test_info_agrees_with_other_readers_on_real_images(run, corpus):
    for name, truth in json.loads((corpus / "truth.json").read_text()).items():
        (tape,) = json.loads(run("info", corpus / name, "--json").stdout)["tapes"]
        tape["files"] = sizes(tape)
        assert {key: tape[key] for key in (*truth, "format")} == {**truth, "format": None}, name


def test_a_selection_of_the_real_sample_exports(run):
    times = ("--from", "1976-283T14:45", "--to", "9 Oct 1976 15:00")
    run("export", REAL_SAMPLE, "-o", "out.csv", "--channels", "r9*", *times)
    assert pd.read_csv("out.csv")[["series", "counts"]].values.tolist() == [["R9A", 8769]]


def test_a_converted_file_dumps_like_its_tape(run):
    run("convert", REAL_SAMPLE, "-o", "out.h5")
    dumps = [
        run("dump", path, "--file", 1, "--record", 2).stdout for path in (REAL_SAMPLE, "out.h5")
    ]
    assert dumps[0] == dumps[1]
    assert any("8769" in line and "R9" in line for line in dumps[0].splitlines())


def test_dump_shows_plain_bytes(run):
    Path("note.bin").write_bytes(b"Tape 42\x1b[2J")
    lines = run("dump", "note.bin", "--width", 4, "--bytes", "OCTAL").stdout.splitlines()
    assert "plain bytes" in lines[1]
    assert lines[-3:-1] == ["      0  124 141 160 145  Tape", "      4  040 064 062 033   42·"]


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_simulates_and_checks_clean(run, format):
    run("simulate", format, "-o", "out.tap", "--records", 12)
    (archive,) = (verdict := json.loads(run("check", "out.tap", "--json").stdout))["archives"]
    assert (archive["format"], archive["simulated"]) == (format, True)
    assert {finding["kind"] for finding in verdict["findings"]} <= {"assumption"}


def test_simulate_writes_the_demo_unless_told_otherwise(run):
    run("simulate", "imp-eis", "-o", "demo.tap")
    found = {finding.kind for finding in spacetape.open("demo.tap").findings}
    assert found >= {"gap", "overlap", "time-quality", "read-error"}


def test_a_batch_goes_on_after_a_bad_tape_and_resumes(run):
    Path("in").mkdir()
    Path("in/good.tap").write_bytes(REAL_SAMPLE.read_bytes())
    Path("in/empty.tap").touch()
    assert "empty.tap" in run("convert", "in", "-o", "out", "--jobs", 1, status=2).stderr
    assert "already in" in run("convert", "in", "-o", "out", "--jobs", 1, status=2).stdout
    assert spacetape.open("out").series["R9A"].counts.tolist() == [8769]


@pytest.mark.parametrize("command", ["info", "check", "dump", *WRITING])
@pytest.mark.parametrize(
    ("name", "cause"), [("missing.tap", "not exist"), ("empty.tap", "is empty")]
)
def test_bad_input_names_the_file_and_the_cause(run, command, name, cause, qapp):
    Path("empty.tap").touch()
    output = ("-o", WRITING[command]) if command in WRITING else ()
    result = run(command, name, *output, status=2)
    assert (name in result.stderr, cause in result.stderr, result.stdout) == (True, True, "")
    assert [path.name for path in Path().iterdir()] == ["empty.tap"]


@pytest.mark.parametrize("command", ["export", "plot"])
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--from", "03/04/70"), "ambiguous"),
        (("--from", "1976-284", "--to", "1976-283"), "reversed"),
        (("--from", "1999-001"), "1976-10-09"),
        (("--channels", "R9Q"), "Did you mean R9"),
        (("--average", "soon"), "not a period"),
        (("--format", "helios"), "Did you mean helios-"),
        (("--option", "colour=red"), "not an option"),
        (("--option", "colour"), "NAME=VALUE"),
        (("--merge", "newest"), "Unknown merge"),
    ],
)
def test_a_bad_request_writes_nothing(run, command, words, complaint, qapp):
    result = run(command, REAL_SAMPLE, "-o", WRITING[command], *words, status=2)
    assert complaint in result.stderr
    assert not list(Path().iterdir())


def test_plain_bytes_have_no_series(run):
    Path("note.bin").write_bytes(b"no tape at all")
    assert "--format" in run("export", "note.bin", "-o", "out.csv", status=2).stderr


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such name")
def test_a_file_name_cannot_drive_the_terminal(run):
    Path("a\x1b]0;x\x07.tap").write_bytes(REAL_SAMPLE.read_bytes())
    for result in (run("info", "."), run("info", "no\x1b]0;x\x07.tap", status=2)):
        assert "]0;x" in result.output
        assert not set(result.output) & {"\x1b", "\x07"}


def test_a_mistyped_command_is_not_taken_for_a_file(run):
    assert "Did you mean check?" in run("chek", REAL_SAMPLE, status=2).stderr


def test_commands_without_a_window_load_no_heavy_library():
    result = in_new_process("-X", "importtime", "-m", "spacetape_browser", "info", REAL_SAMPLE)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"PySide6", "h5py", "cdflib", "jinja2", "rich"}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_window_is_saved_as_a_picture(tmp_path):
    result = in_new_process("-m", "spacetape_browser", REAL_SAMPLE, TMPDIR=str(tmp_path))
    assert (result.returncode, len(result.stderr.splitlines())) == (0, 1)
    assert Path(result.stdout.strip()).read_bytes().startswith(b"\x89PNG")
    result = in_new_process("-m", "spacetape_browser", tmp_path / "missing.tap")
    assert (result.returncode, "missing.tap" in result.stderr) == (2, True)


def test_an_export_tells_of_damage_in_its_range_and_of_tapes_left_out(run, tmp_path):
    run("simulate", "imp-cpme", "-o", "cut.tap", "--records", 40, "--from", "1974-03-01")
    image = tmp_path / "cut.tap"
    image.write_bytes(image.read_bytes()[:-3000])
    (tmp_path / "empty.tap").touch()
    (tmp_path / "other.tap").write_bytes(b"no tape at all")
    whole = run("export", "cut.tap", "empty.tap", "other.tap", "-o", "all.csv")
    assert "empty.tap is left out" in whole.stderr
    assert "other.tap is left out" in whole.stderr
    assert "1 truncated" in whole.stderr
    assert not whole.stdout
    start = run("export", "cut.tap", "-o", "a.csv", "--to", "1974-03-01 00:05", "--average=native")
    assert start.stderr == "Wrote a.csv\n"


def test_an_empty_name_does_not_mean_the_working_folder(run):
    run("simulate", "imp-cpme", "-o", "a.tap", "--records", 2)
    assert "is not a path" in run("info", "", status=2).stderr


@pytest.mark.parametrize(("code", "status"), [(errno.EPIPE, 141), (errno.ENOSPC, 2)])
def test_output_that_fails_is_not_reported_as_damage(run, monkeypatch, code, status):
    def echo(text, err=False, working=click.echo):
        if not err:
            raise OSError(code, "No room")
        working(text, err=True)

    monkeypatch.setattr(click, "echo", echo)
    assert ("No room" in run("check", REAL_SAMPLE, status=status).stderr) == (status == 2)


@pytest.mark.parametrize(("command", "output"), [("export", "a.csv"), ("plot", "a.png")])
def test_a_dead_time_that_blanks_rates_is_reported_once(run, command, output):
    run("simulate", "imp-eis", "--records", 2, "-o", "t.tap")
    words = (command, "t.tap", "-o", output, "--overwrite", "--dead-time")
    assert "dead time" not in run(*words, "2us").stderr
    assert run(*words, "2").stderr.count("Warning: A dead time of 2 s blanks the rates") == 1
    assert "'2 hours' is not a dead time" in run(*words, "2 hours", status=2).stderr


def test_browse_keeps_its_earlier_name(run):
    assert run("window", "--help").output == run("browse", "--help").output
