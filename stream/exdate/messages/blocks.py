"""Many of one symbol's trades and cancellations as columns, which a book takes all at once.

The layout is the journal's format 3: see store/journal.py.
"""

import struct
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple, Self, overload

from exdate.messages.entries import CancellationEntry, Entry, TradeEntry
from exdate.messages.money import strike_in_paise, strike_text

# Partition, offset, the date's ordinal, strike in paise, quantity, price, version and kind.
FIGURES = struct.Struct("<IqIqqqqI")
_EACH = struct.Struct(f"{FIGURES.size}s")
STANDS, CANCELLED, CANCELLED_BY_ID = range(3)
_KINDS, _LAST_DAY = frozenset(range(3)), date.max.toordinal()
# It is in no UTF-8.
_END = b"\xff"

# For each trade in turn: its packed figures, its id, its holder and its record as it came.
Loose = list[Any]
FIELDS = 4


def loosen(entry: TradeEntry | CancellationEntry) -> Loose:
    head = (entry.partition, entry.offset, date.fromisoformat(entry.date).toordinal())
    if isinstance(entry, CancellationEntry):
        figures = FIGURES.pack(*head, 0, 0, 0, entry.version, CANCELLED_BY_ID)
        return [figures, entry.id, b"", entry.raw]
    terms = (strike_in_paise(entry.strike), entry.quantity, entry.price, entry.version)
    return [FIGURES.pack(*head, *terms, entry.cancelled), entry.id, entry.holder, entry.raw]


def entry_of(figures: bytes, id: str, holder: bytes, raw: bytes) -> Entry:
    partition, offset, day, strike, quantity, price, version, kind = FIGURES.unpack(figures)
    if kind == CANCELLED_BY_ID:
        return CancellationEntry(partition, offset, raw, iso_date(day), id, version)
    return TradeEntry(
        partition, offset, raw, iso_date(day), id, holder, strike_text(strike),
        quantity, price, version, kind == CANCELLED,
    )  # fmt: skip


def entries_of(loose: Loose) -> Iterator[Entry]:
    return map(entry_of, *[iter(loose)] * FIELDS)


@lru_cache(maxsize=1024)
def iso_date(ordinal: int) -> str:
    return date.fromordinal(ordinal).isoformat()


class Columns(NamedTuple):
    """Those of two runs of trades are joined by putting each column after its like."""

    figures: bytes
    ids: bytes
    holders: bytes
    raw_sizes: bytes
    raws: bytes

    @classmethod
    def of(cls, loose: Loose) -> Self:
        figures, ids, holders, raws = (loose[field::FIELDS] for field in range(FIELDS))
        return cls(
            b"".join(figures),
            _END.join(map(str.encode, ids)) + _END,
            _END.join(holders) + _END,
            struct.pack(f"<{len(raws)}I", *map(len, raws)),
            b"".join(raws),
        )


class Block(Sequence[Entry]):
    """An entry is made only when it is asked for, and is then the same object each time."""

    def __init__(self, columns: Sequence[bytes | memoryview]) -> None:
        """Raises ValueError for columns that `Columns.of` cannot have made."""
        figures, ids, holders, sizes, self._raws = columns
        self.figures = bytes(figures)
        self.ids, self.holders = bytes(ids).split(_END), bytes(holders).split(_END)
        del self.ids[-1], self.holders[-1]
        count = len(self.ids)
        found = (len(figures), len(self.holders), len(sizes))
        if not count or found != (count * FIGURES.size, count, count * 4):
            raise ValueError("its columns are of different lengths")
        self._starts = list(accumulate(struct.unpack(f"<{count}I", sizes), initial=0))
        if self._starts[-1] != len(self._raws):
            raise ValueError("its records are not of the sizes given")
        # Every thirteenth word of the figures is of one field.
        self._words = memoryview(self.figures).cast("I")
        if not _KINDS.issuperset(self._words[12::13]) or not all(
            1 <= day <= _LAST_DAY for day in set(self._words[3::13])
        ):
            raise ValueError("it has an unknown kind of trade, or no date")
        bytes(ids).replace(_END, b" ").decode()
        self._made: dict[int, Entry] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Entry]:
        if len(self._made) < len(self):
            figures, raws = _EACH.iter_unpack(self.figures), bytes(self._raws)
            loose = (
                chain.from_iterable(figures),
                map(bytes.decode, self.ids),
                self.holders,
                [raws[start:end] for start, end in pairwise(self._starts)],
            )
            self._made = dict(enumerate(map(entry_of, *loose))) | self._made
        return map(self._made.__getitem__, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Entry: ...

    @overload
    def __getitem__(self, index: slice) -> list[Entry]: ...

    def __getitem__(self, index: int | slice) -> Entry | list[Entry]:
        rows = range(len(self))[index]
        return self._entry(rows) if isinstance(rows, int) else list(map(self._entry, rows))

    def last_of_each_partition(self) -> list[Entry]:
        last = dict(zip(self._words[::13], range(len(self)), strict=True))
        return list(map(self._entry, last.values()))

    def _entry(self, row: int) -> Entry:
        if (entry := self._made.get(row)) is None:
            figures = self.figures[row * FIGURES.size : (row + 1) * FIGURES.size]
            raw = bytes(self._raws[self._starts[row] : self._starts[row + 1]])
            entry = entry_of(figures, self.ids[row].decode(), self.holders[row], raw)
            self._made[row] = entry
        return entry
