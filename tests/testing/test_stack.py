import json
import os
from decimal import Decimal

import pytest
import redis
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient

from exdate.errors import ExdateError
from exdate.messages import validate
from exdate.testing import Stack
from tests.local.processes import eventually

TRADE = {
    "type": "trade",
    "id": "T1",
    "date": "2022-06-29",
    "cm": "CM1",
    "tm": "TM1",
    "client": "Cli1",
    "symbol": "IOC",
    "instrument": "FUT",
    "expiry": "2022-07-28",
    "quantity": 6500,
    "price": Decimal("111.00"),
}


def test_dicts_models_and_bytes_go_through_a_worker(exdate_stack):
    exdate_stack.send(TRADE, validate(TRADE | {"id": "T2"}), b"not JSON")
    exdate_stack.wait()
    assert [position["quantity"] for position in exdate_stack.positions()] == [13000]
    assert [record.value() for record in exdate_stack.records("rejected")] == [b"not JSON"]
    shown = exdate_stack.run("positions", "--format", "jsonl")
    assert [json.loads(line) for line in shown.stdout.splitlines()] == exdate_stack.positions()


def test_a_message_goes_to_the_topic_of_its_type_unless_told(exdate_idle_stack):
    stack = exdate_idle_stack
    stack.send({"type": "close"}, b'{"type":"action"}', b"[]")
    stack.send(b"\xff", topic="positions", key="mine")
    found = {
        suffix: [(record.key(), record.value()) for record in stack.records(suffix)]
        for suffix in ("trades", "positions", "actions", "closes")
    }
    assert found == {
        "trades": [(None, b"[]")],
        "positions": [(b"mine", b"\xff")],
        "actions": [(None, b'{"type":"action"}')],
        "closes": [(None, b'{"type": "close"}')],
    }
    with pytest.raises(ExdateError, match="there is no topic"):
        stack.records("misspelt")


def test_aborted_records_are_not_read(exdate_idle_stack):
    stack = exdate_idle_stack
    stack.send(b"plain")
    producer = Producer({"bootstrap.servers": stack.kafka, "transactional.id": stack.prefix})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(stack.topic("trades"), b"aborted")
    producer.flush(60)
    producer.abort_transaction(60)
    assert [record.value() for record in stack.records("trades")] == [b"plain"]


def test_closing_removes_its_own_things_and_nobody_elses(exdate_services, exdate_idle_stack):
    other = exdate_idle_stack
    other.send(b"stays")
    cache = redis.Redis.from_url(other.redis_url)
    with Stack(exdate_services, EXDATE_PREFIX=other.prefix):
        pass
    with Stack(exdate_services) as stack:
        stack.send(b"goes")
        worker = stack.start_worker(wait=False)
        cache.mset({f"{stack.prefix}:key": 1, f"{other.prefix}:key": 1})

    admin = AdminClient({"bootstrap.servers": stack.kafka})
    eventually(lambda: stack.topic("trades") not in admin.list_topics(timeout=60).topics)
    assert not worker.running
    assert cache.mget(f"{stack.prefix}:key", f"{other.prefix}:key") == [None, b"1"]
    assert len(other.records("trades")) == 1


def test_the_shells_own_settings_do_not_reach_a_stack(exdate_services, monkeypatch):
    monkeypatch.setenv("EXDATE_KAFKA_SECURITY_PROTOCOL", "SSL")
    monkeypatch.setenv("EXDATE_WINDOW", "9")
    with Stack(exdate_services, EXDATE_KAFKA_LINGER_MS="1") as stack:
        assert stack.settings.window == 5
        assert stack.settings.kafka_properties() == {
            "bootstrap.servers": exdate_services.kafka,
            "linger.ms": "1",
        }
    assert os.environ["EXDATE_WINDOW"] == "9"
    assert "EXDATE_KAFKA_LINGER_MS" not in os.environ
