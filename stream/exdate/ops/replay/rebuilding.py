"""Rebuilds books from the journal, one partition at a time."""

import datetime
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, takewhile

from exdate.book import Book, Books, Refusal, audit_records
from exdate.book.dates import BEFORE_ALL
from exdate.book.steps import Step, by_business_date, steps
from exdate.errors import ExdateError
from exdate.kafka.reader import Reader, offset_of
from exdate.kafka.topics import partition_of
from exdate.messages import BookState
from exdate.messages.entries import Entry
from exdate.ops.replay.dated_book import DatedBook
from exdate.store import journal
from exdate.store.recovery import recover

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
    books: Books = field(default_factory=Books)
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
            book = result.books[symbol]
            if scope.date and symbol not in dated:
                dated[symbol] = DatedBook(book, scope.date)
            outcome = dated.get(symbol, book).apply(entries, sequence)
            if sequence == end:
                result.refused_trials += outcome.refusals
            if audited:
                result.trails.setdefault(symbol, []).extend(audit_records(outcome))
        for symbol, one in dated.items():
            for outcome in one.undo_adjustment() if scope.before_adjustment else one.check_it():
                if audited:
                    result.trails[symbol] += audit_records(outcome)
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
            yield Step(symbol, entries, offset_of(record))
            self._messages += len(entries)
            self._progress(self._messages)


def partitions_of(reader: Reader, symbols: Collection[str] | None) -> list[int]:
    count = reader.partitions[reader.topics.journal]
    if symbols is None:
        return list(range(count))
    return sorted({partition_of(symbol, count) for symbol in symbols})


def steps_of(entries: Sequence[tuple[str, Entry]], sequence: int) -> Iterator[Step]:
    """Messages that are not in the journal, in the steps that intake would make of them."""
    return (step._replace(sequence=sequence) for step in steps(by_business_date(entries)))


def current_books(reader: Reader, symbols: Collection[str]) -> Iterator[tuple[Book, int]]:
    """Each symbol's book as it stands, with its next sequence. Checkpoints make this quick."""
    count = reader.partitions[reader.topics.journal]
    for partition in partitions_of(reader, symbols):
        books, end = _recover(reader, partition)
        for symbol in sorted(symbols):
            if partition_of(symbol, count) == partition:
                yield books.pop(symbol, Book(symbol)), end


def waiting_symbols(books: Mapping[str, Book], date: datetime.date | None) -> dict[str, str]:
    """Why each waits. At the end of a date, the adjustment that follows it is due."""
    ended = BEFORE_ALL if date is None else str(date)
    found = {s: b.window.timeline.waiting(b.window.latest, ended) for s, b in books.items()}
    return {symbol: reason for symbol, reason in found.items() if reason}


def states_at(books: Mapping[str, Book], date: datetime.date | None) -> dict[str, BookState]:
    waiting = waiting_symbols(books, date)
    return {
        symbol: book.live.state.model_copy(update={"reason": waiting.get(symbol)})
        for symbol, book in books.items()
        if book.live.state
    }


def _recover(reader: Reader, partition: int) -> tuple[Books, int]:
    place = (reader.topics.journal, partition)
    checkpoints, tries = [(reader.topics.checkpoints, partition)], 0
    while True:
        start = reader.starts(checkpoints)
        end = reader.stable_ends([place])[place]
        try:
            return recover(reader, partition, end)[0], end
        except ExdateError:
            # The worker deletes a checkpoint when it writes the next, even one that is being read.
            tries += 1
            if tries == _RECOVERY_TRIES or reader.starts(checkpoints) == start:
                raise
