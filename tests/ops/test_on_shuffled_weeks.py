"""The commands' own logic, on the simulation's weeks of corrections."""

import datetime
import json
import os
from collections import Counter
from random import Random

import pytest

from exdate.book import Books
from exdate.book.steps import by_business_date, feed
from exdate.ops.audit.explain import explain
from exdate.ops.preview import Supposed, preview
from exdate.ops.reconcile.position_file import compare, our_holdings
from exdate.ops.replay.replayed import Replayed
from exdate.ops.replay.starting import Scope
from tests.ops.books import entries, journal_of
from tests.simulation.changing import ChangingMarket
from tests.simulation.market import Market

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("EXDATE_TEST_SEEDS", 8))))


def played(seed):
    """Until a rename or a complete file is too late, which no order by date would show."""
    random = Random(seed)
    while True:
        if seed % 2:
            market = ChangingMarket(random, "IOC", days=16)
        else:
            market = Market(random, "IOC", days=24, trades_a_day=3)
        messages = market.messages()
        journal = journal_of(*messages)
        late = [one.entry.offset for one in journal.refusals if one.reason == "too_late"]
        bounced = [step for step in journal.steps() if getattr(step.entries[0], "refusal", None)]
        if not bounced and all(messages[n]["type"] != "complete" for n in late):
            refused = {one.entry.offset for one in journal.refusals}
            return market.days, journal, [m for n, m in enumerate(messages) if n not in refused]


def by_date(messages):
    books = Books()
    steps = feed(books, by_business_date(entries(*messages)))
    assert not [refusal for outcome in steps for refusal in outcome.refusals]
    return books


def plain(rows):
    return sorted(json.dumps(row | {"sequence": 0}) for row in rows)


def rows(books):
    return plain(json.loads(record) for book in books.values() for _, record in book.positions())


def at_the_end_of(day, journal, before):
    replayed = Replayed(0, Scope(None, None, datetime.date.fromisoformat(day), before), False)
    list(replayed.take(journal.steps()))
    replayed.finish()
    return replayed.books


def test_a_dated_book_is_that_of_the_accepted_messages_up_to_the_date(seed):
    days, journal, accepted = played(seed)
    assert rows(by_date(accepted)) == rows(journal.books)
    for day in Random(seed).sample(days, 2):
        adjusted, books = (at_the_end_of(day, journal, before) for before in (False, True))
        until = [message for message in accepted if message.get("date", "") <= day]
        assert rows(adjusted) == rows(by_date(until))

        near = (event for book in adjusted.values() for event in book.window.timeline.events)
        tonight = {id for event in near if event.earliest_cum_date == day for id in event.ids}
        kept = [m for m in until if m["type"] != "action" or m["id"] not in tonight]
        assert rows(books) == rows(by_date(kept))

        before, after = our_holdings(books["IOC"]), our_holdings(adjusted["IOC"])
        breaks = compare(books["IOC"], day, before, after)
        broken = {(b["tm"], b["client"], b["instrument"], b["expiry"]) for b in breaks}
        for holder in {*before, *after}:
            ours, theirs = (
                {strike: figure.quantity for strike, figure in side.get(holder, {}).items()}
                for side in (before, after)
            )
            if ours != theirs or holder[3] != "FUT":
                assert (holder[1:] in broken) == (ours != theirs)


def test_the_histories_end_in_the_live_book(seed):
    _, journal, _ = played(seed)
    histories, _ = explain(journal, lambda _: True)
    assert plain(row for history in histories for row in history.rows) == rows(journal.books)


def test_a_preview_accounts_for_every_position_in_force(seed):
    live = played(seed)[1].books
    terms = {"kind": "split", "after": 2, "before": 1}
    action = {
        "type": "action",
        "id": "next",
        "symbol": "IOC",
        "status": "announced",
        "terms": terms,
    }
    dates = {"last_cum_date": "2024-03-01", "ex_date": "2024-03-04"}
    outcome = preview(live, "IOC", 10**6, (), entries(action | dates), Supposed())
    (state,) = (state for state in outcome.states if state.id == "next")
    counts = Counter(line["type"] for line in outcome.lines if line["ex_date"] == "2024-03-04")
    assert state.state == "applied"
    assert (counts["adjustment"], counts["held"]) == (state.adjusted, state.held)
