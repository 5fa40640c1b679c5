"""Writes the book's own records over the keys of the adjusted topic that are wrong."""

from collections.abc import Iterable

from exdate.errors import ExdateError
from exdate.kafka.reader import Reader
from exdate.kafka.writer import Write, Writer, has_worker
from exdate.ops.reconcile.breaks import Break


def require_stopped(reader: Reader) -> None:
    if has_worker(reader, reader.topics):
        raise ExdateError(
            "--repair: stop every worker first, or it could write over a newer position"
        )


def repair(reader: Reader, breaks: Iterable[Break]) -> int:
    """Returns how many keys were written. The worker did not write these records either."""
    topic = reader.topics.adjusted
    writes = [
        Write(topic, found.spot.partition, found.key, found.expected)
        for found in breaks
        if found.spot.topic == topic and not found.lasting
    ]
    if not writes:
        return 0
    writer = Writer(reader.settings, "repair")
    require_stopped(reader)
    return writer.commit(writes)
