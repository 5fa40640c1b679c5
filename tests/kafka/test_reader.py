import pytest

from exdate.kafka.provisioning import ensure_topics
from exdate.kafka.reader import Reader
from exdate.local import LocalKafka
from exdate.settings import Settings


@pytest.mark.usefixtures("exdate_services")  # Skips, or fails in CI, where there is no Kafka.
def test_a_reader_outlives_a_brokers_restart(tmp_path):
    with LocalKafka(tmp_path) as kafka:
        settings = Settings(kafka=kafka.bootstrap)
        ensure_topics(settings)
        with Reader(settings) as reader:
            places = reader.places(reader.topics.trades)
            before = reader.committed("group", places)
            kafka.kill()
            kafka.start()
            assert reader.committed("group", places) == before == dict.fromkeys(places, 0)
