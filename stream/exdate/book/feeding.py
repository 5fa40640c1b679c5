"""Feeds books from entries that come with no journal, as those of a file do."""

from collections.abc import Iterable, Iterator

from exdate.book.book import Book, Refusal
from exdate.messages.entries import ActionEntry, CloseEntry, Entry, PositionEntry, TradeEntry

_RANK = {ActionEntry: 0, TradeEntry: 1, PositionEntry: 2, CloseEntry: 3}


def by_business_date(entries: Iterable[tuple[str, Entry]]) -> list[tuple[str, Entry]]:
    """An order in which nothing is late.

    Actions go first: a revision may move one to an earlier or a later date.
    """

    def place(item: tuple[str, Entry]) -> tuple[str, int]:
        entry = item[1]
        return "" if isinstance(entry, ActionEntry) else entry.date, _RANK[type(entry)]

    return sorted(entries, key=place)


def feed(
    books: dict[str, Book], entries: Iterable[tuple[str, Entry]], *, silent: bool, start: int = 0
) -> Iterator[tuple[Book, list[Refusal]]]:
    """Apply the entries in order, opening books as needed, and yield after each step.

    A step is what intake would make one journal record: a close, an action, or a symbol's
    trades and positions between them. Its sequence is the number of its last entry.
    """
    runs: dict[str, list[Entry]] = {}
    last: dict[str, int] = {}

    def step(symbol: str, run: list[Entry], sequence: int) -> tuple[Book, list[Refusal]]:
        if symbol not in books:
            books[symbol] = Book(symbol, silent=silent)
        return books[symbol], books[symbol].apply(run, sequence)

    for number, (symbol, entry) in enumerate(entries, start):
        if isinstance(entry, TradeEntry | PositionEntry):
            runs.setdefault(symbol, []).append(entry)
            last[symbol] = number
            continue
        if symbol in runs:
            yield step(symbol, runs.pop(symbol), last[symbol])
        yield step(symbol, [entry], number)
    for symbol, run in runs.items():
        yield step(symbol, run, last[symbol])
