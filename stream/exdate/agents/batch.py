"""The input records of one of intake's transactions, checked and sorted by symbol."""

from collections import defaultdict

from confluent_kafka import Message, Producer

from exdate.agents import metrics
from exdate.book.steps import cut
from exdate.kafka.clients import send
from exdate.kafka.topics import Place, Topics, partition_of
from exdate.messages import InvalidMessage
from exdate.messages.checking import Checker
from exdate.messages.entries import TYPE_OF, CloseEntry, Entry
from exdate.store import journal
from exdate.store.rejections import Rejection


class Batch:
    def __init__(self, topics: Topics, checker: Checker) -> None:
        self.size = 0
        self._topics = topics
        self._check = checker.check
        self._kinds = {topics.input(name): kind for kind, name in TYPE_OF.items()}
        # Encoded at once, so that a large batch is one object a message.
        self._entries: dict[type[Entry], dict[str, list[bytes]]] = {
            kind: defaultdict(list) for kind in TYPE_OF
        }
        self._close_dates: dict[bytes, str] = {}
        self._rejections: list[Rejection] = []

    def add(self, place: Place, records: list[Message]) -> None:
        topic, partition = place
        kind, check, encode = self._kinds[topic], self._check, journal.encode_entry
        accepted = self._entries[kind]
        self.size += sum(map(len, records))
        for record in records:
            raw = record.value()
            offset: int = record.offset()  # type: ignore[assignment]
            try:
                symbol, entry = check(raw or b"", partition, offset)
                if type(entry) is not kind:
                    name = TYPE_OF[type(entry)]
                    raise InvalidMessage(f"type: {name} belongs on {self._topics.input(name)}")
            except InvalidMessage as cause:
                self._rejections.append(Rejection(raw, "invalid", str(cause), *place, offset))
                continue
            accepted[symbol].append(encoded := encode(entry))
            if kind is CloseEntry:
                self._close_dates[encoded] = entry.date

    def write(self, producer: Producer, partitions: int) -> None:
        topic = self._topics.journal
        # Closes go last, after all that the gate made them wait for.
        for kind in sorted(self._entries, key=lambda kind: kind is CloseEntry):
            for symbol, entries in self._entries[kind].items():
                partition = partition_of(symbol, partitions)
                if kind is CloseEntry:
                    entries.sort(key=self._close_dates.__getitem__)
                for step in cut(kind, entries):
                    for value in journal.encode(step, partitions):
                        send(producer, topic, value, symbol.encode(), partition=partition)
        for rejection in self._rejections:
            rejection.send(producer, self._topics)

    def count(self) -> None:
        for kind, by_symbol in self._entries.items():
            metrics.RECORDS.labels(TYPE_OF[kind]).inc(sum(map(len, by_symbol.values())))
        metrics.REJECTED.labels("invalid").inc(len(self._rejections))
