import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from spacetape_browser.main import commands

DOCS = Path(__file__).parents[2] / "docs"


def run_line(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "mkdir":
        Path(*arguments).mkdir()
        return ""
    assert program == "spacetape"
    result = CliRunner().invoke(commands, arguments, catch_exceptions=False)
    assert result.exit_code == line.endswith("# exit status 1"), result.output
    for flag in {"-o", "--report"} & set(arguments):
        assert Path(arguments[arguments.index(flag) + 1]).exists()
    return result.stdout


@pytest.mark.parametrize("page", ["scientist.md", "archivist.md", "figures.md"])
def test_the_examples_run_and_print_what_the_page_says(page, tmp_path, monkeypatch, capsys, qapp):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert {kind for kind, _ in blocks} == {"sh", "python", "text"}
    printed = ""
    for kind, block in blocks:
        if kind == "sh":
            printed = "".join(map(run_line, block.splitlines()))
        elif kind == "python":
            capsys.readouterr()
            exec(block, {})
            printed = capsys.readouterr().out
        else:
            assert printed == block
    for picture in re.findall(r"!\[.*?\]\((.+?)\)", text):
        assert (DOCS / picture).is_file()


def test_the_examples_of_the_readme_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    _installing, *blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    for kind, block in blocks:
        if kind == "python":
            exec(block, {})
        else:
            for line in block.splitlines():
                run_line(line)
    assert Path("day.cdf").exists()
