"""The README and the pages under docs/, and the code blocks in them."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.glob("*.md"))]

_BLOCK = re.compile(
    r"(?:^`(?P<file>[\w-]+\.\w+)`\n\n)?"
    r"(?:^```(?P<language>\w*)\n(?P<fenced>(?s:.*?))^```$|(?<=\n\n)(?P<indented>(?:    .*\n)+))",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Block:
    language: str  # "" if it is indented
    text: str
    file: str | None  # the name on the line above, if the block shows a file


def blocks(page):
    return [
        Block(found["language"] or "", found["fenced"] or textwrap.dedent(found["indented"]), found["file"])
        for found in _BLOCK.finditer(page.read_text("utf-8"))
    ]


def prose(page):
    return _BLOCK.sub("", page.read_text("utf-8"))


def section(page, heading):
    """Return the text under a heading of the second level."""
    return page.read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
