import json
from datetime import date

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from exdate.messages import InvalidMessage, dump, parse
from exdate.messages.checking import Checker
from exdate.messages.entries import to_entry
from exdate.messages.money import to_text, to_units
from tests.messages_for import EXPIRY, action, close, position, trade

TODAY = date(2022, 7, 1)


def raw(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe", "not JSON"),
        (b"[1]", "not a JSON object"),
        (b"[" * 100_000, "nested too deeply"),
        (raw(trade(note="x" * 300_000)), "over the limit"),
        (trade(type="swap"), "type:"),
        ({k: v for k, v in trade().items() if k != "client"}, "client: Field required"),
        (trade(client=7), "client:"),
        (trade(client="x" * 65), "client:"),
        (trade(client="\ud800"), "client:"),
        (trade(symbol="ioc"), "symbol:"),
        (trade(symbol="IOC\n"), "symbol:"),
        (trade(price="NaN"), "price:"),
        (trade(price=float("nan")), "price:"),
        (trade(price="1e999"), "price:"),
        (trade(price="-1"), "price:"),
        (trade(price="0"), "price:"),
        (trade(price="1_0"), "price:"),
        (trade(price="1.0000001"), "price:"),
        (trade(quantity=0), "quantity:"),
        (trade(quantity=1.5), "quantity:"),
        (trade(quantity=True), "quantity:"),
        (trade(quantity=10**13), "quantity:"),
        (trade(version=0), "version:"),
        (trade(date=20220629), "date:"),
        (trade(date="2022-02-30"), "date:"),
        (trade(expiry="2022-06-28"), "after the expiry"),
        (trade(date="2022-07-02"), "after today in India"),
        (close("2022-07-02"), "after today in India"),
        (trade(instrument="PE"), "strike:"),
        (trade(strike="1", instrument="FUT"), "strike:"),
        (trade(strike="1.005"), "strike:"),
        (position(series="2022-06-30"), "series:"),
        (action({"kind": "bonus", "new": 0, "held": 2}), "terms.bonus.new:"),
        (action({"kind": "split", "after": 2, "before": 2}), "no split"),
        (action({"kind": "buyback"}), "terms:"),
        (action(factor="2"), "factor: 2 contradicts"),
        (action(factor="1.51"), "factor: 1.51 contradicts"),
        (action({"kind": "dividend", "amount": "1"}, factor="1"), "factor:"),
        (action(ex_date="2022-06-29"), "ex_date:"),
        (action(strikes={"118": "1", "118.0": "2"}), "strikes:"),
        (close(settlement=f"1.{0:040}e-1"), "settlement:"),
        (close(lot=0), "expiries.0.lot:"),
        (close(expiries=[{"expiry": EXPIRY}] * 2), "expiries:"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_by_name(message, cause):
    checker = Checker(5, TODAY)
    checker.check(raw(trade()))
    with pytest.raises(InvalidMessage, match=cause):
        checker.check(raw(message))


@pytest.mark.parametrize("factor", ["1.33", "1.3333", "1.333333", 1.333])
def test_a_factor_may_be_printed_short(factor):
    assert parse(raw(action({"kind": "bonus", "new": 1, "held": 3}, factor=factor))).factor


def test_an_unquoted_number_never_passes_through_a_float():
    text = raw(action({"kind": "rights", "new": 1, "held": 3, "price": 9}, factor="X"))
    assert str(parse(text.replace(b'"X"', b"0.12345678901234567891")).factor).endswith("567891")


@pytest.mark.parametrize("message", [trade(), position(), position(series=None), action(), close()])
def test_a_message_survives_being_written(message):
    first = parse(raw(message))
    again = parse(dump(first))
    assert to_entry(again, 0, 0, b"", 5) == to_entry(first, 0, 0, b"", 5)


ODD = st.one_of(
    st.sampled_from([None, True, 0, 1, -1, 1.0, 2**63, 10**12 + 1, "", "0", "0.0", "1.", "1e2"]),
    st.sampled_from(["+1", " 1", "01", "118.0", "1000000001", "CE", "FUT", "trade", "2022-07-29"]),
    st.sampled_from(["x" * 64, "x" * 65, "x" * 129, "é" * 64, "\ud800", '"\\\n', [], {}]),
    st.text(max_size=5),
    st.decimals(places=2).map(str),
)
FIELDS = st.sampled_from([*trade(strike="118"), "version", "cancelled", "other"])


@hypothesis_settings(max_examples=1500)
@given(st.dictionaries(FIELDS, ODD, max_size=2), st.sets(FIELDS, max_size=1), st.booleans())
def test_the_quick_path_agrees_with_pydantic(changes, dropped, option):
    plain = trade(strike="118" if option else None)
    record = raw({name: value for name, value in (plain | changes).items() if name not in dropped})
    checker = Checker(5, date.max)
    checker.check(raw(plain))
    try:
        message = parse(record)
    except InvalidMessage as expected:
        with pytest.raises(InvalidMessage) as found:
            checker.check(record)
        assert str(found.value) == str(expected)
    else:
        # The second time, the contract is known.
        for _ in range(2):
            assert checker.check(record) == (message.symbol, to_entry(message, 0, 0, record, 5))


@given(st.integers(-(10**30), 10**30))
def test_money_is_written_exactly(units):
    text = to_text(units)
    assert to_units(text) == units
    assert len(text.partition(".")[2]) == 2 or not text.endswith("0")


@given(st.from_regex(r"[01]{0,2}\.0{36,41}[01]?(e-?[0-9])?", fullmatch=True))
def test_the_book_can_read_whatever_intake_accepts(number):
    for message in (close(settlement=number), action({"kind": "dividend", "amount": number})):
        try:
            accepted = parse(raw(message))
        except InvalidMessage:
            continue
        assert parse(dump(accepted)) == accepted
