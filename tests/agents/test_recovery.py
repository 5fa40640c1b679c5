"""What a worker makes of what an earlier one stored."""

import json

import msgspec
import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic

from exdate.kafka.provisioning import ensure_topics
from exdate.kafka.topics import Topics, partition_of
from exdate.store import commits
from exdate.store.checkpoints import key_of
from exdate.store.chunks import CHUNK_BYTES
from tests.console.tools import metric
from tests.faults.verdict import eventually
from tests.messages_for import EX, action, close, position, trade

PARTITION = partition_of("IOC", 4)


@pytest.fixture
def admin(exdate_services):
    return AdminClient({"bootstrap.servers": exdate_services.kafka})


def finished(futures):
    return [future.result() for future in futures.values()]


def refusal(stack):
    worker = stack.start_worker(wait=False)
    eventually(lambda: not worker.running, "the worker did not refuse")
    assert worker.exit_code == 2
    log = worker.log.read_text()
    assert "Traceback" not in log
    return log


def test_a_new_worker_needs_only_the_checkpoint(exdate_stack, admin):
    stack = exdate_stack
    stack.send(*(trade(f"T{n}", client=f"C{n}") for n in range(20_000)), action(), close())
    stack.wait()
    assert stack.worker.stop() == 0
    chunks = stack.records("checkpoints")
    # It was written with the close's snapshot, so it only refers to that one's records.
    sizes = {record.offset(): len(record.value()) for record in stack.records("snapshots")}
    assert sum(sizes[key_of(chunk).kept.offset] for chunk in chunks) > 2 * CHUNK_BYTES
    assert len({json.loads(chunk.key())["id"] for chunk in chunks}) == 1, "older ones are deleted"
    end = json.loads(chunks[0].key())["journal"]
    finished(admin.delete_records([TopicPartition(stack.topic("journal"), PARTITION, end)]))
    finished(admin.delete_consumer_groups([Topics(stack.prefix).adjuster_group]))

    stack.start_worker()
    stack.send(trade("T1", client="C1"), trade("T2", client="other"))
    stack.send(trade("T3", 13000, client="C3", version=2), trade("T4", 1, client="C4", date=EX))
    stack.wait()
    quantities = {p["client"]: p["quantity"] for p in stack.positions()}
    assert quantities == {f"C{n}": 9750 for n in range(20_000)} | {"C3": 19500, "C4": 9751}
    assert [dict(r.headers())["reason"] for r in stack.records("rejected")] == [b"conflict"]
    assert len(stack.records("adjustments")) == 20_000 + 2

    stack.worker.stop()
    saved = [TopicPartition(stack.topic(t), PARTITION, -1) for t in ("checkpoints", "snapshots")]
    finished(admin.delete_records(saved))
    assert "its records were deleted" in refusal(stack)


@pytest.mark.parametrize(
    ("topic", "key", "value", "words"),
    [
        ("journal", b"IOC", msgspec.msgpack.encode([4, {}]), "format version 4"),
        ("journal", b"IOC", msgspec.msgpack.encode([3, 2, [b"\xff"] * 5]), "it is damaged"),
        ("journal", b"IOC", b"junk", "unknown format"),
        ("checkpoints", b'{"format":4}', b"", "format version 4"),
        ("commits", b"commit", b'{"format":2}', "format version 2"),
    ],
)
def test_an_unknown_format_is_refused(exdate_idle_stack, topic, key, value, words):
    stack = exdate_idle_stack
    ensure_topics(stack.settings)
    producer = Producer({"bootstrap.servers": stack.kafka})
    producer.produce(stack.topic(topic), value, key, PARTITION)
    assert producer.flush(30) == 0
    assert words in refusal(stack)


def test_added_partitions_are_refused(exdate_stack, admin):
    stack = exdate_stack
    stack.send(position())
    stack.wait()
    stack.worker.stop()
    journal, *others = Topics(stack.prefix).by_symbol
    for topics in ([journal], others):
        finished(admin.create_partitions([NewPartitions(topic, 6) for topic in topics]))
        assert "the partition count changed" in refusal(stack)


def test_a_topic_that_would_lose_positions_is_refused(exdate_idle_stack, admin):
    finished(admin.create_topics([NewTopic(exdate_idle_stack.topic("positions.adjusted"), 4)]))
    assert "cleanup.policy=delete, and needs compact" in refusal(exdate_idle_stack)


def test_a_partition_added_to_an_input_topic_is_read(exdate_idle_stack, admin):
    stack = exdate_idle_stack
    stack.start_worker(EXDATE_KAFKA_TOPIC_METADATA_REFRESH_INTERVAL_MS="500")
    stack.send(position(), action())
    finished(admin.create_partitions([NewPartitions(stack.topic("closes"), 2)]))
    producer = Producer({"bootstrap.servers": stack.kafka})
    eventually(lambda: 1 in producer.list_topics().topics[stack.topic("closes")].partitions, "none")
    producer.produce(stack.topic("closes"), json.dumps(close()), partition=1)
    assert producer.flush(30) == 0
    stack.wait()
    assert [found["quantity"] for found in stack.positions()] == [9750]


def test_an_offset_past_the_end_of_an_input_is_named_and_nothing_is_lost(exdate_idle_stack, admin):
    stack = exdate_idle_stack
    stack.send(trade("T1"), trade("T2"), key="k")
    stack.send(position(client="Other"), close())
    place = TopicPartition(stack.topic("trades"), stack.records("trades")[0].partition(), 1000)
    offsets = ConsumerGroupTopicPartitions(stack.topic("intake"), [place])
    finished(admin.alter_consumer_group_offsets([offsets]))
    worker = stack.start_worker(wait=False)
    stack.wait()
    assert [p["carried_quantity"] for p in stack.positions()] == [13000, 6500]
    assert worker.log.read_text().count("input was cut short or made anew") == 1
    assert metric(worker.http, "exdate_input_gaps_total", cause="past_the_end") == 1
    # The close waited for those trades, so nothing was restated.
    assert sum(b"updating" in (r.value() or b"") for r in stack.records("positions.adjusted")) == 1


def test_a_journal_that_has_lost_its_end_is_refused(exdate_idle_stack):
    stack = exdate_idle_stack
    ensure_topics(stack.settings)
    producer, commit = Producer({"bootstrap.servers": stack.kafka}), commits.Commit(journal=9)
    producer.produce(stack.topic("commits"), commits.encode(commit), commit.key, PARTITION)
    assert producer.flush(30) == 0
    assert "ends at offset 0, but the adjuster has read it to 9" in refusal(stack)


@pytest.mark.parametrize("ending", ["abort_transaction", "commit_transaction"])
def test_only_anothers_commit_fences_the_adjuster(exdate_stack, ending):
    stack = exdate_stack
    stack.send(trade("T1"))
    stack.wait()
    last = stack.records("commits")[-1]
    other = Producer({"bootstrap.servers": stack.kafka, "transactional.id": stack.prefix})
    other.init_transactions(30)
    other.begin_transaction()
    other.produce(last.topic(), last.value(), last.key(), last.partition())
    assert other.flush(30) == 0
    getattr(other, ending)(30)
    stack.wait()
    stack.send(trade("T2"))
    stack.wait()
    assert [found["quantity"] for found in stack.positions()] == [13000]
    fenced = "something else wrote" in stack.worker.log.read_text()
    assert fenced == (ending == "commit_transaction")


def test_a_clean_stop_checkpoints_every_partition_and_the_next_worker_has_no_lag(
    exdate_stack, admin
):
    stack, symbols = exdate_stack, [f"S{n}" for n in range(12)]
    stack.send(*(trade(symbol=symbol) for symbol in symbols))
    stack.wait()
    assert stack.worker.stop() == 0
    keys = [json.loads(record.key()) for record in stack.records("checkpoints")]
    assert len(keys) == len({partition_of(symbol, 4) for symbol in symbols}) > 1
    finished(admin.delete_consumer_groups([Topics(stack.prefix).adjuster_group]))
    stack.start_worker()
    stack.wait(30)
