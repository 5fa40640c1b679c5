"""What the commands that write to output topics share."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException

from exdate.kafka.clients import REQUEST_SECONDS, kafka_errors, new_producer, send
from exdate.kafka.reader import Reader
from exdate.kafka.topics import Topics
from exdate.settings import Settings

_TRANSACTION_SECONDS = 600


class Write(NamedTuple):
    topic: str
    partition: int
    key: bytes | None
    value: bytes | None


class Writer:
    """One at a time for each prefix and job: a second fences the first."""

    def __init__(self, settings: Settings, job: str) -> None:
        required = {
            "transactional.id": f"{settings.prefix}.{job}",
            "transaction.timeout.ms": _TRANSACTION_SECONDS * 1000,
            "message.timeout.ms": 60_000,
        }
        self._producer = new_producer(settings, required)
        with kafka_errors("starting a transaction"):
            self._producer.init_transactions(3 * REQUEST_SECONDS)

    def commit(self, writes: Iterable[Write]) -> int:
        """All of them or none. Returns how many."""
        producer, count = self._producer, 0
        with kafka_errors("writing"):
            producer.begin_transaction()
            try:
                for topic, partition, key, value in writes:
                    send(producer, topic, value, key, partition=partition)
                    count += 1
                producer.commit_transaction(9 * REQUEST_SECONDS)
            except BaseException:
                # Or readers would wait for the transaction's time-out.
                with suppress(KafkaException):
                    producer.abort_transaction(REQUEST_SECONDS)
                raise
        return count


def has_worker(reader: Reader, topics: Topics) -> bool:
    """Whether a worker is running on those topics now."""
    groups = [topics.intake_group, topics.adjuster_group]
    found = reader.admin.describe_consumer_groups(groups, request_timeout=REQUEST_SECONDS)
    for group, future in found.items():
        with kafka_errors(f"looking for members of {group}"):
            try:
                if future.result().members:
                    return True
            except KafkaException as failure:
                if failure.args[0].code() != KafkaError.GROUP_ID_NOT_FOUND:
                    raise
    return False
