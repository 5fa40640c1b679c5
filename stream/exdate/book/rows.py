"""A position and its adjustments, as the book holds them.

Prices and values are money units, strikes are text with two decimals, dates are ISO text.
None of these can be part of a reference cycle, so the garbage collector need not walk them.
"""

from functools import lru_cache

from msgspec import Struct

# Strike and series. The series keeps an old strike apart from an equal new one.
RowKey = tuple[str | None, str | None]


@lru_cache(maxsize=65_536)
def row_key(strike: str | None, series: str | None) -> RowKey:
    """One object for all the rows with this key, where a million copies would take 100 MB."""
    return strike, series


@lru_cache(maxsize=65_536)
def shared(quantity: int) -> int:
    """Trades come in few sizes, and each is kept for days."""
    return quantity


class Hold(Struct, frozen=True, gc=False, array_like=True):
    """Why a row stays in its old terms."""

    reason: str
    # Of the adjustment that could not be made.
    ex_date: str | None
    # The row that it would be by now. A position for that row replaces this one.
    becomes: RowKey | None


class Row(Struct, gc=False, array_like=True):
    """Settled and live rows are shared, so only `sequence` is ever changed in place."""

    quantity: int
    value: int | None
    carried_quantity: int
    carried_value: int | None
    carried_price: int | None
    lot: int | None
    hold: Hold | None = None
    sequence: int = 0


Rows = dict[RowKey, Row]


class Label(Struct, frozen=True, gc=False):
    """What the audit trail says of an adjustment."""

    action_ids: tuple[str, ...]
    last_cum_date: str
    ex_date: str
    factor: str | None
    dividend: int


class Leg(Struct, frozen=True, gc=False):
    """A position on one side of an adjustment."""

    strike: str | None
    series: str | None
    quantity: int
    lot: int | None
    price: int | None
    value: int | None


class Move(Struct, frozen=True, gc=False):
    """One position's adjustment."""

    label: Label
    old: Leg
    new: Leg


def add_trades(rows: Rows, key: RowKey, quantity: int, value: int, lot: int | None) -> Row:
    """Return the new row, which is left out of `rows` when nothing remains of it."""
    old = rows.get(key)
    if old is None:
        row = Row(quantity, value, 0, 0, None, lot)
    else:
        row = Row(
            old.quantity + quantity,
            None if old.value is None else old.value + value,
            old.carried_quantity,
            old.carried_value,
            old.carried_price,
            old.lot,
            old.hold,
        )
    if row.quantity or row.carried_quantity or row.value != 0:
        rows[key] = row
    elif old is not None:
        del rows[key]
    return row
