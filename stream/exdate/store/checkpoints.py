"""Checkpoints of one journal partition's books.

A checkpoint is the lines of book_lines.py, cut into records that Kafka will take, and
written in one transaction. Each record's key says which checkpoint it belongs to.
"""

import io
import uuid
from collections.abc import Iterable, Iterator

import msgspec
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from exdate.book import Book, Books
from exdate.errors import ExdateError
from exdate.kafka.reader import Reader
from exdate.store import book_lines
from exdate.store.formats import decode_json

FORMAT = 2
CHUNK_BYTES = 512 * 1024
_DELETE_SECONDS = 2


class _Key(msgspec.Struct):
    format: int
    id: str
    # The offset after the last journal record that the books reflect.
    journal: int
    chunk: int
    last: bool


_key_decoder = msgspec.json.Decoder(_Key)


def encode(books: Iterable[Book], journal: int) -> Iterator[tuple[bytes, bytes]]:
    """The key and the value of each record."""
    key = _Key(FORMAT, uuid.uuid4().hex, journal, 0, False)
    buffer = bytearray()
    for book in books:
        for line in book_lines.save(book):
            buffer += line + b"\n"
            while len(buffer) > CHUNK_BYTES:
                yield msgspec.json.encode(key), bytes(buffer[:CHUNK_BYTES])
                del buffer[:CHUNK_BYTES]
                key.chunk += 1
    key.last = True
    yield msgspec.json.encode(key), bytes(buffer)


def latest(reader: Reader, partition: int, until: int) -> tuple[Books, int]:
    """The newest whole checkpoint not past `until`: its books and its journal offset."""
    begun: dict[str, list[bytes]] = {}
    best: list[bytes] = []
    journal = 0
    for record in reader.whole(reader.topics.checkpoints, partition):
        key = decode_json(record, record.key(), _key_decoder, FORMAT)
        chunks = begun.setdefault(key.id, [])
        chunks.append(record.value() or b"")
        if key.last:
            del begun[key.id]
            if len(chunks) == key.chunk + 1 and journal <= key.journal <= until:
                best, journal = chunks, key.journal
    lines = io.BytesIO(b"".join(best))
    best.clear()
    try:
        return book_lines.load(_ticking(reader, lines)), journal
    except msgspec.DecodeError as error:
        raise ExdateError(
            f"the checkpoint in {reader.topics.checkpoints}, partition {partition}, "
            f"is damaged: {error}"
        ) from None


def delete_before(reader: Reader, partition: int, offset: int) -> None:
    """Recovery reads the whole partition. One try is enough, as the next checkpoint tries again."""
    older = [TopicPartition(reader.topics.checkpoints, partition, offset)]

    def request(client: AdminClient) -> None:
        for done in client.delete_records(older, request_timeout=_DELETE_SECONDS).values():
            done.result()

    reader.admin.ask("deleting older checkpoints", request, patience=0)


def _ticking(reader: Reader, lines: Iterable[bytes]) -> Iterator[bytes]:
    for line in lines:
        reader.tick()
        yield line
