"""Takes the commands out of a Markdown page, each with the output that the page shows for it."""

import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = sorted(
    page for folder in ("", "docs", "examples", "bench") for page in (ROOT / folder).glob("*.md")
)


@dataclass
class Step:
    command: str
    # None in an `sh` block, which shows no output.
    shown: str | None = None
    exit_code: int = 0

    def shows(self, output):
        """`...` stands for any lines, or within a line for any text."""
        if self.shown is None:
            return True
        pattern = "".join(
            r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
            for line in self.shown.splitlines()
        )
        return re.fullmatch(pattern, output) is not None


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text())


def steps(page):
    found = []
    for block in (token for token in tokens(page) if token.type == "fence"):
        if block.info == "sh":
            found += (Step(line) for line in block.content.splitlines())
        elif block.info == "console":
            for typed in re.split(r"^\$ ", block.content, flags=re.M)[1:]:
                command, _, shown = typed.partition("\n")
                if command == "echo $?":
                    found[-1].exit_code = int(shown)
                else:
                    found.append(Step(command, shown))
    return found
