"""Two real ex-dates, played from start to end.

The actions, strikes, lots and RECLTD's settlement prices are those of MCCIL's circulars.
The other prices are made up.
"""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from exdate.book import Book
from exdate.book.feeding import feed
from exdate.cache import ActionCache
from exdate.clock import today_in_india
from exdate.errors import ExdateError
from exdate.local import LocalKafka, LocalRedis
from exdate.log.reader import Reader
from exdate.messages import ActionState
from exdate.messages.checking import Checker
from exdate.ops.live import action_states, live_book
from exdate.testing import Services, Stack


class Outcome(NamedTuple):
    adjustments: list[bytes]
    positions: dict[str, list[bytes]]
    actions: list[ActionState]


def messages() -> list[bytes]:
    return files("exdate.demo").joinpath("messages.jsonl").read_bytes().splitlines()


def on_kafka(say: Callable[[str], None]) -> Outcome:
    """Raises KafkaUnavailable where the local Kafka cannot be had."""
    with ExitStack() as running:
        home = Path(running.enter_context(tempfile.TemporaryDirectory(prefix="exdate-demo-")))
        say("Starting Kafka and Redis on loopback")
        kafka = running.enter_context(LocalKafka(home / "kafka"))
        redis = running.enter_context(LocalRedis(home / "redis"))
        stack = running.enter_context(
            Stack(Services(kafka.bootstrap, redis.url), EXDATE_PREFIX="exdate")
        )
        say("Starting a worker")
        stack.start_worker()
        say(f"Sending {len(messages())} trades, positions, actions and closes")
        stack.send(*messages())
        stack.wait()
        with Reader(stack.settings) as reader:
            book, actions = live_book(reader), action_states(reader)
        return Outcome(
            [record.value() or b"" for record in stack.records("adjustments")],
            {symbol: list(found.values()) for symbol, found in book.positions.items()},
            _cached(ActionCache(stack.settings), actions),
        )


def in_process() -> Outcome:
    books: dict[str, Book] = {}
    entries = map(Checker(window=5, today=today_in_india()).check, messages())
    steps = feed(books, entries, silent=False)
    return Outcome(
        [record for book, _ in steps for record in book.take_changes().adjustments],
        {symbol: [record for _, record in book.positions()] for symbol, book in books.items()},
        [state for book in books.values() for state in book.actions.states.values()],
    )


def _cached(cache: ActionCache, published: list[ActionState]) -> list[ActionState]:
    """Redis is outside the transaction, so it follows a moment later."""
    deadline = time.monotonic() + 30
    while (cached := list(map(ActionState.model_validate, cache.states()))) != published:
        if time.monotonic() > deadline:
            raise ExdateError("Redis did not get the actions' states")
        time.sleep(0.1)
    return cached
