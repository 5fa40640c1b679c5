import threading

from confluent_kafka import Producer

from exdate.kafka.provisioning import ensure_topics
from exdate.kafka.reader import Reader
from exdate.ops.reconcile.cut import Cut, take_cut
from exdate.store import commits
from exdate.store.commits import Commit, SharedSpan


def test_in_a_shared_span_the_workers_records_are_known_by_timestamp_and_count():
    cut = Cut(Commit(adjusted=10), [SharedSpan(3, 8, timestamp=50, count=2)], 12, 0)
    stamps = {2: 7, 3: 49, 4: 50, 5: 50, 6: 50, 9: 60, 11: 60}
    assert [offset for offset in stamps if cut.is_workers(offset, stamps[offset])] == [2, 4, 5, 9]


def test_a_transaction_that_has_written_only_its_outputs_is_waited_for(exdate_idle_stack):
    stack = exdate_idle_stack
    ensure_topics(stack.settings)
    worker = Producer({"bootstrap.servers": stack.kafka, "transactional.id": stack.prefix})
    worker.init_transactions(30)
    worker.begin_transaction()
    worker.produce(stack.topic("positions.adjusted"), b"{}", b"key", 0)
    worker.flush(30)
    commit, ticks = Commit(journal=1, adjusted=1), threading.Semaphore(0)

    def finish():
        # Only once the cut has asked Kafka many more times than it would without waiting.
        for _ in range(20):
            ticks.acquire(timeout=1)
        worker.produce(stack.topic("commits"), commits.encode(commit), commit.key, 0)
        worker.commit_transaction(30)

    with Reader(stack.settings, ticks.release) as reader:
        finisher = threading.Thread(target=finish)
        finisher.start()
        cut = take_cut(reader, 0)
        finisher.join()
    assert cut.commit == commit
