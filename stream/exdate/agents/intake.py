"""Checks each input record and writes it to its symbol's journal partition."""

import logging
import time
from itertools import filterfalse, groupby

from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from exdate.agents.batch import Batch
from exdate.agents.close_gate import CloseGate
from exdate.kafka.loop import Loop
from exdate.kafka.reader import Place, checked, offset_of, place_of
from exdate.messages.checking import Checker
from exdate.runtime.clock import today_in_india
from exdate.settings import Settings

logger = logging.getLogger(__name__)

# Few enough records to stay in the processor's cache while they are checked.
_CHUNK = 1000
_BATCH_BYTES = 64 * 1024 * 1024


class Intake(Loop):
    name = "intake"
    # It spreads each topic evenly, and intake has no state that would make moving costly.
    assignor = "roundrobin"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.group, self.subscription = self.topics.intake_group, list(self.topics.inputs)
        self._checker = Checker(settings.window, today_in_india())
        self._gate = CloseGate()
        self._committed: dict[Place, int] = {}
        self._deadline = 0.0

    def to_read(self, owned: set[Place]) -> set[Place]:
        closes = self.topics.closes
        others = {place for place in owned if place[0] != closes}
        return others | set(self.reader.places(closes)) if (closes, 0) in owned else others

    def resume(self, places: list[Place]) -> dict[Place, int]:
        self.reader.recount_inputs()
        try:
            # Unlike `Reader.committed`, this waits for the last owner's transaction to end.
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

    def work(self) -> None:
        self._checker.today = today_in_india()
        batch = Batch(self.topics, self._checker)
        interval = self.settings.commit_interval_ms / 1000
        # A slow commit must not leave the next batch no time to fill.
        self._deadline = max(self._deadline + interval, time.monotonic() + interval / 2)
        while (left := self._deadline - time.monotonic()) > 0 and batch.size < _BATCH_BYTES:
            self._take(checked(self.consumer.consume(_CHUNK, max(left, 0.001))), batch)
        self._deadline = min(self._deadline, time.monotonic())
        for close in self._gate.release(self.reader, self.positions):
            batch.add(place_of(close), [close])
        offsets = self.positions | self._gate.uncommitted()
        moved = {p: offset for p, offset in offsets.items() if offset != self._committed[p]}
        if moved:
            partitions = self.reader.partitions[self.topics.journal]
            self.commit(lambda producer: batch.write(producer, partitions), moved)
            self._committed |= moved
            batch.count()

    def _take(self, chunk: list[Message], batch: Batch) -> None:
        for _, run in groupby(chunk, lambda record: (record.topic(), record.partition())):
            events = list(run)
            place = place_of(events[-1])
            self.positions[place] = offset_of(events[-1]) + (events[-1].error() is None)
            records = list(filterfalse(Message.error, events))
            if place[0] == self.topics.closes:
                self._gate.hold(records)
            else:
                batch.add(place, records)
