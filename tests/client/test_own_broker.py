"""What needs a broker of its own: real compaction, and a restart."""

import time

import pytest
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from exdate.client import Subscriber
from exdate.kafka.clients import connect
from exdate.local import LocalKafka
from exdate.testing import Services, Stack
from tests.client.topic import AdjustedTopic, clients_of, held_by, poll_until, state
from tests.console.tools import eventually, metric, request
from tests.margin.running import margin_process, margins
from tests.messages_for import trade


@pytest.fixture(scope="module")
def broker(exdate_services, tmp_path_factory):
    properties = {"log.cleaner.backoff.ms": "100"}
    with LocalKafka(tmp_path_factory.mktemp("kafka"), properties=properties) as broker:
        yield broker


@pytest.fixture
def stack(broker, exdate_services):
    with Stack(Services(broker.bootstrap, exdate_services.redis_url)) as stack:
        yield stack


def test_a_reader_a_week_behind_drops_what_ended_though_its_tombstone_is_gone(stack, monkeypatch):
    topic = AdjustedTopic(stack)
    eager = {"min.compaction.lag.ms": "0", "delete.retention.ms": "0", "segment.ms": "1"}
    eager["min.cleanable.dirty.ratio"] = "0"
    entries = [
        ConfigEntry(*pair, incremental_operation=AlterConfigOpType.SET) for pair in eager.items()
    ]
    resource = ConfigResource("topic", topic.name, incremental_configs=entries)
    admin = connect(stack.settings)
    admin.incremental_alter_configs([resource])[resource].result()
    topic.write(held_by(1), held_by(2))

    def tombstone_is_there():
        topic.write(state("ready"))
        return any(r.key().decode() == held_by(1)[0] for r in stack.records("positions.adjusted"))

    with Subscriber(stack.settings) as subscriber:
        subscriber.catch_up(60)
        # Or the consumer would fetch the tombstone in the background.
        subscriber._consumer.pause(subscriber._consumer.assignment())
        topic.write(held_by(1, quantity=0))
        eventually(tombstone_is_there, False)
        subscriber._consumer.resume(subscriber._consumer.assignment())
        subscriber.catch_up(60)
        assert clients_of(subscriber) == ["1", "2"]

        now, updates = time.time, []
        monkeypatch.setattr(time, "time", lambda: now() + 8 * 24 * 3600)
        poll_until(subscriber, lambda: updates, updates.append)
        assert [(key.client, new) for key, new in updates[0].changed.items()] == [("1", None)]
        assert clients_of(subscriber) == ["2"]


def test_the_subscriber_the_margins_and_the_console_outlive_a_restart(stack, broker, tmp_path):
    worker = stack.start_worker(EXDATE_KAFKA_SESSION_TIMEOUT_MS="3000")
    stack.send(trade())
    with (
        Subscriber(stack.settings) as subscriber,
        margin_process(stack.env, tmp_path / "margin.log"),
    ):
        poll_until(subscriber, lambda: subscriber.caught_up and subscriber.books)
        eventually(lambda: len(margins(stack)), 1)
        eventually(lambda: metric(worker.http, "exdate_kafka_up"), 1)

        broker.kill()
        poll_until(subscriber, lambda: not subscriber.caught_up)
        assert clients_of(subscriber) == ["Cli1"]
        eventually(lambda: metric(worker.http, "exdate_kafka_up"), 0)
        assert metric(worker.http, "exdate_lag_offsets") is None
        lag = request(worker.http, "/api/lag")
        assert lag.status == 503 and "Kafka" in lag.body
        assert request(worker.http, "/health/live").status == 200

        broker.start()
        poll_until(subscriber, lambda: subscriber.caught_up)
        stack.send(trade("T2", client="Cli2"))
        poll_until(subscriber, lambda: clients_of(subscriber) == ["Cli1", "Cli2"])
        eventually(lambda: len(margins(stack)), 2)
        eventually(lambda: metric(worker.http, "exdate_kafka_up"), 1)
