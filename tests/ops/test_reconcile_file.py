import pytest

from exdate.ops.reconcile.position_file import TheirBook, compare, our_holdings
from tests.messages_for import BONUS, CUM, action, close, position
from tests.ops.books import book_of, entries
from tests.ops.commands import DIVIDEND, pick, records, run

HEADER = "CM,TM,Client Code,Option Type,Expiry Date,Strike Price,Position\n"
ON_CUM_DATE = ("--symbol", "IOC", "--date", CUM)


def causes(ours, theirs, *actions):
    book, file = book_of(*ours, *actions, close()), TheirBook()
    for symbol, entry in entries(*theirs):
        assert file.add(symbol, entry)
    found = compare(book, CUM, our_holdings(book), file.holdings("IOC"))
    return pick(found, "our_strike", "file_strike", "cause")


@pytest.mark.parametrize(
    ("quantity", "strike", "cause"),
    [
        (6500, "118.00", "not adjusted"),
        (9750, "118.00", "not adjusted"),
        (14625, "52.45", "adjusted twice"),
        (9750, "78.67", "strike rounding"),
        (9750, "79.00", "strike rounding"),
        (9751, "78.65", "another lot"),
        (6500, "78.65", "another lot"),
        (19500, "78.65", "quantity differs"),
        (-9750, "78.65", "quantity differs"),
    ],
)
def test_an_options_cause(quantity, strike, cause):
    found = causes([position(6500, "118")], [position(quantity, strike)], action())
    assert found == [("78.65", strike, cause)]


@pytest.mark.parametrize(
    ("terms", "theirs", "expected"),
    [
        (BONUS, position(6500), ["not adjusted"]),
        (BONUS, position(14625), ["adjusted twice"]),
        (BONUS, position(9750, price="70"), []),
        (DIVIDEND, position(6500, price="111.35"), ["not adjusted"]),
        (DIVIDEND, position(6500, price="71.35"), ["adjusted twice"]),
        (DIVIDEND, position(6500, price="91.35"), []),
        ({"kind": "merger"}, position(6500), ["not adjusted"]),
    ],
)
def test_a_futures_cause(terms, theirs, expected):
    assert [cause for *_, cause in causes([position()], [theirs], action(terms))] == expected


def test_an_old_strike_is_not_taken_for_an_equal_new_one():
    old = [position(6500, "450"), position(6500, "430")]
    assert causes(old, old, action(DIVIDEND)) == [
        ("410.00", "430.00", "not adjusted"),
        ("430.00", "450.00", "not adjusted"),
    ]


@pytest.mark.parametrize("actions", [[], [action(status="announced")]])
def test_it_may_be_our_book_that_is_not_adjusted(actions):
    found = causes([position(6500, "118")], [position(9750, "78.65")], *actions)
    assert found == [("118.00", "78.65", "not adjusted")]


def test_unrelated_positions_are_missing_on_one_side():
    assert causes([position(6500, "118")], [position(9750, "90")], action()) == [
        ("78.65", None, "missing in the file"),
        (None, "90.00", "missing in our book"),
    ]


def test_a_file_is_compared_before_or_after_the_adjustment(ex_date, tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text(
        HEADER + "CM1,TM1,Cli1,FUT,28/07/2022,,13000\n"
        "CM2,TM2,Cli2,CE,28/07/2022,118,(-)13000\n"
        "CM2,@TM3,=1+1,CE,28/07/2022,117,6500\n"
    )
    assert run(ex_date, "reconcile", path, *ON_CUM_DATE).stdout == ""
    found = records(ex_date, "reconcile", path, *ON_CUM_DATE, "--after", exits=1)
    assert pick(found, "client", "our_quantity", "file_quantity", "cause") == [
        ("Cli1", 19500, 13000, "not adjusted"),
        ("=1+1", 9750, 6500, "not adjusted"),
        ("Cli2", -19500, -13000, "not adjusted"),
    ]


def test_what_a_file_covers(ex_date, tmp_path):
    path = tmp_path / "positions.csv"
    row = "CM1,TM1,Cli1,FUT,28/07/2022,,13000"
    path.write_text(f"Date,Symbol,{HEADER}29/06/2022,IOC,{row}\n")
    done = run(ex_date, "reconcile", path, exits=1)
    assert (done.stdout.count("missing in the file"), "--covers members" in done.stderr) == (
        2,
        True,
    )
    run(ex_date, "reconcile", path, "--covers", "members")
    assert len(records(ex_date, "reconcile", path, "--covers", "all", exits=1)) == 5

    path.write_text(f"{HEADER}{row}\n{row}1\nCM1,TM1,Cli1,FUT,someday,,1\n")
    done = run(ex_date, "reconcile", path, *ON_CUM_DATE, "--cm", "CM1", exits=1)
    assert (done.stdout, "not complete: 2 of the file's rows" in done.stderr) == ("", True)
