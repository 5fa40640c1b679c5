"""One account's positions in one instrument and expiry, at every strike.

An adjustment moves positions between strikes and nowhere else, so a holding is the least
that must be computed again when a message comes late.
"""

from sys import intern

import msgspec
from msgspec import Struct

from exdate.book.dates import AFTER_ALL, BEFORE_ALL, IsoDate
from exdate.book.rows import Hold, Move, Row, RowKey, Rows, add_trades, row_key
from exdate.book.timeline import InForce, Timeline

_decode_holder = msgspec.json.Decoder(tuple[str, str, str, str, str]).decode


class DaySum(Struct, gc=False):
    """A holding's trades of one date in one strike."""

    quantity: int
    value: int


class Statement(Struct, frozen=True, gc=False):
    """What a position message says."""

    quantity: int
    price: int | None
    version: int


class SumKey(Struct, frozen=True, gc=False, cache_hash=True):
    date: IsoDate
    strike: str | None


class StatementKey(Struct, frozen=True, gc=False, array_like=True):
    """A position message's identity within its holding."""

    date: IsoDate
    strike: str | None
    names_series: bool
    series: IsoDate | None


class Holding(Struct, eq=False, gc=False):
    cm: str
    tm: str
    client: str
    instrument: str
    expiry: IsoDate
    # The live rows: always `settled` carried through the open dates.
    rows: Rows
    # The rows after the last date that can no longer be corrected.
    settled: tuple[tuple[RowKey, Row], ...] = ()
    sums: dict[SumKey, DaySum] | None = None
    statements: dict[StatementKey, Statement] | None = None
    # The latest date with any message, and the latest with a statement.
    last_date: IsoDate = BEFORE_ALL
    stated: IsoDate = BEFORE_ALL
    # The adjustments in the open dates, as the audit trail has them.
    moves: tuple[Move, ...] = ()

    @classmethod
    def of(cls, holder: bytes) -> "Holding":
        cm, tm, client, instrument, expiry = _decode_holder(holder)
        return cls(intern(cm), intern(tm), client, intern(instrument), intern(expiry), {})

    def carry(
        self, timeline: Timeline, until: IsoDate = AFTER_ALL, closing: bool = True
    ) -> tuple[Rows, list[Move]]:
        """Take the open dates in order: trades, then positions, then the close.

        The days up to `until` must have been summed up. Its own close counts only if `closing`.
        """
        traded: dict[IsoDate, list[tuple[str | None, DaySum]]] = {}
        for summed, total in self.sums.items() if self.sums else ():
            if summed.date <= until:
                traded.setdefault(summed.date, []).append((summed.strike, total))
        stated: dict[IsoDate, list[tuple[StatementKey, Statement]]] = {}
        for key, statement in self.statements.items() if self.statements else ():
            stated.setdefault(key.date, []).append((key, statement))
        rows = dict(self.settled)
        moves: list[Move] = []
        for date in sorted({*traded, *stated, *timeline.ends}):
            if date > until:
                break
            if date in traded:
                series, lots = timeline.on(date)
                lot = lots.get(self.expiry)
                for strike, total in traded[date]:
                    add_trades(rows, row_key(strike, series), total.quantity, total.value, lot)
            if date in stated:
                self._restate(rows, stated[date], timeline.on(date))
            if rows and date in timeline.ends and (closing or date < until):
                rows = timeline.ends[date].apply(rows, self.expiry, moves, self.instrument)
        return rows, moves

    def settle(self, timeline: Timeline, floor: IsoDate) -> bool:
        """Fold the dates up to `floor` into the settled rows. False when nothing is left."""
        rows = self.carry(timeline, floor)[0]
        self.settled = tuple(rows.items())
        if self.sums:
            self.sums = {k: total for k, total in self.sums.items() if k.date > floor} or None
        if self.statements:
            self.statements = {k: v for k, v in self.statements.items() if k.date > floor} or None
        if self.moves:
            self.moves = tuple(move for move in self.moves if move.label.last_cum_date > floor)
        return bool(rows) or self.last_date > floor

    def _restate(
        self, rows: Rows, statements: list[tuple[StatementKey, Statement]], in_force: InForce
    ) -> None:
        """Apply one date's position messages."""
        before = set(rows)
        held: dict[RowKey | None, list[RowKey]] = {}
        for key, row in rows.items():
            if row.hold:
                held.setdefault(row.hold.becomes, []).append(key)
        for stated, statement in sorted(statements, key=_precedence):
            strike, quantity, price = stated.strike, statement.quantity, statement.price
            series = in_force.series
            if stated.names_series and means_its_series(
                stated.series, quantity, row_key(strike, None) in before
            ):
                series = stated.series
            key = row_key(strike, series)
            value: int | None = 0
            if strike is None and quantity:
                value = None if price is None else quantity * price
            old = rows.pop(key, None)
            if series == in_force.series:
                for replaced in held.pop(key, ()):
                    rows.pop(replaced, None)
                old = old or Row(0, 0, 0, 0, None, in_force.lots.get(self.expiry))
                if quantity or old.carried_quantity:
                    rows[key] = msgspec.structs.replace(old, quantity=quantity, value=value)
            elif quantity:
                old = old or Row(0, 0, 0, 0, None, None, _stray(key, in_force))
                figures = (quantity, value, quantity, value, None)
                rows[key] = Row(*figures, old.lot, old.hold, unlisted=old.unlisted)


def _precedence(item: tuple[StatementKey, Statement]) -> tuple[int, bool, IsoDate]:
    """Where two messages reach one row, the outcome must not depend on their arrival."""
    key, statement = item
    return statement.version, not key.names_series, key.series or BEFORE_ALL


def means_its_series(series: IsoDate | None, quantity: int, has_unadjusted_row: bool) -> bool:
    """Many producers write null for a field that they have no value for.

    A zero always means it: sent to clear a held row, it must never clear the adjusted one.
    """
    return series is not None or has_unadjusted_row or not quantity


def _stray(key: RowKey, in_force: InForce) -> Hold:
    # A future would be the same contract in any terms. An option's new strike is not known.
    becomes = row_key(None, in_force.series) if key.strike is None else None
    return Hold(f"stated in series {key.series}, which is not in force", None, becomes)
