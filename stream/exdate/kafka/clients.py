"""Kafka clients that share one set of properties, and fail with a cause a person can read."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from exdate.errors import ExdateError
from exdate.settings import Settings

C = TypeVar("C")

CONNECT_SECONDS = 4.0
REQUEST_SECONDS = 10.0
# A dead worker's open transaction holds up readers for this long.
TRANSACTION_TIMEOUT_MS = 30_000
# Above Kafka's default, so that a refused record of any usual size fits with its headers.
MAX_MESSAGE_BYTES = 16 * 1024 * 1024

logger = logging.getLogger("exdate.kafka")
# Commands report a failure once, in their own words. The worker adds a real handler.
logger.addHandler(logging.NullHandler())
# Producers and consumers get the same properties, and each would complain of the other's.
logger.addFilter(lambda record: "will be ignored by this" not in record.getMessage())


class KafkaUnreachable(ExdateError):
    """Kafka did not do as asked. Trying again may work."""


def connect(settings: Settings) -> AdminClient:
    """An admin client that has reached the cluster, or an error within seconds."""
    errors: list[KafkaError] = []
    admin: AdminClient = _client(AdminClient, settings, {}, {"error_cb": errors.append})
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            admin.list_topics(timeout=1.0)
        except KafkaException as failure:
            admin.poll(0)
            refused = [e for e in errors if e.code() == KafkaError._AUTHENTICATION]
            if refused or time.monotonic() > deadline:
                told = [e for e in errors if e.code() != KafkaError._ALL_BROKERS_DOWN]
                cause = (refused or told or failure.args)[-1].str()
                servers = settings.kafka_properties()["bootstrap.servers"]
                hint = "" if refused else " Set EXDATE_KAFKA, or start one with `exdate dev`."
                raise KafkaUnreachable(f"cannot reach Kafka at {servers}: {cause}.{hint}") from None
        else:
            return admin


def new_producer(settings: Settings, required: Mapping[str, Any] | None = None) -> Producer:
    defaults = {
        "compression.type": "lz4",
        "linger.ms": 20,
        "message.max.bytes": MAX_MESSAGE_BYTES,
        "queue.buffering.max.messages": 200_000,
        "queue.buffering.max.kbytes": 128 * 1024,
        "transaction.timeout.ms": TRANSACTION_TIMEOUT_MS,
    }
    # murmur2 is what Java clients use.
    fixed = {"enable.idempotence": True, "partitioner": "murmur2_random", **(required or {})}
    return _client(Producer, settings, defaults, fixed)


def new_consumer(
    settings: Settings, group: str | None = None, required: Mapping[str, Any] | None = None
) -> Consumer:
    """Reads committed records only. With no group it is for `assign`, and disturbs nobody."""
    defaults = {
        "session.timeout.ms": 10_000,
        "heartbeat.interval.ms": 500,
        "fetch.wait.max.ms": 100,
        # librdkafka's default idles for a second each time the local queue fills.
        "fetch.queue.backoff.ms": 10,
        "queued.max.messages.kbytes": 16 * 1024,
        "fetch.max.bytes": 8 * 1024 * 1024,
    }
    fixed = {
        "group.id": group or f"{settings.prefix}.reader.{uuid.uuid4().hex}",
        "isolation.level": "read_committed",
        "enable.auto.commit": False,
        "enable.auto.offset.store": False,
        "enable.partition.eof": True,
        "auto.offset.reset": "error",
        **(required or {}),
    }
    return _client(Consumer, settings, defaults, fixed)


def send(
    producer: Producer, topic: str, value: bytes | None, key: bytes | None, **rest: Any
) -> None:
    """Produce, waiting while the local queue is full."""
    while True:
        try:
            return producer.produce(topic, value, key, **rest)
        except BufferError:
            producer.poll(0.02)


@contextmanager
def kafka_errors(doing: str) -> Iterator[None]:
    """Turn the client's exceptions into an error that names the work and the cause."""
    try:
        yield
    except (KafkaException, SystemError) as failure:
        # A fatal error that meets a callback comes wrapped, as for a user who may not write.
        cause: BaseException | None = failure
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if not isinstance(cause, KafkaException):
            raise
        error = cause.args[0]
        kind = ExdateError if is_lasting(error) else KafkaUnreachable
        raise kind(f"Kafka failed while {doing}: {error.str()}") from None


def is_lasting(error: KafkaError) -> bool:
    """Whether trying again cannot help. A broker's restart shows as too many errors to list."""
    return error.code() in {
        KafkaError.TOPIC_AUTHORIZATION_FAILED,
        KafkaError.GROUP_AUTHORIZATION_FAILED,
        KafkaError.CLUSTER_AUTHORIZATION_FAILED,
        KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
        KafkaError.INVALID_TRANSACTION_TIMEOUT,
        KafkaError.INVALID_SESSION_TIMEOUT,
        KafkaError.MSG_SIZE_TOO_LARGE,
        KafkaError.UNSUPPORTED_VERSION,
        KafkaError._UNSUPPORTED_FEATURE,
    }


def _client(
    kind: Callable[[dict[str, Any]], C],
    settings: Settings,
    defaults: Mapping[str, Any],
    required: Mapping[str, Any],
) -> C:
    """Users' properties replace our defaults, and never what correctness rests on."""
    shared = {"client.id": settings.prefix, "reconnect.backoff.max.ms": 1000, "logger": logger}
    # Each commit is a chain of small requests, which Nagle's algorithm would hold up.
    shared["socket.nagle.disable"] = True
    try:
        return kind({**shared, **defaults, **settings.kafka_properties(), **required})
    except KafkaException as failure:
        raise ExdateError(f"bad Kafka property: {failure.args[0].str()}") from None
    except (TypeError, ValueError) as failure:
        raise ExdateError(f"bad Kafka property: {failure}") from None
