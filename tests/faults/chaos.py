"""Servers and workers of its own, a feed, and the faults to do to them."""

import json
import os
import signal
import threading
import time
from collections import Counter
from contextlib import ExitStack
from itertools import count, zip_longest
from random import Random

import redis
from confluent_kafka import Producer

from exdate.kafka.reader import Reader
from exdate.kafka.topics import partition_of
from exdate.local import LocalKafka, LocalRedis
from exdate.store import commits
from exdate.testing import Services, Stack
from tests.faults.verdict import JUNK, eventually
from tests.messages_for import action, close, position
from tests.simulation.market import Market

# So that a fault costs seconds. The long form also measures with the defaults.
SESSION_SECONDS = 3
IMPATIENT = {
    "EXDATE_KAFKA_SESSION_TIMEOUT_MS": str(SESSION_SECONDS * 1000),
    "EXDATE_KAFKA_TRANSACTION_TIMEOUT_MS": "8000",
    "EXDATE_KAFKA_MAX_POLL_INTERVAL_MS": "25000",
}


class Boundary:
    """One large symbol whose dividend can be revised at will, to have a boundary to hit."""

    def __init__(self, stack, positions=15_000):
        self.stack, self._versions = stack, count(1)
        held = (position(client=f"C{n}", strike="118") for n in range(positions))
        stack.send(*held, close())

    def strike(self, fault):
        """Call `fault` while the audit trail is being written. True if it was not too late."""
        self.stack.wait(240)
        with Reader(self.stack.settings) as reader:
            topics = reader.topics
            partition = partition_of("IOC", reader.partitions[topics.journal])
            trail, marks = (topics.adjustments, partition), (topics.commits, partition)
            before = reader.ends([trail])[trail]
            version = next(self._versions)
            self.stack.send(action({"kind": "dividend", "amount": str(version)}, version=version))
            deadline = time.monotonic() + 120
            while (written := reader.ends([trail])[trail]) < before + 1000:
                assert time.monotonic() < deadline, "the boundary never began"
                time.sleep(0.002)
            fault()
            # Long enough for a commit that was already on its way.
            time.sleep(0.5)
            last = commits.last_commit(reader, partition, reader.stable_ends([marks])[marks])
            return last.adjustments < written


class Feed(threading.Thread):
    """Made-up markets under arbitrary keys, with junk between, until told to stop."""

    def __init__(self, stack, seed):
        super().__init__(daemon=True)
        self.stack, self.random = stack, Random(seed)
        self.enough = threading.Event()
        self.failures = []

    def run(self):
        producer = Producer(
            {"bootstrap.servers": self.stack.kafka, "enable.idempotence": True, "log_level": 0}
        )
        for wave in count():
            markets = [Market(self.random, f"S{wave}-{n}", days=25).messages() for n in range(12)]
            for messages in zip_longest(*markets):
                for message in filter(None, messages):
                    junk = JUNK if self.random.random() < 0.01 else b""
                    producer.produce(
                        self.stack.topic(message["type"] + "s"),
                        junk + json.dumps(message).encode(),
                        self.random.randbytes(4),
                        on_delivery=lambda error, _: error and self.failures.append(error),
                    )
                producer.poll(0)
                if self.enough.wait(0.08):
                    self.failures += ["undelivered"] * producer.flush(120)
                    return

    def finish(self):
        self.enough.set()
        self.join()
        assert not self.failures


class Chaos(ExitStack):
    def __init__(self, directory, seed, **env):
        super().__init__()
        self.random, self.done = Random(seed), Counter()
        self._directory, self._seed, self._env = directory, seed, env

    def __enter__(self):
        with ExitStack() as starting:
            self.kafka = starting.enter_context(LocalKafka(self._directory / "kafka"))
            self.redis = starting.enter_context(LocalRedis(self._directory / "redis"))
            services = Services(self.kafka.bootstrap, self.redis.url)
            self.stack = starting.enter_context(
                Stack(services, EXDATE_PREFIX="faults", **self._env)
            )
            self.workers = [self.stack.start_worker(), self.stack.start_worker()]
            self.boundary = Boundary(self.stack)
            self.feed = Feed(self.stack, self._seed)
            self.feed.start()
            starting.callback(self.feed.enough.set)
            self.push(starting.pop_all())
        return self

    def __exit__(self, kind, error, traceback):
        for worker in self.workers if error else ():
            error.add_note(f"Worker, running={worker.running}:\n{worker.log.read_text()[-4000:]}")
        return super().__exit__(kind, error, traceback)

    def do(self, fault):
        getattr(self, fault)()
        self.done[fault] += 1
        for worker in self.workers:
            assert worker.running, "a worker died by itself"

    def settle(self):
        self.feed.finish()
        self.stack.wait(300)

    def kill(self):
        self._kill([self.random.choice(self.workers)])
        # Sometimes too short for the last recovery to finish, so that is hit too.
        time.sleep(self.random.uniform(1, 5))

    def kill_in_boundary(self):
        while not self.boundary.strike(lambda: self._kill(list(self.workers))):
            self.done["boundaries missed"] += 1

    def pause(self):
        worker = self.random.choice(self.workers)
        os.kill(worker.pid, signal.SIGSTOP)
        time.sleep(SESSION_SECONDS + self.random.uniform(2, 8))
        os.kill(worker.pid, signal.SIGCONT)

    def join_and_leave(self):
        self.workers.append(self.stack.start_worker())
        time.sleep(self.random.uniform(0, 2))
        leaving = self.workers.pop(0)
        leaving.wait_until_ready()
        assert leaving.stop(60) == 0, leaving.log.read_text()

    def restart_kafka(self):
        # A worker that starts while Kafka is down exits, as every command does.
        for worker in self.workers:
            worker.wait_until_ready()
        self.random.choice([self.kafka.kill, self.kafka.stop])()
        time.sleep(self.random.uniform(0, 5))
        self.kafka.start()
        self.stack.wait(240)

    def stop_redis(self):
        self.redis.kill()
        before = len(self.stack.records("actions.state"))
        eventually(
            lambda: len(self.stack.records("actions.state")) > before,
            "adjusting stopped with Redis",
        )
        self.redis.start()

    def flush_redis(self):
        with redis.Redis.from_url(self.redis.url) as cache:
            cache.flushall()

    def _kill(self, victims):
        self.last_kill = time.monotonic()
        for worker in victims:
            os.kill(worker.pid, signal.SIGKILL)
        for worker in victims:
            worker.kill()
            self.workers.remove(worker)
            self.workers.append(self.stack.start_worker(wait=False))
            self.done["workers killed"] += 1
