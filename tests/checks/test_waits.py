"""What rests on a listing: waits, and the exchange's own strikes."""

from datetime import date
from itertools import permutations

import pytest

from tests.messages_for import (
    BONUS,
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

HELD = position(6500, "118")
BHAVCOPY = close(listing=contracts())
JULY = trading_days(12, first=date(2022, 7, 1))
FIGURES = ("strike", "quantity")


def reason(book):
    return book.states[-1]["reason"]


def test_a_missed_action_is_known_the_evening_before():
    book = Offline(HELD, BHAVCOPY, listing())
    seen = "NSE divided 12 strikes by about 1.5 (130.00 to 86.65) on 2022-06-30, and no action says"
    assert reason(book).startswith(seen)
    assert (book.states[-1]["state"], book.rows(*FIGURES)) == ("waiting", [("118.00", 6500)])
    book.send(action())
    assert (reason(book), book.rows(*FIGURES)) == (None, [("78.65", 9750)])
    assert book.actions["A1"]["exchange_agrees"] is True


def test_any_order_gives_the_same_book():
    wrong = action(BONUS | {"held": 1})
    for order in permutations([HELD, BHAVCOPY, listing(), wrong, trade("T", 9750, date=EX)]):
        book = Offline(*order)
        assert book.rows(*FIGURES, "series") == [("118.00", 6500, None), (None, 9750, EX)]
        assert "A1 makes 130.00 into 65.00" in reason(book)
        state = book.actions["A1"]
        assert (state["state"], state["exchange_agrees"]) == ("waiting", False)


def test_the_window_stands_still_so_the_action_is_never_too_late():
    book = Offline(position(), BHAVCOPY, listing(), window=1)
    book.send(*(close(day, "75", 9750) for day in [EX, *JULY]))
    assert book.rows("value") == [("723775.00",)]
    book.send(action())
    assert (book.refused, book.rows("quantity", "value")) == ([], [(9750, "731250.00")])


def test_an_action_that_the_exchange_did_not_make_is_taken_back():
    book = Offline(HELD, action(), BHAVCOPY, window=1)
    # With a window of one, this close would settle the adjustment if there were no listings.
    book.send(close(EX), listing(strikes=LADDER, lot=6500))
    assert "NSE left 12 strikes as they were on 2022-06-30" in reason(book)
    assert [line["effect"] for line in book.audit] == ["applied", "reversed"]
    assert reason(book.send(action(status="cancelled", version=2))) is None


def test_tomorrows_listing_does_not_make_todays_close_missing():
    book = Offline(HELD, listing(CUM, LADDER, 6500), action(), listing())
    assert (reason(book), book.actions["A1"]["state"]) == (None, "scheduled")
    assert book.actions["A1"]["exchange_agrees"] is True


def test_within_a_tick_the_exchanges_strike_wins():
    theirs = [strike.replace("78.65", "78.70") for strike in NEW_LADDER]
    book = Offline(HELD, action(), BHAVCOPY, listing(strikes=theirs))
    assert (reason(book), book.rows(*FIGURES)) == (None, [("78.70", 9750)])
    assert book.actions["A1"]["warnings"] == [
        "the exchange's strike for 118.00, 78.70, replaces the computed 78.65"
    ]
    assert book.send(listing(version=2, cancelled=True)).rows("strike") == [("78.65",)]


@pytest.mark.parametrize(("lot", "waits"), [(9751, True), (4875, False)])
def test_another_lot_waits_unless_it_is_a_routine_revision(lot, waits):
    assert bool(reason(Offline(HELD, action(), BHAVCOPY, listing(lot=lot)))) == waits


def test_tokens_that_were_used_again_prove_nothing():
    reused = ("300", *LADDER[1:])
    assert reason(Offline(HELD, BHAVCOPY, listing(strikes=reused, lot=3250))) is None


def test_a_shift_by_a_whole_step_shows_only_in_the_tokens():
    steps = [[str(s - less) for s in range(4000, 5000, 100)] for less in (0, 100)]
    book = Offline(close(listing=contracts(steps[0])), listing(strikes=steps[1], lot=6500))
    assert reason(book).startswith("NSE lowered 20 strikes by 100.00 on 2022-06-30")


@pytest.mark.parametrize(("actions", "waits"), [([], True), ([action()], False)])
def test_with_no_tokens_strikes_are_matched_by_their_pattern(actions, waits):
    old, new = contracts(tokens=False), contracts(NEW_LADDER, 9750, tokens=False)
    book = Offline(*actions, close(listing=old), close(EX, "74", 9750, listing=new))
    assert ("divided 6 strikes by about 1.5" in (reason(book) or "")) == waits == bool(reason(book))


def test_a_moved_expiry_and_replaced_contracts_wait():
    moved = listing() | contracts(expiry="2022-07-27")
    assert "moved the expiry of 2022-07-28 to 2022-07-27" in reason(Offline(BHAVCOPY, moved))
    anew = listing(strikes=["50", "55"])
    anew["expiries"][0] |= {"future": {"token": 7}, "calls": {"50": 8}, "puts": {"50": 9}}
    assert "replaced all 13 contracts" in reason(Offline(BHAVCOPY, anew))
    assert reason(Offline(BHAVCOPY, anew, action({"kind": "demerger"}))) is None


def test_a_person_can_overrule_a_wait_and_take_that_back():
    book = Offline(HELD, action(), BHAVCOPY, listing(strikes=LADDER), overrule("doubt"))
    assert reason(book)
    book.send(overrule("wait"))
    assert (reason(book), book.rows(*FIGURES)) == (None, [("78.65", 9750)])
    assert "the wait of 2022-06-30: Checked with NSE" in book.states[-1]["overruled"]
    assert reason(book.send(overrule("wait", version=2, cancelled=True)))


def test_the_same_close_with_and_without_its_listing_is_no_conflict():
    for order in permutations([close(), BHAVCOPY]):
        book = Offline(*order)
        assert (book.refused, book.states[-1]["listed"]) == ([], CUM)
    assert book.send(close(listing=contracts(NEW_LADDER))).refused == ["conflict"]


def test_twice_niftys_contracts_fit_in_a_message():
    strikes = [f"{10_000 + 5 * n}.00" for n in range(4000)]
    assert Offline(close(listing=contracts(strikes))).states[-1]["listed"] == CUM


@pytest.mark.parametrize("kind", ["merger", "demerger"])
def test_contracts_that_live_on_were_not_ended(kind):
    book = Offline(HELD, action({"kind": kind}), BHAVCOPY, listing(strikes=LADDER, lot=6500))
    assert reason(book).startswith(f"NSE left 13 contracts as they were on {EX}, and A1 ends them")
    assert book.rows(*FIGURES) == [("118.00", 6500)]


@pytest.mark.parametrize("day", [EX, JULY[0]])
@pytest.mark.parametrize(("lot", "waits"), [(97500, True), (3250, True), (9750, False)])
def test_a_routine_revision_does_not_excuse_an_actions_own_lot(day, lot, waits):
    book = Offline(HELD, action(lots={EXPIRY: lot}), BHAVCOPY, listing(day))
    assert (f"from 6500 to 9750 (not {lot})" in (reason(book) or "")) == waits == bool(reason(book))


def test_one_mistyped_strike_of_an_action_is_no_reused_token():
    book = Offline(HELD, action(strikes={"118": "83.35"}), BHAVCOPY, listing())
    assert "A1 makes 118.00 into 83.35" in reason(book)


def test_a_wide_tick_does_not_excuse_a_wrong_amount():
    lowered = listing(strikes=[str(int(strike) - 9) for strike in LADDER], lot=6500)
    book = Offline(HELD, action({"kind": "dividend", "amount": "5"}, tick="5"), BHAVCOPY, lowered)
    assert reason(book).startswith("NSE lowered 12 strikes by 9.00")
