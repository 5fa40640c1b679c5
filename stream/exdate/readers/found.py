"""What a reader yields."""

from collections.abc import Callable
from typing import NamedTuple

# Receives what a person should see beside the messages.
Note = Callable[[str], None]


class Found(NamedTuple):
    """One message from a file, or one part of the file that could not be read."""

    # The message as JSON, not yet checked. With a problem, the text that could not be read.
    raw: bytes
    file: str
    # Counted from 1. Zero when it concerns the whole file.
    line: int
    problem: str | None = None
    # Read from prose, so a person should see it before it is sent.
    from_circular: bool = False
    # Where a file has no lines of its own: a workbook's sheet, or an array's item.
    part: str | None = None

    @property
    def place(self) -> str:
        return place(self.file, self.part, self.line)


def place(file: str, part: str | None, line: int = 0) -> str:
    return ", ".join(filter(None, (file, part, f"line {line}" if line else None)))


class Unreadable(ValueError):
    """A cell, row or phrase cannot be read. The text names the cause, and the caller the place."""
