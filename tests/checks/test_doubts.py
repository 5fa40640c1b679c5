"""Doubts change no figure, and the ordinary life of a market raises none."""

from datetime import date

import pytest

from tests.messages_for import (
    CUM,
    EX,
    EXPIRY,
    LADDER,
    NEW_LADDER,
    action,
    close,
    contracts,
    listing,
    overrule,
    position,
    trade,
)
from tests.offline import Offline
from tests.simulation.market import trading_days

JULY = trading_days(12, first=date(2022, 7, 1))
SPLIT = {"kind": "split", "after": 5, "before": 1}
DIVIDEND = {"kind": "dividend", "amount": "10"}
BHAVCOPY = close(listing=contracts())


def of_book(book):
    return book.states[-1].get("doubt")


def of_positions(book):
    return [found.get("doubt") for found in book.positions]


@pytest.mark.parametrize(
    ("slip", "words", "mending", "right"),
    [
        (
            [close(EX, "22.50", 32500)],
            "the lot went from 6500 to 32500 and the price from 111.35 to 22.50, and no action",
            action(SPLIT),
            (32500, "731250.00"),
        ),
        (
            [action(SPLIT | {"after": 10}), close(EX, "22.50", 32500)],
            "where A1 gives a lot of 65000 and a price of 11.15",
            action(SPLIT, version=2),
            (32500, "731250.00"),
        ),
        (
            [action(), action(id="A0", last_cum_date=EX, ex_date=JULY[0])],
            "A1 and A0 confirm the same bonus for 2022-06-30 and for 2022-07-01",
            action(id="A0", status="cancelled", version=2),
            (9750, "723775.00"),
        ),
        (
            [action(DIVIDEND, ex_date=JULY[0]), close(EX, "112")],
            "a close of 2022-06-30 lies between the last cum date of A1",
            action(DIVIDEND, last_cum_date=EX, ex_date=JULY[0], version=2),
            (6500, "663000.00"),
        ),
        (
            [action(DIVIDEND, ex_date=JULY[0]), close(EX)],
            "a close of 2022-06-30 lies between",
            {"type": "close", "symbol": "IOC", "date": EX, "version": 2, "cancelled": True},
            (6500, "658775.00"),
        ),
        (
            [action(DIVIDEND, ex_date=JULY[0]), trade(date=EX)],
            "a trade of 2022-06-30 lies between",
            trade(date=EX, version=2, cancelled=True),
            (6500, "658775.00"),
        ),
        (
            [action(status="announced"), close(EX, "111.35", None)],
            "the bonus announced as A1 passed its ex-date, 2022-06-30, unconfirmed",
            action(status="cancelled", version=2),
            (6500, "723775.00"),
        ),
    ],
)
def test_a_slip_is_doubted_until_it_is_mended(slip, words, mending, right):
    book = Offline(position(), close(), *slip)
    assert words in of_book(book) and book.states[-1]["state"] == "ready"
    for state in book.actions.values():
        assert [words in warning for warning in state["warnings"]] == [True]
    book.send(mending)
    assert (of_book(book), book.rows("quantity", "value")) == (None, [right])
    assert not any(state["warnings"] for state in book.actions.values())


def test_a_doubt_outlasts_the_window_until_it_is_overruled():
    book = Offline(position(), close(), *(close(day, "22.50", 32500) for day in [EX, *JULY]))
    assert f"exdate overrule IOC --doubt --date {EX}" in of_book(book)
    assert of_book(book.send(overrule("doubt"))) is None


@pytest.mark.parametrize(
    "messages",
    [
        pytest.param([close(EX, "45")], id="a crash"),
        pytest.param([close(EX, "111", 3250)], id="a lot is cut"),
        pytest.param([close(EX, "110", 7500)], id="a lot is raised, which leaves odd lots"),
        pytest.param([action(), close(EX, "30", 9750)], id="a crash on an ex-date"),
        pytest.param([action(), close(EX, "74", 4875)], id="a lot is cut on an ex-date"),
        pytest.param([action(DIVIDEND, status="announced"), close(EX)], id="a small dividend"),
        pytest.param([trade(date=EX, expiry="2022-09-29")], id="a new expiry"),
        pytest.param([close(EXPIRY)], id="the last contracts expire"),
        pytest.param(
            [action(status="announced", last_cum_date="2016-10-17", ex_date="2016-10-18")],
            id="an announcement from before we held any",
        ),
        pytest.param(
            [listing(strikes=LADDER), trade("T2", 1, "1", "135", date=EX), close(EX)],
            id="a strike that was added during the day",
        ),
        pytest.param([listing(strikes=(), lot=6500)], id="a file of futures only"),
    ],
)
def test_never_a_doubt(messages):
    book = Offline(position(), position(6500, "118"), close(), *messages)
    assert (of_book(book), book.states[-1]["reason"], any(of_positions(book))) == (
        None,
        None,
        False,
    )


def test_with_no_listing_an_odd_expiry_or_strike_is_doubted_and_no_figure_changes():
    book = Offline(position(expiry=EX), position(6500, "11800"), close())
    strike, expiry = of_positions(book)
    assert strike.startswith("the strike is over twenty times the share's price of 110.85")
    assert expiry.startswith("the close gives no expiry of 2022-06-30")
    book.send(close(EX))
    assert book.rows("strike") == [("11800.00",)]
    assert "ended positions that expire on 2022-06-30" in of_book(book)


@pytest.mark.parametrize(
    "evidence", [listing(), close(EX, "74", 9750, listing=contracts(NEW_LADDER))]
)
def test_a_trade_in_an_old_strike(evidence):
    book = Offline(position(6500, "118"), action(), BHAVCOPY, trade("T", 9750, "2", "118", date=EX))
    assert not any(of_positions(book))
    old, new = of_positions(book.send(evidence))
    assert old.startswith("no exchange listed this contract on 2022-06-30") and new is None


def test_a_contract_that_was_never_listed_is_kept_past_its_expiry_until_that_is_settled():
    book = Offline(position(expiry=EX), BHAVCOPY, *map(close, [EX, *JULY]))
    (doubt,) = of_positions(book)
    assert f"exdate overrule IOC --doubt --date {JULY[-1]} --expiry {EX}`" in doubt
    assert book.send(overrule("doubt", JULY[-1], expiry=EX)).positions == []
    assert of_book(book) is None


def test_another_exchange_may_list_it():
    book = Offline(position(expiry=JULY[3]), BHAVCOPY)
    assert all(of_positions(book))
    book.send(listing(CUM, exchange="BSE") | contracts(expiry=JULY[3]))
    assert of_positions(book) == [None]


def test_a_bhavcopy_of_futures_leaves_options_to_the_weaker_signs():
    book = Offline(position(6500, "11800"), close(listing=contracts(strikes=())))
    assert "over twenty times" in of_positions(book)[0]


def test_a_lot_revised_on_a_down_day_is_no_doubt_where_no_strike_moved():
    closes = close(listing=contracts()), close(EX, "107", 6900, listing=contracts(lot=6900))
    assert of_book(Offline(position(), *closes)) is None


@pytest.mark.parametrize("late", [False, True])
def test_an_overrule_of_an_expiry_ends_its_doubt_even_after_the_date_is_settled(late):
    word = [overrule("doubt", EX, expiry=EX)]
    days = [position(expiry=EX), *(close(day) for day in (CUM, EX, *JULY))]
    assert "ended positions that expire on" in of_book(Offline(*days))
    assert of_book(Offline(*(days + word if late else word + days))) is None
