"""Each correction by example. tests/simulation mixes them all."""

from itertools import permutations

import pytest

from exdate.messages import AdjustedPosition, Adjustment
from exdate.store import book_lines
from tests.messages_for import EX, action, close, position, trade
from tests.offline import Offline
from tests.simulation.market import trading_days

JULY = ["2022-07-01", "2022-07-04", "2022-07-05", "2022-07-06", "2022-07-07", "2022-07-08"]
DOUBLE = {"kind": "bonus", "new": 1, "held": 1}


def effects(book):
    return [(line["effect"], line["new"]["quantity"]) for line in book.audit]


def test_the_records_are_what_the_models_would_write():
    book = Offline(
        trade(), position(-6500, "118", client='é"\n'), position(1, "5"), action(), close()
    )
    records = [value for _, value in book.topic if value and b"adjusted_position" in value]
    records += [record for _, record in Offline(position()).books["IOC"].positions()]
    for record in records:
        assert AdjustedPosition.model_validate_json(record).model_dump_json().encode() == record
    assert len(book.audit) == 2
    for line in book.audit:
        assert list(Adjustment.model_validate(line).model_dump(mode="json").items()) == list(
            line.items()
        )


def test_every_order_gives_one_book():
    messages = [
        trade(),
        trade("T2", 9750, "74", date=EX),
        position(strike="118"),
        action(),
        close(),
    ]
    for order in permutations(messages):
        assert Offline(*order).rows("strike", "quantity", "value", "carried_value", "lot") == [
            ("78.65", 9750, "0.00", "0.00", 9750),
            (None, 19500, "1445275.00", "723775.00", 9750),
        ]


def test_a_repeat_is_ignored_and_other_content_is_a_conflict():
    messages = [trade(), position(strike="118"), action(), close()]
    book = Offline(*messages)
    published = len(book.topic), len(book.audit)
    book.send(*messages, trade(price="111"), trade(price=111, note="unknown fields do not count"))
    assert book.refused == []
    book.send(trade(quantity=1), position(1, "118"), action(DOUBLE), close(lot=1))
    assert book.refused == ["conflict"] * 4
    assert (len(book.topic), len(book.audit)) == published


def test_a_conflict_is_seen_behind_a_higher_version():
    assert Offline(trade(version=2), trade(), trade(quantity=1)).refused == ["conflict"]


def test_an_amendment_after_the_boundary_is_reversed_and_applied():
    book = Offline(trade(), action(), close(), trade(quantity=13000, client="Cli2", version=2))
    assert book.rows("client", "quantity") == [("Cli2", 19500)]
    assert effects(book) == [("applied", 9750), ("reversed", 9750), ("applied", 19500)]
    assert book.send(trade(version=3, cancelled=True)).positions == []


def test_an_announcement_is_never_applied():
    book = Offline(position(), action(status="announced"), close())
    assert (book.rows("quantity"), book.actions["A1"]["state"]) == ([(6500,)], "announced")
    assert book.send(action(version=2)).rows("quantity") == [(9750,)]


def test_a_cancelled_action_leaves_ex_date_trades_in_their_own_terms():
    book = Offline(
        position(strike="118"), action(), close(), trade("T", 9750, "2", "78.65", date=EX)
    )
    book.send(action(status="cancelled", version=2))
    assert book.rows("strike", "quantity", "series") == [
        ("118.00", 6500, None),
        ("78.65", 9750, None),
    ]
    assert effects(book) == [("applied", 9750), ("reversed", 9750)]


def test_a_second_source_that_agrees_changes_nothing():
    book = Offline(
        position(), action(), close(), action({"kind": "bonus", "new": 2, "held": 4}, "B")
    )
    assert effects(book) == [("applied", 9750)]
    assert [state["state"] for state in book.actions.values()] == ["applied", "duplicate"]


def test_sources_that_conflict_wait_until_one_is_corrected():
    book = Offline(position(), action(), close(), action(DOUBLE, "B"))
    assert (book.rows("quantity"), book.states[-1]["state"]) == ([(6500,)], "waiting")
    assert [state["state"] for state in book.actions.values()] == ["conflict", "conflict"]
    book.send(action(DOUBLE, version=2))
    assert (book.rows("quantity"), book.states[-1]["state"]) == ([(13000,)], "ready")


def test_one_event_with_two_ex_dates_is_not_applied_twice():
    book = Offline(position(), action(), action(id="B", ex_date=JULY[0]), close())
    assert (book.rows("quantity"), book.states[-1]["state"]) == ([(6500,)], "waiting")


def test_a_missing_close_waits_and_the_window_does_not_slide():
    book = Offline(trade(), action(), trade("T2", 9750, "74", date=EX))
    assert "the close of 2022-06-29 is missing" in book.states[-1]["reason"]
    book.send(*(close(day, "75", 9750) for day in [EX, *JULY]))
    assert book.rows("series", "value") == [(EX, "731250.00"), (None, "721500.00")]
    book.send(close())
    assert (book.refused, book.rows("quantity"), book.states[-1]["state"]) == (
        [],
        [(19500,)],
        "ready",
    )


def test_nothing_is_late_until_six_dates_have_closed():
    book = Offline(close(), *(close(day) for day in JULY[:4]), trade(date="2022-01-03"))
    assert book.refused == []
    book.send(close(JULY[4]), trade("T2", date=EX), trade("T3"), close(version=2), action())
    assert (book.refused, book.rows("quantity")) == (["too_late"] * 3, [(13000,)])


def test_a_settled_action_cannot_be_moved_into_the_window():
    book = Offline(position(), action(), close(), *(close(day, lot=9750) for day in JULY))
    book.send(action(version=2, last_cum_date=JULY[4], ex_date=JULY[5]))
    assert (book.refused, book.rows("quantity")) == (["too_late"], [(9750,)])


@pytest.mark.parametrize(
    ("mending", "left"),
    [
        (position(6500, "118", version=2), [("78.65", 9750, False)]),
        (close(lot=100, version=2), [("78.65", 150, False)]),
        (position(150, "78.65", date=EX), [("78.65", 150, False)]),
        (position(200, "118", date=EX, series=None), [("118.00", 200, True)]),
        (position(0, "118", date=EX, series=None), []),
        (close("2022-07-28"), []),
    ],
)
def test_a_held_position_is_never_counted_twice(mending, left):
    book = Offline(position(100, "118"), action(), close(), mending)
    assert [(s, q, bool(h)) for s, q, h in book.rows("strike", "quantity", "held")] == left
    assert book.actions["A1"]["held"] == sum(held for *_, held in left)


def test_a_position_replaces_the_trades_up_to_its_date():
    book = Offline(trade(), position(100), trade("T2", 1, date=EX))
    assert book.rows("quantity", "value") == [(101, None)]
    assert book.send(position(100, price="2", version=2)).rows("value") == [("311.00",)]


def test_each_close_and_restatement_is_bracketed():
    book = Offline(trade(), action())
    for message in (close(), trade("T2"), close(settlement="112", version=2)):
        book.topic.clear()
        book.send(message)
        assert [state["state"] for state in book.states] == ["updating", "ready"]
        keys = [key for key, _ in book.topic]
        assert keys[0] == keys[-1] == b'["IOC"]' != keys[1]


def test_what_is_kept_leaves_with_the_window():
    book, sizes = Offline(), []
    for n, day in enumerate(trading_days(30)):
        contract = {"date": day, "expiry": "2029-12-27"}
        # Each day's clients are new, and end the day flat.
        opened = [trade(f"{day}-B{c}", 5, client=f"{day}-{c}", **contract) for c in range(20)]
        flat = [position(0, client=f"{day}-{c}", **contract) for c in range(20)]
        book.send(*opened, *flat, close(day, expiry="2029-12-27"))
        kept = book.books["IOC"]
        trades = sum(day.trades.standing() for day in kept.window.days.values())
        if n >= 6:
            sizes.append(
                (
                    len(kept.window.days),
                    len(kept.window.holdings),
                    trades,
                    len(b"".join(book_lines.save(kept))),
                )
            )
    assert {size[:3] for size in sizes} == {(5, 100, 100)}
    # Holdings' numbers are used again, and come round in six days.
    assert len(kept.window.numbered) == 120
    assert sizes[-1][3] <= sizes[5][3] + 5


def test_clearing_a_held_row_never_clears_the_adjusted_one():
    clear = position(0, date=EX, series=None)
    book = Offline(trade(), action(), close(settlement=None), trade("T2", 19500, date=EX), clear)
    assert book.rows("quantity", "series") == [(19500, EX)]
    assert book.send(clear | {"date": JULY[0]}).rows("quantity") == [(19500,)]
    assert book.send(close(version=2)).rows("quantity") == [(29250,)]


def test_a_backlog_of_closes_is_one_step_that_never_shows_as_waiting():
    days, far = trading_days(13), {"expiry": "2029-12-27"}
    trades = [trade(date=day, **far) for day in days[:12]]
    book = Offline(*trades, action(last_cum_date=days[10], ex_date=days[11]))
    book.topic.clear()
    book.send(*(close(day, **far) for day in days[:12]))
    assert [state["state"] for state in book.states] == ["updating", "ready"]
    assert book.rows("quantity") == [(11 * 9750 + 6500,)]
