"""Records that a worker wrote in any format must open in every later release.

Never write the files of a released format again. A new format gets a folder of its own.
"""

import json
from base64 import b64decode
from pathlib import Path

import pytest
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import AdminClient

from exdate.kafka.provisioning import ensure_topics
from exdate.kafka.reader import Reader
from exdate.kafka.topics import Topics
from exdate.ops.replay.rebuilding import current_books
from exdate.testing import Stack
from tests.in_process import call
from tests.messages_for import LADDER, action, listing, overrule, position, trade


def lines(name, version):
    path = Path(__file__).with_name(f"format_{version}") / f"{name}.jsonl"
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def restore(stack, topic, version):
    """One record to a transaction, as they were written, so that each has its old offset."""
    producer = Producer({"bootstrap.servers": stack.kafka, "transactional.id": stack.prefix})
    producer.init_transactions(60)
    for record in lines(topic, version):
        producer.begin_transaction()
        producer.produce(stack.topic(topic), b64decode(record["value"]), b64decode(record["key"]))
        producer.commit_transaction(60)


@pytest.fixture
def stack(exdate_services, version):
    with Stack(exdate_services, EXDATE_PARTITIONS="1") as stack:
        ensure_topics(stack.settings)
        restore(stack, "journal", version)
        yield stack


@pytest.mark.parametrize("version", [1, 2])
def test_the_journal_replays_to_the_same_book(stack, version):
    done = stack.run("replay", "--format", "jsonl")
    assert [json.loads(line) for line in done.stdout.splitlines()] == lines("positions", version)


def start_from_the_checkpoint(stack, version):
    restore(stack, "commits", version)
    restore(stack, "checkpoints", version)
    covered = json.loads(b64decode(lines("checkpoints", version)[0]["key"]))["journal"]
    admin = AdminClient({"bootstrap.servers": stack.kafka})
    for done in admin.delete_records([TopicPartition(stack.topic("journal"), 0, covered)]).values():
        done.result()
    stack.start_worker()


@pytest.mark.parametrize("version", [1])
def test_a_worker_goes_on_from_the_checkpoint_and_the_commit(stack, version):
    start_from_the_checkpoint(stack, version)
    stack.send(trade("T2", 1, date="2022-07-04"))
    accounts = ("client", "instrument")
    held, *_ = [p for p in lines("positions", version) if p["held"]]
    live = [p for p in lines("positions", version) if not p["held"]]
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


@pytest.mark.parametrize("version", [2])
def test_a_checkpoint_keeps_listings_overrules_doubts_renames_and_files(stack, version):
    start_from_the_checkpoint(stack, version)
    stack.send(action(symbol="GAIL"))
    stack.send(listing("2022-07-05", LADDER))
    stack.send(overrule("doubt", "2022-06-29", expiry="2022-07-28", strike="112", reason="Other"))
    stack.send(trade("gone", symbol="SAIL"), trade(symbol="SAIL", client="late"))
    stack.send(trade("T9", symbol="SAIL", client="open", tm="TM2"))
    stack.send(trade(symbol="LEFT-OUT", tm="TM2", date="2022-06-28"))
    stack.wait()
    others = [p for p in stack.positions() if p["symbol"] not in ("IOC", "GAIL")]
    assert [(p["symbol"], p["client"], p["expiry"], p["quantity"]) for p in others] == [
        ("SAILX", "late", "2022-07-26", 6500),
        ("SAILX", "open", "2022-07-26", 13000),
    ]
    told = stack.run("positions").stderr
    # The last settled listing, and a doubt of a settled date.
    assert "IOC is waiting: NSE changed 12 strikes (86.65 to 130.00) on 2022-07-05" in told
    assert "IOC is in doubt: the split announced as N passed its ex-date" in told
    (gail,) = (p for p in stack.positions() if p["symbol"] == "GAIL")
    assert ("GAIL is waiting" in told, gail["strike"], gail["quantity"]) == (False, "78.65", 9750)
    assert [dict(r.headers())["reason"] for r in stack.records("rejected")] == [b"conflict"]


def place(stack, topic, records, end=0):
    """Each at its old offset. Where a commit marker was, there is a record that nothing reads."""
    by_offset = {one["offset"]: (b64decode(one["value"]), b64decode(one["key"])) for one in records}
    producer = Producer({"bootstrap.servers": stack.kafka})
    for offset in range(max([end, *(offset + 1 for offset in by_offset)])):
        producer.produce(stack.topic(topic), *by_offset.get(offset, (b"", b"filler")))
    assert producer.flush(60) == 0


def send_again(stack, topic, change=lambda value: value):
    producer = Producer({"bootstrap.servers": stack.kafka})
    for record in lines(topic, 3):
        value = change(b64decode(record["value"]))
        producer.produce(stack.topic(topic), value, b64decode(record["key"]))
    assert producer.flush(60) == 0


@pytest.mark.parametrize("start", ["checkpoints", "snapshots.index", "backup"])
def test_sealed_trades_and_shared_chunks_open_from_wherever_they_are_kept(exdate_services, start):
    with Stack(exdate_services, EXDATE_PARTITIONS="1") as stack:
        if start == "backup":
            done = call(stack.env, "restore", Path(__file__).with_name("format_3") / "backup")
            assert done.returncode == 0, done.stderr
        else:
            ensure_topics(stack.settings, also=Topics(stack.prefix).of_snapshots)
            place(stack, "snapshots", lines("snapshots", 3))
            end = json.loads(b64decode(lines("checkpoints", 3)[0]["key"]))["journal"]
            place(stack, "journal", [], end)
            with Reader(stack.settings) as reader:
                reader.admin.delete_before({(stack.topic("journal"), 0): end}, "trimming")
                id = {"journal_id": reader.admin.topic_id(stack.topic("journal"))}
            send_again(
                stack, "commits", lambda value: json.dumps(json.loads(value) | {"journal": end})
            )
            send_again(stack, start, lambda value: value and json.dumps(json.loads(value) | id))
        with Reader(stack.settings) as reader:
            ((book, _),) = current_books(reader, ["IOC"])
        found = sorted((json.loads(record) for _, record in book.positions()), key=str)
        assert found == sorted(lines("positions", 3), key=str)
        stack.start_worker()
        # A repeat, a conflict and a cancellation of sealed trades from before a bonus.
        old = {"date": "2022-06-28", "client": "C0"}
        stack.send(trade("2022-06-28-3", 6500, "103.05", **old), trade("2022-06-28-6", 1, **old))
        stack.send(trade("2022-06-28-3", 6500, "103.05", version=2, cancelled=True, **old))
        stack.wait()
        futures = [p for p in stack.positions() if (p["client"], p["strike"]) == ("C0", None)]
        assert [one["quantity"] for one in futures] == [672750 - 9750]
        assert [dict(r.headers())["reason"] for r in stack.records("rejected")] == [b"conflict"]
        effects = [json.loads(one.value())["effect"] for one in stack.records("adjustments")]
        assert effects[-2:] == ["reversed", "applied"]
