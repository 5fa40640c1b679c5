"""Commits outputs and input offsets together, or not at all.

The order is: begin, write, send the offsets, commit. How each step can fail:

- Dying before the commit leaves an open transaction. Readers do not see it, and Kafka aborts
  it at its time-out. The next owner starts from the offsets committed before it.
- A worker that was paused has lost its place in the group, so Kafka refuses its offsets.
- A retriable error is retried until the transaction's time-out. After a broker's restart
  librdkafka can retry for ever where a new producer succeeds at once.
- After any other error the outcome may be unknown. The producer is thrown away, and a new one
  with the same id makes Kafka settle the transaction one way or the other. The caller must
  drop its state and read back what was committed.
"""

import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from exdate.kafka import metrics
from exdate.kafka.clients import TRANSACTION_TIMEOUT_MS, new_producer
from exdate.kafka.reader import Place
from exdate.settings import Settings

_CALL_SECONDS = 3.0
# A larger transaction gets a longer time-out, or it would be aborted and retried for ever.
_RECORDS_A_TIMEOUT = 1_000_000
_FEW_RECORDS = 50_000
_KAFKAS_LONGEST_TIMEOUT_MS = 900_000


class Fenced(Exception):
    """The partitions may be another worker's by now."""


class Transactions:
    def __init__(self, settings: Settings, loop: str, tick: Callable[[], None]) -> None:
        self._settings = settings
        self._loop = loop
        self._id = f"{settings.prefix}.{loop}.{uuid.uuid4().hex}"
        self._tick = tick
        self._producer: Producer | None = None
        self._patience = 1
        self._records_a_timeout = _RECORDS_A_TIMEOUT
        self._cut_off = False
        self._timeout_ms = TRANSACTION_TIMEOUT_MS
        # From zero, or increase() would miss the first of each.
        for outcome in ("committed", "failed"):
            metrics.TRANSACTIONS.labels(loop, outcome)

    def prepare(self, records: int = 0) -> Producer:
        patience = 1 + records // self._records_a_timeout
        if self._producer is not None:
            self._producer.poll(0)
        if self._producer is None or self._cut_off or patience != self._patience:
            self._producer = None
            given = self._settings.kafka_properties().get("transaction.timeout.ms")
            usual = int(given or TRANSACTION_TIMEOUT_MS)
            self._timeout_ms = min(usual * patience, max(usual, _KAFKAS_LONGEST_TIMEOUT_MS))
            required = {"transactional.id": self._id, "transaction.timeout.ms": self._timeout_ms}
            producer = new_producer(self._settings, required | {"error_cb": self._on_error})
            self._retry(producer.init_transactions)
            producer.poll(0)
            self._producer, self._patience, self._cut_off = producer, patience, False
        return self._producer

    def commit(
        self,
        write: Callable[[Producer], None],
        offsets: Mapping[Place, int],
        member: Consumer,
        records: int,
    ) -> None:
        producer = self.prepare(records)
        began = time.monotonic()
        try:
            producer.begin_transaction()
            write(producer)
            group = member.consumer_group_metadata()
            # Kafka skips its check on a commit that names no member, as an evicted one's would.
            if not member.memberid():
                raise Fenced("this worker is no longer in the consumer group")
            positions = [TopicPartition(*place, offset) for place, offset in offsets.items()]
            self._retry(lambda wait: producer.send_offsets_to_transaction(positions, group, wait))
            self._retry(producer.commit_transaction)
        except BaseException:
            metrics.TRANSACTIONS.labels(self._loop, "failed").inc()
            if time.monotonic() - began > self._timeout_ms / 1000 and records > _FEW_RECORDS:
                # This machine is slower than assumed, so give one of this size more time.
                self._records_a_timeout = max(1, min(self._records_a_timeout, records) // 4)
            self._producer = None
            # Spares readers the wait for the time-out, where Kafka can still be told.
            with suppress(KafkaException):
                producer.abort_transaction(_CALL_SECONDS)
            with suppress(KafkaException):
                producer.purge(blocking=False)
            raise
        metrics.TRANSACTIONS.labels(self._loop, "committed").inc()
        metrics.TRANSACTION_SECONDS.labels(self._loop).observe(time.monotonic() - began)

    def _on_error(self, error: KafkaError) -> None:
        # Replacing it between transactions costs nothing, and finding it stuck costs a time-out.
        self._cut_off = self._cut_off or error.code() == KafkaError._ALL_BROKERS_DOWN

    def _retry(self, call: Callable[[float], object]) -> None:
        deadline = time.monotonic() + self._timeout_ms / 1000
        while True:
            try:
                call(_CALL_SECONDS)
            except KafkaException as failure:
                if not failure.args[0].retriable() or time.monotonic() > deadline:
                    raise
                self._tick()
            else:
                return


class Receipt:
    """A delivery callback that keeps the record's offset."""

    def __init__(self) -> None:
        self._offset = -1
        self._error: Any = None

    def __call__(self, error: Any, record: Any) -> None:
        self._error, self._offset = error, record.offset()

    def offset(self, producer: Producer, tick: Callable[[], None]) -> int:
        """Waits for the delivery."""
        while self._offset == -1 and not self._error and producer.flush(1.0):
            tick()
        if self._error:
            raise KafkaException(self._error)
        if self._offset is None or self._offset < 0:
            raise Fenced("Kafka did not say where a record was written")
        return self._offset
