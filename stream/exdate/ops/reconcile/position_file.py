"""Compares our book with the positions in a clearing corporation's or a back office's file."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import msgspec

from exdate.book import Book
from exdate.messages.entries import PositionEntry
from exdate.messages.money import to_text, to_units
from exdate.ops.reconcile.causes import Figure, Figures, adjustments_near, pair_up

# Clearing member, trading member, client, instrument and expiry.
Holder = tuple[str, str, str, str, str]
_HOLDER = ("cm", "tm", "client", "instrument", "expiry")
_decode_holder = msgspec.json.Decoder(Holder).decode


class TheirBook:
    """A file's positions of one date. As with messages, the highest version counts."""

    def __init__(self) -> None:
        self._rows: dict[str, dict[tuple[bytes, str | None, str | None], PositionEntry]] = {}

    @property
    def symbols(self) -> set[str]:
        return set(self._rows)

    def add(self, symbol: str, entry: PositionEntry) -> bool:
        """False when the file has given the same position with another quantity."""
        rows, key = self._rows.setdefault(symbol, {}), (entry.holder, entry.strike, entry.series)
        known = rows.setdefault(key, entry)
        if entry.version > known.version:
            rows[key] = entry
        return entry.version != known.version or entry.quantity == known.quantity

    def members(self) -> set[tuple[str, str]]:
        holders = {key[0] for rows in self._rows.values() for key in rows}
        return {_decode_holder(holder)[:2] for holder in holders}

    def holdings(self, symbol: str) -> dict[Holder, Figures]:
        return _by_holder(
            (_decode_holder(row.holder), Figure(row.strike, row.quantity, row.price))
            for row in self._rows.get(symbol, {}).values()
        )


def our_holdings(book: Book) -> dict[Holder, Figures]:
    rows = (msgspec.json.decode(record) for _, record in book.positions())
    return _by_holder((tuple(row[name] for name in _HOLDER), _figure(row)) for row in rows)


def compare(
    book: Book, date: str, ours: Mapping[Holder, Figures], theirs: Mapping[Holder, Figures]
) -> Iterator[dict[str, Any]]:
    near = adjustments_near(book, date)
    for holder in sorted({*ours, *theirs}):
        found = pair_up(ours.get(holder, {}), theirs.get(holder, {}), holder[4], near)
        for our, their, cause, detail in sorted(found, key=lambda pair: _order(*pair[:2])):
            named = our or their
            yield {
                "type": "break",
                "symbol": book.symbol,
                **dict(zip(_HOLDER, holder, strict=True)),
                "strike": named.strike if named else None,
                **_side("our", our),
                **_side("file", their),
                "cause": cause,
                "detail": detail,
            }


def _figure(row: dict[str, Any]) -> Figure:
    price = row["carried_price"] and to_units(row["carried_price"])
    return Figure(row["strike"], row["quantity"], price, row["lot"], row["series"], row["held"])


def _by_holder(rows: Iterable[tuple[Any, Figure]]) -> dict[Holder, Figures]:
    """A file knows no series, so rows that differ in nothing else add up."""
    holdings: dict[Holder, Figures] = {}
    for holder, figure in rows:
        if not figure.quantity:
            continue
        figures = holdings.setdefault(holder, {})
        twin = figures.pop(figure.strike, None)
        if twin:
            quantity = figure.quantity + twin.quantity
            figure = figure._replace(quantity=quantity, held=figure.held or twin.held)
        if figure.quantity:
            figures[figure.strike] = figure
    return holdings


def _side(name: str, figure: Figure | None) -> dict[str, Any]:
    strike, quantity, price = figure[:3] if figure else (None, 0, None)
    shown = to_text(price) if price and strike is None else None
    return {f"{name}_strike": strike, f"{name}_quantity": quantity, f"{name}_price": shown}


def _order(our: Figure | None, their: Figure | None) -> Decimal:
    return Decimal((our and our.strike) or (their and their.strike) or 0)
