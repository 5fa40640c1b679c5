"""Rebuilds a partition's books from its last checkpoint and the journal after it."""

from exdate.book import Book
from exdate.kafka.reader import Reader, offset_of
from exdate.messages.entries import ActionEntry, CloseEntry, Entry
from exdate.store import checkpoints, journal


def recover(reader: Reader, partition: int, until: int) -> tuple[dict[str, Book], int]:
    """Silent books that reflect the journal below `until`, and the effort that replay took."""
    books, start = checkpoints.latest(reader, partition, until)
    partitions = reader.partitions[reader.topics.journal]
    spent = 0
    for record in journal.by_symbol(journal.read(reader, {partition: start}, {partition: until})):
        symbol, entries = journal.decode(record, partitions)
        if symbol not in books:
            books[symbol] = Book(symbol, silent=True)
        books[symbol].apply(entries, offset_of(record))
        spent += effort(books[symbol], entries)
        reader.tick()
    return books, spent


def effort(book: Book, entries: list[Entry]) -> int:
    """What replaying a record costs, in trades. A close or an action walks every holding."""
    walks = bool(entries) and isinstance(entries[-1], CloseEntry | ActionEntry)
    return len(entries) + walks * 2 * len(book.holdings)


def size(book: Book) -> int:
    """What saving or loading a book costs, in trades."""
    messages = (len(day.fills.current) + len(day.statements.current) for day in book.days.values())
    return len(book.holdings) + sum(messages)
