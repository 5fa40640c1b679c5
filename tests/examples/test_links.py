import re
from collections import Counter
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest

from tests.examples.pages import PAGES, ROOT, tokens


def anchors(page):
    """As GitHub makes them from the headings."""
    seen = Counter()
    for opening, heading in pairwise(tokens(page)):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            anchor = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def links(page):
    for child in (child for token in tokens(page) for child in token.children or ()):
        link = urlsplit(unquote(child.attrs.get("href") or child.attrs.get("src") or ""))
        if any(link) and not link.scheme:
            yield (page.parent / link.path).resolve() if link.path else page, link.fragment


def broken(page):
    return [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_relative_link_and_anchor_resolves(page):
    assert broken(page) == []


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# Is `it` so?\n[a](#is-it-so) [b](page.md#no)\n\n|x|\n|-|\n|![c](gone.png)|\n")
    assert broken(page) == ["page.md#no", "gone.png#"]


@pytest.mark.parametrize(
    "index, folder", [("README.md", "docs"), ("examples/README.md", "examples")]
)
def test_an_index_leaves_nothing_out(index, folder):
    listed = {target for target, _ in links(ROOT / index)} | {ROOT / index}
    assert {path for path in (ROOT / folder).iterdir() if path.suffix != ".png"} <= listed
