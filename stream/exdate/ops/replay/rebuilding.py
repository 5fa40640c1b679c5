"""Rebuilds books from the journal, one partition at a time."""

import datetime
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, takewhile

from exdate.book import Book, Refusal
from exdate.book.feeding import by_business_date
from exdate.errors import ExdateError
from exdate.kafka.reader import Reader, offset_of
from exdate.kafka.topics import partition_of
from exdate.messages.entries import ActionEntry, CloseEntry, Entry
from exdate.ops.replay.dated_book import DatedBook
from exdate.store import journal
from exdate.store.recovery import recover

# A symbol, the entries that its book takes at once, and their sequence.
Step = tuple[str, list[Entry], int]
Meter = Callable[[int], None]

_RECOVERY_TRIES = 3


@dataclass(frozen=True)
class Scope:
    """Which book to rebuild. With nothing set, it is the whole book as it stands."""

    symbols: Collection[str] | None = None
    # Only what the journal held at this moment.
    time: datetime.datetime | None = None
    # The end of this business date, with every correction that was accepted since.
    date: datetime.date | None = None
    before_adjustment: bool = False


@dataclass
class Replayed:
    """One partition's books."""

    partition: int
    books: dict[str, Book] = field(default_factory=dict)
    # By symbol. Kept only when asked for.
    trails: dict[str, list[bytes]] = field(default_factory=dict)
    refused_trials: list[Refusal] = field(default_factory=list)


class Replay:
    """Refuses at once, before any book is built, a journal that is not whole."""

    def __init__(
        self, reader: Reader, scope: Scope = Scope(), progress: Meter = lambda _: None
    ) -> None:
        self._reader, self._scope, self._progress = reader, scope, progress
        self._messages = 0
        self._count = reader.partitions[reader.topics.journal]
        places = [(reader.topics.journal, p) for p in partitions_of(reader, scope.symbols)]
        if scope.symbols is not None:
            # With another partition count, a symbol would be looked for in the wrong place.
            journal.check_layout(reader)
        for (_, partition), start in reader.starts(places).items():
            if start:
                journal.require(reader, partition, 0)
        self.ends = {place[1]: end for place, end in sorted(reader.stable_ends(places).items())}

    def partitions(self) -> Iterator[Replayed]:
        return (self.partition(partition, end) for partition, end in self.ends.items())

    def partition(
        self,
        partition: int,
        end: int,
        trials: Sequence[tuple[str, Entry]] = (),
        audited: bool = False,
    ) -> Replayed:
        """The books that the journal below `end` gives, and then the trial messages."""
        scope, result = self._scope, Replayed(partition)
        here = [trial for trial in trials if partition_of(trial[0], self._count) == partition]
        dated: dict[str, DatedBook] = {}
        for symbol, entries, sequence in chain(self.steps(partition, end), steps_of(here, end)):
            book = result.books.get(symbol)
            if book is None:
                book = result.books[symbol] = Book(symbol, silent=not audited)
                if scope.date:
                    dated[symbol] = DatedBook(book, scope.date)
            refusals = dated.get(symbol, book).apply(entries, sequence)
            if sequence == end:
                result.refused_trials += refusals
            # A close's changes are taken at once, or they would pile up over a long history.
            if audited and entries and isinstance(entries[-1], ActionEntry | CloseEntry):
                result.trails.setdefault(symbol, []).extend(book.take_changes().adjustments)
        if scope.before_adjustment:
            for one in dated.values():
                one.undo_adjustment()
        for symbol, book in result.books.items() if audited else ():
            result.trails.setdefault(symbol, []).extend(book.take_changes().adjustments)
        return result

    def steps(self, partition: int, end: int) -> Iterator[Step]:
        """Each journal record is one step, as it was in the live run."""
        symbols, time = self._scope.symbols, self._scope.time
        keys = None if symbols is None else {symbol.encode() for symbol in symbols}
        last_ms = None if time is None else time.timestamp() * 1000
        records = journal.read(self._reader, {partition: 0}, {partition: end})
        if last_ms is not None:
            # Stop, and not skip: only a beginning of the journal is a book that was ever live.
            records = takewhile(lambda record: record.timestamp()[1] <= last_ms, records)
        for record in journal.by_symbol(r for r in records if keys is None or r.key() in keys):
            symbol, entries = journal.decode(record, self._count)
            yield symbol, entries, offset_of(record)
            self._messages += len(entries)
            self._progress(self._messages)


def partitions_of(reader: Reader, symbols: Collection[str] | None) -> list[int]:
    count = reader.partitions[reader.topics.journal]
    if symbols is None:
        return list(range(count))
    return sorted({partition_of(symbol, count) for symbol in symbols})


def steps_of(entries: Sequence[tuple[str, Entry]], sequence: int) -> Iterator[Step]:
    """Messages that are not in the journal, in the steps that intake would make of them."""
    by_symbol = sorted(by_business_date(entries), key=lambda item: item[0])
    for (symbol, kind), run in groupby(by_symbol, key=lambda item: (item[0], type(item[1]))):
        found = [entry for _, entry in run]
        if kind in (ActionEntry, CloseEntry):
            yield from ((symbol, [entry], sequence) for entry in found)
        else:
            yield symbol, found, sequence


def current_books(reader: Reader, symbols: Collection[str]) -> Iterator[tuple[Book, int]]:
    """Each symbol's book as it stands, with its next sequence. Checkpoints make this quick."""
    count = reader.partitions[reader.topics.journal]
    for partition in partitions_of(reader, symbols):
        books, end = _recover(reader, partition)
        for symbol in sorted(symbols):
            if partition_of(symbol, count) == partition:
                yield books.pop(symbol, Book(symbol, silent=True)), end


def waiting_symbols(books: Mapping[str, Book], date: datetime.date | None) -> dict[str, str]:
    """Why each waits. At the end of a date, the adjustment that follows it is due."""
    # Sorts after the date and before the next.
    after = "" if date is None else f"{date}+"
    found = {symbol: b.timeline.waiting(max(b.latest, after)) for symbol, b in books.items()}
    return {symbol: reason for symbol, reason in found.items() if reason}


def _recover(reader: Reader, partition: int) -> tuple[dict[str, Book], int]:
    place = (reader.topics.journal, partition)
    tries = 0
    while True:
        end = reader.stable_ends([place])[place]
        try:
            return recover(reader, partition, end)[0], end
        except ExdateError:
            # The worker deletes a checkpoint when it writes the next, even one that is being read.
            tries += 1
            if tries == _RECOVERY_TRIES:
                raise
