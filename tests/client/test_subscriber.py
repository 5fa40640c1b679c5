import json
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from confluent_kafka import Producer

from exdate.client import Subscriber
from exdate.errors import ExdateError
from exdate.kafka.clients import connect
from exdate.local.worker import child_environment
from exdate.messages import AdjustedPosition
from tests.client.topic import NEW, AdjustedTopic, adjusted, clients_of, held_by, poll_until, state
from tests.messages_for import EX, action, close, position, trade

# Several polls' worth.
MANY = range(5000)


@pytest.fixture
def topic(exdate_idle_stack):
    return AdjustedTopic(exdate_idle_stack)


@pytest.fixture
def subscriber(exdate_idle_stack, topic):
    with Subscriber(exdate_idle_stack.settings) as subscriber:
        yield subscriber


def shape(book):
    return len(book.positions), {p.quantity for p in book.positions.values()}


def shapes_until_adjusted(subscriber):
    """Every shape that the book was seen in, looking after each poll."""
    seen = []

    def done():
        if "IOC" in subscriber.books and (now := shape(subscriber.books["IOC"])) not in seen:
            seen.append(now)
        return (len(MANY), {9750}) in seen

    poll_until(subscriber, done)
    return seen


def test_it_follows_a_real_worker_through_waiting_and_an_adjustment(exdate_stack):
    stack = exdate_stack
    stack.send(*(position(client=str(n)) for n in MANY), action())
    stack.wait()
    with Subscriber(stack.settings) as subscriber:
        assert not subscriber.caught_up and not subscriber.books
        book = subscriber.catch_up(60)["IOC"]
        assert (shape(book), book.closed, book.waiting) == ((len(MANY), {6500}), None, None)

        stack.send(close())
        assert shapes_until_adjusted(subscriber) == [(len(MANY), {6500}), (len(MANY), {9750})]
        assert book.closed == date(2022, 6, 29)

        stack.send(trade("T2", 9750, date=EX, client="7"))
        update = next(iter(subscriber))
        assert [(k.client, p.quantity) for k, p in update.changed.items()] == [("7", 19500)]

        stack.send(action(id="A2", last_cum_date=EX, ex_date="2022-07-01"))
        stack.send(trade("T3", date="2022-07-01"))
        poll_until(subscriber, lambda: book.waiting)
        assert EX in book.waiting
        stack.wait()
        subscriber.catch_up(60)
        assert set(book.positions.values()) == set(
            map(AdjustedPosition.model_validate, stack.positions())
        )

    page = Path(__file__).parents[2] / "docs" / "subscribing.md"
    example = re.search(r"```python\n(.*?)```", page.read_text(), re.DOTALL)[1]
    assert len(example.splitlines()) <= 10
    command, env = [sys.executable, "-u", "-c", example], child_environment(stack.env)
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("IOC")
        finally:
            process.kill()


def test_an_empty_topic_is_caught_up_with(subscriber):
    assert subscriber.catch_up(60) == {} and subscriber.caught_up


def test_a_missing_topic_is_named(exdate_idle_stack):
    with pytest.raises(ExdateError, match=r"positions\.adjusted does not exist"):
        Subscriber(exdate_idle_stack.settings)


def test_nothing_shows_between_updating_and_ready_while_other_symbols_flow(topic, subscriber):
    topic.write(state("ready"), held_by(1), held_by(2))
    subscriber.catch_up(60)
    topic.write(state("updating"), *adjusted([1]))
    topic.write(held_by(1, symbol="TCS"), symbol="TCS")
    poll_until(subscriber, lambda: "TCS" in subscriber.books)
    with pytest.raises(TimeoutError):
        subscriber.catch_up(1)
    assert shape(subscriber.books["IOC"]) == (2, {6500})
    topic.write(*adjusted([2]), state("ready"))
    assert shape(subscriber.catch_up(60)["IOC"]) == (2, {9750})


def test_a_new_reader_shows_nothing_early_though_updating_is_gone(topic, request):
    topic.write(*map(held_by, MANY), *adjusted(MANY), state("ready"))
    # Only now: these writes are in no transaction, so an earlier reader could meet their middle.
    subscriber = request.getfixturevalue("subscriber")
    assert shapes_until_adjusted(subscriber) == [(len(MANY), {9750})]


def test_a_reader_over_an_hour_behind_shows_nothing_early(topic, subscriber):
    topic.write(state("ready"), *map(held_by, MANY), hours_ago=3)
    subscriber.catch_up(60)
    topic.write(*adjusted(MANY), state("ready"), hours_ago=2)
    assert shapes_until_adjusted(subscriber) == [(len(MANY), {6500}), (len(MANY), {9750})]


def test_aborted_records_never_show(exdate_idle_stack, topic, subscriber):
    stack = exdate_idle_stack
    producer = Producer({"bootstrap.servers": stack.kafka, "transactional.id": stack.prefix})
    producer.init_transactions(60)
    for client, end in ((1, producer.abort_transaction), (2, producer.commit_transaction)):
        producer.begin_transaction()
        topic.write(held_by(client), producer=producer)
        end(60)
    poll_until(subscriber, lambda: subscriber.books)
    assert clients_of(subscriber) == ["2"]


def test_junk_is_skipped_and_reported(exdate_idle_stack, topic):
    key, value = held_by(1)
    junk = [
        (b"\xff", value),
        ("[]", value),
        ("[null]", value),
        (key, "not JSON"),
        (key, value.replace('"1.00"', '"NaN"')),
        (key, value.replace('"1.00"', '"1e999999999"')),
        (key, held_by(9)[1]),
        (key, state("ready")[1]),
        (json.dumps([*json.loads(key)[:6], "sNaN", None]), None),
        ('["IOC"]', None),
        ('["IOC"]', state("updating", "TCS")[1]),
        held_by(1, symbol="TCS"),
    ]
    topic.write(held_by(1), *junk, held_by(2, NEW))
    reported = []
    with Subscriber(exdate_idle_stack.settings, on_junk=reported.append) as subscriber:
        assert list(subscriber.catch_up(60)) == ["IOC"]
        assert clients_of(subscriber) == ["1", "2"]
    assert [junk.offset for junk in reported] == list(range(1, len(junk) + 1))
    assert reported[4].reason.startswith("value:") and "partition" in reported[-1].reason


def test_symbols_limits_what_is_kept(exdate_idle_stack, topic):
    for symbol in ("IOC", "M&M", "TCS", "ITC"):
        topic.write(held_by(1, symbol=symbol), symbol=symbol)
    with Subscriber(exdate_idle_stack.settings, symbols=["M&M"]) as subscriber:
        assert list(subscriber.catch_up(60)) == ["M&M"]


def test_a_record_costs_the_same_however_large_the_book(topic, subscriber):
    def calls_for_one_record(quantity):
        topic.write(held_by(0, quantity=quantity))
        while True:
            calls = []
            sys.setprofile(lambda *_, calls=calls: calls.append(None))
            try:
                updates = subscriber.poll(1)
            finally:
                sys.setprofile(None)
            if updates:
                return len(calls)

    topic.write(held_by(0))
    subscriber.catch_up(60)
    small = calls_for_one_record(1)
    topic.write(*map(held_by, MANY))
    subscriber.catch_up(60)
    assert calls_for_one_record(2) < 2 * small


def test_a_topic_made_anew_is_read_from_its_start(exdate_idle_stack, topic):
    stack = exdate_idle_stack
    topic.write(*map(held_by, range(5)))
    with Subscriber(stack.settings) as subscriber:
        subscriber.catch_up(60)
        admin = connect(stack.settings)
        admin.delete_topics([topic.name])[topic.name].result()
        poll_until(subscriber, lambda: topic.name not in admin.list_topics(timeout=10).topics)
        AdjustedTopic(stack).write(held_by(9))
        poll_until(subscriber, lambda: clients_of(subscriber) == ["9"])
