"""Checked messages, in the compact form that the journal stores and the book takes.

The order and types of these fields are the journal's format: see store/journal.py.
Dates are ISO text, strikes are text with two decimals, and prices are money units.
"""

import msgspec

from exdate.messages.inputs import Action, Close, Message, Position, Trade
from exdate.messages.listings import Listing, Overrule
from exdate.messages.money import to_units
from exdate.messages.parsing import dump

encode_holder = msgspec.json.Encoder().encode


class _Entry(msgspec.Struct, array_like=True, gc=False):
    partition: int
    offset: int
    # Kept so that a record which the book refuses can be handed back as it came.
    raw: bytes
    date: str


class TradeEntry(_Entry, tag=0):
    id: str
    # The JSON array [cm, tm, client, instrument, expiry]: one key to hash in place of five.
    holder: bytes
    strike: str | None
    quantity: int
    price: int
    version: int
    cancelled: bool


class PositionEntry(_Entry, tag=1):
    holder: bytes
    strike: str | None
    quantity: int
    price: int | None
    version: int
    names_series: bool
    series: str | None


class CloseEntry(_Entry, tag=2):
    close: bytes
    # In the journal so that a replay does not depend on the settings that it runs with.
    window: int
    # False in format 1, whose books raised no doubts. They begin with the first that is true.
    checks: bool = False


class ActionEntry(_Entry, tag=3):
    action: bytes
    checks: bool = False


class ListingEntry(_Entry, tag=4):
    listing: bytes
    # Never in the journal. A replay sets it for one that it has taken out of a close.
    of_a_close: bool = False


class OverruleEntry(_Entry, tag=5):
    overrule: bytes


Entry = TradeEntry | PositionEntry | CloseEntry | ActionEntry | ListingEntry | OverruleEntry

TYPE_OF: dict[type[Entry], str] = {
    TradeEntry: "trade",
    PositionEntry: "position",
    CloseEntry: "close",
    ActionEntry: "action",
    ListingEntry: "listing",
    OverruleEntry: "overrule",
}


def to_entry(message: Message, partition: int, offset: int, raw: bytes, window: int) -> Entry:
    if isinstance(message, Action):
        return ActionEntry(partition, offset, raw, str(message.last_cum_date), dump(message), True)
    head = (partition, offset, raw, str(message.date))
    if isinstance(message, Close):
        return CloseEntry(*head, dump(message), window, True)
    if isinstance(message, Listing):
        return ListingEntry(*head, dump(message))
    if isinstance(message, Overrule):
        return OverruleEntry(*head, dump(message))
    holder = _holder(message)
    strike = None if message.strike is None else f"{message.strike:.2f}"
    if isinstance(message, Trade):
        terms = (message.quantity, to_units(message.price), message.version, message.cancelled)
        return TradeEntry(*head, message.id, holder, strike, *terms)
    price = None if message.price is None else to_units(message.price)
    named = (message.names_series, str(message.series) if message.series else None)
    return PositionEntry(*head, holder, strike, message.quantity, price, message.version, *named)


def _holder(message: Trade | Position) -> bytes:
    return encode_holder(
        (message.cm, message.tm, message.client, message.instrument, str(message.expiry))
    )
