"""Turns one symbol's trades into journal records, as they come a few at a time."""

from collections.abc import Iterator, Mapping

from exdate.messages.blocks import FIELDS, Columns, Loose, entries_of
from exdate.store import journal

# A book takes a block with numpy, whose fixed cost is worth paying only for many trades.
LEAST_IN_A_BLOCK = 128


def worth_a_block(by_symbol: Mapping[str, Loose]) -> list[str]:
    least = LEAST_IN_A_BLOCK * FIELDS
    return [symbol for symbol, loose in by_symbol.items() if len(loose) >= least]


class Packer:
    def __init__(self) -> None:
        # Too few so far to begin a block.
        self._few: Loose = []
        # For each block, its size and its columns in pieces.
        self._blocks: list[tuple[int, list[Columns]]] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, loose: Loose) -> None:
        self._count += len(loose) // FIELDS
        self._few += loose
        if self._count >= LEAST_IN_A_BLOCK:
            self._pack(self._few)
            self._few = []

    def values(self, partitions: int) -> Iterator[bytes]:
        if self._few:
            yield from journal.values(list(entries_of(self._few)), partitions)
        for _, pieces in self._blocks:
            columns = Columns(*map(b"".join, zip(*pieces, strict=True)))
            yield journal.encode_block(columns, partitions)

    def _pack(self, loose: Loose) -> None:
        size = sum(map(len, piece := Columns.of(loose)))
        if size > journal.RECORD_BYTES and (half := len(loose) // FIELDS // 2 * FIELDS):
            self._pack(loose[:half])
            self._pack(loose[half:])
            return
        has_room = self._blocks and self._blocks[-1][0] + size <= journal.RECORD_BYTES
        before, pieces = self._blocks.pop() if has_room else (0, [])
        self._blocks.append((before + size, [*pieces, piece]))
