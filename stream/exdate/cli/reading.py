"""What the commands that take files share."""

from collections.abc import Iterator, Sequence
from datetime import date as Date
from pathlib import Path
from typing import Annotated

from typer import Option

from exdate.cli.options import option_group
from exdate.cli.output import progress, warn
from exdate.readers import Found, Hints, read_files


def _hints(
    date: Annotated[str | None, Option(help="The business date of a table without one.")] = None,
    symbol: Annotated[str | None, Option(help="The symbol of a file without one.")] = None,
) -> Hints:
    return Hints(date=Date.fromisoformat(date) if date else None, symbol=symbol)


with_hints = option_group("hints", _hints)


def found_in(paths: Sequence[Path], hints: Hints) -> Iterator[Found]:
    """The files' messages, with notes and progress on standard error."""
    with progress("Bytes read") as meter:
        yield from read_files(paths, hints, note=warn, progress=meter)
