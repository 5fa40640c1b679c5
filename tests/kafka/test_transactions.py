import time

import pytest

from exdate.errors import ExdateError
from exdate.kafka.clients import new_consumer
from exdate.kafka.failures import KafkaUnreachable, kafka_errors
from exdate.kafka.provisioning import ensure_topics
from exdate.kafka.transactions import Offsets, Transactions
from exdate.kafka.writer import Write, Writer
from exdate.testing import Stack
from tests.faults.verdict import eventually


def test_a_large_transaction_that_timed_out_gets_longer(exdate_services):
    with Stack(exdate_services, EXDATE_KAFKA_TRANSACTION_TIMEOUT_MS="4000") as stack:
        ensure_topics(stack.settings)
        settings = stack.settings
        member = new_consumer(settings, stack.prefix)
        member.subscribe([stack.topic("trades")])
        eventually(lambda: [member.poll(0.1), member.assignment()][1], "it never joined", 40)
        transactions = Transactions(settings, "adjuster")
        transactions.claim({stack.prefix})

        def slowly(producer):
            producer.produce(stack.topic("adjustments"), b"once", partition=0)
            producer.flush(30)
            # Until the broker has aborted it, the first time.
            time.sleep(7)

        offsets = Offsets({(stack.topic("trades"), 0): 0}, member.consumer_group_metadata)
        attempt = (slowly, 200_000, offsets)
        with pytest.raises(KafkaUnreachable), kafka_errors("writing"):
            transactions.commit(*attempt)
        transactions.commit(*attempt)
        member.close()
        assert [record.value() for record in stack.records("adjustments")] == [b"once"]


def test_a_writer_that_was_replaced_cannot_commit(exdate_idle_stack):
    stack = exdate_idle_stack
    ensure_topics(stack.settings)
    replaced, heir = (Writer(stack.settings, "margin") for _ in "ab")
    with pytest.raises(ExdateError, match="fenced"):
        replaced.commit([Write(stack.topic("margins"), 0, b"key", b"old")])
    heir.commit([Write(stack.topic("margins"), 0, b"key", b"new")])
    assert [record.value() for record in stack.records("margins")] == [b"new"]
