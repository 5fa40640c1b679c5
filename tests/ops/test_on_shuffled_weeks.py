"""The commands' own logic, on the simulation's weeks of corrections."""

import datetime
import json
import os
from collections import Counter
from random import Random
from types import SimpleNamespace

import pytest

from exdate.book import Book, Books
from exdate.book.steps import by_business_date, feed
from exdate.ops.audit.explain import explain
from exdate.ops.preview import Supposed, preview
from exdate.ops.reconcile.position_file import compare, our_holdings
from exdate.ops.replay.dated_book import DatedBook
from tests.ops.books import entries
from tests.simulation.market import Market

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("EXDATE_TEST_SEEDS", 8))))


def played(seed):
    market = Market(Random(seed), "IOC", days=24, trades_a_day=3)
    messages = market.messages()
    steps = [(symbol, [entry], entry.offset) for symbol, entry in entries(*messages)]
    live = Book("IOC")
    accepted = [messages[n] for _, step, n in steps if not live.apply(step, n).refusals]
    return market.days, steps, live, accepted


def by_date(messages):
    books = Books()
    steps = feed(books, by_business_date(entries(*messages)))
    assert not [refusal for outcome in steps for refusal in outcome.refusals]
    return books["IOC"]


def plain(rows):
    return sorted(json.dumps(row | {"sequence": 0}) for row in rows)


def rows(book):
    return plain(json.loads(record) for _, record in book.positions())


def test_a_dated_book_is_that_of_the_accepted_messages_up_to_the_date(seed):
    days, steps, live, accepted = played(seed)
    assert rows(by_date(accepted)) == rows(live)
    for day in Random(seed).sample(days, 3):
        book = Book("IOC")
        dated = DatedBook(book, datetime.date.fromisoformat(day))
        for _, step, sequence in steps:
            dated.apply(step, sequence)
        until = [message for message in accepted if message.get("date", "") <= day]
        assert rows(book) == rows(by_date(until))

        after, near = our_holdings(book), list(book.window.timeline.events)
        dated.undo_adjustment()
        tonight = {id for event in near if event.earliest_cum_date == day for id in event.ids}
        kept = [m for m in until if m["type"] != "action" or m["id"] not in tonight]
        assert rows(book) == rows(by_date(kept))

        before = our_holdings(book)
        broken = {
            (b["client"], b["instrument"], b["expiry"]) for b in compare(book, day, before, after)
        }
        for holder in {*before, *after}:
            ours, theirs = (
                {strike: figure.quantity for strike, figure in side.get(holder, {}).items()}
                for side in (before, after)
            )
            if ours != theirs or holder[3] != "FUT":
                assert (holder[2:] in broken) == (ours != theirs)


def test_the_histories_end_in_the_live_book(seed):
    _, steps, live, _ = played(seed)
    replay = SimpleNamespace(ends={0: len(steps)}, steps=lambda *_: steps)
    histories, _ = explain(replay, "IOC", lambda _: True)
    assert plain(row for history in histories for row in history.rows) == rows(live)


def test_a_preview_accounts_for_every_position_in_force(seed):
    _, _, live, _ = played(seed)
    terms = {"kind": "split", "after": 2, "before": 1}
    action = {
        "type": "action",
        "id": "next",
        "symbol": "IOC",
        "status": "announced",
        "terms": terms,
    }
    dates = {"last_cum_date": "2024-03-01", "ex_date": "2024-03-04"}
    outcome = preview(live, 10**6, (), entries(action | dates), Supposed())
    (state,) = (state for state in outcome.states if state.id == "next")
    counts = Counter(line["type"] for line in outcome.lines if line["ex_date"] == "2024-03-04")
    assert state.state == "applied"
    assert (counts["adjustment"], counts["held"]) == (state.adjusted, state.held)
