"""What a symbol's open closes, actions and listings mean, before any position is looked at."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from exdate.book.dates import AFTER_ALL, BEFORE_ALL, IsoDate, day_before
from exdate.book.day_end import Boundary, DayEnd
from exdate.book.exchange import Exchange, OverruleKey
from exdate.book.listed import Sheet
from exdate.book.rows import Label
from exdate.messages import Action, Close
from exdate.messages.money import to_units
from exdate.rules.adjustment import CannotAdjust, combine
from exdate.rules.findings import Findings
from exdate.rules.sources import Event, events


class InForce(NamedTuple):
    """The contract terms of a date."""

    series: IsoDate | None
    lots: dict[IsoDate, int]


class Evidence(NamedTuple):
    """What the exchange has shown."""

    exchange: Exchange
    findings: Findings


class Timeline:
    def __init__(
        self,
        opening: InForce,
        closes: Mapping[IsoDate, Close],
        actions: Iterable[Action],
        audited_ids: Mapping[IsoDate, tuple[str, ...]],
        evidence: Evidence | None = None,
    ) -> None:
        self.closes = dict(closes)
        self.events = events(actions)
        self.ends: dict[IsoDate, DayEnd] = {}
        # By ex-date: the adjustments that can be made, and why each other one cannot.
        self.boundaries: dict[IsoDate, Boundary] = {}
        self.obstacles: dict[IsoDate, str] = {}
        self._exchange, self._findings = evidence or (Exchange(), Findings())
        overrules = self._exchange.standing_overrules()
        # By the date of a listing: what it shows that the actions do not give.
        self.contradictions = {
            date: text
            for date, text in sorted(self._findings.contradictions.items())
            if OverruleKey(date, "wait") not in overrules
        }
        self.borne_out = self._findings.borne_out
        self.overrules = sorted((key for key in overrules if key.expiry), key=str)
        first = min((ladder.date for ladder in self._exchange.all_ladders()), default=AFTER_ALL)
        # Those that a listing can stop or correct. The window stays open for them.
        self.checkable = [event for event in self.events if first <= event.last_cum_date]
        by_cum_date = {event.last_cum_date: event for event in self.events}
        # From the last date of a series to the next. A change that nobody sent starts one too.
        self._switches = {event.last_cum_date: event.ex_date for event in self.events}
        for date in self.contradictions:
            spanned = any(event.last_cum_date < date <= event.ex_date for event in self.events)
            if not spanned and date > (opening.series or BEFORE_ALL):
                self._switches[day_before(date)] = date
        self._dates = sorted({*closes, *self._switches})
        # What is in force up to and including each of those dates, then after the last.
        self._in_force = [opening]
        for date in self._dates:
            series, lots = self._in_force[-1]
            close, event = closes.get(date), by_cum_date.get(date)
            boundary = self._resolve(event, close, audited_ids) if event else None
            if close:
                lots = {str(e.expiry): e.lot for e in close.expiries if e.lot}
                prices = {
                    str(e.expiry): to_units(e.settlement) for e in close.expiries if e.settlement
                }
                sheet = self.sheet(date, series)
                begun = [key for key in self.overrules if key.date <= date]
                self.ends[date] = DayEnd(date, series, lots, prices, boundary, sheet, begun)
            if date in self._switches:
                series, lots = self._switches[date], _new_lots(lots, boundary)
            self._in_force.append(InForce(series, lots))

    def sheet(self, date: IsoDate, series: IsoDate | None) -> Sheet | None:
        exchange, boundary = self._exchange, self.boundaries.get(date)
        if date not in exchange.listings or not (ladders := exchange.ladders(date)):
            return None
        checkable = any(event.ex_date == date for event in self.checkable)
        arithmetic = boundary.arithmetic if boundary and checkable else None
        return Sheet(date, series, ladders, exchange.bhavcopy(date), arithmetic)

    def agrees(self, event: Event) -> bool | None:
        """Whether the listing of its ex-date bears it out."""
        if event not in self.checkable:
            return None
        return False if self._contradiction(event) else self._findings.agrees.get(event.ex_date)

    def on(self, date: IsoDate) -> InForce:
        return self._in_force[bisect_left(self._dates, date)]

    def after(self, date: IsoDate) -> InForce:
        return self._in_force[bisect_right(self._dates, date)]

    def waits_for(self, event: Event, latest: IsoDate, ended: IsoDate = BEFORE_ALL) -> str | None:
        """Why the event, if it is due, is not applied.

        `latest` is the last date heard of. `ended` is one that is over, closed or not.
        """
        cum_date = event.earliest_cum_date
        due = cum_date in self.ends or cum_date < latest or cum_date <= ended
        return self._contradiction(event) or (self.obstacles.get(event.ex_date) if due else None)

    def waiting(self, latest: IsoDate, ended: IsoDate = BEFORE_ALL) -> str | None:
        reasons = (self.waits_for(event, latest, ended) for event in self.events)
        found = dict.fromkeys(filter(None, (*self.contradictions.values(), *reasons)))
        return "; ".join(found) or None

    def effects(self, latest: IsoDate) -> list[object]:
        """All that bears on positions with dates up to `latest`, for comparison."""
        switches = {last: series for last, series in self._switches.items() if last < latest}
        return [switches, *self.ends.values()]

    def audited_ids(self) -> dict[IsoDate, tuple[str, ...]]:
        return {ex_date: found.label.action_ids for ex_date, found in self.boundaries.items()}

    def _contradiction(self, event: Event) -> str | None:
        for date, text in self.contradictions.items():
            if event.last_cum_date < date <= event.ex_date and event in self.checkable:
                return text
        return None

    def _resolve(
        self, event: Event, close: Close | None, audited_ids: Mapping[IsoDate, tuple[str, ...]]
    ) -> Boundary | None:
        if self._contradiction(event):
            return None
        try:
            if event.conflict:
                raise CannotAdjust(event.conflict)
            if close is None:
                raise CannotAdjust(f"the close of {event.last_cum_date} is missing")
            arithmetic = combine(event.merged, close.underlying)
        except CannotAdjust as cause:
            self.obstacles[event.ex_date] = f"ex-date {event.ex_date}: {cause}"
            return None
        if event in self.checkable:
            arithmetic.strikes |= self._findings.strikes.get(event.ex_date, {})
        ids = _ids_for_audit(event, audited_ids.get(event.ex_date, ()))
        label = Label(
            ids, event.last_cum_date, event.ex_date, arithmetic.factor, arithmetic.dividend
        )
        self.boundaries[event.ex_date] = Boundary(label, arithmetic)
        return self.boundaries[event.ex_date]


def _ids_for_audit(event: Event, audited: tuple[str, ...]) -> tuple[str, ...]:
    """A second source that only agrees must not reverse and apply every position again."""
    kinds = {action.id: action.terms.kind for action in event.sources}
    still_true = {kinds.get(id) for id in audited} == set(kinds.values())
    return audited if still_true else event.ids


def _new_lots(lots: dict[IsoDate, int], boundary: Boundary | None) -> dict[IsoDate, int]:
    if boundary is None or boundary.arithmetic.expires_at is not None:
        return {}
    arithmetic = boundary.arithmetic
    computed = {expiry: arithmetic.lot(expiry, lot) for expiry, lot in lots.items()}
    return {expiry: lot for expiry, lot in computed.items() if lot} | arithmetic.lots
