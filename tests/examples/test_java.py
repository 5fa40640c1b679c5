"""The Java subscriber on real Kafka: behind a worker, and on logs that are staged to trap it."""

import json
from contextlib import contextmanager

import pytest
from confluent_kafka import Producer

from exdate.kafka.clients import connect
from exdate.kafka.topics import partition_of
from exdate.testing import Stack
from tests.client.topic import AdjustedTopic, adjusted, held_by, state
from tests.examples.java import compile_into, running
from tests.messages_for import EX, action, close, position, rename, trade
from tests.offline import Offline

# Several polls' worth.
COUNT = 2000
MANY = range(COUNT)
BEFORE, AFTER = (COUNT, COUNT * 6500), (COUNT, COUNT * 9750)
NEXT = "2022-07-01"


@pytest.fixture(scope="module")
def class_path(exdate_services, tmp_path_factory):
    return compile_into(tmp_path_factory.mktemp("classes"))


@pytest.fixture
def stack(exdate_services):
    # TCS shares IOC's partition, so once its record is shown, IOC's before it have been read.
    assert partition_of("IOC", 2) == partition_of("TCS", 2) != partition_of("IOCL", 2)
    with Stack(exdate_services, EXDATE_PARTITIONS="2") as stack:
        yield stack


@pytest.fixture
def topic(stack):
    return AdjustedTopic(stack)


@contextmanager
def transaction(stack, commit=True):
    producer = Producer({"bootstrap.servers": stack.kafka, "transactional.id": stack.prefix})
    producer.init_transactions(60)
    producer.begin_transaction()
    yield producer
    (producer.commit_transaction if commit else producer.abort_transaction)(60)


def test_it_follows_a_worker_through_a_bonus_a_rename_and_a_late_trade(stack, class_path):
    stack.start_worker()
    stack.send(*(position(client=str(n)) for n in MANY), action())
    # No double holds this value.
    stack.send(trade(symbol="TCS", quantity=999_999_999, price="123456789.123456"))
    stack.wait()
    with running(class_path, stack.env) as java:
        java.until(IOC=BEFORE)
        stack.send(close())
        java.until(IOC=AFTER)
        stack.send(rename("IOCL", last_cum_date=EX, ex_date=NEXT), close(EX, "74.20", 9750))
        java.until(IOCL=AFTER)
        stack.send(trade(client="late"))
        late = (COUNT + 1, AFTER[1] + 9750)
        java.until(IOCL=late)
    steps = [{"IOC": BEFORE}, {"IOC": AFTER}, {"IOCL": AFTER}, {"IOCL": late}]
    assert java.history("IOC", "IOCL") == steps
    assert f"  IOC CM1/TM1/7 FUT 2022-07-28 series {EX}: 9750, value 723775.00" in java.lines
    assert f"  IOCL CM1/TM1/late FUT 2022-07-28 series {NEXT}: 9750, value 723450.00" in java.lines
    assert java.lines[-1].endswith("TCS 1 positions, 999999999 units, 123456788999999210.876544")

    with running(class_path, stack.env) as late_starter:
        late_starter.until()
    assert late_starter.history("IOC", "IOCL") == steps[-1:]
    assert late_starter.lines[-1] == java.lines[-1]


def test_it_shows_no_aborted_record_no_junk_and_no_half_adjustment(stack, topic, class_path):
    topic.write(state("ready"), held_by(1), held_by(2))
    with running(class_path, stack.env) as java:
        java.until(IOC=(2, 13000))
        with transaction(stack, commit=False) as producer:
            topic.write(held_by(3), producer=producer)
        key, value = held_by(4)
        junk = [("?", value), ("[]", value), (key, "{"), (key, value.replace("6500", "6500.5"))]
        topic.write(*junk, state("updating"), *adjusted([1]), held_by(1, symbol="TCS"))
        java.until(TCS=(1, 6500))
        key, value = state("waiting")
        unknown = {"reason": "no close", "doubt": "a lot rose", "added_later": 1}
        topic.write(*adjusted([2]), (key, json.dumps(json.loads(value) | unknown)))
        java.until(IOC=(2, 19500))
    assert java.history("IOC") == [{"IOC": (2, 13000)}, {"IOC": (2, 19500)}]
    assert sum("Skipped" in line for line in java.lines) == len(junk)
    assert java.lines[-3:-1] == ["  IOC is waiting: no close", "  IOC is in doubt: a lot rose"]


def test_it_shows_nothing_early_where_compaction_may_have_been(stack, topic, class_path):
    """These logs have no `updating`, as after compaction."""
    topic.write(*map(held_by, MANY), *adjusted(MANY), state("ready"), hours_ago=3)
    with running(class_path, stack.env) as java:
        java.until()
        with transaction(stack) as producer:
            undone = [record for n in MANY for record in (held_by(n, EX, 0), held_by(n))]
            topic.write(*undone, state("ready"), hours_ago=2, producer=producer)
        java.until(IOC=BEFORE)
        assert java.history("IOC") == [{"IOC": AFTER}, {"IOC": BEFORE}]

        admin = connect(stack.settings)
        admin.delete_topics([topic.name])[topic.name].result()
        java.until(live=False)
        AdjustedTopic(stack).write(held_by(1))
        java.until()
        assert java.seen[-1].get("IOC") != BEFORE
        java.until(IOC=(1, 6500))


def test_a_rename_waits_for_its_other_name_whichever_comes_first(stack, topic, class_path):
    book = Offline(trade())

    def write(symbol, *messages):
        own = (record for record in messages if json.loads(record[0])[0] == symbol)
        topic.write(*own, symbol=symbol)

    write("IOC", *book.topic)
    with running(class_path, stack.env) as java:
        java.until(IOC=(1, 6500))
        for messages, first, second, units in (
            ([rename("IOCL"), close()], "IOC", "IOCL", 6500),
            # A late trade under the old name raises the rename's version.
            ([trade("T2")], "IOCL", "IOC", 13000),
        ):
            written = len(book.topic)
            book.send(*messages)
            write(first, *book.topic[written:])
            java.until(live=False)
            write(second, *book.topic[written:])
            java.until(IOCL=(1, units))
    steps = [{"IOC": (1, 6500)}, {"IOCL": (1, 6500)}, {"IOCL": (1, 13000)}]
    assert java.history("IOC", "IOCL") == steps
