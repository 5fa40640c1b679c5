"""Follows the book and the SPAN folder, and publishes margins."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from exdate.client import Subscriber
from exdate.kafka.clients import connect
from exdate.margin.folder import RiskFolder
from exdate.margin.ledger import AccountKey, Ledger
from exdate.margin.publisher import Publisher
from exdate.margin.rates import Rates
from exdate.messages import Margin
from exdate.settings import Settings

logger = logging.getLogger(__name__)

_CHECK_SECONDS = 5


def follow(
    settings: Settings, rates: Rates, folder: RiskFolder | None, stop: threading.Event
) -> None:
    publisher, ledger = Publisher(settings), Ledger(rates)
    with Subscriber(settings) as subscriber, ExitStack() as cleanup:
        watching = None
        if folder:
            folder.scan()
            # A file takes seconds to parse, and trades must not wait for it.
            watching = cleanup.enter_context(ThreadPoolExecutor(1)).submit(folder.watch, stop)
            cleanup.callback(stop.set)
        began = False
        while not stop.is_set():
            if watching and watching.done():
                watching.result()
            ledger.use(folder.newest if folder else None)
            for update in subscriber.poll(0.2):
                ledger.take(update)
            for account, margin in ledger.changes():
                publisher.put(account, margin)
            if subscriber.caught_up and not began:
                publisher.end_unclaimed()
                logger.info("margins have caught up", extra={"symbols": len(subscriber.books)})
                began = True
            publisher.check()
        publisher.flush()


def once(
    settings: Settings, rates: Rates, folder: RiskFolder | None, progress: Callable[[int], None]
) -> list[Margin]:
    """Publish the margins of the book as it is now, and return them."""
    publisher, ledger = Publisher(settings), Ledger(rates)
    if folder:
        folder.scan()
        ledger.use(folder.newest)
    with Subscriber(settings) as subscriber:
        began = checked = time.monotonic()
        while not subscriber.caught_up:
            for update in subscriber.poll(0.2):
                ledger.take(update)
            progress(int(time.monotonic() - began))
            if time.monotonic() - checked > _CHECK_SECONDS:
                # A subscriber waits for Kafka to return, and a command should not.
                connect(settings)
                checked = time.monotonic()
    margins: dict[AccountKey, Margin | None] = dict(ledger.changes())
    for account, margin in margins.items():
        publisher.put(account, margin)
    publisher.end_unclaimed()
    publisher.flush()
    return [margin for margin in margins.values() if margin]
