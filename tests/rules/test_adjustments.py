"""The rules, seen through the book."""

import pytest

from tests.messages_for import BONUS, EX, EXPIRY, action, close, position
from tests.offline import Offline

RIGHTS = {"kind": "rights", "new": 1, "held": 8, "price": "194"}


def bonus(new, held):
    return {"kind": "bonus", "new": new, "held": held}


def split(after, before):
    return {"kind": "split", "after": after, "before": before}


def dividend(amount):
    return {"kind": "dividend", "amount": amount}


# The figures of MCCIL's worked tables for BHARATFORG, AARTIIND, IOC and RECLTD.
@pytest.mark.parametrize(
    ("terms", "lot", "rows"),
    [
        (bonus(1, 1), 600, [(None, None, 600, 1200), (None, None, -2400, -4800)]),
        (bonus(1, 1), 600, [(None, None, 2400, 4800), ("1220", "610.00", 600, 1200)]),
        (bonus(1, 1), 600, [("1240", "620.00", -2400, -4800), ("1260", "630.00", 2400, 4800)]),
        (bonus(1, 1), 700, [(None, None, 700, 1400), (None, None, -1400, -2800)]),
        (bonus(1, 1), 700, [(None, None, 1400, 2800), ("1660", "830.00", 700, 1400)]),
        (bonus(1, 1), 700, [("1680", "840.00", -1400, -2800), ("1700", "850.00", 1400, 2800)]),
        (BONUS, 6500, [(None, None, 6500, 9750), (None, None, -6500, -9750)]),
        (BONUS, 6500, [("117", "78.00", 6500, 9750), ("117", "78.00", -6500, -9750)]),
        (BONUS, 6500, [("118", "78.65", 6500, 9750)]),
        (dividend("11"), 6000, [("140", "129.00", 6000, 6000), ("145", "134.00", -12000, -12000)]),
        (dividend("11"), 6000, [("142.50", "131.50", 12000, 12000)]),
    ],
)
def test_the_circulars_positions(terms, lot, rows):
    held = [position(old, strike, client=f"C{n}") for n, (strike, _, old, _) in enumerate(rows)]
    book = Offline(*held, action(terms), close(lot=lot))
    assert book.rows("strike", "quantity") == [(strike, new) for _, strike, _, new in rows]


@pytest.mark.parametrize(
    ("quantity", "prices", "values"),
    [
        (6000, ("140.00", "129.00"), ("840000.00", "774000.00")),
        (12000, ("142.50", "131.50"), ("1710000.00", "1578000.00")),
        (-12000, ("145.00", "134.00"), ("-1740000.00", "-1608000.00")),
    ],
)
def test_the_circulars_futures_at_a_dividend(quantity, prices, values):
    book = Offline(
        position(quantity), action(dividend("11")), close(settlement=prices[0], lot=6000)
    )
    [line] = book.audit
    assert (line["old"]["price"], line["new"]["price"]) == prices
    assert (line["old"]["value"], line["new"]["value"]) == values
    assert book.rows("carried_price", "carried_value") == [(prices[1], values[1])]


@pytest.mark.parametrize(
    ("terms", "old", "new"),
    [
        ([bonus(1, 3)], ("232.50", 2700), ("174.40", 3600)),
        ([dividend("3.22")], ("78", 100), ("74.80", 100)),
        ([split(1, 10)], ("12.50", 5005), ("125.00", 501)),
        ([split(2, 1), bonus(4, 1)], ("9000", 75), ("900.00", 750)),
        # Rounding after each action would give 44.50 and 228.
        ([BONUS, split(3, 2)], ("100.05", 101), ("44.45", 227)),
        ([bonus(1, 1), dividend("10")], ("100", 50), ("45.00", 100)),
        ([RIGHTS], ("260", 2000), ("253.00", 2056)),
    ],
)
def test_strikes_and_lots(terms, old, new):
    actions = [action(one, one["kind"]) for one in terms]
    book = Offline(position(7 * old[1], old[0]), *actions, close(lot=old[1], underlying="256.30"))
    assert book.rows("strike", "lot", "quantity") == [(*new, 7 * new[1])]


def test_a_dividend_does_not_round_the_futures_price():
    book = Offline(position(3), action(dividend("0.125")), close())
    assert book.rows("carried_price", "carried_value") == [("111.225", "333.675")]


def test_old_and_new_strikes_never_mix():
    book = Offline(position(1, "450"), position(2, "430"), action(dividend("20")), close())
    assert book.rows("strike", "quantity") == [("410.00", 2), ("430.00", 1)]


def test_two_strikes_that_round_to_one_add_up():
    book = Offline(position(10, "100"), position(30, "100.05"), action(split(5, 1)), close(lot=10))
    assert book.rows("strike", "quantity") == [("20.00", 200)]


def test_the_exchanges_figures_win_with_warnings():
    given = {"factor": "0.97", "lots": {EXPIRY: 2060}, "strikes": {"260": "252.25"}}
    held = [position(2000, "260"), position(2000, "300")]
    book = Offline(*held, action(RIGHTS, **given), close(lot=2000, underlying="256.30"))
    assert book.rows("strike", "quantity") == [("252.25", 2060), ("291.00", 2060)]
    lot, strike, factor = book.actions["A1"]["warnings"]
    assert "2062" in lot
    assert "252.20" in strike
    assert "0.972992" in factor


def test_a_small_dividend_is_adjusted_with_a_hint():
    book = Offline(position(1, "100"), action(dividend("2")), close())
    assert book.rows("strike") == [("98.00",)]
    assert "under 2%" in book.actions["A1"]["warnings"][0]


@pytest.mark.parametrize("kind", ["merger", "demerger"])
def test_every_contract_expires_early(kind):
    book = Offline(position(), position(strike="118"), action({"kind": kind}), close())
    assert book.positions == []
    assert [(a["new"]["quantity"], a["new"]["price"]) for a in book.audit] == [(0, "110.85")] * 2
    assert book.send(position(100, date=EX)).rows("quantity", "series") == [(100, EX)]


@pytest.mark.parametrize(("expiry", "left"), [("2022-06-29", []), (EX, [(9750,)])])
def test_an_expiry_on_the_cum_date_settles_and_one_on_the_ex_date_is_adjusted(expiry, left):
    assert Offline(position(expiry=expiry), action(), close(expiry=expiry)).rows("quantity") == left


@pytest.mark.parametrize(
    ("held", "terms", "figures", "cause"),
    [
        (position(100), BONUS, {}, "not a whole number of lots"),
        (position(), BONUS, {"lot": None}, "no lot"),
        (position(), dividend("5"), {"settlement": None}, "no settlement price"),
        (position(strike="5"), dividend("5"), {}, "would not be positive"),
        (position(), dividend("500"), {}, "would not be positive"),
        (position(4), split(1, 10), {"lot": 4}, "round to zero"),
    ],
)
def test_what_cannot_be_adjusted_is_held_and_the_rest_goes_on(held, terms, figures, cause):
    end = close(**figures)
    end["expiries"].append({"expiry": "2022-08-25", "lot": 100})
    other = position(100, "900", client="Cli2", expiry="2022-08-25")
    book = Offline(held, other, action(terms), end)
    stuck, adjusted = book.positions
    assert cause in stuck["held"]
    assert (stuck["quantity"], stuck["series"]) == (held["quantity"], None)
    assert (adjusted["held"], adjusted["series"]) == (None, EX)
    assert (book.actions["A1"]["adjusted"], book.actions["A1"]["held"]) == (1, 1)
