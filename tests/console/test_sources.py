"""What the console reads from Kafka, counted record by record."""

import asyncio
import threading

from confluent_kafka import Producer

from exdate.agents.console import sources as module
from exdate.agents.console.audit import AuditSource
from exdate.agents.console.paced_reads import Cached, Readers
from exdate.agents.console.rejected import KEPT, RejectedSource
from exdate.kafka.provisioning import ensure_topics
from exdate.kafka.reader import Reader
from exdate.store.rejections import Rejection
from tests.messages_for import EX


def test_the_book_is_read_only_when_asked_for_and_not_on_every_poll(
    scene, records_read, monkeypatch
):
    monkeypatch.setattr(module, "_BOOK_SECONDS", 3600)

    async def look():
        sources = module.Sources(scene.settings, threading.Event())
        while not (await sources.lag.get() and await sources.actions()):
            pass
        assert "positions.adjusted" not in records_read
        while None in (await sources.held(), await sources.concerns()):
            pass
        first = records_read["positions.adjusted"]
        for _ in range(5):
            assert await sources.held() and await sources.concerns()
        assert records_read["positions.adjusted"] == first > 0

    asyncio.run(look())


def test_an_audit_record_is_read_once(scene, records_read):
    source = AuditSource("IOC", EX)
    with Reader(scene.settings) as reader:
        first, count = source.read(reader), records_read.total()
        assert source.read(reader) == first and records_read.total() == count > 0


def test_only_the_latest_rejections_are_read_and_each_is_cut_short(exdate_idle_stack, records_read):
    stack, source = exdate_idle_stack, RejectedSource()
    ensure_topics(stack.settings)
    producer = Producer({"bootstrap.servers": stack.kafka})
    with Reader(stack.settings) as reader:
        for offset in range(5 * KEPT):
            Rejection(b"x" * 1000, "invalid", "why", "t", 0, offset).send(producer, reader.topics)
        assert producer.flush(60) == 0
        latest = source.read(reader)
        assert [item["offset"] for item in latest] == list(range(5 * KEPT))[::-1][:KEPT]
        assert (latest[0]["bytes"], len(latest[0]["text"])) == (1000, 400)
        producer.produce(reader.topics.rejected, None)
        assert producer.flush(60) == 0
        assert source.read(reader)[1:] == latest[:-1]
    assert records_read.total() == 2 * KEPT + 1


def test_a_slow_read_is_shared_and_does_not_hold_up_the_event_loop(scene):
    finish, reads = threading.Event(), []

    def read(reader):
        reads.append(threading.current_thread())
        assert finish.wait(60)
        return "value"

    async def look():
        cached = Cached(Readers(scene.settings, 2, threading.Event()), read, life=600)
        assert await asyncio.gather(*(cached.get(patience=0.01) for _ in range(5))) == [None] * 5
        finish.set()
        assert await cached.get(patience=60) == "value"

    asyncio.run(look())
    assert len(reads) == 1 and reads[0] is not threading.current_thread()
