from collections import Counter

import pytest

from exdate.kafka.reader import Reader
from exdate.local import LocalRedis
from exdate.testing import Services, Stack
from tests.console.scene import MESSAGES, REVISION


@pytest.fixture(scope="package")
def own_redis(tmp_path_factory):
    with LocalRedis(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture(scope="package")
def scene(exdate_services, own_redis):
    """Two workers, with something in every panel."""
    with Stack(Services(exdate_services.kafka, own_redis.url)) as stack:
        workers = [stack.start_worker(wait=False) for _ in range(2)]
        for worker in workers:
            worker.wait_until_ready()
        for messages in (MESSAGES, REVISION):
            stack.send(*messages)
            stack.wait()
        yield stack


@pytest.fixture
def records_read(monkeypatch):
    counts, read = Counter(), Reader.read

    def counting(self, starts, ends):
        for record in read(self, starts, ends):
            counts[record.topic().partition(".")[2]] += 1
            yield record

    monkeypatch.setattr(Reader, "read", counting)
    return counts
