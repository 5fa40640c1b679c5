"""Sealed trades answer as a plain table of them would."""

import json
from collections import Counter, defaultdict
from datetime import date
from random import Random

import pytest

from exdate.book import Book, sealed, trades
from exdate.book.fills import Fill, Withdrawn, hashed
from exdate.book.holding import Holding
from exdate.book.trades import Trades
from exdate.book.versions import Refused
from exdate.messages.checking import Checker
from exdate.messages.fields import MAX_PRICE, MAX_QUANTITY, MAX_VERSION
from exdate.messages.money import RUPEE
from exdate.store import likeness, loading
from exdate.store.chunks import CHUNK_BYTES, chunks_of, lines_of
from tests.messages_for import CUM, close, trade
from tests.offline import Offline

FIGURES = [
    ([75, -75, 150, -1800], [50_000 * n for n in range(1, 400)], [1]),
    ([25, 6500, -1], [0], [1, 2, 3]),
    ([MAX_QUANTITY, -MAX_QUANTITY, 3], [MAX_PRICE * RUPEE, 1], [1, MAX_VERSION]),
    ([-128, 127, 255, -32769, 2**31], [2**32, 2**16, 2**8], [1_700_000_000_000, 7]),
]


@pytest.mark.parametrize("seed", range(12))
def test_any_figures_come_back_exactly_through_sealing_and_merging(seed, monkeypatch):
    monkeypatch.setattr(trades, "SEAL_AT", 7)
    monkeypatch.setattr(sealed, "FAN", 3)
    random, holdings = Random(seed), [Holding("", "", f"C{n}", "CE", "", n) for n in range(300)]
    day, table = Trades(holdings), defaultdict(dict)
    for n in range(900):
        # Runs of different sizes and scales meet.
        quantities, prices, versions = FIGURES[n // 40 % len(FIGURES) if seed % 3 else seed % 4]
        # Ids that differ only in their last two bytes.
        id = hashed(str(random.randrange(500)))[:8] + bytes([random.randrange(2), 0])
        kind, strike = (
            Withdrawn if random.random() < 0.1 else Fill,
            random.choice([None, "1.00", "20.50"]),
        )
        figures = map(random.choice, (quantities, prices, versions))
        fill = kind(random.choice(holdings), strike, *figures)
        if random.random() < 0.2 and table[id]:
            fill = random.choice(list(table[id].values()))
        is_known = bool(table[id])
        assert is_known == (id in {*day.sealed_among([id]), *day.fresh.terms, *day.amended.current})
        if table[id].setdefault(fill.version, fill) != fill:
            with pytest.raises(Refused):
                day.offer(id, fill)
        else:
            day.offer(id, fill)
        day.seal(closed=n % 300 == 299)
        if n % 100 == 99:
            _assert_equal(day, table, holdings)
    assert 0 < len(day.runs) < 4


def _assert_equal(day, table, holdings):
    every = [(id, fill) for id, versions in table.items() for fill in versions.values()]
    assert sorted(day.all(), key=_order) == sorted(every, key=_order)
    standing = [own[max(own)] for own in table.values() if own and type(own[max(own)]) is Fill]
    assert day.standing() == len(standing)
    expected, found = Counter(), Counter()
    for fill in standing:
        expected[fill.holding, fill.strike, 0] += fill.quantity
        expected[fill.holding, fill.strike, 1] += fill.quantity * fill.price
    for holding in holdings:
        for strike, figures in day.sums(holding).items():
            found.update({(holding, strike, n): figure for n, figure in enumerate(figures)})
    assert found == expected


def _order(item):
    return item[0], item[1].version


@pytest.fixture(scope="module")
def day_of_trades():
    random = Random(0)
    return [
        trade(f"T{n}", 75 * random.randint(-24, 24) or 75, f"{random.randrange(1, 9000) / 20:.2f}",
              str(random.randrange(100, 110)), client=f"C{random.randrange(100)}")
        for n in range(40_000)
    ]  # fmt: skip


def book_of(messages, step):
    book, check = Book("IOC"), Checker(5, date.max).check
    entries = [check(json.dumps(message).encode())[1] for message in messages]
    for start in range(0, len(entries), step):
        book.apply(entries[start : start + step], 0)
    book.apply([check(json.dumps(close()).encode())[1]], 0)
    return book


def test_a_closed_date_is_one_run_of_under_24_bytes_a_trade_and_loads_as_it_was(day_of_trades):
    book = book_of(day_of_trades, 1000)
    day = book.window.days[CUM].trades
    ((run,), fresh) = day.runs, len(day.fresh)
    assert (len(run), fresh) == (40_000, 0)
    assert CHUNK_BYTES < len(run.data) < 24 * 40_000
    loaded = loading.load(lines_of(chunks_of([book])))["IOC"]
    assert list(chunks_of([loaded])) == list(chunks_of([book]))
    with pytest.raises(ValueError, match="middle of a run"):
        loading.load(lines_of(list(chunks_of([book]))[:2]))


def test_a_book_in_another_layout_is_alike_and_one_other_trade_is_not(day_of_trades, monkeypatch):
    some = day_of_trades[:2000]
    books = loading.load(lines_of(chunks_of([book_of(some, 1000)])))
    monkeypatch.setattr(trades, "SEAL_AT_A_CLOSE", 10_000)
    unsealed = list(chunks_of([book_of(some, 1000)]))
    assert unsealed != list(chunks_of(books.values()))
    assert list(likeness.unlike(books, lambda: lines_of(unsealed))) == []
    assert unsealed == list(chunks_of(books.values()))
    # The premium of an option drops out at the close, so no position shows this.
    other = list(chunks_of([book_of([some[0] | {"price": "0.01"}, *some[1:]], 1000)]))
    assert len(list(likeness.unlike(books, lambda: lines_of(other)))) == 1


def test_a_book_that_would_leave_out_a_date_s_trades_is_not_alike(day_of_trades):
    ours, stored = (book_of(day_of_trades[:100], 100) for _ in "ab")
    next(iter(stored.window.holdings.values())).last_date = ""
    assert likeness.contents(ours) != likeness.contents(stored)


def test_a_sealed_trade_is_still_a_repeat_a_conflict_or_amended(day_of_trades):
    first, second, third, *_ = some = day_of_trades[:5000]
    changes = [first, second | {"price": "1"}, third | {"version": 2, "client": "NEW"}]
    changes.append({name: some[3][name] for name in ("type", "symbol", "date", "id")})
    changes[-1] |= {"version": 2, "cancelled": True}
    names = ("client", "strike", "quantity", "value")
    for closes in ([], [close()]):
        book = Offline(*some, *closes)
        assert book.books["IOC"].window.days[CUM].trades.runs
        expected = Offline(first, second, changes[2], *some[4:], *closes)
        assert (book.send(*changes).rows(*names), book.refused) == (
            expected.rows(*names),
            ["conflict"],
        )
