"""What a reader yields."""

from typing import NamedTuple


class Found(NamedTuple):
    """One message from a file, or one part of the file that could not be read."""

    # The message as JSON, not yet checked. With a problem, the text that could not be read.
    raw: bytes
    file: str
    # Counted from 1. Zero when it concerns the whole file.
    line: int
    problem: str | None = None

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file
