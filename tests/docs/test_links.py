import re

import pytest
from manual import DOCS, PAGES, ROOT, prose


def links(text):
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", text) if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    def resolves(link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(prose(page)) if not resolves(link)] == []


def test_the_readme_s_table_lists_every_page():
    rows = "\n".join(re.findall(r"^\|.*", prose(ROOT / "README.md"), re.MULTILINE))
    assert {f"docs/{page.name}" for page in DOCS.glob("*.md")} - set(links(rows)) == set()


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`([\w./-]+(?:\.py|\.txt|/))`", prose(DOCS / "architecture.md"))
    assert named
    assert [
        name for name in named if not any((base / name).exists() for base in (ROOT, ROOT / "src/netbess"))
    ] == []
