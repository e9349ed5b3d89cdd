import re
from pathlib import Path

import pytest

from relocd.policies.rules import Rules

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_leads_to_the_page(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()


def test_every_rule_is_listed_with_its_default():
    listed = dict(
        re.findall(r"^\| `(\w+)` \| `?([\w.]+)", (ROOT / "docs/rules.md").read_text(), re.M)
    )
    for key in Rules.__struct_fields__:
        assert key in listed
        assert getattr(Rules(), key) is None or listed[key] == str(getattr(Rules(), key))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_needs_what_is_not_in_the_repository(page):
    assert re.findall(r"\.\./shared|referee", page.read_text()) == []
