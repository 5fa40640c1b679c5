"""Writes to the adjusted topic directly, to stage what a worker and compaction leave there."""

import json
import time

from confluent_kafka import Producer

from exdate.kafka.provisioning import ensure_topics
from exdate.kafka.topics import partition_of

OLD, NEW = None, "2022-06-30"


def held_by(client, series=OLD, quantity=6500, symbol="IOC"):
    """The key and value of a position. With no quantity, its tombstone."""
    names = {"symbol": symbol, "cm": "C", "tm": "T", "client": str(client), "instrument": "FUT"}
    names |= {"expiry": "2022-07-28", "strike": None, "series": series}
    figures = {"quantity": quantity, "value": "1.00", "carried_quantity": 0, "carried_value": "0"}
    rest = {"carried_price": None, "lot": None, "held": None, "sequence": 1}
    value = {"type": "adjusted_position", **names, **figures, **rest}
    return json.dumps([*names.values()]), json.dumps(value) if quantity else None


def state(name, symbol="IOC"):
    value = {"type": "book", "symbol": symbol, "state": name, "closed": None, "sequence": 1}
    return json.dumps([symbol]), json.dumps(value)


def adjusted(clients):
    return [record for c in clients for record in (held_by(c, OLD, 0), held_by(c, NEW, 9750))]


class AdjustedTopic:
    def __init__(self, stack):
        self.name = stack.topic("positions.adjusted")
        self.partitions = ensure_topics(stack.settings)[self.name]
        self._kafka = stack.kafka

    def write(self, *records, hours_ago=0, symbol="IOC", producer=None):
        producer = producer or Producer({"bootstrap.servers": self._kafka})
        stamp = int((time.time() - hours_ago * 3600) * 1000)
        partition = partition_of(symbol, self.partitions)
        for key, value in records:
            producer.produce(self.name, value, key, partition, timestamp=stamp)
        assert producer.flush(60) == 0


def poll_until(subscriber, done, each=lambda update: None):
    deadline = time.monotonic() + 90
    while not done():
        assert time.monotonic() < deadline
        for update in subscriber.poll(0.05):
            each(update)


def clients_of(subscriber, symbol="IOC"):
    book = subscriber.books.get(symbol)
    return sorted(key.client for key in book.positions) if book else []
