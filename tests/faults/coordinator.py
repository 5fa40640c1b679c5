"""Kafka's own fault: a restarted broker loads its groups with no timers for their dead members."""

import time

from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from exdate.local import LocalKafka, LocalRedis
from exdate.local.kafka import QUICK_START
from exdate.testing import Services, Stack
from tests.faults.verdict import eventually, judge
from tests.messages_for import trade

LOG_LINE = "Ignored load completion"
TALKATIVE = (*QUICK_START, "-Dorg.slf4j.simpleLogger.log.org.apache.kafka.coordinator=info")
SLOW = {"offsets.topic.num.partitions": "1", "log.cleaner.min.compaction.lag.ms": "86400000"}


def stall(directory, commits=1500, **env):
    """Seconds from the broker's return until a new worker has output, with the old one dead."""
    with (
        LocalKafka(directory, properties=SLOW, java_options=TALKATIVE) as kafka,
        LocalRedis(directory) as redis,
        Stack(Services(kafka.bootstrap, redis.url), EXDATE_PREFIX="faults", **env) as stack,
    ):
        _lengthen_the_offsets_topic(kafka, commits)
        stack.start_worker()
        stack.send(trade("T1"))
        stack.wait()
        stack.worker.kill()
        kafka.kill()
        kafka.start()
        began = time.monotonic()
        stack.start_worker(wait=False)
        stack.send(trade("T2"))
        eventually(lambda: LOG_LINE in kafka.log.read_text(), "the fault did not come about", 60)
        loaded = time.monotonic()
        eventually(lambda: stack.positions()[0]["quantity"] == 13000, "no output", 400)
        ended = time.monotonic()
        stack.wait()
        seconds = {"seconds to load": round(loaded - began), "seconds after": round(ended - loaded)}
        return judge(stack) | seconds


def _lengthen_the_offsets_topic(kafka, commits):
    admin = AdminClient({"bootstrap.servers": kafka.bootstrap})
    admin.create_topics([NewTopic("ballast", 100)])["ballast"].result()
    consumer = Consumer({"bootstrap.servers": kafka.bootstrap, "group.id": "ballast"})
    for offset in range(commits):
        offsets = [TopicPartition("ballast", n % 100, offset) for n in range(2000)]
        consumer.commit(offsets=offsets, asynchronous=False)
    consumer.close()
