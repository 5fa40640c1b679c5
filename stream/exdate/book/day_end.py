"""What a close does to one holding: mark, expire, then adjust."""

from dataclasses import dataclass
from functools import cache

from msgspec.structs import replace

from exdate.book.rows import Hold, Label, Leg, Move, Row, RowKey, Rows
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

    def adjust(self, rows: Rows, series: str | None, expiry: str, moves: list[Move]) -> Rows:
        """`rows` have just been marked. Those of other series are held or waiting."""
        if self.arithmetic.expires_at is not None:
            moves += (self._expire(key, row) for key, row in rows.items())
            return {}
        adjusted: Rows = {}
        for key, row in rows.items():
            if key[1] != series:
                adjusted[key] = self._follow(row, series)
                continue
            new_key = self._key(key[0])
            try:
                if new_key is None:
                    raise CannotAdjust(f"the strike of {key[0]} would not be positive")
                new = self._new_leg(new_key, row, expiry)
            except CannotAdjust as cause:
                adjusted[key] = replace(row, hold=Hold(str(cause), self.label.ex_date, new_key))
                continue
            old = Leg(key[0], series, row.quantity, row.lot, row.carried_price, row.value)
            moves.append(Move(self.label, old, new))
            # Two old strikes may round to one new strike. Options carry no value to add.
            twin = adjusted.pop(new_key, None)
            if quantity := new.quantity + (twin.quantity if twin else 0):
                value = new.value
                adjusted[new_key] = Row(quantity, value, quantity, value, new.price, new.lot)
        return adjusted

    def _new_key(self, strike: str | None) -> RowKey | None:
        if strike is None:
            return None, self.label.ex_date
        new = self.arithmetic.strike(strike)
        return None if new is None else (new, self.label.ex_date)

    def _new_leg(self, key: RowKey, row: Row, expiry: str) -> Leg:
        lot = self._lot(expiry, row.lot)
        quantity = self.arithmetic.quantity(row.quantity, row.lot, lot)
        if key[0] is not None:
            return Leg(key[0], key[1], quantity, lot, None, 0)
        if row.carried_price is None:
            raise CannotAdjust("the close gives no settlement price for this future")
        price = self._price(row.carried_price)
        if price is None:
            raise CannotAdjust("the futures price would not be positive")
        value = self.arithmetic.value(row.quantity, row.carried_price)
        return Leg(None, key[1], quantity, lot, price, value)

    def _expire(self, key: RowKey, row: Row) -> Move:
        old = Leg(*key, row.quantity, row.lot, row.carried_price, row.value)
        return Move(self.label, old, Leg(*key, 0, row.lot, self.arithmetic.expires_at, 0))

    def _follow(self, row: Row, series: str | None) -> Row:
        hold = row.hold
        if hold is None or hold.becomes is None or hold.becomes[1] != series:
            return row
        return replace(row, hold=replace(hold, becomes=self._key(hold.becomes[0])))


@dataclass
class DayEnd:
    date: str
    # In force during the day. Rows of other series are not marked.
    series: str | None
    lots: dict[str, int]
    settlements: dict[str, int]
    boundary: Boundary | None

    def apply(self, rows: Rows, expiry: str, moves: list[Move]) -> Rows:
        if expiry <= self.date:
            return {}
        lot = self.lots.get(expiry)
        marked: Rows = {}
        for key, row in rows.items():
            quantity = row.quantity
            if key[1] != self.series:
                marked[key] = row
            elif not quantity:
                continue
            elif key[0] is not None:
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
