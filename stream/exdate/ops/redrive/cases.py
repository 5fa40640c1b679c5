"""The rejected records that nobody has dealt with.

The rejected topic is never changed. A topic of redrive's own says which of its records were sent
again or dismissed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from exdate.kafka.provisioning import create_missing
from exdate.kafka.reader import Reader
from exdate.kafka.writer import Write, Writer
from exdate.ops.replay.rebuilding import Meter
from exdate.store.rejections import Rejection


@dataclass
class Case:
    """One message, however many times it was rejected. It shows the latest cause."""

    rejection: Rejection
    # Partition and offset on the rejected topic, as `0:17`. The first names the case.
    ids: list[str] = field(default_factory=list)
    # Sent again, or dismissed.
    outcome: str | None = None

    @property
    def cause(self) -> tuple[str, str]:
        """The reason and the field, without the figures that differ from record to record."""
        return self.rejection.reason, self.rejection.detail.partition(":")[0]


def cases(reader: Reader, progress: Meter) -> list[Case]:
    """By cause, then in the order of their first rejection."""
    outcomes: dict[str, str] = {}
    if (topic := reader.topics.redriven) in reader.partitions:
        places = reader.places(topic)
        for record in reader.read(reader.starts(places), reader.ends(places)):
            key, value = (part or b"" for part in (record.key(), record.value()))
            outcomes[key.decode(errors="replace")] = value.decode(errors="replace")
    found: dict[tuple[str, bytes | None, str | None], Case] = {}
    for count, record in enumerate(reader.whole(reader.topics.rejected)):
        progress(count)
        rejection, id = Rejection.of(record), f"{record.partition()}:{record.offset()}"
        outcome = outcomes.get(id) or None
        case = found.setdefault((rejection.topic, rejection.raw, outcome), Case(rejection))
        case.rejection, case.outcome = rejection, outcome
        case.ids.append(id)
    return sorted(found.values(), key=lambda case: case.cause)


def close_cases(reader: Reader, closed: Iterable[Case], outcome: str) -> None:
    topic = reader.topics.redriven
    ids = [id for case in closed if case.outcome is None for id in case.ids]
    if not ids:
        return
    if topic not in reader.partitions:
        create_missing(reader.admin, reader.settings, [topic])
    writes = [Write(topic, 0, id.encode(), outcome.encode()) for id in ids]
    Writer(reader.settings, "redrive").commit(writes)
