"""Reads one record of the adjusted topic, to which anything may have been written."""

from datetime import date
from decimal import Decimal

import msgspec
from pydantic import ValidationError

from exdate.client.books import PositionKey
from exdate.messages import AdjustedPosition, BookState

_decode_parts = msgspec.json.Decoder(list[str | None]).decode
# Far above any real figure, and low enough that arithmetic on it cannot overflow.
_LARGEST = 10**40
_Key = tuple[str, str, str, str, str, date, Decimal | None, date | None]


class Unreadable(Exception):
    """The text says why."""


def read_key(raw: bytes | None) -> tuple[str, PositionKey | None]:
    """The symbol, and which position. A symbol's `book` record has none."""
    try:
        parts = _decode_parts(raw or b"")
        if len(parts) == 1 and parts[0]:
            return parts[0], None
        symbol, *rest = msgspec.convert(parts, _Key)
        key = PositionKey._make(rest)
        if key.strike is None or key.strike.is_finite():
            return symbol, key
    except (msgspec.DecodeError, UnicodeError):
        pass
    raise Unreadable("its key is neither a position's nor a book's")


def read_state(symbol: str, raw: bytes | None) -> BookState:
    try:
        state = BookState.model_validate_json(raw or b"")
    except ValidationError as error:
        raise _invalid(error) from None
    if state.symbol != symbol:
        raise Unreadable("its key and its value disagree")
    return state


def read_position(symbol: str, key: PositionKey, raw: bytes) -> AdjustedPosition:
    try:
        p = AdjustedPosition.model_validate_json(raw)
    except ValidationError as error:
        raise _invalid(error) from None
    if p.symbol != symbol or key != (
        p.cm,
        p.tm,
        p.client,
        p.instrument,
        p.expiry,
        p.strike,
        p.series,
    ):
        raise Unreadable("its key and its value disagree")
    if not all(-_LARGEST < n < _LARGEST for n in (p.quantity, p.value or 0, p.carried_value or 0)):
        raise Unreadable("a figure is too large to be real")
    return p


def _invalid(error: ValidationError) -> Unreadable:
    first = error.errors()[0]
    return Unreadable(f"{'.'.join(map(str, first['loc'])) or 'its value'}: {first['msg']}")
