"""One symbol's book.

It keeps rows that are settled, and above them the messages of each open date. The live rows
are always what taking those dates in order gives, so arrival order cannot matter. Two short
cuts keep that true at less cost: a trade after the last close adds to its row, and the next
close is applied to the live rows. Anything else computes the holdings it touches again.
"""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from exdate.book import records
from exdate.book.action_states import ActionStates
from exdate.book.day import Day, Fill, Withdrawn
from exdate.book.day_end import DayEnd
from exdate.book.holding import Holding, Statement
from exdate.book.records import Changes
from exdate.book.rows import Move, RowKey, Rows, add_trades, row_key, shared
from exdate.book.timeline import InForce, Timeline
from exdate.book.versions import Refused
from exdate.messages import Action, BookState, Close
from exdate.messages.entries import ActionEntry, CloseEntry, Entry, PositionEntry, TradeEntry


class Refusal(NamedTuple):
    entry: Entry
    reason: str
    detail: str


class Book:
    def __init__(self, symbol: str, *, silent: bool = False) -> None:
        self.symbol = symbol
        # A silent book keeps its state and writes no changes, as when recovering.
        self.silent = silent
        self.holdings: dict[bytes, Holding] = {}
        self.days: dict[str, Day] = {}
        self.actions = ActionStates()
        # Dates up to the floor are late. By the end of the journal record that moves it they
        # are also settled, and `opening` is what is in force after them.
        self.floor = ""
        self.settled = ""
        self.window: int | None = None
        self.opening = InForce(None, {})
        self.timeline = Timeline(self.opening, {}, (), {})
        # The last date with any trade, position or close, and the last with a close.
        self.latest = ""
        self.closed = ""
        self.state: BookState | None = None
        self.repeats = 0
        self._sequence = 0
        self._changes = Changes()
        self._changed: dict[tuple[Holding, RowKey], None] = {}
        # Holdings to compute again, and whether that rewrites a date that has closed.
        self._stale: dict[Holding, None] = {}
        self._late = False
        self._news = False

    def apply(self, entries: Iterable[Entry], sequence: int) -> list[Refusal]:
        """Take one journal record's entries, and return those that are refused."""
        self._sequence = sequence
        timeline = self.timeline
        refusals = []
        for entry in self._add_current_trades(entries):
            try:
                if isinstance(entry, TradeEntry):
                    counts = self._trade(entry)
                elif isinstance(entry, PositionEntry):
                    counts = self._position(entry)
                elif isinstance(entry, CloseEntry):
                    counts = self._close(entry)
                else:
                    assert isinstance(entry, ActionEntry)
                    counts = self._action(entry)
                if not counts:
                    self.repeats += 1
            except Refused as refused:
                refusals.append(Refusal(entry, refused.reason, refused.detail))
        if self._news or self._stale:
            self._catch_up(timeline)
        if self.floor != self.settled:
            self._settle()
        return refusals

    def take_changes(self) -> Changes:
        """What to publish since the last call. A position appears in its last state only."""
        self._write_positions()
        changes, self._changes = self._changes, Changes()
        return changes

    def positions(self) -> Iterator[tuple[bytes, bytes]]:
        """The key and the record of every position, in no set order."""
        for holding in self.holdings.values():
            for key, row in holding.rows.items():
                record_key, record = records.position(self.symbol, holding, key, row)
                assert record is not None
                yield record_key, record

    def holding(self, holder: bytes) -> Holding:
        holding = self.holdings.get(holder)
        if holding is None:
            holding = self.holdings[holder] = Holding.of(holder)
        return holding

    def day(self, date: str) -> Day:
        if date <= self.floor:
            raise self._too_late("date", date)
        if date not in self.days:
            self.days[date] = Day(date, self.timeline.on(date))
            self.latest = max(self.latest, date)
            self._news = True
        return self.days[date]

    def rebuild(self, audited_ids: dict[str, tuple[str, ...]]) -> None:
        """Derive the live rows from restored messages, publishing nothing."""
        silent, self.silent = self.silent, True
        self._plan(audited_ids)
        self._sum_up(self.latest)
        for holding in self.holdings.values():
            self._replace(holding, *holding.carry(self.timeline))
        self.silent, self._news = silent, False

    def _add_current_trades(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Add each new trade that comes after the last close to its row, and yield the rest."""
        timeline, holdings, sequence = self.timeline, self.holdings, self._sequence
        changed = None if self.silent else self._changed
        date = ""
        for trade in entries:
            # Once a close or an action has come, the live rows are behind.
            if type(trade) is not TradeEntry or trade.cancelled or self.timeline is not timeline:
                yield trade
                continue
            if trade.date != date:
                if trade.date <= self.closed:
                    yield trade
                    continue
                day = self.day(trade.date)
                date, fills, (series, lots) = day.date, day.fills.current, day.in_force
            holding = holdings.get(trade.holder) or self.holding(trade.holder)
            key = row_key(trade.strike, series)
            quantity, price = shared(trade.quantity), trade.price
            fill = Fill(holding, key[0], quantity, price, trade.version)
            if date <= holding.stated or fills.setdefault(trade.id.encode(), fill) is not fill:
                yield trade
                continue
            day.unsummed.append(fill)
            if date > holding.last_date:
                holding.last_date = date
            lot = lots.get(holding.expiry)
            add_trades(holding.rows, key, quantity, quantity * price, lot).sequence = sequence
            if changed is not None:
                changed[holding, key] = None

    def _trade(self, trade: TradeEntry) -> bool:
        day = self.day(trade.date)
        kind, holding = Withdrawn if trade.cancelled else Fill, self.holding(trade.holder)
        fill = kind(holding, trade.strike, trade.quantity, trade.price, trade.version)
        touched = day.fill(trade.id.encode(), fill)
        for holding in touched:
            self._touch(holding, day.date)
        return bool(touched)

    def _position(self, entry: PositionEntry) -> bool:
        day, holding = self.day(entry.date), self.holding(entry.holder)
        key = (day.date, entry.strike, entry.names_series, entry.series)
        if not day.state(holding, key, Statement(entry.quantity, entry.price, entry.version)):
            return False
        self._touch(holding, day.date)
        # Replacing a held row changes two records, which a subscriber must see together.
        self._late = self._late or any(self.actions.held.values())
        return True

    def _close(self, entry: CloseEntry) -> bool:
        day = self.day(entry.date)
        if not day.close.offer(day.date, Close.model_validate_json(entry.close)):
            return False
        self.window = entry.window
        self._plan(self.timeline.audited_ids())
        self._slide()
        return True

    def _action(self, entry: ActionEntry) -> bool:
        action = Action.model_validate_json(entry.action)
        known = self.actions.versions.current.get(action.id)
        if known is None or action.version > known.version:
            for version in filter(None, (action, known)):
                if str(version.last_cum_date) <= self.floor:
                    raise self._too_late("last_cum_date", str(version.last_cum_date))
            settled_ex_date = self.timeline.after(self.floor).series or ""
            if action.status == "confirmed" and entry.date < settled_ex_date:
                detail = f"is before {settled_ex_date}, the ex-date of a settled adjustment"
                raise Refused("too_late", f"last_cum_date: {entry.date} {detail}")
        if not self.actions.versions.offer(action.id, action):
            return False
        self._news = True
        if "confirmed" in (action.status, known and known.status):
            self._plan(self.timeline.audited_ids())
            self._slide()
        return True

    def _too_late(self, field: str, date: str) -> Refused:
        detail = f"{date} is outside the correction window: dates up to {self.floor} are settled"
        return Refused("too_late", f"{field}: {detail}")

    def _touch(self, holding: Holding, date: str) -> None:
        self._stale[holding] = None
        self._late = self._late or date <= self.closed

    def _plan(self, audited_ids: dict[str, tuple[str, ...]]) -> None:
        closes = {d: day.close.current[d] for d, day in self.days.items() if day.close.current}
        actions = self.actions.after(self.settled)
        self.timeline = Timeline(self.opening, closes, actions, audited_ids)
        self.closed = max(closes, default="")
        for day in self.days.values():
            day.in_force = self.timeline.on(day.date)
        self._news = True

    def _slide(self) -> None:
        closed = sorted(self.timeline.ends)
        window = self.window
        if window and len(closed) > window and not self.timeline.waiting(self.latest):
            self.floor = max(self.floor, closed[-window - 1])

    def _catch_up(self, before: Timeline) -> None:
        """Bring the live rows, which reflect `before`, up to date and announce what changed."""
        now = self.timeline
        old, new = before.effects(self.latest), now.effects(self.latest)
        replanned = now is not before and old != new
        bracketed = replanned or self._late
        if bracketed:
            self._announce("updating", self.state.closed if self.state else None)
        next_close = now.ends.get(self.latest) if replanned and old == new[:-1] else None
        if self._stale or (replanned and next_close is None):
            self._sum_up(self.latest)
        if replanned:
            for holding in self.holdings.values():
                self._recompute(holding, None if holding in self._stale else next_close)
        else:
            for holding in self._stale:
                self._recompute(holding, None)
        self._stale, self._late = {}, False
        if bracketed:
            self._write_positions()
        if self.latest:
            reason = now.waiting(self.latest)
            if bracketed or self.state is None or self.state.reason != reason:
                self._announce("waiting" if reason else "ready", self.closed or None, reason)
        if self._news:
            for state in self.actions.refresh(now, self.latest, self._sequence):
                if not self.silent:
                    key = records.encode((self.symbol, state.id))
                    self._changes.actions.append((key, state.model_dump_json().encode()))
        self._news = False

    def _sum_up(self, until: str) -> None:
        for day in self.days.values():
            if day.unsummed and day.date <= until:
                day.sum_up()

    def _recompute(self, holding: Holding, next_close: DayEnd | None) -> None:
        if next_close is None:
            self._replace(holding, *holding.carry(self.timeline))
        elif holding.rows:
            moves = list(holding.moves)
            self._replace(holding, next_close.apply(holding.rows, holding.expiry, moves), moves)

    def _replace(self, holding: Holding, rows: Rows, moves: list[Move]) -> None:
        old_rows, holding.rows = holding.rows, rows
        for key, old in old_rows.items():
            if old.hold:
                self._count_held(old.hold.ex_date, -1)
            if key not in rows and not self.silent:
                self._changed[holding, key] = None
        for key, row in rows.items():
            if row.hold:
                self._count_held(row.hold.ex_date, 1)
            was = old_rows.get(key)
            if was is not None:
                row.sequence = was.sequence
                if row == was:
                    continue
            row.sequence = self._sequence
            if not self.silent:
                self._changed[holding, key] = None
        if holding.moves:
            audited, current = set(holding.moves), set(moves)
            self._audit(holding, [m for m in holding.moves[::-1] if m not in current], "reversed")
            self._audit(holding, [m for m in moves if m not in audited], "applied")
        elif moves:
            self._audit(holding, moves, "applied")
        holding.moves = tuple(moves)

    def _count_held(self, ex_date: str | None, step: int) -> None:
        self.actions.held[ex_date] += step
        self._news = True

    def _audit(self, holding: Holding, moves: list[Move], effect: str) -> None:
        for move in moves:
            self.actions.adjusted[move.label.ex_date] += 1 if effect == "applied" else -1
            self._news = True
            if not self.silent:
                record = records.adjustment(self.symbol, holding, move, effect, self._sequence)
                self._changes.adjustments.append(record)

    def _announce(
        self,
        state: Literal["updating", "ready", "waiting"],
        closed: object,
        reason: str | None = None,
    ) -> None:
        fields = {"symbol": self.symbol, "state": state, "closed": closed, "reason": reason}
        self.state = BookState.model_validate(fields | {"sequence": self._sequence})
        if not self.silent:
            key = records.encode((self.symbol,))
            self._changes.positions.append((key, self.state.model_dump_json().encode()))

    def _write_positions(self) -> None:
        symbol, position = self.symbol, records.position
        self._changes.positions += [
            position(symbol, holding, key, holding.rows.get(key)) for holding, key in self._changed
        ]
        self._changed = {}

    def _settle(self) -> None:
        """Fold what has left the window into the settled rows, and forget its ids and sums."""
        self._write_positions()
        timeline, floor = self.timeline, self.floor
        self._sum_up(floor)
        self.holdings = {k: h for k, h in self.holdings.items() if h.settle(timeline, floor)}
        self.days = {date: day for date, day in self.days.items() if date > floor}
        self.opening, self.settled = timeline.after(floor), floor
        self._plan(timeline.audited_ids())
        self._news = False
