"""Reads files of every kind, in the order given."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from exdate.errors import ExdateError
from exdate.readers.found import Found
from exdate.readers.hints import Hints


def read_files(
    paths: Sequence[Path],
    hints: Hints,
    *,
    note: Callable[[str], None] = lambda text: None,
    progress: Callable[[int, int | None], None] = lambda done, total: None,
) -> Iterator[Found]:
    """Stream the files' messages. Raises ExdateError for a file that cannot be used at all."""
    for path in paths:
        try:
            with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as stream:
                for number, line in enumerate(stream, 1):
                    if line.strip():
                        yield Found(line.rstrip(b"\r\n"), str(path), number)
        except OSError as error:
            raise ExdateError(f"{path}: {error.strerror}") from None
