"""What a close does to one holding: mark, expire, then adjust."""

from dataclasses import dataclass
from functools import cache

from msgspec.structs import replace

from exdate.book.dates import IsoDate
from exdate.book.rows import Hold, Label, Leg, Move, Row, RowKey, Rows, row_key
from exdate.rules.adjustment import Arithmetic, CannotAdjust


@dataclass
class Boundary:
    """An adjustment that can be made."""

    label: Label
    arithmetic: Arithmetic

    def __post_init__(self) -> None:
        # Exact fractions are slow, and a symbol has few distinct strikes and expiries.
        self._key = cache(self._new_key)
        self._lot = cache(self.arithmetic.lot)
        self._price = cache(self.arithmetic.price)

    def adjust(
        self, rows: Rows, series: IsoDate | None, expiry: IsoDate, moves: list[Move]
    ) -> Rows:
        """`rows` have just been marked. Those of other series are held or waiting."""
        if self.arithmetic.expires_at is not None:
            moves += (self._expire(key, row) for key, row in rows.items())
            return {}
        adjusted: Rows = {}
        for key, row in rows.items():
            if key.series != series:
                adjusted[key] = self._follow(row, series)
                continue
            new_key = self._key(key.strike)
            try:
                if new_key is None:
                    raise CannotAdjust(f"the strike of {key.strike} would not be positive")
                new = self._new_leg(new_key, row, expiry)
            except CannotAdjust as cause:
                adjusted[key] = replace(row, hold=Hold(str(cause), self.label.ex_date, new_key))
                continue
            old = Leg(key.strike, series, row.quantity, row.lot, row.carried_price, row.value)
            moves.append(Move(self.label, old, new))
            # Two old strikes may round to one new strike. Options carry no value to add.
            twin = adjusted.pop(new_key, None)
            if quantity := new.quantity + (twin.quantity if twin else 0):
                value = new.value
                adjusted[new_key] = Row(quantity, value, quantity, value, new.price, new.lot)
        return adjusted

    def _new_key(self, strike: str | None) -> RowKey | None:
        if strike is None:
            return row_key(None, self.label.ex_date)
        new = self.arithmetic.strike(strike)
        return None if new is None else row_key(new, self.label.ex_date)

    def _new_leg(self, key: RowKey, row: Row, expiry: IsoDate) -> Leg:
        lot = self._lot(expiry, row.lot)
        quantity = self.arithmetic.quantity(row.quantity, row.lot, lot)
        if key.strike is not None:
            return Leg(key.strike, key.series, quantity, lot, None, 0)
        if row.carried_price is None:
            raise CannotAdjust("the close gives no settlement price for this future")
        price = self._price(row.carried_price)
        if price is None:
            raise CannotAdjust("the futures price would not be positive")
        value = self.arithmetic.value(row.quantity, row.carried_price)
        return Leg(None, key.series, quantity, lot, price, value)

    def _expire(self, key: RowKey, row: Row) -> Move:
        old = Leg(key.strike, key.series, row.quantity, row.lot, row.carried_price, row.value)
        new = replace(old, quantity=0, price=self.arithmetic.expires_at, value=0)
        return Move(self.label, old, new)

    def _follow(self, row: Row, series: IsoDate | None) -> Row:
        hold = row.hold
        if hold is None or hold.becomes is None or hold.becomes.series != series:
            return row
        return replace(row, hold=replace(hold, becomes=self._key(hold.becomes.strike)))


@dataclass
class DayEnd:
    date: IsoDate
    # In force during the day. Rows of other series are not marked.
    series: IsoDate | None
    lots: dict[IsoDate, int]
    settlements: dict[IsoDate, int]
    boundary: Boundary | None

    def apply(self, rows: Rows, expiry: IsoDate, moves: list[Move]) -> Rows:
        if expiry <= self.date:
            return {}
        lot = self.lots.get(expiry)
        marked: Rows = {}
        for key, row in rows.items():
            quantity = row.quantity
            if key.series != self.series:
                marked[key] = row
            elif not quantity:
                continue
            elif key.strike is not None:
                same = row.carried_quantity == quantity and row.value == 0 and row.lot == lot
                marked[key] = row if same else Row(quantity, 0, quantity, 0, None, lot)
            else:
                price = self.settlements.get(expiry)
                # With no settlement there was no mark to market, so the old basis stands.
                value = row.value if price is None else quantity * price
                marked[key] = Row(quantity, value, quantity, value, price, lot)
        if self.boundary is None:
            return marked
        return self.boundary.adjust(marked, self.series, expiry, moves)
