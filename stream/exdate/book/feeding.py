"""Feeds books from entries that come with no journal, as those of a file do."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from exdate.book.book import Book, Refusal
from exdate.messages.entries import ActionEntry, CloseEntry, Entry, PositionEntry, TradeEntry

T = TypeVar("T")

_FEW_CLOSES = 10
_MOST_CLOSES = 250
# Kinds with the same number may share a step.
_RUN = {TradeEntry: 0, PositionEntry: 0, CloseEntry: 1, ActionEntry: 2}
_RANK = {ActionEntry: 0, TradeEntry: 1, PositionEntry: 2, CloseEntry: 3}


def by_business_date(entries: Iterable[tuple[str, Entry]]) -> list[tuple[str, Entry]]:
    """An order in which nothing is late.

    Actions go first: a revision may move one to an earlier or a later date.
    """

    def place(item: tuple[str, Entry]) -> tuple[str, int]:
        entry = item[1]
        return "" if isinstance(entry, ActionEntry) else entry.date, _RANK[type(entry)]

    return sorted(entries, key=place)


def close_steps(closes: list[T]) -> list[list[T]]:
    """One symbol's closes that come together, in the steps that the book takes them in.

    A few get a step each. On a backlog, each step would compute all the later days' trades
    again, and would show the symbol as waiting for a close that is right behind.
    """
    each = 1 if len(closes) <= _FEW_CLOSES else _MOST_CLOSES
    return [closes[start : start + each] for start in range(0, len(closes), each)]


def feed(
    books: dict[str, Book], entries: Iterable[tuple[str, Entry]], *, silent: bool, start: int = 0
) -> Iterator[tuple[Book, list[Refusal]]]:
    """Apply each symbol's entries in order, opening books as needed, and yield after each step.

    A step is what intake would make one journal record. Its sequence is the number of its
    last entry.
    """
    runs: dict[str, list[tuple[int, Entry]]] = {}

    def take(symbol: str) -> Iterator[tuple[Book, list[Refusal]]]:
        run = runs.pop(symbol)
        if symbol not in books:
            books[symbol] = Book(symbol, silent=silent)
        for step in close_steps(run) if isinstance(run[0][1], CloseEntry) else [run]:
            yield books[symbol], books[symbol].apply([entry for _, entry in step], step[-1][0])

    for number, (symbol, entry) in enumerate(entries, start):
        run = runs.get(symbol)
        if run and (type(entry) is ActionEntry or _RUN[type(entry)] != _RUN[type(run[0][1])]):
            yield from take(symbol)
        runs.setdefault(symbol, []).append((number, entry))
    for symbol in list(runs):
        yield from take(symbol)
