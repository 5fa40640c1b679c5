"""Replays the journal, to learn which messages of some holdings were accepted."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import msgspec

from exdate.book import Book, audit_records
from exdate.messages.entries import (
    Entry,
    PositionEntry,
    TradeEntry,
)
from exdate.ops.replay.rebuilding import Replay
from exdate.ops.trail import Line

HOLDER = ("cm", "tm", "client", "instrument", "expiry")
_decode = msgspec.json.decode


@dataclass
class Evidence:
    """What the journal holds about the chosen holdings."""

    book: Book
    of_the_symbol: list[Entry] = field(default_factory=list)
    own: dict[bytes, list[TradeEntry | PositionEntry]] = field(default_factory=dict)
    # By date and id. An amendment may move a trade to another account.
    amendments: dict[tuple[str, str], list[TradeEntry]] = field(default_factory=dict)
    refused: dict[int, str] = field(default_factory=dict)
    reversals: dict[bytes, list[Line]] = field(default_factory=dict)


def contract_of(holder: bytes) -> dict[str, str]:
    return dict(zip(HOLDER, _decode(holder), strict=True))


def gather(replay: Replay, symbol: str, takes: Callable[[dict[str, str]], bool]) -> Evidence:
    evidence = Evidence(Book(symbol))
    chosen = cache(lambda holder: takes(contract_of(holder)))
    ((partition, end),) = replay.ends.items()
    for _, entries, sequence in replay.steps(partition, end):
        outcome = evidence.book.apply(entries, sequence)
        refused = {id(entry): f"{why}: {text}" for entry, why, text in outcome.refusals}
        for entry in entries:
            cause = refused.get(id(entry))
            if not isinstance(entry, TradeEntry | PositionEntry):
                evidence.of_the_symbol += [] if cause else [entry]
            elif chosen(entry.holder):
                evidence.own.setdefault(entry.holder, []).append(entry)
                evidence.refused |= {id(entry): cause} if cause else {}
            if isinstance(entry, TradeEntry) and entry.version > 1 and not cause:
                evidence.amendments.setdefault((entry.date, entry.id), []).append(entry)
        for record in audit_records(outcome):
            if b'"effect":"reversed"' in record:
                line = _decode(record)
                holder = msgspec.json.encode([line[name] for name in HOLDER])
                if chosen(holder):
                    evidence.reversals.setdefault(holder, []).append(line)
    return evidence
