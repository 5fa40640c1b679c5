"""What a command does before it ends or overwrites records that subscribers hold."""

from typing import Annotated

from typer import Option

from exdate.cli.printing.formats import warn
from exdate.errors import ExdateError

AllowOption = Annotated[
    int,
    Option(min=0, metavar="N", help="Allow it to end or overwrite this many live records."),
]

_FEW = 10


def check_destruction(
    count: int, total: int, topic: str, allowed: int, lost: int | None = None
) -> None:
    """Warns of `count`, and refuses if it is too many. If `lost` is given, only that is judged."""
    if count:
        warn(f"This ends or overwrites {count:,} of the {total:,} live records of {topic}.")
    refuse_if_implausible(count if lost is None else lost, total, allowed)


def refuse_if_implausible(lost: int, total: int, allowed: int) -> None:
    """Refuses to lose all the records, or over a tenth of them unless that is only a few."""
    if lost > allowed and (lost >= total or lost > max(_FEW, total // 10)):
        raise ExdateError(
            f"to lose {lost:,} is more than is plausible, so nothing was written. "
            f"If it is right, run the command again with --allow {lost}."
        )
