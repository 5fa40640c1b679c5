"""Gives every wait an end.

A call into librdkafka can outlast its own time-out for ever, as send_offsets_to_transaction does
when the group's coordinator has gone (confluentinc/librdkafka#5511). Nothing can interrupt it, so
it runs in a thread that can be left behind. Its client must not be used again.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from exdate.kafka.failures import KafkaUnreachable

T = TypeVar("T")

# Called while waiting. It may raise, to end the wait.
Tick = Callable[[], None]

# Longer than Kafka takes, by its defaults, to replace a dead leader.
FAILOVER_SECONDS = 20.0
# Longer than a dead worker's transaction can stay open with the default settings.
OPEN_TRANSACTION_SECONDS = 90.0
_CLOSE_SECONDS = 2.0


def aside(call: Callable[[], T]) -> Future[T]:
    """Start the call in a thread that cannot keep the process alive."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="kafka-call", daemon=True).start()
    return future


def bounded(call: Callable[[], T], seconds: float, doing: str) -> T:
    future = aside(call)
    if not wait([future], seconds).done:
        raise no_answer(doing, seconds)
    return future.result()


def close(*clients: Any, seconds: float = _CLOSE_SECONDS) -> None:
    """One that has lost its broker may never close. Whatever goes wrong, it is done with."""
    wait([aside(client.close) for client in clients if client is not None], seconds)


class Deadline:
    """For a loop that waits."""

    def __init__(self, seconds: float, doing: str) -> None:
        self._seconds, self._doing = seconds, doing
        self._end = time.monotonic() + seconds

    @property
    def passed(self) -> bool:
        return time.monotonic() > self._end

    def check(self) -> None:
        if self.passed:
            raise no_answer(self._doing, self._seconds)


def no_answer(doing: str, seconds: float) -> KafkaUnreachable:
    return KafkaUnreachable(f"Kafka gave no answer in {seconds:g} s while {doing}")
