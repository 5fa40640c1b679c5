"""Tells whether a table with no trade ids may hold trades all the same.

Taken for positions, a day's trades would each replace the client's whole holding.
"""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from exdate.readers.tables.headers import as_key
from exdate.readers.tables.table import Table

# Then any words, but those that name a person or a firm.
_FILL = (
    r"(?:exch(?:ange)?|unq)?(?:trad(?!ing|er(?!ef|ate))|trd|fill|deal(?!er)|exec(?!utive)|orde?r)"
    r"(?!.*(?:mem|mmb|acc|client|broker|desk)).*"
)
_ITS_NUMBER = re.compile(rf"{_FILL}(?:idr?|no|num|number|ref)")
_ITS_TIME = re.compile(rf"{_FILL}(?:time|timestamp|dttm)")
_ITS_PRICE = re.compile(rf"{_FILL}(?:price|rate)")
_ITS_QUANTITY = re.compile(rf"{_FILL}(?:qty|quantity)")
_A_NET_QUANTITY = re.compile("net|position|lo?ng")
_OF_POSITIONS = re.compile(
    r"position(?!effect)|holding|^aso[fn]|settle(?:ment)?pr|sttlmpric|mtm|marktomarket|unreali[sz]ed"
    r"|brought|carr(?:y|ied)|^(?:[bc]f|open(?:ing)?|closing)q|^ltp$"
)
_NAMED_FOR_TRADES = re.compile(r"trade(?!r|.?date)|fills|order", re.I)
_NAMED_FOR_POSITIONS = re.compile(r"position|holding|(?<![a-z])(?:net|open)?pos(?![a-z])", re.I)
_BUYS = {"B", "BUY", "BOUGHT", "1"}
_SELLS = {"S", "SELL", "SOLD", "2"}
_CLOCK = re.compile(r"(?<![\d:+])(?!00:00)\d\d?:\d\d(?::\d\d)?")
_HOLDING = ("cm", "tm", "client", "symbol", "instrument", "option_type", "expiry", "strike")


class Suspicion(NamedTuple):
    heading: str
    # Otherwise tables of positions have such a column too, and nothing else points to trades.
    is_strong: bool


def suspect_trades(table: Table, rows: Sequence[list[str]], is_named: bool) -> Suspicion | None:
    """`is_named` says whether the rows give contracts by name."""
    has = table.header.columns
    headings = {as_key(cell.replace("#", "no")): cell.strip()[:40] for cell in table.header.cells}
    quantity = table.heading("quantity" if "quantity" in has else "long")
    is_net = _A_NET_QUANTITY.search(as_key(quantity))
    for key, heading in headings.items():
        # A position file may give the time of the latest trade, but no one trade's number.
        if _ITS_NUMBER.fullmatch(key) or (_ITS_TIME.fullmatch(key) and not is_net):
            return Suspicion(heading, True)
    if is_net:
        return None
    if _ITS_QUANTITY.fullmatch(as_key(quantity)):
        return Suspicion(quantity, True)
    sides, times = _sides(table, rows), _times(table, rows)
    day = table.heading("date") if "trad" in as_key(table.heading("date")) else None
    price = next((h for key, h in headings.items() if _ITS_PRICE.fullmatch(key)), None)
    if not (signs := [sign for sign in (sides, times, price, day) if sign]):
        return None
    name = f"{PurePath(table.file).name} {table.sheet or ''}"
    is_for_trades = _NAMED_FOR_TRADES.search(name) and not _NAMED_FOR_POSITIONS.search(name)
    says_positions = (
        _NAMED_FOR_POSITIONS.search(name)
        or any(map(_OF_POSITIONS.search, headings))
        or any(row[table.column("side")].upper() in ("L", "LONG", "SHORT") for row in rows)
    )
    # Back offices head any business date Trade Date, so it counts only beside a price.
    count = sum(map(bool, (sides, times, day and "price" in has)))
    is_borne_out = count > 1 or price or as_key(sides or "").startswith("trad")
    is_a_brokers = is_named or "client" not in has
    is_strong = is_a_brokers or is_for_trades or (is_borne_out and not says_positions)
    return Suspicion(signs[0], bool(is_strong or _repeats(table, rows)))


def _sides(table: Table, rows: Sequence[list[str]]) -> str | None:
    """The heading over buys and sells. Beside L, an S is short."""
    has = table.header.columns
    if "quantity" not in has and as_key(table.heading("long")).startswith("buy"):
        return table.heading("long")
    side = "side" if "side" in has else "type"
    words = {row[table.column(side)].upper() for row in rows}
    is_long_or_short = words & {"L", "LONG"} or as_key(table.heading(side)) == "longshort"
    return (
        table.heading(side) if words & _BUYS or (words & _SELLS and not is_long_or_short) else None
    )


def _times(table: Table, rows: Sequence[list[str]]) -> str | None:
    """The heading over times of day. One time on every row is when the report was made."""
    for index, heading in enumerate(table.header.cells):
        if index == table.column("date") or as_key(heading) in ("time", "timestamp", "datetime"):
            times = {found[0] for row in rows if (found := _CLOCK.search(row[index][:40]))}
            if len(times) > (len(rows) > 1):
                return heading.strip()[:40]
    return None


def _repeats(table: Table, rows: Sequence[list[str]]) -> bool:
    """Whether a client has one contract twice on a day."""
    date, *columns = map(table.column, ("date", *_HOLDING, "type", "series", "version"))
    if _sides(table, rows) == table.heading("type"):
        columns.remove(table.column("type"))
    holdings = {(_CLOCK.sub("", row[date]), *(row[at] for at in columns)) for row in rows}
    return len(holdings) < len(rows)
