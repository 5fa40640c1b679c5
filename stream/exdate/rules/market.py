"""What only a look across symbols can show: one that the market has left behind."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple, Protocol, Self

from exdate.messages import Action
from exdate.rules.signs import A_WEEK


class Dated(Protocol):
    @property
    def closed(self) -> date | None: ...
    @property
    def listed(self) -> date | None: ...


class Market(NamedTuple):
    """The latest close and the latest listing of any symbol."""

    closed: date | None = None
    listed: date | None = None

    @classmethod
    def of(cls, books: Iterable[Dated]) -> Self:
        dates = [(book.closed, book.listed) for book in books]
        return cls(*(max(filter(None, each), default=None) for each in zip(*dates, strict=True)))

    def left_behind(self, book: Dated) -> str | None:
        """It matters only for a symbol that has positions."""
        last = book.closed or book.listed
        if not (self.closed and book.listed and last) or last >= self.closed:
            return None
        return (
            f"it has had no close since {last}, and the market has closed on {self.closed}. "
            "Send its close, or see with `exdate changes` whether it was renamed or has ended"
        )

    def unknown(self, action: Action, book: Dated | None) -> str | None:
        if action.status != "confirmed" or not self.listed or (book and book.listed):
            return None
        if (self.listed - action.ex_date).days > A_WEEK:
            return None
        return f"{action.id} is confirmed, and no listing knows this symbol. Check its spelling"
