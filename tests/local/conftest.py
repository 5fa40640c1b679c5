import os

import pytest

from exdate.local import KafkaUnavailable
from exdate.local.jars import find_java, kafka_jars


@pytest.fixture(scope="session")
def can_run_kafka():
    try:
        find_java()
        kafka_jars()
    except KafkaUnavailable as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
