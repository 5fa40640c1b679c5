import time

import pytest
from confluent_kafka import KafkaException

from exdate.kafka.clients import new_consumer
from exdate.kafka.topics import ensure_topics
from exdate.kafka.transactions import Transactions
from exdate.testing import Stack
from tests.faults.verdict import eventually


def test_a_large_transaction_that_timed_out_gets_longer(exdate_services):
    with Stack(exdate_services, EXDATE_KAFKA_TRANSACTION_TIMEOUT_MS="4000") as stack:
        ensure_topics(stack.settings)
        settings = stack.settings
        member = new_consumer(settings, stack.prefix)
        member.subscribe([stack.topic("trades")])
        eventually(lambda: [member.poll(0.1), member.assignment()][1], "it never joined", 40)
        transactions = Transactions(settings, "adjuster", lambda: None)

        def slowly(producer):
            producer.produce(stack.topic("adjustments"), b"once", partition=0)
            producer.flush(30)
            # Until the broker has aborted it, the first time.
            time.sleep(7)

        attempt = (slowly, {(stack.topic("trades"), 0): 0}, member, 200_000)
        with pytest.raises(KafkaException):
            transactions.commit(*attempt)
        transactions.commit(*attempt)
        member.close()
        assert [record.value() for record in stack.records("adjustments")] == [b"once"]
