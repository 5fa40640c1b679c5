"""How `explain`, `preview` and `reconcile FILE` tell a rename and a moved expiry."""

import json

import pytest

from exdate.messages import validate
from exdate.ops.audit.explain import explain
from exdate.ops.preview import Supposed, preview
from exdate.ops.reconcile.handovers import HandoverCheck
from exdate.ops.reconcile.moved import name_moves
from exdate.ops.reconcile.position_file import compare, our_holdings
from exdate.ops.replay.replayed import Replayed
from exdate.ops.replay.starting import Scope
from tests.messages_for import (
    EX,
    EXPIRY,
    action,
    close,
    complete,
    expiry_change,
    position,
    rename,
    trade,
)
from tests.ops.books import books_of, entries, journal_of

NEW = {"symbol": "IOCL"}
NEXT = {"last_cum_date": EX, "ex_date": "2022-07-01"}


def test_one_history_runs_through_a_rename_a_bonus_a_moved_expiry_and_a_complete_file():
    journal = journal_of(
        *(trade(strike="118"), rename(), action(), close()),
        *(expiry_change(**NEXT, **NEW), close(EX, lot=9750, **NEW), complete("2022-07-01")),
    )
    (history,), _ = explain(journal, lambda _: True)
    assert [history.had(name) for name in ("symbol", "expiry", "strike")] == [
        ["IOC", "IOCL"],
        [EXPIRY, "2022-07-26"],
        ["118.00", "78.65"],
    ]
    texts = [event["text"] for event in history.events if event["event"] != "close"]
    assert "it goes on as IOCL; strike 118.00 / 1.5" in texts[1]
    assert f"its expiry moves from {EXPIRY} to 2022-07-26; its strike, lot" in texts[2]
    assert texts[3] == "the complete file of CM1/TM1 leaves it out"


def test_a_preview_shows_where_positions_go_and_which_would_be_held():
    books = books_of(position(), position(100, "118"), close("2022-06-28"))
    lines = preview(books, "IOC", 9, (), entries(rename(), action()), Supposed()).lines
    assert sorted((one["effect"], (one["new"] or one)["symbol"]) for one in lines) == [
        *[("applied", "IOCL")] * 2,
        ("held", "IOCL"),
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [(rename(), "renamed"), (expiry_change(), "expiry moved"), (expiry_change(EX), "expiry moved")],
)
@pytest.mark.parametrize("is_known", [True, False])
def test_reconcile_names_the_cause_whichever_side_is_behind(change, cause, is_known):
    behind, ahead = (books_of(position(), close(), *more) for more in ((), [change]))
    for ours, theirs, who in ((behind, ahead, "our book"), (ahead, behind, "the file")):
        breaks = [
            found
            for symbol in ("IOC", "IOCL")
            for found in compare(
                ours[symbol], EX, our_holdings(ours[symbol]), our_holdings(theirs[symbol])
            )
        ]
        name_moves(breaks, [validate(change)] * is_known, "2022-06-29" if is_known else EX)
        assert [found["cause"] for found in breaks] == [cause] * 2
        assert (f"and {who} has not" if is_known else "no action says so") in breaks[0]["detail"]


@pytest.mark.parametrize("damage", [None, "altered", "missing"])
def test_reconcile_holds_the_journals_handovers_against_the_old_names_book(damage):
    steps = journal_of(trade(), rename(), close(), trade("T2")).steps()
    (step,) = (step for step in steps if getattr(step.entries[0], "version", 0) == 2)
    if damage == "missing":
        steps.remove(step)
    elif damage:
        step.entries[0].holdings = json.loads(
            json.dumps(step.entries[0].holdings).replace("6500", "6501")
        )
    replayed, check = Replayed(0, Scope(), audited=False), HandoverCheck("journal", 1)
    list(replayed.take(steps))
    check.add(replayed)
    assert [found.kind for found in check.breaks()] == [damage] * bool(damage)
