"""On a backlog the adjuster publishes less often, and at no other time."""

import json

import pytest
from confluent_kafka import Message, Producer

from exdate.agents import pacing
from exdate.kafka.provisioning import ensure_topics
from exdate.store import journal
from exdate.testing import Stack
from tests.book.test_blocks import entries
from tests.faults.chaos import IMPATIENT
from tests.faults.verdict import eventually
from tests.messages_for import close, trade

MORE, LAST = [("more", b"")], None


def record(headers, timestamp):
    return Message(headers=headers, timestamp=(1, timestamp))


@pytest.fixture
def clock(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(pacing, "monotonic", lambda: now[0])
    return now


def test_it_waits_five_seconds_at_most(clock):
    pace, answers = pacing.Pace(), []
    for second in range(1, 9):
        pace.note([record(MORE, second)], is_behind=False)
        answers.append(pace.may_wait())
        if not answers[-1]:
            pace.published()
        clock[0] += 1
    assert answers == [True] * 5 + [False, True, True]


def test_the_backlogs_last_record_ends_the_wait_in_whichever_partition_it_comes(clock):
    pace = pacing.Pace()
    pace.note([record(LAST, 2), record(MORE, 1)], is_behind=False)
    assert not pace.may_wait()
    pace.note([record(MORE, 1)], is_behind=False)
    assert not pace.may_wait()
    pace.note([record(LAST, 3)], is_behind=True)
    assert pace.may_wait()


def test_it_does_not_wait_long_for_an_intake_that_has_gone_quiet(clock):
    pace = pacing.Pace()
    pace.note([record(MORE, 1)], is_behind=False)
    clock[0] += 4
    pace.note([], is_behind=False)
    assert not pace.may_wait()


def test_a_record_from_a_clock_that_is_ahead_does_not_slow_what_follows(clock):
    pace = pacing.Pace()
    pace.note([record(MORE, 10**9)], is_behind=False)
    clock[0] += 4
    pace.note([record(LAST, 2)], is_behind=False)
    assert not pace.may_wait()


# It would wait for ever, and says when it does.
PATIENT = """
from exdate.agents import pacing, shard_work
pacing._LONGEST_SECONDS = pacing._GAP_SECONDS = 1e9
take = shard_work.ShardWork.take
def telling(self, *arguments):
    has_published = take(self, *arguments)
    if sum(shard.deferred() for shard in self._shards.values()) == 2:
        open({flag!r}, "w").close()
    return has_published
shard_work.ShardWork.take = telling
"""


@pytest.fixture
def stack(exdate_services):
    with Stack(exdate_services, EXDATE_PARTITIONS="2", **IMPATIENT) as stack:
        yield stack


@pytest.mark.parametrize("then", ["the backlog ends", "a close", "a stop", "a kill"])
def test_what_waits_is_published_once_however_the_wait_ends(stack, tmp_path, then):
    flag = tmp_path / "waiting"
    (tmp_path / "sitecustomize.py").write_text(PATIENT.format(flag=str(flag)))
    ensure_topics(stack.settings)
    producer, count = Producer({"bootstrap.servers": stack.kafka}), stack.settings.partitions

    def write(message, more):
        values = journal.values(entries(message), count)
        journal.write(producer, stack.topic("journal"), count, "IOC", values, more=more)
        assert producer.flush(30) == 0

    def quantities():
        records = (json.loads(r.value()) for r in stack.records("positions.adjusted"))
        return [one["quantity"] for one in records if "quantity" in one]

    worker = stack.start_worker(PYTHONPATH=str(tmp_path))
    write(trade("T1", 1), more=False)
    eventually(lambda: quantities() == [1], "the first trade was not published")
    write(trade("T2", 1), more=True)
    write(trade("T3", 1), more=True)
    eventually(flag.exists, "the adjuster did not wait")
    assert quantities() == [1]
    if then == "the backlog ends":
        write(trade("T3", 1), more=False)
    elif then == "a close":
        write(close(), more=True)
    elif then == "a stop":
        assert worker.stop() == 0
    else:
        worker.kill()
        stack.start_worker(wait=False)
    eventually(lambda: quantities() == [1, 3], "what waited was not published")
