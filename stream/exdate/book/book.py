"""One symbol's book: the messages that it has accepted, and the positions that they give."""

from collections.abc import Iterable, Iterator

from exdate.book import records
from exdate.book.accepting import Window
from exdate.book.computing import Live, Outcome
from exdate.messages.entries import Entry


class Book:
    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.window = Window(symbol)
        self.live = Live(symbol)

    def apply(self, step: Iterable[Entry], sequence: int) -> Outcome:
        """Take one journal record's entries. To publish what changed, use an `Outbox`."""
        accepted = self.window.accept(step)
        outcome = self.live.compute(self.window, accepted, sequence)
        self.live.doubts.settle(self.window.floor)
        self.window.settle()
        return outcome

    def positions(self) -> Iterator[tuple[bytes, bytes]]:
        """The key and the record of every position, in no set order."""
        for holding in self.window.holdings.values():
            for key, row in holding.rows.items():
                record_key, record = records.position(self.symbol, holding, key, row)
                assert record is not None
                yield record_key, record


class Books(dict[str, Book]):
    """By symbol. Asking for a symbol opens its book."""

    def __missing__(self, symbol: str) -> Book:
        book = self[symbol] = Book(symbol)
        return book
