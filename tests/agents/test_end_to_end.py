"""The worker on real Kafka and Redis, as outside programs see it."""

import json
import os
import uuid

import pytest
import redis
from confluent_kafka import Consumer, Producer
from confluent_kafka.admin import AdminClient, ConfigResource

from exdate.runtime.clock import today_in_india
from exdate.testing import Stack
from tests import nse_events
from tests.faults.verdict import eventually
from tests.messages_for import EX, action, close, position, trade


@pytest.fixture(scope="module")
def stack(exdate_services):
    with Stack(exdate_services) as stack:
        stack.start_worker()
        yield stack
        assert stack.worker.stop() == 0
        assert "Traceback" not in stack.worker.log.read_text()


def test_plain_clients_see_an_ex_date_through(stack):
    producer = Producer({"bootstrap.servers": stack.kafka})
    short = position(-6500, "118", cm="CM2", tm="TM2", client="Cli2", instrument="PE")
    for message in (trade(), short, action(id="MCCIL/EDS/2219/2022"), close()):
        producer.produce(stack.topic(message["type"] + "s"), json.dumps(message), os.urandom(8))
        assert producer.flush(30) == 0

    consumer = Consumer(
        {
            "bootstrap.servers": stack.kafka,
            "group.id": uuid.uuid4().hex,
            "isolation.level": "read_committed",
            "auto.offset.reset": "earliest",
        }
    )
    consumer.subscribe([stack.topic("positions.adjusted")])
    book = {}

    def closed():
        for record in consumer.consume(100, 0.1):
            if json.loads(record.key())[0] == "IOC":
                book[record.key()] = record.value() and json.loads(record.value())
        return book.get(b'["IOC"]', {}).get("closed")

    eventually(closed, "the close never came out")
    consumer.close()
    assert book.pop(b'["IOC"]')["state"] == "ready"
    assert {key: found and (found["quantity"], found["value"]) for key, found in book.items()} == {
        b'["IOC","CM1","TM1","Cli1","FUT","2022-07-28",null,null]': None,
        b'["IOC","CM1","TM1","Cli1","FUT","2022-07-28",null,"2022-06-30"]': (9750, "723775.00"),
        b'["IOC","CM2","TM2","Cli2","PE","2022-07-28","118.00",null]': None,
        b'["IOC","CM2","TM2","Cli2","PE","2022-07-28","78.65","2022-06-30"]': (-9750, "0.00"),
    }

    key = f"{stack.prefix}:action:IOC:MCCIL/EDS/2219/2022"
    with redis.Redis.from_url(stack.redis_url, decode_responses=True) as cache:
        eventually(lambda: '"state":"applied"' in (cache.get(key) or ""), "Redis was not told")
        assert json.loads(cache.get(key))["adjusted"] == 2
        assert cache.smembers(f"{stack.prefix}:actions:symbol:IOC") == {key}
        assert key in cache.smembers(f"{stack.prefix}:actions:ex_date:{EX}")


def test_a_revised_date_moves_the_action_in_the_index(stack):
    key = f"{stack.prefix}:action:MOVED:A1"
    with redis.Redis.from_url(stack.redis_url, decode_responses=True) as cache:
        for version, day in enumerate(["2022-07-04", "2022-07-05"], 1):
            stack.send(action(symbol="MOVED", version=version, ex_date=day))
            index = f"{stack.prefix}:actions:ex_date:{day}"
            eventually(lambda index=index: cache.sismember(index, key), "not indexed")
        assert not cache.sismember(f"{stack.prefix}:actions:ex_date:2022-07-04", key)


def test_an_aborted_action_state_never_reaches_redis(stack):
    stack.send(action(symbol="ABORTED"))
    stack.wait()
    [real] = [r for r in stack.records("actions.state") if b"ABORTED" in r.key()]
    producer = Producer({"bootstrap.servers": stack.kafka, "transactional.id": uuid.uuid4().hex})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(real.topic(), real.value().replace(b"scheduled", b"applied"), real.key())
    producer.flush(30)
    producer.abort_transaction(30)
    stack.send(action(symbol="AFTER"))
    with redis.Redis.from_url(stack.redis_url) as cache:
        eventually(lambda: cache.exists(f"{stack.prefix}:action:AFTER:A1"), "Redis was not told")
        assert cache.get(f"{stack.prefix}:action:ABORTED:A1") == real.value()


def test_all_of_nses_events(stack, shared_data):
    messages, expected = nse_events.load(shared_data)
    stack.send(*messages)
    stack.wait()
    done = stack.run("positions", "--format", "jsonl")
    symbols = {symbol for symbol, _ in expected}
    found = [p for p in map(json.loads, done.stdout.splitlines()) if p["symbol"] in symbols]
    nse_events.assert_as_listed(found, expected)


def test_bad_records_come_back_with_their_bytes_and_the_rest_goes_on(stack):
    def encoded(message):
        return json.dumps(message | {"symbol": "BAD"}, indent=1).encode()

    cases = [
        ("trades", b"\xffnot json", "invalid", "not JSON"),
        ("trades", b"", "invalid", "not JSON"),
        ("trades", encoded(trade(price=float("nan"))), "invalid", "price"),
        ("trades", encoded(trade(expiry="2022-06-28")), "invalid", "expiry"),
        ("trades", encoded(trade(date="2999-01-01", expiry="2999-01-02")), "invalid", "today"),
        ("trades", encoded(trade(note=os.urandom(480_000).hex())), "invalid", "size"),
        ("trades", encoded(close()), "invalid", "closes"),
        ("closes", encoded(close(lot="many")), "invalid", "lot"),
        ("actions", encoded(action({"kind": "bonus", "new": 0, "held": 1})), "invalid", "new"),
        ("trades", encoded(trade(quantity=1)), "conflict", "version"),
    ]
    stack.send(trade(symbol="BAD"))
    stack.wait()
    for topic, raw, _, _ in cases:
        stack.send(raw, topic=topic)
    stack.send(trade("T2", symbol="BAD"))
    stack.wait()
    rejected = {record.value(): dict(record.headers()) for record in stack.records("rejected")}
    assert len(rejected) == len(cases)
    for topic, raw, reason, word in cases:
        header = {name: value.decode() for name, value in rejected[raw].items()}
        assert (header["reason"], header["topic"]) == (reason, stack.topic(topic))
        assert word in header["detail"]
        origins = {(r.partition(), r.offset()): r.value() for r in stack.records(topic)}
        assert origins[int(header["partition"]), int(header["offset"])] == raw
    assert [p["quantity"] for p in stack.positions() if p["symbol"] == "BAD"] == [13000]


def test_status_shows_actions_lag_and_what_needs_a_person(stack):
    today = today_in_india()
    soon = {"last_cum_date": str(today), "ex_date": str(today + 2 * today.resolution)}
    announced = action(symbol="SOON", status="announced", **soon)
    stack.send(announced, announced | {"symbol": "UNHELD"}, position(symbol="SOON"))
    stack.send(action(symbol="WAITS"), trade(symbol="WAITS", date=EX))
    stack.wait()
    done = stack.run("status", "--format", "jsonl")
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert {line["lag"] for line in lines if line["type"] == "lag"} == {0}
    assert ("WAITS", "waiting") in {(line.get("symbol"), line.get("state")) for line in lines}
    assert done.returncode == 1
    assert "SOON A1: the announced bonus" in done.stderr
    assert "UNHELD" not in done.stderr
    assert stack.run("positions", "--symbol", "waits").returncode == 1
    stack.send(announced | {"id": "circular", "status": "confirmed"})
    stack.wait()
    assert stack.run("status", "--symbol", "SOON").returncode == 0


def test_topics_have_the_settings_that_readers_rely_on(stack):
    admin = AdminClient({"bootstrap.servers": stack.kafka})

    def setting(suffix, name):
        [future] = admin.describe_configs([ConfigResource("topic", stack.topic(suffix))]).values()
        return future.result()[name].value

    for suffix in ("positions.adjusted", "actions.state", "margins"):
        assert setting(suffix, "cleanup.policy") == "compact"
    assert setting("positions.adjusted", "min.compaction.lag.ms") == "3600000"
    assert setting("positions.adjusted", "delete.retention.ms") == "604800000"
    for suffix in ("journal", "adjustments", "rejected"):
        assert (setting(suffix, "cleanup.policy"), setting(suffix, "retention.ms")) == (
            "delete",
            "-1",
        )
