"""The journal's format.

A record's key is a symbol. Its value is the MessagePack array [format version, the topic's
partition count, entries], with entries as in messages/entries.py. The book takes a record as
one step, so a replay makes the same changes at the same offsets as the live run.

The key of a complete file's end is EVERY_SYMBOL, and each partition has a copy.

Format 2 adds every kind of entry after the first four, and the `checks` of closes and actions.
Plain trades and positions are the same in both and are written as format 1, so that during an
upgrade the last release's workers go on until they meet something that they would get wrong.
"""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from operator import attrgetter

import msgspec
from confluent_kafka import Message, Producer

from exdate.book.steps import WALKING
from exdate.errors import ExdateError
from exdate.kafka.clients import send
from exdate.kafka.reader import Reader, describe
from exdate.kafka.topics import partition_of, partitions_changed
from exdate.kafka.waiting import SECOND_LOOK_SECONDS
from exdate.messages.entries import Entry
from exdate.messages.fields import EVERY_SYMBOL
from exdate.store.formats import unreadable

FORMAT = 2
FOR_ALL = EVERY_SYMBOL.encode()
_SENDER = "sender"
_RECORD_BYTES = 768 * 1024
# Few enough that a record's entries stay in the processor's cache while its book takes them.
_PACKED_BYTES = 384 * 1024
# As much of the journal as a reader holds at once.
BATCH_BYTES = 64 * 1024 * 1024

_encode = msgspec.msgpack.Encoder().encode
encode_entry: Callable[[Entry], bytes] = _encode
_WALKING_TAGS = {kind.__struct_config__.tag for kind in WALKING}


class Origin(msgspec.Struct, array_like=True, gc=False):
    """How every entry begins."""

    kind: int
    partition: int
    offset: int


_origins = msgspec.msgpack.Decoder(tuple[int, int, list[Origin]]).decode
_split = msgspec.msgpack.Decoder(tuple[int, int, list[msgspec.Raw]]).decode
# As a Packer writes it with under 128 partitions. It packs no kind that walks.
_BEGINS_WITH_A_TRADE = re.compile(rb"\x93[\x01-\x7f]{2}\xdc..\x9c\x00", re.DOTALL)
_decode = msgspec.msgpack.Decoder(tuple[int, int, list[Entry]]).decode


def encode(entries: list[bytes], partitions: int, version: int = 1) -> Iterator[bytes]:
    """The values of as many records as these results of `encode_entry` need."""
    if len(entries) > 1 and sum(map(len, entries)) > _RECORD_BYTES:
        yield from encode(entries[: len(entries) // 2], partitions, version)
        yield from encode(entries[len(entries) // 2 :], partitions, version)
    else:
        yield _encode((version, partitions, list(map(msgspec.Raw, entries))))


class Packer:
    """Makes values that decode as those of `encode` do, from entries that come a few at a time."""

    def __init__(self) -> None:
        self.count = 0
        # For each record: its count of entries, their size, and their bytes in pieces.
        self._records: list[tuple[int, int, list[bytes]]] = []

    def add(self, entries: list[Entry]) -> None:
        encoded, count = _encode(entries), len(entries)
        if len(encoded) > _PACKED_BYTES and count > 1:
            self.add(entries[: count // 2])
            self.add(entries[count // 2 :])
            return
        # Without the list's own head, whose size follows its length.
        piece = encoded[1 if count < 16 else 3 :]
        has_room = self._records and self._records[-1][1] + len(piece) <= _PACKED_BYTES
        before, size, pieces = self._records.pop() if has_room else (0, 0, [])
        pieces.append(piece)
        self._records.append((before + count, size + len(piece), pieces))
        self.count += count

    def values(self, partitions: int, version: int) -> Iterator[bytes]:
        # All but the empty list at its end. 0xdc begins a list whose length takes two bytes.
        head = _encode((version, partitions, []))[:-1] + b"\xdc"
        return (b"".join((head, n.to_bytes(2), *pieces)) for n, _, pieces in self._records)


def write(
    producer: Producer,
    topic: str,
    partitions: int,
    symbol: str,
    values: Iterable[bytes],
    sender: tuple[int, int] | None = None,
) -> None:
    """One step, to the symbol's partition or to all. For `sender`, see `sender_of`."""
    every, headers = symbol == EVERY_SYMBOL, sender and [(_SENDER, b"%d:%d" % sender)]
    for value in values:
        for partition in range(partitions) if every else [partition_of(symbol, partitions)]:
            send(producer, topic, value, symbol.encode(), partition=partition, headers=headers)


def sender_of(record: Message) -> tuple[int, int] | None:
    """Of a letter: the partition that sent it, and the journal offset that was then committed."""
    found = dict(record.headers() or ()).get(_SENDER)
    if not isinstance(found, bytes):
        return None
    partition, offset = map(int, found.split(b":"))
    return partition, offset


def decode(record: Message, partitions: int) -> tuple[str, list[Entry]]:
    """The symbol and its entries."""
    return decode_value(record.key(), record.value(), partitions, record)


def decode_value(
    key: bytes | None, value: bytes | None, partitions: int, place: Message | str
) -> tuple[str, list[Entry]]:
    try:
        version, written_for, entries = _decode(value or b"")
    except (msgspec.DecodeError, UnicodeError):
        raise unreadable(place, _version(value or b""), FORMAT) from None
    if not 1 <= version <= FORMAT or not key:
        raise unreadable(place, version, FORMAT)
    if written_for != partitions:
        raise partitions_changed(
            f"there are {partitions}, and were {written_for} when {describe(place)} was written"
        )
    return key.decode(errors="replace"), entries


def plain_trades(record: Message, partitions: int) -> list[tuple[Origin, msgspec.Raw]] | None:
    """The entries' bytes, if it has only trades. It spares decoding their other fields."""
    try:
        version, written_for, origins = _origins(value := record.value() or b"")
    except msgspec.DecodeError:
        return None
    if (version, written_for) != (1, partitions) or any(map(attrgetter("kind"), origins)):
        return None
    return list(zip(origins, _split(value)[2], strict=True))


def walks(record: Message) -> bool:
    """`steps.walks`, without the cost of decoding the record."""
    if _BEGINS_WITH_A_TRADE.match(value := record.value() or b""):
        return False
    try:
        return any(entry.kind in _WALKING_TAGS for entry in _origins(value)[2][-1:])
    except msgspec.DecodeError:
        return False


def read(reader: Reader, starts: Mapping[int, int], ends: Mapping[int, int]) -> Iterator[Message]:
    """The records between offsets, by partition. Refuses when some of them were deleted."""
    topic = reader.topics.journal
    for partition, end in ends.items():
        if starts[partition] < end:
            require(reader, partition, starts[partition])
    return reader.read(
        {(topic, partition): starts[partition] for partition in ends},
        {(topic, partition): end for partition, end in ends.items()},
    )


def by_symbol(records: Iterable[Message]) -> Iterator[Message]:
    """Each symbol's records in their order, but gathered, so that its book stays in cache."""
    runs: dict[bytes | None, list[Message]] = defaultdict(list)
    size = 0
    for record in records:
        runs[record.key()].append(record)
        size += len(record)
        if size >= BATCH_BYTES or record.key() == FOR_ALL:
            yield from chain.from_iterable(runs.values())
            runs.clear()
            size = 0
    yield from chain.from_iterable(runs.values())


def require(reader: Reader, partition: int, offset: int) -> None:
    place = (reader.topics.journal, partition)
    if (first := reader.starts([place])[place]) > offset:
        raise start_deleted(reader, partition, first, offset)


def start_deleted(reader: Reader, partition: int, first: int, needed: int) -> ExdateError:
    return ExdateError(
        f"the start of {reader.topics.journal}, partition {partition}, was deleted, or a restore "
        f"did not finish: it begins at offset {first}, and the book needs it from offset {needed}"
    )


def require_end(reader: Reader, partition: int, offset: int) -> None:
    """Refuse a journal that lacks records which the adjuster has taken."""
    place = (reader.topics.journal, partition)
    if reader.ends([place])[place] >= offset:
        return
    time.sleep(SECOND_LOOK_SECONDS)
    reader.admin.forget()
    if (end := reader.ends([place])[place]) < offset:
        raise ExdateError(
            f"{place[0]}, partition {partition}, ends at offset {end}, but the adjuster has "
            f"read it to {offset}: records were lost, or the topic was made again"
        )


def check_layout(reader: Reader) -> None:
    """Refuse a journal that was written in another format or for another partition count."""
    topic = reader.topics.journal
    starts, ends = reader.starts(reader.places(topic)), reader.stable_ends(reader.places(topic))
    for record in reader.read(starts, ends):
        decode(record, reader.partitions[topic])
        return


def _version(value: bytes) -> object:
    try:
        return msgspec.msgpack.decode(value, type=list[object])[0]
    except (msgspec.DecodeError, UnicodeError, IndexError, RecursionError):
        return None
