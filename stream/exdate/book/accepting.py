"""The first step: which messages count, and what they make stale.

It owns versions and the correction window, and never looks at a live row.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from exdate.book.dates import AFTER_ALL, BEFORE_ALL, IsoDate
from exdate.book.day import Day, Fill, Withdrawn
from exdate.book.exchange import BHAVCOPY, Exchange, Listed, OverruleKey
from exdate.book.holding import Holding, Statement, StatementKey
from exdate.book.rows import QUANTITIES, STRIKES
from exdate.book.timeline import Evidence, InForce, Timeline
from exdate.book.versions import Refused, Versions
from exdate.messages import Action, Close, Contracts, Listing, Overrule
from exdate.messages.entries import (
    ActionEntry,
    CloseEntry,
    Entry,
    ListingEntry,
    OverruleEntry,
    PositionEntry,
    TradeEntry,
)
from exdate.rules.findings import find
from exdate.rules.signs import A_WEEK, days_apart
from exdate.rules.sources import Event, events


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
    # The first date whose trades or positions may have changed.
    earliest: IsoDate = AFTER_ALL
    has_positions: bool = False
    # A new date or expiry, or any message but a trade or a position.
    changes_the_calendar: bool = False


class Window:
    """The messages of each date that is open to correction, above rows that are settled."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.holdings: dict[bytes, Holding] = {}
        # Of those holdings.
        self.expiries: set[IsoDate] = set()
        self.exchange = Exchange()
        # Whether doubts are raised. A journal of format 1 replays without them, as it ran.
        self.checks = False
        # Confirmed actions, from those that the last settled close or listing came before.
        self.recent_events: list[Event] = []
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
        accepted, calendar = Accepted(self.timeline), self._calendar()
        for entry in self._take_new_trades(step, accepted):
            try:
                match entry:
                    case TradeEntry():
                        counts = self._trade(entry, accepted)
                    case PositionEntry():
                        counts = self._position(entry, accepted)
                    case _:
                        checked = self.checks
                        counts = self._of_the_symbol(entry)
                        accepted.changes_the_calendar |= counts or checked != self.checks
                accepted.repeats += not counts
            except Refused as refused:
                accepted.refusals.append(Refusal(entry, refused.reason, refused.detail))
        accepted.changes_the_calendar |= self._calendar() != calendar
        return accepted

    def settle(self) -> None:
        """Fold what has left the window into the settled rows, and forget its ids and sums."""
        timeline, floor = self.timeline, self.floor
        if floor == self.settled:
            return
        self.sum_up(floor)
        self.holdings = {k: h for k, h in self.holdings.items() if h.settle(timeline, floor)}
        self.expiries = {holding.expiry for holding in self.holdings.values()}
        # A checkpoint of format 1 has none of this, and a replay must give the same book.
        if self.checks:
            self.exchange.settle(floor, timeline.closes, [e.last_cum_date for e in timeline.events])
        self.days = {date: day for date, day in self.days.items() if date > floor}
        self.opening, self.settled = timeline.after(floor), floor
        self.plan(timeline.audited_ids())

    def holding(self, holder: bytes) -> Holding:
        holding = self.holdings.get(holder)
        if holding is None:
            holding = self.holdings[holder] = Holding.of(holder)
            self.expiries.add(holding.expiry)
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
        closes = {date: day.closing for date, day in self.days.items() if day.closing}
        actions = (a for a in self.actions.current.values() if str(a.last_cum_date) > self.settled)
        exchange, close = self.exchange, self.exchange.last_close
        known = [ladder.date for ladder in exchange.last_ladders.values()]
        since = min([self.settled, *known, *([str(close.date)] if close else [])])
        # A week more, in which the same terms may have been confirmed already.
        self.recent_events = events(
            action
            for action in self.actions.current.values()
            if not since or days_apart(since, str(action.ex_date)) >= -A_WEEK
        )
        findings = find(self.symbol, exchange.all_ladders(), self.recent_events, self.underlying)
        evidence = Evidence(exchange, findings)
        self.timeline = Timeline(self.opening, closes, actions, audited_ids, evidence)
        self.closed = max(closes, default=self.settled)
        self._find_latest()

    def underlying(self, date: IsoDate) -> Decimal | None:
        close = self.days[date].closing if date in self.days else None
        return close.underlying if close else self.exchange.cum_prices.get(date)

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
                accepted.earliest = min(accepted.earliest, date)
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

    def _of_the_symbol(
        self, entry: CloseEntry | ActionEntry | ListingEntry | OverruleEntry
    ) -> bool:
        match entry:
            case CloseEntry():
                counts, checks = self._close(entry), entry.checks
            case ActionEntry():
                counts, checks = self._action(entry), entry.checks
            case ListingEntry():
                counts, checks = self._listing(entry), True
            case OverruleEntry():
                counts, checks = self._overrule(entry), True
        self.checks |= checks
        return counts

    def _close(self, entry: CloseEntry) -> bool:
        """Its listing has versions of its own, so the same close may come with one and without."""
        day, close = self.day(entry.date), Close.model_validate_json(entry.close)
        try:
            counts = day.close.offer(day.date, close.model_copy(update={"listing": None}))
            if close.listing or close.cancelled:
                listed = Listed(close.version, None if close.cancelled else close.listing)
                counts |= self.exchange.offer(day.date, BHAVCOPY, listed)
        finally:
            self._find_latest()
        if counts:
            self.length = entry.window
            self._replan()
        return counts

    def _listing(self, entry: ListingEntry) -> bool:
        if entry.date <= self.floor:
            raise self._too_late("date", entry.date)
        listing = Listing.model_validate_json(entry.listing)
        contracts = Contracts.model_construct(exchange=listing.exchange, expiries=listing.expiries)
        listed = Listed(listing.version, None if listing.cancelled else contracts)
        source = BHAVCOPY if entry.of_a_close else listing.exchange
        if counts := self.exchange.offer(entry.date, source, listed):
            self._replan()
        return counts

    def _overrule(self, entry: OverruleEntry) -> bool:
        """A doubt outlasts the window, so a first overrule is never late. Taking one back is."""
        overrule, overrules = Overrule.model_validate_json(entry.overrule), self.exchange.overrules
        known = overrules.current.get(key := OverruleKey.of(overrule))
        if known and overrule.version > known.version and entry.date <= self.floor:
            raise self._too_late("date", entry.date)
        if counts := overrules.offer(key, overrule):
            self._replan()
        return counts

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

    def _calendar(self) -> object:
        return len(self.days), self.latest, len(self.expiries)

    def _find_latest(self) -> None:
        """A date whose close was withdrawn, and that has nothing else, never came."""
        came = (date for date, day in self.days.items() if day.closing or day.size())
        self.latest = max(came, default=self.settled)

    def _too_late(self, field: str, date: IsoDate) -> Refused:
        detail = f"{date} is outside the correction window: dates up to {self.floor} are settled"
        return Refused("too_late", f"{field}: {detail}")

    def _make_stale(self, holding: Holding, date: IsoDate, accepted: Accepted) -> None:
        accepted.stale[holding] = None
        accepted.earliest = min(accepted.earliest, date)
        accepted.rewrites_a_closed_date |= date <= self.closed

    def _replan(self) -> None:
        """Plan again, and slide the window unless the symbol waits."""
        self.plan(self.timeline.audited_ids())
        closed, length = sorted(self.timeline.ends), self.length
        if not length or self.timeline.waiting(self.latest):
            return
        # The listing of an ex-date can undo the adjustment, so the two dates are settled together.
        spans = [(event.last_cum_date, event.ex_date) for event in self.timeline.checkable]
        free = (d for d in closed[:-length] if not any(cum <= d < ex for cum, ex in spans))
        self.floor = max([self.floor, *free])
