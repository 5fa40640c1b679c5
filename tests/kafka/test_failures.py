import threading

import pytest
from confluent_kafka import KafkaError, KafkaException

from exdate.errors import ExdateError
from exdate.kafka.failures import KafkaUnreachable, kafka_errors
from exdate.kafka.waiting import bounded


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (KafkaError._FENCED, KafkaUnreachable),
        (KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED, ExdateError),
        (None, KafkaUnreachable),
    ],
)
def test_an_error_that_met_a_callback_is_still_kafkas(code, kind):
    with pytest.raises(ExdateError) as raised, kafka_errors("writing"):
        raise SystemError("a callback") from (code and KafkaException(KafkaError(code)))
    assert raised.type is kind


def test_a_call_that_never_returns_is_left_behind():
    never = threading.Event()
    with pytest.raises(KafkaUnreachable, match=r"no answer in 0\.1 s while committing"):
        bounded(never.wait, 0.1, "committing")
    never.set()
