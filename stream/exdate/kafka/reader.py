"""Reads committed records between two offsets, outside any consumer group."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Self

from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)
from confluent_kafka.admin import OffsetSpec

from exdate.kafka.clients import (
    KafkaUnreachable,
    connect,
    kafka_errors,
    new_consumer,
)
from exdate.kafka.topics import Topics, existing_topics
from exdate.settings import Settings

# Topic and partition.
Place = tuple[str, int]

# Longer than a dead worker's transaction can stay open with the default settings.
_STALL_SECONDS = 90
_ASK_SECONDS = 5
# Gives the last committed offsets, where read_committed would wait for an open transaction.
_ONLOOKER = {"isolation.level": "read_uncommitted"}
# Each read starts only when the last one's fetch has returned.
_PROMPT = {"fetch.wait.max.ms": 10}


class Reader:
    """`tick` is called while it waits, and may raise to end the wait."""

    def __init__(self, settings: Settings, tick: Callable[[], None] = lambda: None) -> None:
        self.settings = settings
        self.topics = Topics(settings.prefix)
        self.admin = connect(settings)
        self.partitions = existing_topics(self.admin, self.topics)
        self.tick = tick
        self._consumer: Consumer | None = None
        self._onlookers: dict[str, Consumer] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._forget_onlookers()
        if self._consumer is not None:
            self._consumer.close()
            self._consumer = None

    def recount_inputs(self) -> None:
        """Producers may add partitions to an input topic at any time."""
        counts = existing_topics(self.admin, self.topics)
        self.partitions = self.partitions | {name: counts[name] for name in self.topics.inputs}

    def places(self, *topics: str) -> list[Place]:
        return [(topic, number) for topic in topics for number in range(self.partitions[topic])]

    def starts(self, places: Iterable[Place]) -> dict[Place, int]:
        return self._offsets(places, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED)

    def ends(self, places: Iterable[Place]) -> dict[Place, int]:
        """Past all that is written. Reading this far waits for open transactions to end."""
        return self._offsets(places, OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED)

    def stable_ends(self, places: Iterable[Place]) -> dict[Place, int]:
        """Before the first open transaction. Reading this far never waits."""
        return self._offsets(places, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)

    def committed(self, group: str, places: Iterable[Place]) -> dict[Place, int]:
        """Where a group will go on from: its offset, or the first record if that is later."""
        starts = self.starts(places)

        def ask() -> dict[Place, int]:
            # Not the admin call, in which librdkafka crashes when the coordinator has moved
            # (confluentinc/librdkafka#5040). This consumer never joins the group.
            if group not in self._onlookers:
                self._onlookers[group] = new_consumer(self.settings, group, _ONLOOKER)
            onlooker = self._onlookers[group]
            onlooker.poll(0)
            found = onlooker.committed([TopicPartition(*p) for p in starts], _ASK_SECONDS)
            for error in filter(None, (partition.error for partition in found)):
                raise KafkaException(error)
            offsets = {(p.topic, p.partition): p.offset for p in found}
            return {place: max(start, offsets[place]) for place, start in starts.items()}

        return self._retried(f"reading the offsets of {group}", ask)

    def whole(self, topic: str, partition: int | None = None) -> Iterator[Message]:
        """Every record of a topic or partition that is committed now."""
        places = self.places(topic) if partition is None else [(topic, partition)]
        return self.read(self.starts(places), self.stable_ends(places))

    def read(self, starts: Mapping[Place, int], ends: Mapping[Place, int]) -> Iterator[Message]:
        """From each start up to, but not including, its end. One read at a time."""
        left = {place: end for place, end in ends.items() if starts[place] < end}
        if not left:
            return
        consumer = self._consumer = self._consumer or new_consumer(self.settings, None, _PROMPT)
        with kafka_errors(f"reading {next(iter(left))[0]}"):
            consumer.assign([TopicPartition(*place, starts[place]) for place in left])
            try:
                while left:
                    for record in self._next_records(consumer, left):
                        place = place_of(record)
                        end = left.get(place)
                        if end is None:
                            continue
                        offset = offset_of(record)
                        is_record = record.error() is None
                        if is_record and offset < end:
                            yield record
                        # Commit markers leave gaps, so the last offset may never be seen.
                        if offset + is_record >= end:
                            del left[place]
                            consumer.pause([TopicPartition(*place)])
            finally:
                if self._consumer is consumer:
                    consumer.resume(consumer.assignment())
                    consumer.unassign()

    def _next_records(self, consumer: Consumer, left: Mapping[Place, int]) -> list[Message]:
        began = probed = time.monotonic()
        while True:
            self.tick()
            if records := fetch(consumer, 0.2, 500):
                return records
            if (now := time.monotonic()) - began > _STALL_SECONDS:
                topic = next(iter(left))[0]
                raise KafkaUnreachable(f"{topic} is held up by a transaction that does not end")
            if now - probed > 2:
                # Raises when the silence means that Kafka has gone.
                self.ends(left)
                probed = time.monotonic()

    def _offsets(
        self, places: Iterable[Place], spec: OffsetSpec, isolation: IsolationLevel
    ) -> dict[Place, int]:
        request = {TopicPartition(*place): spec for place in places}

        def ask() -> dict[Place, int]:
            futures = self.admin.list_offsets(
                request, isolation_level=isolation, request_timeout=_ASK_SECONDS
            )
            return {(p.topic, p.partition): f.result().offset for p, f in futures.items()}

        return self._retried("reading offsets", ask) if request else {}

    def _forget_onlookers(self) -> None:
        while self._onlookers:
            self._onlookers.popitem()[1].close()

    def _retried(self, doing: str, ask: Callable[[], dict[Place, int]]) -> dict[Place, int]:
        """A new partition has no leader for a moment, and a new broker no coordinator."""
        deadline = None
        while True:
            self.tick()
            self.admin.poll(0)
            try:
                with kafka_errors(doing):
                    return ask()
            except KafkaUnreachable:
                deadline = deadline or time.monotonic() + _ASK_SECONDS
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)
                # After a broker's restart a client can keep a stale leader epoch for ever.
                self._forget_onlookers()
                self.admin = connect(self.settings)


def fetch(consumer: Consumer, wait: float, most: int) -> list[Message]:
    """Records and end-of-partition events, as soon as there are any."""
    first = consumer.poll(wait)
    return [] if first is None else checked([first, *consumer.consume(most, 0)])


def checked(records: list[Message]) -> list[Message]:
    """Raise any error but the end of a partition.

    librdkafka retries what it can. What it reports here may mean that records were skipped.
    """
    for error in filter(None, map(Message.error, records)):
        if error.code() != KafkaError._PARTITION_EOF:
            raise KafkaException(error)
    return records


def place_of(record: Message) -> Place:
    return record.topic(), record.partition()  # type: ignore[return-value]


def offset_of(record: Message) -> int:
    return record.offset()  # type: ignore[return-value]


def describe(record: Message) -> str:
    return f"{record.topic()}, partition {record.partition()}, offset {record.offset()}"
