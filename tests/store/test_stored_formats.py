"""Records that a worker wrote in format 1 must open in every later release.

Never write the files in format_1 again. A new format gets a folder of its own.
"""

import json
from base64 import b64decode
from pathlib import Path

import pytest
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import AdminClient

from exdate.kafka.provisioning import ensure_topics
from exdate.testing import Stack
from tests.messages_for import position, trade

STORED = Path(__file__).with_name("format_1")


def lines(name):
    return [json.loads(line) for line in (STORED / f"{name}.jsonl").read_text("utf-8").splitlines()]


def restore(stack, topic):
    """One record to a transaction, as they were written, so that each has its old offset."""
    producer = Producer({"bootstrap.servers": stack.kafka, "transactional.id": stack.prefix})
    producer.init_transactions(60)
    for record in lines(topic):
        producer.begin_transaction()
        producer.produce(stack.topic(topic), b64decode(record["value"]), b64decode(record["key"]))
        producer.commit_transaction(60)


@pytest.fixture
def stack(exdate_services):
    with Stack(exdate_services, EXDATE_PARTITIONS="1") as stack:
        ensure_topics(stack.settings)
        restore(stack, "journal")
        yield stack


def test_the_journal_replays_to_the_same_book(stack):
    done = stack.run("replay", "--format", "jsonl")
    assert [json.loads(line) for line in done.stdout.splitlines()] == lines("positions")


def test_a_worker_goes_on_from_the_checkpoint_and_the_commit(stack):
    restore(stack, "commits")
    restore(stack, "checkpoints")
    covered = json.loads(b64decode(lines("checkpoints")[0]["key"]))["journal"]
    admin = AdminClient({"bootstrap.servers": stack.kafka})
    for done in admin.delete_records([TopicPartition(stack.topic("journal"), 0, covered)]).values():
        done.result()
    stack.start_worker()
    stack.send(trade("T2", 1, date="2022-07-04"))
    accounts = ("client", "instrument")
    held, *_ = [p for p in lines("positions") if p["held"]]
    live = [p for p in lines("positions") if not p["held"]]
    for n, p in enumerate(live):
        contract = {name: p[name] for name in accounts}
        stack.send(trade(f"N{n}", 1, "1", p["strike"], date="2022-07-05", **contract))
    stack.send(position(0, held["strike"], client=held["client"], date="2022-07-05", series=None))
    stack.wait()
    names = (*accounts, "strike", "series", "carried_quantity", "carried_value", "lot")
    assert sorted(([p[n] for n in names], p["quantity"] - 1) for p in stack.positions()) == sorted(
        ([p[n] for n in names], p["quantity"]) for p in live
    )
    assert [dict(r.headers())["reason"] for r in stack.records("rejected")] == [b"conflict"]
    assert stack.records("adjustments") == []
    assert [json.loads(record.value())["held"] for record in stack.records("actions.state")] == [0]
