import pytest

from exdate.ops.audit.explain import explain
from tests.messages_for import BONUS, EX, action, close, contracts, listing, position, trade
from tests.ops.books import journal_of
from tests.ops.commands import DIVIDEND, pick, records, run


def told(*messages):
    histories, _ = explain(journal_of(*messages), lambda owner: owner.client == "Cli1")
    return [event for history in histories for event in history.events]


def test_an_option_is_found_by_its_old_or_its_new_strike(ex_date):
    who = ("explain", "--symbol", "IOC", "--client", "Cli2")
    text = run(ex_date, *who, "--strike", "118").stdout
    assert run(ex_date, *who, "--strike", "78.65").stdout == text
    for line in (
        "trade T3: sold 6500 at 2.50",
        "circular MCCIL/2219 version 2 and bonus 1:2, circular NSE/77 (NSE)",
        "strike 118.00 / 1.5 = 78.6667, to the nearest 0.05: 78.65",
        "-6500 at 118.00 to -13000 at 59.00, was reversed",
        "Now: -19500 at strike 78.65",
    ):
        assert line in text
    assert "no such position" in run(ex_date, *who, "--strike", "1", exits=2).stderr


def test_a_futures_history_has_each_trade_close_and_adjustment(ex_date):
    found = records(ex_date, "explain", "--symbol", "IOC", "--client", "Cli1")
    assert pick(found, "event", "quantity") == [
        ("trade", 6500),
        ("close", 6500),
        ("trade", 13000),
        ("rejected", 13000),
        ("close", 13000),
        ("adjustment", 19500),
        ("reversed", None),
        ("trade", 29250),
    ]
    assert "carry-forward value 13000 x 111.35 = 1447550.00" in found[5]["text"]


def test_an_old_strike_and_an_equal_new_one_are_two_histories(ex_date):
    text = run(
        ex_date, "explain", "--symbol", "RECLTD", "--client", "Cli1", "--strike", "430"
    ).stdout
    assert ("strike 450.00, then 430.00" in text, "strike 430.00, then 410.00" in text) == (
        True,
        True,
    )


def test_an_amendment_to_another_client_ends_the_position_whichever_came_first():
    first, moved = trade(), trade(client="Cli9", version=2)
    for order in ([first, first, moved], [moved, first]):
        assert pick(told(*order), "quantity") == [(6500,), (0,)]


def test_a_hold_its_release_and_an_expiry_are_told():
    events = told(position(100, "118"), action(), close(), position(9750, "78.65", date=EX))
    assert pick(events, "event", "strike", "quantity") == [
        ("position", "78.65", 9750),
        ("position", "118.00", 100),
        ("close", "118.00", 100),
        ("held", "118.00", 100),
        ("position", "118.00", 0),
    ]
    assert told(position(), close("2022-07-28"))[-1]["event"] == "expiry"


def test_the_arithmetic_of_rights_of_two_actions_and_of_a_merger():
    def workings(*actions):
        return told(position(6500, "118"), *actions, close())[-1]["text"]

    rights = workings(action({"kind": "rights", "new": 1, "held": 8, "price": "94"}))
    assert "strike 118.00 x 0.98311 = 116.007, to the nearest 0.05: 116.00" in rights
    assert "lot 6500 / 0.98311 = 6611.671125, to the nearest unit: 6612" in rights
    assert "(118.00 - 20.00) / 1.5 = 65.3333" in workings(action(), action(DIVIDEND, "D"))
    assert "the exchange's figure is 78.70" in workings(action(strikes={"118": "78.7"}))
    assert "close of 110.85" in workings(action({"kind": "merger"}))


@pytest.mark.parametrize(
    ("id", "source", "cited"),
    [
        ("NSE/7", "circular NSE/7 of 2022-06-20", "circular NSE/7 of 2022-06-20, version 2"),
        ("NSE/7/bonus", "circular NSE/7", "circular NSE/7/bonus, version 2"),
        ("B1", "circular NSE/7", "circular B1 version 2 (circular NSE/7)"),
        ("NSE/77", "circular NSE/7", "circular NSE/77 version 2 (circular NSE/7)"),
    ],
)
def test_a_circular_is_named_once(id, source, cited):
    events = told(position(), action(id=id, source=source, version=2), close())
    assert events[-1]["text"].split("; ")[0] == f"ex-date {EX}: bonus 1:2, {cited}"


@pytest.mark.parametrize(("quantity", "outcome"), [(6500, "adjustment"), (100, "held")])
def test_reversals_come_before_what_replaced_them(quantity, outcome):
    slips = (action(BONUS | {"held": 1}), close(), action(BONUS | {"held": 4}, version=2))
    events = told(position(), *slips, action(version=3), position(quantity, version=2))
    kinds = [event["event"] for event in events]
    assert kinds[-1] == outcome and set(kinds[kinds.index("close") + 1 : -1]) == {"reversed"}
    first, second, *_ = (event["text"] for event in events if event["event"] == "reversed")
    assert ("to 13000" in first, "to 8125" in second) == (True, True)


def test_the_printed_history_has_the_reversal_first(ex_date):
    text = run(ex_date, "explain", "--symbol", "IOC", "--client", "Cli1").stdout
    assert text.index("  close  ") < text.index("  reversed  ") < text.index("  adjustment  ")


def test_an_adjustment_that_a_listing_took_back_comes_before_its_own_reversal():
    slip = (action(BONUS | {"held": 1}), close(listing=contracts()))
    events = told(position(6500, "118"), *slip, listing())
    assert [event["event"] for event in events[2:]] == ["adjustment", "reversed", "listing"]
    assert events[-1]["text"] == "the exchange's listing differs, so the adjustment is taken back"
