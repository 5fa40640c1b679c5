"""Workers that reach Kafka only through the relay."""

import time
from collections import Counter

from exdate.testing import Stack
from tests.faults.chaos import IMPATIENT
from tests.faults.feed import Feed
from tests.faults.relay import Relay, seeded
from tests.faults.verdict import judge


def run_relayed(services, seed, rounds, seconds, gap):
    """A worker is replaced each round, since some requests are made only at a start or a stop."""
    with (
        Relay(services.kafka, seeded(seed, gap)) as relay,
        Stack(services, EXDATE_PARTITIONS="2", **IMPATIENT) as stack,
    ):
        workers = [stack.start_worker(wait=False, EXDATE_KAFKA=relay.bootstrap) for _ in "ab"]
        try:
            workers[0].wait_until_ready()
            feed = Feed(stack, seed)
            feed.start()
            for _ in range(rounds):
                time.sleep(seconds)
                assert all(worker.running for worker in workers), "a worker died by itself"
                assert workers[0].stop(60) == 0, "a worker did not stop"
                workers = [workers[1], stack.start_worker(wait=False, EXDATE_KAFKA=relay.bootstrap)]
            feed.finish()
            # The same workers must find their way again, with no restart.
            relay.spoil = lambda kind: None
            stack.wait(180)
            assert all(worker.running for worker in workers), "a worker died by itself"
        except Exception as error:
            for worker in workers:
                error.add_note(worker.log.read_text()[-6000:])
            raise
        assert not [
            worker.log for worker in stack.workers if "SystemError" in worker.log.read_text()
        ]
        spoilt = Counter(kind for kind, _ in relay.done.elements())
        return judge(stack) | {"requests spoilt": spoilt.total(), "kinds of request": len(spoilt)}
