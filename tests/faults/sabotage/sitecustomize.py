"""On a worker's PYTHONPATH, this sends the audit trail outside the transaction."""

from exdate.kafka import transactions

real_producer = transactions.new_producer


class Leaky:
    def __init__(self, settings, required):
        self._inside = real_producer(settings, required)
        self._outside = real_producer(settings)

    def produce(self, topic, *arguments, **options):
        producer = self._outside if topic.endswith(".adjustments") else self._inside
        producer.produce(topic, *arguments, **options)

    def flush(self, timeout):
        return self._outside.flush(timeout) + self._inside.flush(timeout)

    def __getattr__(self, name):
        return getattr(self._inside, name)


transactions.new_producer = Leaky
