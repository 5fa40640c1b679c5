"""What one more trade costs in memory once its date has closed. It needs no broker."""

import tracemalloc
from collections import deque
from collections.abc import Iterable
from datetime import date
from itertools import islice

from bench.rig import Rig
from bench.workload import Workload
from exdate.book import Books
from exdate.book.steps import feed
from exdate.messages import InvalidMessage
from exdate.messages.checking import Checker

POSITIONS = 250_000
TRADES_A_DAY = 1_000_000
_BATCH = 50_000


def run(rig: Rig) -> None:
    for shape in rig.shapes:
        workload, books = Workload(rig.sized(POSITIONS), shape), Books()
        _day(books, workload, workload.opening())
        tracemalloc.start()
        _day(books, workload, workload.trades(rig.sized(TRADES_A_DAY)))
        last = [book.window.days[book.window.closed].trades for book in books.values()]
        count, held = sum(one.standing() for one in last), tracemalloc.get_traced_memory()[0]
        del last
        for book in books.values():
            del book.window.days[book.window.closed]
        freed = held - tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        rig.report.at_most(f"each trade of a closed date, {shape}", freed / count, 24, " bytes")


def _day(books: Books, workload: Workload, trades: Iterable[bytes]) -> None:
    check, remaining = Checker(5, date.max).check, iter(trades)

    def take(messages: Iterable[bytes]) -> None:
        entries = []
        for message in messages:
            try:
                entries.append(check(message))
            except InvalidMessage:
                continue
        deque(feed(books, entries), maxlen=0)

    while batch := list(islice(remaining, _BATCH)):
        take(batch)
    take(workload.closes().values())
    workload.end_day()
