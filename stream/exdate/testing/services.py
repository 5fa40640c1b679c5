"""Chooses and starts the Kafka and Redis that tests run on."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from exdate.errors import ExdateError


@dataclass(frozen=True)
class Services:
    """Where Kafka and Redis are."""

    kafka: str
    redis_url: str = field(repr=False)


@contextmanager
def start_services(directory: Path) -> Iterator[Services]:
    """Follows the EXDATE_TEST_ variables. Local servers keep their data in `directory`."""
    from exdate.local import LocalKafka, LocalRedis
    from exdate.testing import containers

    # Never EXDATE_KAFKA: a shell that is set up for production must not send tests there.
    kafka, redis_url = os.environ.get("EXDATE_TEST_KAFKA"), os.environ.get("EXDATE_TEST_REDIS_URL")
    choice = os.environ.get("EXDATE_TEST_SERVICES") or "auto"
    if choice not in ("auto", "containers", "local"):
        raise ExdateError("EXDATE_TEST_SERVICES should be auto, containers or local")
    if kafka and redis_url:
        yield Services(kafka, redis_url)
    elif kafka or redis_url:
        raise ExdateError("set both EXDATE_TEST_KAFKA and EXDATE_TEST_REDIS_URL, or neither")
    elif choice != "local" and (obstacle := containers.obstacle()) is None:
        with containers.start() as addresses:
            yield Services(*addresses)
    elif choice == "containers":
        raise ExdateError(f"EXDATE_TEST_SERVICES asks for containers, but {obstacle}")
    else:
        with LocalRedis(directory) as cache, LocalKafka(directory) as broker:
            yield Services(broker.bootstrap, cache.url)
