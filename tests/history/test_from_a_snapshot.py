"""A snapshot taken anywhere in the simulation's weeks gives the whole journal's answers."""

import datetime
import json
import os
from collections import deque
from random import Random
from types import SimpleNamespace

import pytest

from exdate.book import Books
from exdate.errors import ExdateError
from exdate.ops.audit.explain import explain
from exdate.ops.replay.replayed import Replayed
from exdate.ops.replay.starting import Scope, choose, serves
from exdate.store import book_lines, loading
from exdate.store.snapshots import Reach, Snapshot
from tests.ops.books import journal_of
from tests.simulation.changing import ChangingMarket
from tests.simulation.exchange import ListedMarket
from tests.simulation.market import Market

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("EXDATE_TEST_SEEDS", 9))))


class Cut:
    def __init__(self, seed):
        self.random = Random(seed)
        market = (Market, ListedMarket, ChangingMarket)[seed % 3](self.random, "IOC", days=22)
        self.journal = journal_of(*market.messages())
        self.steps = self.journal.steps()
        self.days = list(map(datetime.date.fromisoformat, market.days[:22]))
        self.at = self.random.randrange(len(self.steps) // 5, 2 * len(self.steps) // 3)
        books = Books()
        for step in self.steps[: self.at]:
            deque(books.apply(*step), maxlen=0)
        self.lines = [line for book in books.values() for line in book_lines.save(book)]
        self.snapshot = Snapshot(0, "", self.at, 0, self.at, 0, Reach.of(books.values()))

    def begin(self, *_):
        return loading.load(self.lines), self.steps[self.at :]


def dated(scope, books, steps):
    replayed = Replayed(0, scope, False, books)
    deque(replayed.take(steps), maxlen=0)
    replayed.finish()
    return {k: json.loads(v) for book in replayed.books.values() for k, v in book.positions()}


def test_a_dates_book(seed):
    cut = Cut(seed)
    open_then = [day for day in cut.days if str(day) > cut.snapshot.reach.settled]
    for day in (open_then[0], open_then[2], *cut.random.sample(open_then, 2), open_then[-1]):
        scope = Scope(date=day, before_adjustment=cut.random.random() < 0.5)
        assert choose([cut.snapshot], scope) == [cut.snapshot]
        whole, quick = dated(scope, None, cut.steps), dated(scope, *cut.begin())
        # After a trim, an open date is taken apart, and then only its figures are known.
        for row in () if serves(cut.snapshot, scope) else (*whole.values(), *quick.values()):
            del row["sequence"]
        assert quick == whole, scope
    for day in (day for day in cut.days if day not in open_then):
        with pytest.raises(ExdateError, match="does not go back so far"):
            choose([cut.snapshot], Scope(date=day))


def takes(owner):
    return owner.client in ("C0", "WITNESS")


def test_histories_since_a_date(seed):
    cut = Cut(seed)
    quick = SimpleNamespace(ends=cut.journal.ends, begin=cut.begin)
    for since in [day for day in cut.days if serves(cut.snapshot, Scope(since=day))][:5:4]:
        assert explain(quick, takes, since) == explain(cut.journal, takes, since)
    ends = (
        sorted(json.dumps(row | {"sequence": 0}) for one in histories for row in one.rows)
        for histories, _ in (explain(journal, takes) for journal in (quick, cut.journal))
    )
    assert next(ends) == next(ends) and explain(cut.journal, takes)[0]
