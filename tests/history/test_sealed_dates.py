"""Snapshots share the sealed dates that they have in common. One prefix, in this order."""

import json

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from exdate.errors import ExdateError
from exdate.ops.reconcile import inputs
from exdate.store.checkpoints import key_of
from exdate.store.chunks import LEAST_SHARED
from exdate.testing import Stack
from tests.history.weeks import index, plant
from tests.in_process import call
from tests.messages_for import close, trade
from tests.simulation.market import trading_days

DATES = trading_days(9)
FAR = {"expiry": "2029-12-27"}
TRADES = 1000


def trades_of(day):
    return [
        trade(f"{day}-{n}", 1 + n % 7, date=day, client=f"C{n % 3}", **FAR) for n in range(TRADES)
    ]


def answer(stack, *words, exits=0):
    done = call(stack.env, *words)
    assert done.returncode == exits, done.stdout + done.stderr
    return done


def total(stack):
    return sum(one["quantity"] for one in stack.positions())


def cancels_a_sealed_trade(stack, day, number):
    before, sent = total(stack), trades_of(day)
    stack.send(sent[0], sent[number] | {"version": 2, "cancelled": True})
    stack.wait()
    assert (total(stack), stack.records("rejected")) == (before - sent[number]["quantity"], [])


@pytest.fixture(scope="module")
def stack(exdate_services):
    with Stack(exdate_services, EXDATE_PARTITIONS="1") as stack:
        stack.start_worker()
        for number, day in enumerate(DATES):
            stack.send(*trades_of(day), close(day, lot=1, **FAR))
            stack.wait()
            if number in (0, 4, len(DATES) - 1):
                assert stack.worker.stop() == 0
                stack.start_worker()
        yield stack


def test_each_date_is_written_once_though_the_worker_was_restarted(stack):
    assert len(index(stack)[0]) == len(DATES)
    records = stack.records("snapshots")
    assert sum(len(record.value()) > LEAST_SHARED for record in records) == len(DATES)
    assert sum(bool(key_of(record).kept) for record in records) == 1 + 2 + 3 + 5 * 4
    assert not any(record.value() for record in stack.records("checkpoints"))
    cancels_a_sealed_trade(stack, DATES[-4], 1)
    assert f"proved: {len(DATES)}" in answer(stack, "reconcile", "--whole").stderr


def test_a_backup_has_them_all_and_a_restore_shares_them_again(stack, exdate_services, tmp_path):
    answer(stack, "backup", tmp_path)
    with Stack(exdate_services) as restored:
        answer(restored, "restore", tmp_path)
        records = restored.records("snapshots")
        assert sum(len(record.value()) > LEAST_SHARED for record in records) == len(DATES)
        restored.start_worker(EXDATE_PARTITIONS="1")
        cancels_a_sealed_trade(restored, DATES[-4], 2)
        answer(restored, "reconcile", "--whole")


def test_a_trim_keeps_what_its_first_snapshot_needs(stack):
    assert stack.worker.stop() == 0
    answer(stack, "trim", "--before", DATES[-1], "--allow", 10**6)
    first = index(stack)[0][0]
    assert first.reach.closed == DATES[-2]
    assert 0 < stack.records("snapshots")[0].offset() == first.needs < first.start
    assert "proved: 1" in answer(stack, "reconcile", "--whole").stderr
    stack.start_worker()
    cancels_a_sealed_trade(stack, DATES[-5], 3)


def test_another_process_sums_the_inputs_and_finds_a_doubled_one(stack, monkeypatch):
    monkeypatch.setattr(inputs, "WORTH_A_PROCESS", 0)
    monkeypatch.setattr(inputs, "usual_jobs", lambda: 2)
    assert "Inputs traced: 1,00" in answer(stack, "reconcile", "--from-inputs").stderr
    (record, *_) = stack.records("journal")
    plant(stack, "journal", record.value(), record.key())
    stack.wait()
    found = answer(stack, "reconcile", "--from-inputs", "--format", "jsonl", exits=1).stdout
    assert {json.loads(line)["detail"] for line in found.splitlines()} == {
        "the journal has it twice"
    }


def test_no_book_is_given_once_a_shared_date_is_gone(stack):
    assert stack.worker.stop() == 0
    gone = [TopicPartition(stack.topic("snapshots"), 0, index(stack)[0][-1].needs + 1)]
    admin = AdminClient({"bootstrap.servers": stack.kafka})
    for done in admin.delete_records(gone).values():
        done.result()
    for command in ("replay", "reconcile"):
        assert "gone or altered" in answer(stack, command, exits=2).stderr
    with pytest.raises(ExdateError, match="gone or altered"):
        stack.start_worker()
