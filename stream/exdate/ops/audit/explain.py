"""The history of an account's positions, each across its old and new strikes.

Each holding's accepted messages are given to a book of its own, one at a time and by business
date, and the changes are put in words.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import msgspec

from exdate.book import Book, Outcome, audit_records, records
from exdate.book.holding import means_its_series
from exdate.book.rows import RowKey
from exdate.book.steps import by_business_date
from exdate.messages import BookState, Close, Overrule
from exdate.messages.entries import (
    CloseEntry,
    Entry,
    OverruleEntry,
    PositionEntry,
    TradeEntry,
)
from exdate.messages.money import to_text
from exdate.ops.audit.evidence import Evidence, contract_of, gather
from exdate.ops.audit.workings import headline, workings
from exdate.ops.replay.rebuilding import Replay
from exdate.ops.trail import Line

_decode = msgspec.json.decode


@dataclass
class History:
    """One position, under every strike that it has had."""

    contract: dict[str, str]
    # Each has a date, an event, the strike and quantity after it, and a text.
    events: list[dict[str, Any]]
    # As the book has them now. None are left when the position has ended.
    rows: list[Line]

    @property
    def strikes(self) -> list[str]:
        found = (event[name] for event in self.events for name in ("old_strike", "strike"))
        return list(dict.fromkeys(filter(None, found)))


def explain(
    replay: Replay, symbol: str, takes: Callable[[dict[str, str]], bool]
) -> tuple[list[History], BookState | None]:
    """The histories of the holdings that `takes` chooses, and the symbol's state."""
    evidence = gather(replay, symbol, takes)
    histories = [
        history for holder in sorted(evidence.own) for history in _Story(evidence, holder).tell()
    ]
    return histories, evidence.book.live.state


class _Story:
    """Of one holding."""

    def __init__(self, evidence: Evidence, holder: bytes) -> None:
        self._evidence, self._holder = evidence, holder
        self._contract = contract_of(holder)
        self._book = Book(evidence.book.symbol)
        self._rows: dict[RowKey, Line] = {}
        # The rows that the last step changed, as they were.
        self._replaced: dict[RowKey, Line | None] = {}
        self._events: list[tuple[RowKey, dict[str, Any]]] = []
        # From an old key to the one that an adjustment made of it.
        self._became: dict[RowKey, RowKey] = {}

    def tell(self) -> Iterator[History]:
        for entry in self._entries():
            if isinstance(entry, TradeEntry | PositionEntry):
                self._message(entry)
            elif (
                isinstance(entry, CloseEntry) and entry.date not in self._book.window.timeline.ends
            ):
                self._close(entry)
            else:
                self._restated(self._step(entry), entry.date)
            self._doubts(entry.date)
        for entry in self._evidence.of_the_symbol:
            if isinstance(entry, OverruleEntry):
                self._overruled(Overrule.model_validate_json(entry.overrule))
        for line in self._evidence.reversals.get(self._holder, ()):
            self._reversal(line)
        by_last_key: dict[RowKey, History] = {}
        for key, event in sorted(self._events, key=lambda item: item[1]["date"]):
            history = by_last_key.setdefault(self._last(key), History(self._contract, [], []))
            history.events.append(event)
        for key, row in self._rows.items():
            by_last_key.setdefault(self._last(key), History(self._contract, [], [])).rows.append(
                row
            )
        for key in sorted(
            by_last_key, key=lambda key: (Decimal(key.strike or 0), key.series or "")
        ):
            yield by_last_key[key]

    def _entries(self) -> list[Entry]:
        """Each version once and in order. Of a close, the one that counts comes first."""
        evidence, own = self._evidence, self._evidence.own[self._holder]
        moved = {
            id(amendment): amendment
            for trade in own
            if isinstance(trade, TradeEntry)
            for amendment in evidence.amendments.get((trade.date, trade.id), ())
            if amendment.holder != self._holder and amendment.version > trade.version
        }
        entries: list[Entry] = [*sorted([*own, *moved.values()], key=lambda entry: entry.version)]
        closes: dict[str, CloseEntry] = {}
        for entry in evidence.of_the_symbol:
            if not isinstance(entry, CloseEntry):
                entries.append(entry)
            elif entry.date not in closes or _version(entry) > _version(closes[entry.date]):
                closes[entry.date] = entry
        # Another version may have brought the listing.
        entries += closes.values()
        entries += (
            e for e in evidence.of_the_symbol if type(e) is CloseEntry and e is not closes[e.date]
        )
        return [entry for _, entry in by_business_date(("", entry) for entry in entries)]

    def _step(self, entry: Entry) -> Outcome:
        """Apply it, and keep the holding's rows current."""
        outcome, self._replaced = self._book.apply([entry], 0), {}
        for (holding, key), row in outcome.rows.items():
            if all(getattr(holding, name) == code for name, code in self._contract.items()):
                self._replaced[key] = self._rows.pop(key, None)
                _, record = records.position(outcome.symbol, holding, key, row)
                self._rows |= {key: _decode(record)} if record else {}
        return outcome

    def _own_audit(self, outcome: Outcome) -> list[Line]:
        lines = map(_decode, audit_records(outcome))
        return [line for line in lines if all(line[n] == v for n, v in self._contract.items())]

    def _note(
        self, key: RowKey, date: str, event: str, text: str, old: RowKey | None = None
    ) -> None:
        quantity = self._rows[key]["quantity"] if key in self._rows else 0
        figures = {"old_strike": (old or key).strike, "strike": key.strike, "quantity": quantity}
        self._events.append((key, {"date": date, "event": event, **figures, "text": text}))

    def _message(self, entry: TradeEntry | PositionEntry) -> None:
        series = self._book.window.timeline.on(entry.date).series
        if isinstance(entry, PositionEntry) and entry.names_series:
            unadjusted = RowKey(entry.strike, None) in self._rows
            named = means_its_series(entry.series, entry.quantity, unadjusted)
            series = entry.series if named else series
        key, (event, text) = RowKey(entry.strike, series), _words(entry)
        if cause := self._evidence.refused.get(id(entry)):
            self._note(key, entry.date, "rejected", f"{text}: not counted, {cause}")
            return
        if self._step(entry).repeats:
            return
        if entry.holder == self._holder:
            self._note(key, entry.date, event, text)
        for other, before in self._replaced.items():
            changed = before != self._rows.get(other)
            if changed and (other != key or entry.holder != self._holder):
                whose = "/".join(_decode(entry.holder)) + f" {entry.strike or ''}".rstrip()
                self._note(other, entry.date, event, f"{text}, for {whose}, replaces what was here")

    def _close(self, entry: CloseEntry) -> None:
        before, date, expiry = dict(self._rows), entry.date, self._contract["expiry"]
        outcome = self._step(entry)
        lines = [line for line in self._own_audit(outcome) if line["last_cum_date"] == date]
        audit = {_key(line["old"]): line for line in lines}
        if (end := self._book.window.timeline.ends.get(date)) is None:
            self._restated(outcome, date)
            return
        version = f" (version {_version(entry)})" if _version(entry) > 1 else ""
        for key, row in before.items():
            quantity, price = row["quantity"], end.settlements.get(expiry)
            if expiry <= date:
                kept = "is kept past its expiry, as no exchange listed it"
                fate = kept if key in self._rows else "expires, and is settled"
                self._note(key, date, "expiry", f"the contract {fate}")
                continue
            if key.series != end.series:
                text = "not marked, as it is still in its old terms"
            elif not quantity:
                text = "nothing is left to carry forward"
            elif key.strike is not None:
                text = f"{quantity} carried forward, lot {end.lots.get(expiry, 'not given')}"
            elif price is None:
                text = f"{quantity} carried forward, with no settlement price"
            else:
                text = f"marked: {quantity} x {to_text(price)} = {to_text(quantity * price)}"
            self._note(key, date, "close", text + version)
            self._events[-1][1]["quantity"] = quantity
        for key, line in audit.items():
            assert end.boundary is not None
            steps = "; ".join(workings(line, end.boundary.arithmetic))
            new = _key(line["new"])
            self._became |= {key: new} if new != key else {}
            self._note(new, date, "adjustment", f"{self._cite(line['ex_date'])}; {steps}", key)
        for key, row in self._rows.items():
            if end.boundary and row["held"] and key in before and not before[key]["held"]:
                cited = self._cite(end.boundary.label.ex_date)
                self._note(key, date, "held", f"{cited}; not adjusted: {row['held']}")
        self._restated(outcome, date)

    def _restated(self, outcome: Outcome, date: str) -> None:
        """What a listing has done to an earlier date's adjustment, or to the date's own trades."""
        for line in (line for line in self._own_audit(outcome) if line["last_cum_date"] < date):
            old, new = _key(line["old"]), _key(line["new"])
            if line["effect"] == "reversed":
                self._note(old, date, "listing", "the exchange's listing differs: not adjusted so")
                self._events[-1][1]["quantity"] = None
            else:
                if (earlier := self._became.get(old, new)) != new:
                    self._became[earlier] = new
                self._became[old] = new
                self._became.pop(new, None)
                text = f"adjusted as the exchange lists it, to {new.strike or line['new']['price']}"
                self._note(new, date, "listing", text, old)

    def _doubts(self, date: str) -> None:
        for key, before in self._replaced.items():
            doubt = self._rows.get(key, {}).get("doubt")
            if doubt and not (before and before.get("doubt")):
                self._note(key, date, "doubt", doubt)
        self._replaced = {}

    def _overruled(self, overrule: Overrule) -> None:
        if overrule.expiry and str(overrule.expiry) != self._contract["expiry"]:
            return
        verb = "is no longer overruled" if overrule.cancelled else "is overruled"
        for key in {self._last(key): key for key, _ in self._events}.values():
            if overrule.strike is None or f"{overrule.strike:.2f}" == key.strike:
                text = f"the {overrule.what} {verb}: {overrule.reason}"
                self._note(key, str(overrule.date), "overrule", text)
                self._events[-1][1]["quantity"] = None

    def _reversal(self, line: Line) -> None:
        old, new, ids = line["old"], line["new"], " and ".join(line["action_ids"])
        figures = [
            f"{side['quantity']} at {side['strike'] or side['price']}" for side in (old, new)
        ]
        text = (
            f"an earlier adjustment for {ids}, {' to '.join(figures)}, "
            f"was reversed by a correction at journal offset {line['sequence']}"
        )
        self._note(_key(old), line["last_cum_date"], "reversed", text)
        self._events[-1][1]["quantity"] = None

    def _cite(self, ex_date: str) -> str:
        cited = (
            f"{headline(a)}, circular {a.id}"
            + (f" version {a.version}" if a.version > 1 else "")
            + (f" ({a.source})" if a.source else "")
            for a in self._book.window.actions.current.values()
            if a.status == "confirmed" and str(a.ex_date) == ex_date
        )
        return f"ex-date {ex_date}: {' and '.join(cited)}"

    def _last(self, key: RowKey) -> RowKey:
        while key in self._became:
            key = self._became[key]
        return key


def _words(entry: TradeEntry | PositionEntry) -> tuple[str, str]:
    version = f" version {entry.version}" if entry.version > 1 else ""
    price = "" if entry.price is None else f" at {to_text(entry.price)}"
    if isinstance(entry, PositionEntry):
        return "position", f"position{version} stated as {entry.quantity}{price}"
    if entry.cancelled:
        return "trade", f"trade {entry.id}{version} is cancelled"
    side = "bought" if entry.quantity > 0 else "sold"
    return "trade", f"trade {entry.id}{version}: {side} {abs(entry.quantity)}{price}"


def _key(side: Line) -> RowKey:
    return RowKey(side["strike"], side["series"])


def _version(close: CloseEntry) -> int:
    return Close.model_validate_json(close.close).version
