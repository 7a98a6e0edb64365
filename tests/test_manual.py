"""The manual's links lead somewhere, and what is made from the code is up to date."""

import re
from pathlib import Path

import pytest

import spacetape
from docs import make_reference
from spacetape.model.finding import SEVERITY_OF_KIND

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def prose(page):
    text = page.read_text(encoding="utf-8")
    return re.sub(r"^```.*?^```", "", text, flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    linked = {file for file, _ in links(ROOT / "README.md")}
    assert [page.name for page in ROOT.glob("docs/*.md") if page.resolve() not in linked] == []


def test_the_reference_is_what_the_docstrings_give():
    written = make_reference.PAGE.read_text(encoding="utf-8")
    assert written == make_reference.reference(), "Run `python docs/make_reference.py`."


def test_every_kind_of_finding_is_explained():
    rows = re.findall(r"^\| `(.+?)` \| (\w+) \|", prose(ROOT / "docs/findings.md"), re.MULTILINE)
    assert dict(rows) == SEVERITY_OF_KIND


def test_the_citation_names_this_release():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {spacetape.__version__}\n" in citation
