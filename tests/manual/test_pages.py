"""The manual's links lead somewhere, and its generated parts are current."""

import re
from pathlib import Path

import pytest

from tools import generate_cli, generate_tables

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def links(page):
    """Each file within the repository, with the anchor if there is one."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert [(to, at) for to, at in links(page) if not to.exists() or (at and at not in anchors(to))] == []


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} - {to for to, _ in links(PAGES[0])} == set()


def test_every_page_that_the_code_names_exists():
    files = [path for folder in ("ecgd", "tools") for path in (ROOT / folder).rglob("*.py")]
    named = {name for path in files for name in re.findall(r"docs/[\w-]+\.md", path.read_text(encoding="utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_command_line_is_current():
    assert generate_cli.PAGE.read_text(encoding="utf-8") == generate_cli.page(), "run python -m tools.generate_cli"


def test_the_small_tables_are_current():
    for path, text in generate_tables.generated().items():
        assert path.read_text() == text, "run python -m tools.generate_tables"
