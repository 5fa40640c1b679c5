"""Keeps the margins topic equal to the margins computed, writing only what differs."""

from confluent_kafka import KafkaError, Message
from msgspec.json import encode

from exdate.errors import ExdateError
from exdate.kafka.clients import REQUEST_SECONDS, kafka_errors, new_producer, send
from exdate.kafka.reader import Reader, place_of
from exdate.kafka.topics import partition_of
from exdate.margin.ledger import AccountKey
from exdate.messages import Margin
from exdate.settings import Settings


class Publisher:
    def __init__(self, settings: Settings) -> None:
        # A hash of the last value under each partition and key.
        self._written: dict[tuple[int, bytes], int] = {}
        with Reader(settings) as reader:
            self._topic = reader.topics.margins
            self._partitions = reader.partitions[self._topic]
            for record in reader.whole(self._topic):
                self._note((place_of(record)[1], record.key() or b""), record.value())
        # What an earlier run wrote and this one has not computed.
        self._unclaimed = set(self._written)
        self._failure: KafkaError | None = None
        reporting = {"on_delivery": self._on_failure, "delivery.report.only.error": True}
        # No time-out: records wait out a restart of Kafka, in order.
        self._producer = new_producer(settings, reporting | {"message.timeout.ms": 0})

    def put(self, account: AccountKey, margin: Margin | None) -> None:
        slot = (partition_of(account[0], self._partitions), encode(account))
        self._unclaimed.discard(slot)
        self._write(slot, margin.model_dump_json().encode() if margin else None)

    def end_unclaimed(self) -> None:
        """Call once every account has been `put`. These ended while no margin was running."""
        while self._unclaimed:
            self._write(self._unclaimed.pop(), None)

    def check(self) -> None:
        with kafka_errors(f"writing to {self._topic}"):
            self._producer.poll(0)
        if self._failure:
            raise ExdateError(f"Kafka refused a record of {self._topic}: {self._failure.str()}")

    def flush(self) -> None:
        with kafka_errors(f"writing to {self._topic}"):
            left = self._producer.flush(REQUEST_SECONDS)
        self.check()
        if left:
            raise ExdateError(f"Kafka has not taken {left} margins. The next run will write them.")

    def _write(self, slot: tuple[int, bytes], value: bytes | None) -> None:
        if self._written.get(slot) != (None if value is None else hash(value)):
            try:
                with kafka_errors(f"writing to {self._topic}"):
                    send(self._producer, self._topic, value, slot[1], partition=slot[0])
            except ExdateError:
                # A producer that has failed for good gives the cause only when polled.
                self.check()
                raise
            self._note(slot, value)

    def _note(self, slot: tuple[int, bytes], value: bytes | None) -> None:
        if value is None:
            self._written.pop(slot, None)
        else:
            self._written[slot] = hash(value)

    def _on_failure(self, error: KafkaError | None, _: Message) -> None:
        self._failure = self._failure or error
