"""The input records of one of intake's transactions, checked and sorted by symbol."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable

from confluent_kafka import Message, Producer

from exdate.agents import metrics
from exdate.book.steps import ORDER_IN_A_DATE, WALKING, cut
from exdate.kafka.reader import values_and_offsets
from exdate.kafka.topics import Place, Topics
from exdate.messages import InvalidMessage
from exdate.messages.checking import Checker
from exdate.messages.entries import (
    TYPE_OF,
    ActionEntry,
    CloseEntry,
    CompleteEntry,
    Entry,
    PositionEntry,
    TradeEntry,
)
from exdate.messages.fields import EVERY_SYMBOL
from exdate.store import journal
from exdate.store.journal import Packer
from exdate.store.rejections import Rejection

# Closes go last, after all that the gate made them wait for.
_IN_ORDER: tuple[type[Entry], ...] = (TradeEntry, PositionEntry, ActionEntry, CloseEntry)


class Batch:
    def __init__(self, topics: Topics, checker: Checker) -> None:
        self.size = 0
        self._topics = topics
        self._checker = checker
        # The kind that each topic is named for.
        self._kinds = {topics.input(TYPE_OF[kind]): kind for kind in _IN_ORDER}
        # By the topic's kind, and symbol. Trades and positions are many, and are encoded at once.
        self._packed: dict[type[Entry], dict[str, Packer]] = {
            kind: defaultdict(Packer) for kind in _IN_ORDER if kind not in WALKING
        }
        self._listed: dict[type[Entry], defaultdict[str, list[Entry]]] = {
            kind: defaultdict(list) for kind in _IN_ORDER if kind in WALKING
        }
        # Those that share the topic of another kind.
        self._guests: Counter[tuple[type[Entry], type[Entry]]] = Counter()
        # The kinds and symbols that have any.
        self._hosts: set[tuple[type[Entry], str]] = set()
        self._rejections: list[Rejection] = []

    def add(self, place: Place, records: list[Message]) -> None:
        topic, partition = place
        kind, checker = self._kinds[topic], self._checker
        accepted = self._listed[kind] if kind in WALKING else defaultdict[str, list[Entry]](list)
        raws, offsets = values_and_offsets(records)
        self.size += sum(map(len, raws))
        others: Iterable[tuple[bytes, int]] = zip(raws, offsets, strict=True)
        if kind is TradeEntry:
            others = checker.sort(raws, partition, offsets, accepted)
        for raw, offset in others:
            try:
                symbol, entry = checker.check_slowly(raw, partition, offset)
                if type(entry) is not kind:
                    name = TYPE_OF[type(entry)]
                    if (its_topic := self._topics.input(name)) != topic:
                        raise InvalidMessage(f"type: {name} belongs on {its_topic}")
                    self._guests[kind, type(entry)] += 1
                    self._hosts.add((kind, symbol))
            except InvalidMessage as cause:
                # A record with no value is handed back with none.
                value = raw or records[bisect_left(offsets, offset)].value()
                self._rejections.append(Rejection(value, "invalid", str(cause), *place, offset))
                continue
            accepted[symbol].append(entry)
        for symbol, entries in () if kind in WALKING else accepted.items():
            self._packed[kind][symbol].add(entries)

    def write(self, producer: Producer, partitions: int) -> None:
        topic = self._topics.journal
        for kind, packers in self._packed.items():
            for symbol, packer in packers.items():
                version = journal.FORMAT if (kind, symbol) in self._hosts else 1
                journal.write(
                    producer, topic, partitions, symbol, packer.values(partitions, version)
                )
        for kind, by_symbol in self._listed.items():
            # A complete file goes before the closes that would make it late.
            for symbol in sorted(by_symbol, key=lambda symbol: symbol != EVERY_SYMBOL):
                entries = by_symbol[symbol]
                if kind is CloseEntry:
                    entries.sort(key=lambda entry: (entry.date, ORDER_IN_A_DATE[type(entry)]))
                for step in cut(CompleteEntry if symbol == EVERY_SYMBOL else kind, entries):
                    encoded = list(map(journal.encode_entry, step))
                    values = journal.encode(encoded, partitions, journal.FORMAT)
                    journal.write(producer, topic, partitions, symbol, values)
        for rejection in self._rejections:
            rejection.send(producer, self._topics)

    def count(self) -> None:
        counts = Counter({kind: sum(map(len, e.values())) for kind, e in self._listed.items()})
        counts.update({k: sum(one.count for one in e.values()) for k, e in self._packed.items()})
        for (host, guest), count in self._guests.items():
            counts.update({host: -count, guest: count})
        for kind, count in counts.items():
            metrics.RECORDS.labels(TYPE_OF[kind]).inc(count)
        metrics.REJECTED.labels("invalid").inc(len(self._rejections))
