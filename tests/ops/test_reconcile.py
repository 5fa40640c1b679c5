import json
import re
import threading
from itertools import count

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, Producer, TopicPartition

from exdate.kafka.clients import connect
from exdate.kafka.reader import Reader
from exdate.kafka.topics import partition_of
from exdate.messages import parse
from exdate.messages.entries import to_entry
from exdate.ops.reconcile.outputs import Reconciliation
from exdate.store import commits, journal
from tests.messages_for import action, close, trade
from tests.ops.commands import pick, records, run, send

HOME = partition_of("IOC", 2)


def plant(stack, suffix, value, key=None, partition=HOME, **more):
    producer = Producer({"bootstrap.servers": stack.kafka})
    producer.produce(stack.topic(suffix), value, key, partition, **more)
    assert producer.flush(30) == 0


def live_records(stack):
    found = [r for r in stack.records("positions.adjusted") if r.value()]
    return {json.loads(record.value()).get("client"): record for record in found}


def test_a_corrected_book_has_no_breaks(ex_date):
    done = run(ex_date, "reconcile", "--from-inputs")
    assert (done.stdout, "0 breaks in 6 positions" in done.stderr) == ("", True)
    assert "0 breaks in 3 positions" in run(ex_date, "reconcile", "--symbol", "IOC").stderr


def test_every_planted_break_is_found_and_can_be_cleared(stack):
    clients = ("altered", "missing", "copied", "astray", "overwritten")
    send(stack, *(trade(name, client=name) for name in clients), action(), close())
    live = live_records(stack)
    topic = "positions.adjusted"

    def forge(name, old=b"", new=b"", **more):
        record = live[name]
        plant(
            stack, topic, record.value().replace(old, new), record.key().replace(old, new), **more
        )

    forge("overwritten", b"9750", b"1")
    send(stack, trade("again", 9750, client="overwritten", date="2022-06-30"))
    forge("altered", b'"quantity":9750', b'"quantity":9751')
    forge("altered", b"altered", b"ghost")
    forge("copied", timestamp=live["copied"].timestamp()[1])
    forge("astray", partition=1 - HOME)
    plant(stack, topic, None, live["missing"].key())
    plant(stack, topic, b"\xff\x1b[2J", b"junk")
    plant(stack, "adjustments", stack.records("adjustments")[0].value())

    found = records(stack, "reconcile", exits=1)
    on_topic = [one for one in found if one["topic"] == stack.topic(topic)]
    assert sorted(pick(on_topic, "kind", "client", "expected", "found"), key=str) == [
        ("altered", "altered", 9750, 9751),
        ("extra", "astray", None, 9750),
        ("extra", "ghost", None, 9750),
        ("extra", None, None, None),
        ("foreign", "copied", None, 9750),
        ("foreign", "overwritten", None, 1),
        ("missing", "missing", 9750, None),
    ]
    assert all("the worker did not write it" in one["detail"] for one in on_topic)
    assert [one["detail"] for one in found if one not in on_topic] == ["it repeats an audit record"]
    assert "exdate reconcile" in run(stack, "report", exits=1).stderr

    assert "stop every worker" in run(stack, "reconcile", "--repair", exits=2).stderr
    stack.worker.stop()
    assert "Keys repaired: 5" in run(stack, "reconcile", "--repair", exits=1).stderr
    stack.start_worker()
    send(stack, trade("after", 9750, client="copied", date="2022-06-30"))
    assert records(stack, "positions") == records(stack, "replay")
    flags = re.findall(r"--acknowledge|\S+:\d+:\d+", run(stack, "reconcile", exits=1).stderr)
    run(stack, "reconcile", *flags)
    forge("astray", timestamp=1)
    assert pick(records(stack, "reconcile", *flags, exits=1), "client") == [("astray",)]


def test_from_inputs_finds_what_intake_dropped_or_invented(stack):
    stack.send(trade("T1"), b"not JSON", trade("T1", 1), key="k")
    stack.wait()
    stack.worker.stop()
    stack.send(trade("T2", client="lost"), key="k")
    last = stack.records("trades")[-1]
    assert "0 breaks" in run(stack, "reconcile", "--from-inputs").stderr

    past = TopicPartition(last.topic(), last.partition(), last.offset() + 1)
    admin, group = connect(stack.settings), stack.topic("intake")
    admin.alter_consumer_group_offsets([ConsumerGroupTopicPartitions(group, [past])])[
        group
    ].result()
    raw = json.dumps(trade("T3", client="invented")).encode()
    (forged,) = journal.encode([journal.encode_entry(to_entry(parse(raw), 0, 999, raw, 5))], 2)
    plant(stack, "journal", forged, b"IOC")
    stack.start_worker()
    stack.wait()

    run(stack, "reconcile")
    found = records(stack, "reconcile", "--from-inputs", exits=1)
    assert sorted(pick(found, "kind", "client", "offset"), key=str) == [
        ("dropped", "lost", last.offset()),
        ("extra", "invented", None),
        ("extra", None, 999),
        ("missing", "lost", None),
    ]


def test_no_false_breaks_while_trades_flow_and_a_worker_is_replaced(stack):
    enough = threading.Event()

    def flow():
        for batch in count():
            symbol = {"symbol": f"S{batch % 7}"}
            stack.send(*(trade(f"{batch}.{n}", client=f"C{n}", **symbol) for n in range(10)), b"{")
            if batch % 10 == 9:
                stack.send(action(**symbol), close(version=batch, settlement=100 + batch, **symbol))
            if enough.wait(0.03):
                return

    def check_at_three_cuts(reader):
        cuts = set()
        for turn in range(500):
            check = Reconciliation(reader, None, lambda _: None)
            assert [one.record() for one in check.breaks(from_inputs=bool(turn % 2))] == []
            cuts.add(check.tally.adjustments)
            if len(cuts - {0}) == 3:
                return
        pytest.fail("the book did not move")

    sender = threading.Thread(target=flow)
    sender.start()
    try:
        with Reader(stack.settings) as reader:
            check_at_three_cuts(reader)
            stack.worker.stop()
            stack.start_worker()
            check_at_three_cuts(reader)
    finally:
        enough.set()
        sender.join()


def test_a_repair_that_would_wipe_the_book_must_be_allowed(stack):
    send(stack, *(trade(f"T{n}", client=f"C{n}") for n in range(3)))
    stack.worker.stop()
    # With no commits, the replay gives an empty book.
    nothing = commits.Commit()
    plant(stack, "commits", commits.encode(nothing), nothing.key)
    before = stack.positions()
    for flags in ((), ("--allow", "3")):
        refusal = run(stack, "reconcile", "--repair", *flags, exits=2).stderr
        assert "4 of the 4 live records" in refusal and "--allow 4" in refusal
    assert stack.positions() == before != []
    run(stack, "reconcile", "--repair", "--allow", "4", exits=1)
    assert stack.positions() == []
