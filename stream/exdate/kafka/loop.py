"""The loop that intake and the adjuster both run: own partitions, read a batch, commit.

One consumer holds the place in the group and reads nothing. Another reads, from offsets that
the loop gives it. So a rebalance never falls inside a batch, and never moves a read position.
"""

import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress

from confluent_kafka import (
    OFFSET_END,
    Consumer,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)

from exdate.errors import ExdateError
from exdate.kafka import metrics
from exdate.kafka.clients import KafkaUnreachable, connect, is_lasting, new_consumer
from exdate.kafka.reader import Place, Reader
from exdate.kafka.topics import Topics
from exdate.kafka.transactions import Fenced, Transactions
from exdate.settings import Settings

logger = logging.getLogger(__name__)

# Longer than the largest close takes to compute.
STUCK_SECONDS = 120
# Longer than a dead member holds up a rebalance.
_JOIN_SECONDS = 30


class _Stopping(Exception):
    pass


class Loop(ABC):
    name: str
    # librdkafka's name for how the group shares out partitions.
    assignor: str
    group: str
    subscription: list[str]

    reader: Reader
    member: Consumer
    consumer: Consumer

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.topics = Topics(settings.prefix)
        # The next offset to read in each partition that is being read.
        self.positions: dict[Place, int] = {}
        self._owned: set[Place] = set()
        self._joined = False
        # When to give up on the two consumers, unless the group assigns partitions first.
        self._renew_at = math.inf
        self._reassign = False
        self._stop = threading.Event()
        self._turned = time.monotonic()
        self._transactions = Transactions(settings, self.name, self.tick)

    @property
    def alive(self) -> bool:
        return time.monotonic() - self._turned < STUCK_SECONDS and not self._stop.is_set()

    @property
    def ready(self) -> bool:
        """In the group, with every partition that it owns recovered."""
        return self._joined and self.alive and not self.recovering

    @property
    def recovering(self) -> bool:
        return bool(self._to_resume())

    def stop(self) -> None:
        self._stop.set()

    def run(self) -> None:
        """Turn until stopped. Raises only what trying again cannot cure."""
        try:
            with Reader(self.settings, self.tick) as self.reader:
                self._open()
                try:
                    while not self._stop.is_set():
                        self._guarded(self._turn)
                    self._guarded(self.finish)
                finally:
                    _close(self.member, self.consumer)
        except _Stopping:
            pass
        finally:
            self._stop.set()

    def beat(self) -> None:
        self._turned = time.monotonic()
        metrics.LAST_TURN.labels(self.name).set_to_current_time()

    def tick(self) -> None:
        """Call while waiting on Kafka. It ends the wait once the loop is told to stop."""
        self.beat()
        if self._stop.is_set():
            raise _Stopping

    def commit(
        self, write: Callable[[Producer], None], offsets: Mapping[Place, int], records: int = 0
    ) -> None:
        self._transactions.commit(write, offsets, self.member, records)

    def to_read(self, owned: set[Place]) -> set[Place]:
        return owned

    @abstractmethod
    def resume(self, places: list[Place]) -> dict[Place, int]:
        """Recover some of these partitions, and say where to read them from."""

    @abstractmethod
    def drop(self, place: Place) -> None:
        """Forget all that is known of the partition."""

    @abstractmethod
    def work(self) -> None:
        """Read a batch, waiting briefly at most, and commit it. Keep `positions` up to date."""

    def finish(self) -> None:  # noqa: B027
        """Last work before a clean stop."""

    def _turn(self) -> None:
        self.beat()
        event = self.member.poll(0)
        if event is not None and (error := event.error()) and is_lasting(error):
            raise KafkaException(error)
        if time.monotonic() > self._renew_at:
            self._renew()
        self._transactions.prepare()
        if waiting := self._to_resume():
            self._count(len(waiting))
            if resumed := self.resume(waiting):
                self.positions |= resumed
                self._reassign = True
        if self._reassign:
            self.consumer.assign([TopicPartition(*p, o) for p, o in self.positions.items()])
            self._reassign = False
            self._count(len(self._to_resume()))
        self.work()

    def _open(self) -> None:
        self.consumer = new_consumer(self.settings)
        self.member = self._join()
        self._renew_at = time.monotonic() + _JOIN_SECONDS

    def _renew(self) -> None:
        """After a broker's restart, a consumer may never find its way back into the group."""
        self._owned, self._joined = set(), False
        self._release(set(self.positions))
        # Raises until Kafka is back.
        self.reader.admin = connect(self.settings)
        logger.warning("joining the group afresh", extra={"loop": self.name})
        old = (self.member, self.consumer)
        self._open()
        # Aside, since a consumer that is lost may not close either.
        threading.Thread(target=_close, args=old, daemon=True).start()

    def _guarded(self, step: Callable[[], None]) -> None:
        try:
            step()
        except (KafkaException, KafkaUnreachable, Fenced) as failure:
            cause = failure.args[0]
            if isinstance(cause, KafkaError):
                if is_lasting(cause):
                    raise ExdateError(f"{self.name} cannot go on: {cause.str()}") from None
                cause = cause.str()
            logger.warning(
                "going back to the last commit", extra={"loop": self.name, "cause": cause}
            )
            self._release(set(self.positions))
            self._stop.wait(0.2)

    def _to_resume(self) -> list[Place]:
        return sorted(self.to_read(self._owned).difference(self.positions.copy()))

    def _release(self, places: set[Place]) -> None:
        for place in places:
            del self.positions[place]
            self.drop(place)
        self._reassign = True

    def _count(self, recovering: int) -> None:
        metrics.PARTITIONS.labels(self.name, "recovering").set(recovering)
        metrics.PARTITIONS.labels(self.name, "running").set(len(self.positions))

    def _join(self) -> Consumer:
        cooperative = self.assignor.startswith("cooperative")

        def assigned(member: Consumer, partitions: list[TopicPartition]) -> None:
            if member is not self.member:
                return
            at_end = [TopicPartition(p.topic, p.partition, OFFSET_END) for p in partitions]
            (member.incremental_assign if cooperative else member.assign)(at_end)
            member.pause(at_end)
            self._owned = self._owned | {(p.topic, p.partition) for p in partitions}
            self._joined, self._renew_at = True, math.inf
            self._log("partitions assigned", partitions)

        def revoked(member: Consumer, partitions: list[TopicPartition]) -> None:
            if member is not self.member:
                return
            self._renew_at = min(self._renew_at, time.monotonic() + _JOIN_SECONDS)
            self._owned = self._owned - {(p.topic, p.partition) for p in partitions}
            self._release(set(self.positions) - self.to_read(self._owned))
            self._log("partitions given up", partitions)

        def lost(member: Consumer, partitions: list[TopicPartition]) -> None:
            self._joined = self._joined and member is not self.member
            revoked(member, partitions)

        def failed(error: KafkaError) -> None:
            if error.code() == KafkaError._ALL_BROKERS_DOWN and member is self.member:
                self._renew_at = 0

        required = {
            "group.protocol": "classic",
            "partition.assignment.strategy": self.assignor,
            "enable.partition.eof": False,
            "auto.offset.reset": "latest",
            "error_cb": failed,
        }
        member = new_consumer(self.settings, self.group, required)
        member.subscribe(self.subscription, on_assign=assigned, on_revoke=revoked, on_lost=lost)
        return member

    def _log(self, event: str, partitions: list[TopicPartition]) -> None:
        if partitions:
            names = [f"{p.topic}:{p.partition}" for p in partitions]
            logger.info(event, extra={"loop": self.name, "partitions": names})


def _close(*consumers: Consumer) -> None:
    for consumer in consumers:
        with suppress(KafkaException):
            consumer.close()
