"""One seed: a made-up market through the book and through the model, compared as they go."""

import json
from collections import Counter
from datetime import date
from random import Random

from exdate.book import Book, Books, Outbox
from exdate.book.steps import by_business_date, feed
from exdate.messages.checking import Checker
from exdate.store import book_lines
from tests.simulation.exchange import ListedMarket
from tests.simulation.market import Market
from tests.simulation.model import Model
from tests.simulation.subscriber import Subscriber


def simulate(seed):
    """Returns counts of what happened, so that a caller can see that every case came up."""
    random = Random(seed)
    window = random.choice([5, 5, 5, 1, 2])
    messages = (
        ListedMarket(random, withdrawing=window > 2) if seed % 2 else Market(random)
    ).messages()
    check = Checker(window, date.max).check
    model, subscriber, seen = Model(window), Subscriber(), Counter()
    # The twin is restored from a checkpoint now and then, and must not differ by a byte.
    book, twin = Book("SIM"), Book("SIM")
    outboxes, accepted = (Outbox(), Outbox()), []
    for sequence, step in enumerate(_steps(messages, random)):
        entries = [check(json.dumps(m).encode(), 0, n)[1] for n, m in enumerate(step)]
        outcome = book.apply(entries, sequence)
        outboxes[0].add(outcome)
        outboxes[1].add(twin.apply(entries, sequence))
        reasons = {r.entry.offset: r.reason for r in outcome.refusals}
        seen["repeats"] += outcome.repeats
        assert [reasons.get(n) for n in range(len(step))] == [model.offer(m) for m in step]
        accepted += [("SIM", entry) for entry in entries if entry.offset not in reasons]
        seen.update(reasons.values())
        if random.random() < 0.6:
            _publish(outboxes, subscriber, seen)
            if random.random() < 0.15:
                subscriber.assert_equals(model)
            if random.random() < 0.08:
                twin = book_lines.load(book_lines.save(twin))["SIM"]
                seen["restored"] += 1
    _publish(outboxes, subscriber, seen)
    subscriber.assert_equals(model)
    assert {key: json.loads(record) for key, record in book.positions()} == subscriber.records

    in_order = Subscriber()
    outbox = Outbox()
    for outcome in feed(Books(), by_business_date(accepted)):
        assert not outcome.refusals
        outbox.add(outcome)
        in_order.take(outbox.take())
    assert in_order.book() == subscriber.book()
    assert _states(in_order) == _states(subscriber)
    return seen + Counter(messages=len(messages), settled=bool(book.window.floor))


def _steps(messages, random):
    """Journal records. Intake never mixes kinds in one, but the book does not rely on that."""
    step = []
    mixing = random.random() < 0.2
    for message in messages:
        alone = message["type"] not in ("trade", "position") and not mixing
        if step and (alone or random.random() < 0.3):
            yield step
            step = []
        step.append(message)
        if alone:
            yield step
            step = []
    yield step


def _publish(outboxes, subscriber, seen):
    changes, restored = (outbox.take() for outbox in outboxes)
    assert Counter(changes.positions) == Counter(restored.positions)
    assert sorted(changes.adjustments) == sorted(restored.adjustments)
    assert sorted(changes.actions) == sorted(restored.actions)
    subscriber.take(changes)
    assert subscriber.state is None or subscriber.state["state"] != "updating"
    seen.update(json.loads(record)["effect"] + " record" for record in changes.adjustments)
    seen.update(json.loads(record)["state"] + " action" for _, record in changes.actions)
    seen["held"] += any(record["held"] for record in subscriber.records.values())
    state, rows, actions = subscriber.state or {}, subscriber.records.values(), subscriber.actions
    warnings = str(
        [action["warnings"] for action in actions.values() if action.get("exchange_agrees")]
    )
    cases = {
        "missed action": "no action says so" in (state.get("reason") or ""),
        "wrong action": any(action.get("exchange_agrees") is False for action in actions.values()),
        "exchange agrees": any(action.get("exchange_agrees") for action in actions.values()),
        "exchange's strike": "the exchange's strike" in warnings,
        "overruled": "overruled" in state,
        "book in doubt": "doubt" in state,
        "position in doubt": any("doubt" in row for row in rows),
        "kept past expiry": any(row["expiry"] <= (state.get("closed") or "") for row in rows),
    }
    seen.update(case for case, came in cases.items() if came)


def _states(subscriber):
    names = (
        "state",
        "factor",
        "combined_factor",
        "adjusted",
        "held",
        "warnings",
        "reason",
        "exchange_agrees",
    )
    return {id: [state.get(name) for name in names] for id, state in subscriber.actions.items()}
