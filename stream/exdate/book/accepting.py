"""The first step: which messages count, and what they make stale.

It owns versions and the correction window, and never looks at a live row.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from exdate.book.dates import BEFORE_ALL, IsoDate
from exdate.book.day import Day, Fill, Withdrawn
from exdate.book.holding import Holding, Statement, StatementKey
from exdate.book.rows import QUANTITIES, STRIKES
from exdate.book.timeline import InForce, Timeline
from exdate.book.versions import Refused, Versions
from exdate.messages import Action, Close
from exdate.messages.entries import ActionEntry, CloseEntry, Entry, PositionEntry, TradeEntry


class Refusal(NamedTuple):
    entry: Entry
    reason: str
    detail: str


class NewTrades(NamedTuple):
    """Trades of one date that come after all else that their holdings know."""

    in_force: InForce
    fills: list[Fill]


@dataclass
class Accepted:
    """What one step's entries have done to the window."""

    # The timeline that the live rows still reflect.
    before: Timeline
    refusals: list[Refusal] = field(default_factory=list)
    repeats: int = 0
    # These only add to their rows. Any other trade or position makes its holding stale.
    new_trades: list[NewTrades] = field(default_factory=list)
    stale: dict[Holding, None] = field(default_factory=dict)
    rewrites_a_closed_date: bool = False
    has_positions: bool = False
    # A new date, a close or an action.
    changes_the_calendar: bool = False


class Window:
    """The messages of each date that is open to correction, above rows that are settled."""

    def __init__(self) -> None:
        self.holdings: dict[bytes, Holding] = {}
        self.days: dict[IsoDate, Day] = {}
        # Actions are few and are kept for good, so that a settled one is never applied again.
        self.actions: Versions[str, Action] = Versions()
        # How many closed dates stay open, as the latest close said.
        self.length: int | None = None
        # Dates up to the floor are late. By the end of the step that moves it they are also
        # settled, and `opening` is what is in force after them.
        self.floor = self.settled = BEFORE_ALL
        self.opening = InForce(None, {})
        self.timeline = Timeline(self.opening, {}, (), {})
        # The last date with any trade, position or close, and the last with a close.
        self.latest = self.closed = BEFORE_ALL

    def accept(self, step: Iterable[Entry]) -> Accepted:
        accepted, dates = Accepted(self.timeline), len(self.days)
        for entry in self._take_new_trades(step, accepted):
            try:
                match entry:
                    case TradeEntry():
                        counts = self._trade(entry, accepted)
                    case PositionEntry():
                        counts = self._position(entry, accepted)
                    case CloseEntry():
                        counts = self._close(entry)
                        accepted.changes_the_calendar |= counts
                    case ActionEntry():
                        counts = self._action(entry)
                        accepted.changes_the_calendar |= counts
                accepted.repeats += not counts
            except Refused as refused:
                accepted.refusals.append(Refusal(entry, refused.reason, refused.detail))
        accepted.changes_the_calendar |= len(self.days) != dates
        return accepted

    def settle(self) -> None:
        """Fold what has left the window into the settled rows, and forget its ids and sums."""
        timeline, floor = self.timeline, self.floor
        if floor == self.settled:
            return
        self.sum_up(floor)
        self.holdings = {k: h for k, h in self.holdings.items() if h.settle(timeline, floor)}
        self.days = {date: day for date, day in self.days.items() if date > floor}
        self.opening, self.settled = timeline.after(floor), floor
        self.plan(timeline.audited_ids())

    def holding(self, holder: bytes) -> Holding:
        holding = self.holdings.get(holder)
        if holding is None:
            holding = self.holdings[holder] = Holding.of(holder)
        return holding

    def day(self, date: IsoDate) -> Day:
        if date <= self.floor:
            raise self._too_late("date", date)
        if date not in self.days:
            self.days[date] = Day(date)
            self.latest = max(self.latest, date)
        return self.days[date]

    def sum_up(self, until: IsoDate) -> None:
        """Make the holdings' sums by date whole, as `Holding.carry` needs them."""
        for day in self.days.values():
            if day.unsummed and day.date <= until:
                day.sum_up()

    def plan(self, audited_ids: Mapping[IsoDate, tuple[str, ...]]) -> None:
        closes = {d: day.close.current[d] for d, day in self.days.items() if day.close.current}
        actions = (a for a in self.actions.current.values() if str(a.last_cum_date) > self.settled)
        self.timeline = Timeline(self.opening, closes, actions, audited_ids)
        self.closed = max(closes, default=BEFORE_ALL)

    def _take_new_trades(self, step: Iterable[Entry], accepted: Accepted) -> Iterator[Entry]:
        """Take each new trade that comes after the last close, and yield the rest."""
        timeline, holdings = self.timeline, self.holdings
        date = BEFORE_ALL
        for trade in step:
            # Once a close or an action has come, the live rows are behind.
            if type(trade) is not TradeEntry or trade.cancelled or self.timeline is not timeline:
                yield trade
                continue
            if trade.date != date:
                if trade.date <= self.closed:
                    yield trade
                    continue
                day = self.day(trade.date)
                date, known, new = day.date, day.fills.current, list[Fill]()
                accepted.new_trades.append(NewTrades(timeline.on(date), new))
            holding = holdings.get(trade.holder) or self.holding(trade.holder)
            strike, quantity = STRIKES[trade.strike], QUANTITIES[trade.quantity]
            fill = Fill(holding, strike, quantity, trade.price, trade.version)
            if date <= holding.stated or known.setdefault(trade.id.encode(), fill) is not fill:
                yield trade
                continue
            day.unsummed.append(fill)
            new.append(fill)
            if date > holding.last_date:
                holding.last_date = date

    def _trade(self, trade: TradeEntry, accepted: Accepted) -> bool:
        day = self.day(trade.date)
        kind, holding = Withdrawn if trade.cancelled else Fill, self.holding(trade.holder)
        fill = kind(holding, trade.strike, trade.quantity, trade.price, trade.version)
        touched = day.fill(trade.id.encode(), fill)
        for holding in touched:
            self._make_stale(holding, day.date, accepted)
        return bool(touched)

    def _position(self, entry: PositionEntry, accepted: Accepted) -> bool:
        day, holding = self.day(entry.date), self.holding(entry.holder)
        key = StatementKey(day.date, entry.strike, entry.names_series, entry.series)
        if not day.state(holding, key, Statement(entry.quantity, entry.price, entry.version)):
            return False
        self._make_stale(holding, day.date, accepted)
        accepted.has_positions = True
        return True

    def _close(self, entry: CloseEntry) -> bool:
        day = self.day(entry.date)
        if not day.close.offer(day.date, Close.model_validate_json(entry.close)):
            return False
        self.length = entry.window
        self._replan()
        return True

    def _action(self, entry: ActionEntry) -> bool:
        action = Action.model_validate_json(entry.action)
        known = self.actions.current.get(action.id)
        if known is None or action.version > known.version:
            for version in filter(None, (action, known)):
                if str(version.last_cum_date) <= self.floor:
                    raise self._too_late("last_cum_date", str(version.last_cum_date))
            settled_ex_date = self.timeline.after(self.floor).series or BEFORE_ALL
            if action.status == "confirmed" and entry.date < settled_ex_date:
                detail = f"is before {settled_ex_date}, the ex-date of a settled adjustment"
                raise Refused("too_late", f"last_cum_date: {entry.date} {detail}")
        if not self.actions.offer(action.id, action):
            return False
        if "confirmed" in (action.status, known and known.status):
            self._replan()
        return True

    def _too_late(self, field: str, date: IsoDate) -> Refused:
        detail = f"{date} is outside the correction window: dates up to {self.floor} are settled"
        return Refused("too_late", f"{field}: {detail}")

    def _make_stale(self, holding: Holding, date: IsoDate, accepted: Accepted) -> None:
        accepted.stale[holding] = None
        accepted.rewrites_a_closed_date |= date <= self.closed

    def _replan(self) -> None:
        """Plan again, and slide the window unless the symbol waits."""
        self.plan(self.timeline.audited_ids())
        closed, length = sorted(self.timeline.ends), self.length
        if length and len(closed) > length and not self.timeline.waiting(self.latest):
            self.floor = max(self.floor, closed[-length - 1])
