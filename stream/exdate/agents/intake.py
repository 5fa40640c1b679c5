"""Checks each input record and writes it to its symbol's journal partition."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator

from confluent_kafka import KafkaError, KafkaException, Message, Producer, TopicPartition

from exdate import metrics
from exdate.agents.close_gate import CloseGate
from exdate.clock import today_in_india
from exdate.log import journal
from exdate.log.clients import send
from exdate.log.loop import Loop
from exdate.log.reader import Place, checked, offset_of, place_of
from exdate.log.rejections import Rejection
from exdate.log.topics import partition_of
from exdate.messages import InvalidMessage
from exdate.messages.checking import Checker
from exdate.messages.entries import TYPE_OF, ActionEntry, CloseEntry, Entry
from exdate.settings import Settings

logger = logging.getLogger(__name__)

_BATCH = 50_000
_RECORD_BYTES = 512 * 1024
# Each close's record restates a book whose later trades are already in. Past this many for
# one symbol, closes share records, which keeps the work on a long backlog linear.
_CLOSE_RECORDS = 64


class Intake(Loop):
    name = "intake"
    # It spreads each topic evenly, and intake has no state that would make moving costly.
    assignor = "roundrobin"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.group, self.subscription = self.topics.intake_group, list(self.topics.inputs)
        self._checker = Checker(settings.window, today_in_india())
        self._kinds = {self.topics.input(name): kind for kind, name in TYPE_OF.items()}
        self._gate = CloseGate()
        self._committed: dict[Place, int] = {}
        self._next_commit = 0.0

    def to_read(self, owned: set[Place]) -> set[Place]:
        closes = self.topics.closes
        others = {place for place in owned if place[0] != closes}
        return others | set(self.reader.places(closes)) if (closes, 0) in owned else others

    def resume(self, places: list[Place]) -> dict[Place, int]:
        try:
            # Unlike the admin call, this waits for the last owner's transaction to end.
            found = self.member.committed([TopicPartition(*place) for place in places], 1.0)
        except KafkaException as failure:
            if failure.args[0].code() == KafkaError._TIMED_OUT:
                return {}
            raise
        offsets = self.reader.starts(places)
        for partition in found:
            if partition.error:
                raise KafkaException(partition.error)
            place = (partition.topic, partition.partition)
            if 0 <= partition.offset < offsets[place]:
                lost = {"place": place, "from": partition.offset, "to": offsets[place]}
                logger.error("input was deleted before intake read it", extra=lost)
            offsets[place] = max(offsets[place], partition.offset)
        self._committed |= offsets
        return offsets

    def drop(self, place: Place) -> None:
        del self._committed[place]
        if place[0] == self.topics.closes:
            self._gate.clear()

    def read(self) -> list[Message]:
        batch = self.consumer.consume(_BATCH, max(0.001, self._next_commit - time.monotonic()))
        self._next_commit = time.monotonic() + self.settings.commit_interval_ms / 1000
        return checked(batch)

    def process(self, batch: list[Message]) -> None:
        self._checker.today = today_in_india()
        by_place: dict[Place, list[Message]] = defaultdict(list)
        for record in batch:
            by_place[record.topic(), record.partition()].append(record)  # type: ignore[index]
        by_symbol: dict[type[Entry], dict[str, list[Entry]]] = {
            kind: defaultdict(list) for kind in TYPE_OF
        }
        rejections: list[Rejection] = []
        for place, events in by_place.items():
            self.positions[place] = offset_of(events[-1]) + (events[-1].error() is None)
            records = [event for event in events if event.error() is None]
            if place[0] == self.topics.closes:
                self._gate.hold(records)
            else:
                self._check(place, records, by_symbol, rejections)
        for close in self._gate.release(self.reader, self.positions):
            self._check(place_of(close), [close], by_symbol, rejections)
        offsets = self.positions | self._gate.uncommitted()
        moved = {p: offset for p, offset in offsets.items() if offset != self._committed[p]}
        if moved:
            self.commit(lambda producer: self._write(producer, by_symbol, rejections), moved)
            self._committed |= moved
            for kind, found in by_symbol.items():
                metrics.RECORDS.labels(TYPE_OF[kind]).inc(sum(map(len, found.values())))
            metrics.REJECTED.labels("invalid").inc(len(rejections))

    def _check(
        self,
        place: Place,
        records: list[Message],
        by_symbol: dict[type[Entry], dict[str, list[Entry]]],
        rejections: list[Rejection],
    ) -> None:
        topic, partition = place
        kind, check = self._kinds[topic], self._checker.check
        accepted = by_symbol[kind]
        for record in records:
            raw = record.value()
            offset: int = record.offset()  # type: ignore[assignment]
            try:
                symbol, entry = check(raw or b"", partition, offset)
                if type(entry) is not kind:
                    name = TYPE_OF[type(entry)]
                    raise InvalidMessage(f"type: {name} belongs on {self.topics.input(name)}")
            except InvalidMessage as cause:
                rejections.append(Rejection(raw, "invalid", str(cause), topic, partition, offset))
            else:
                accepted[symbol].append(entry)

    def _write(
        self,
        producer: Producer,
        by_symbol: dict[type[Entry], dict[str, list[Entry]]],
        rejections: list[Rejection],
    ) -> None:
        topic = self.topics.journal
        partitions = self.reader.partitions[topic]
        # Closes go last, after all that the gate made them wait for.
        for kind in sorted(by_symbol, key=lambda kind: kind is CloseEntry):
            for symbol, entries in by_symbol[kind].items():
                partition = partition_of(symbol, partitions)
                for step in _steps(kind, entries):
                    for value in _encoded(step, partitions):
                        send(producer, topic, value, symbol.encode(), partition=partition)
        for rejection in rejections:
            rejection.send(producer, self.topics)


def _steps(kind: type[Entry], entries: list[Entry]) -> list[list[Entry]]:
    """What the book takes at once. An action or a close is a step of its own."""
    if kind is ActionEntry:
        return [[entry] for entry in entries]
    if kind is not CloseEntry:
        return [entries]
    entries.sort(key=lambda entry: entry.date)
    each = -(-len(entries) // _CLOSE_RECORDS)
    return [entries[start : start + each] for start in range(0, len(entries), each)]


def _encoded(entries: list[Entry], partitions: int) -> Iterator[bytes]:
    raw_bytes = sum([len(entry.raw) for entry in entries])
    if raw_bytes <= _RECORD_BYTES or len(entries) == 1:
        yield journal.encode(entries, partitions)
    else:
        yield from _encoded(entries[: len(entries) // 2], partitions)
        yield from _encoded(entries[len(entries) // 2 :], partitions)
