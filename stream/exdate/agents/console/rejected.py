"""The latest rejected records. `exdate redrive` lists them all."""

from collections import deque
from datetime import UTC, datetime
from typing import Any

from confluent_kafka import Message

from exdate.agents.console.tail import Tail
from exdate.kafka.reader import Reader
from exdate.store.rejections import Rejection

KEPT = 500
_SHOWN = 400


class RejectedSource:
    def __init__(self) -> None:
        self._tail = Tail()
        self._latest: deque[dict[str, Any]] = deque(maxlen=KEPT)

    def read(self, reader: Reader) -> list[dict[str, Any]]:
        """The newest first."""
        # Up to every other offset is a commit marker.
        records = self._tail.read(reader, reader.places(reader.topics.rejected), most=2 * KEPT)
        self._latest.extendleft(map(_summary, records))
        return list(self._latest)


def _summary(record: Message) -> dict[str, Any]:
    rejection = Rejection.of(record)
    raw = rejection.raw or b""
    try:
        time = datetime.fromtimestamp(record.timestamp()[1] // 1000, UTC).isoformat()
    except (ValueError, OverflowError):
        time = None
    return {
        "time": time,
        **{name: getattr(rejection, name)[:_SHOWN] for name in ("reason", "detail", "topic")},
        "partition": rejection.partition,
        "offset": rejection.offset,
        "bytes": rejection.truncated or len(raw),
        "text": raw[:_SHOWN].decode(errors="replace"),
    }
