"""A book as lines of JSON and back, for checkpoints.

Only settled rows and the open dates' messages are stored. Live rows are derived from them.
The order and types of these fields are the checkpoint format: see checkpoints.py.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from sys import intern
from typing import TypeVar

import msgspec
from msgspec import Raw, Struct

from exdate.book.book import Book
from exdate.book.day import Fill, Withdrawn
from exdate.book.holding import Holding, Statement, StatementKey
from exdate.book.rows import Row, RowKey, row_key, shared
from exdate.book.timeline import InForce
from exdate.messages import Action, ActionState, BookState, Close, dump

T = TypeVar("T")
_ITEMS_A_LINE = 5000


class _Head(Struct, tag="book"):
    symbol: str
    floor: str
    window: int | None
    opening: InForce
    dates: list[str]
    closes: list[Raw]
    actions: list[Raw]
    action_states: list[Raw]
    audited_ids: dict[str, tuple[str, ...]]
    state: list[Raw]


class _Holdings(Struct, tag="holdings"):
    # The holder and its settled rows. Later lines name a holding by its place in this order.
    items: list[tuple[str, tuple[tuple[RowKey, Row], ...]]]


class _Fills(Struct, tag="fills"):
    date: str
    # Id, holding, strike, quantity, price, version, cancelled.
    items: list[tuple[str, int, str | None, int, int, int, bool]]


class _Statements(Struct, tag="statements"):
    date: str
    # Holding, key, quantity, price, version.
    items: list[tuple[int, StatementKey, int, int | None, int]]


_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(_Head | _Holdings | _Fills | _Statements).decode


def save(book: Book) -> Iterator[bytes]:
    """Short lines, so that a large book is never in memory twice."""
    yield _encode(
        _Head(
            symbol=book.symbol,
            floor=book.floor,
            window=book.window,
            opening=book.opening,
            dates=list(book.days),
            closes=[Raw(dump(c)) for day in book.days.values() for _, c in day.close.all()],
            actions=[Raw(dump(action)) for _, action in book.actions.versions.all()],
            action_states=[Raw(s.model_dump_json()) for s in book.actions.states.values()],
            audited_ids=book.timeline.audited_ids(),
            state=[Raw(book.state.model_dump_json())] if book.state else [],
        )
    )
    place = {holding: number for number, holding in enumerate(book.holdings.values())}
    for holdings in _batches(book.holdings.items()):
        yield _encode(_Holdings([(k.decode(), h.settled) for k, h in holdings]))
    for date, day in book.days.items():
        for fills in _batches(day.fills.all()):
            items = [
                (id.decode(), place[f.holding], f.strike,
                 f.quantity, f.price, f.version, type(f) is Withdrawn)
                for id, f in fills
            ]  # fmt: skip
            yield _encode(_Fills(date, items))
        for batch in _batches(day.statements.all()):
            stated = [(place[h], key, s.quantity, s.price, s.version) for (h, key), s in batch]
            yield _encode(_Statements(date, stated))


def load(lines: Iterable[bytes]) -> dict[str, Book]:
    """The books that were saved one after another. They come back silent."""
    heads: list[tuple[Book, _Head]] = []
    holdings: list[Holding] = []
    for line in lines:
        part = _decode(line)
        if isinstance(part, _Head):
            book, holdings = _open(part), []
            heads.append((book, part))
        elif isinstance(part, _Holdings):
            for holder, rows in part.items:
                holding = book.holding(holder.encode())
                holding.settled = tuple([(row_key(*key), row) for key, row in rows])
                holdings.append(holding)
        elif isinstance(part, _Fills):
            day = book.days[part.date]
            for id, number, strike, quantity, price, version, cancelled in part.items:
                kind, strike = Withdrawn if cancelled else Fill, strike and intern(strike)
                fill = kind(holdings[number], strike, shared(quantity), price, version)
                day.fill(id.encode(), fill)
        else:
            day = book.days[part.date]
            for number, key, quantity, stated_price, version in part.items:
                day.state(holdings[number], key, Statement(quantity, stated_price, version))
    for book, head in heads:
        book.rebuild(head.audited_ids)
    return {book.symbol: book for book, _ in heads}


def _open(head: _Head) -> Book:
    book = Book(head.symbol, silent=True)
    book.floor = book.settled = head.floor
    book.window, book.opening = head.window, head.opening
    for date in head.dates:
        book.day(date)
    for raw in head.closes:
        close = Close.model_validate_json(bytes(raw))
        book.days[str(close.date)].close.offer(str(close.date), close)
    for raw in head.actions:
        action = Action.model_validate_json(bytes(raw))
        book.actions.versions.offer(action.id, action)
    states = (ActionState.model_validate_json(bytes(raw)) for raw in head.action_states)
    book.actions.states = {state.id: state for state in states}
    for raw in head.state:
        book.state = BookState.model_validate_json(bytes(raw))
    return book


def _batches(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, _ITEMS_A_LINE)):
        yield batch
