import json
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from tests.readers.support import read, saved


@pytest.fixture
def announced(tmp_path):
    def read_rows(*rows, **hints):
        lines = ["SYMBOL,COMPANY NAME,SERIES,PURPOSE,FACE VALUE,EX-DATE"]
        for row in rows:
            purpose, ex_date = (row, "16-Aug-2024") if isinstance(row, str) else row
            lines.append(f'KEN,Ken Mills,EQ,"{purpose}",2,{ex_date}')
        return read(saved(tmp_path, "\n".join(lines)), **hints)

    return read_rows


def terms(reading):
    return ", ".join(" ".join(map(str, action["terms"].values())) for action in reading.messages)


@pytest.mark.parametrize(
    ("purpose", "expected"),
    [
        ("Bonus 3:2", "bonus 3 2"),
        ("Split of face value from Rs 10/- to Rs 4/-", "split 5 2"),
        ("Consolidation from Re 1 to Rs 10", "split 1 10"),
        ("Rights 2:9 @ Premium Rs 1,198.50/-", "rights 2 9 1200.5"),
        ("Rights 2:9 at par", "rights 2 9 2"),
        ("AGM/Final Dividend Rs 4.50 + Special Divdend Re.1/- (Revised)", "dividend 5.5"),
        ("2nd Interim Dividend Rs 9 (including special dividend of Rs 4)", "dividend 9"),
        ("Div Rs 2/Bonus 1:1/Fv Splt Frm Rs 2 To Re 1", "dividend 2, bonus 1 1, split 2 1"),
        ("Dividend - 50 Paise Per Share", "dividend 0.5"),
        ("Dividend Rs 2 Per Share Of Rs 10 Each", "dividend 2"),
        ("Scheme of Amalgamation", "merger"),
        ("De-Merger", "demerger"),
        ("Annual General Meeting", ""),
        ("Buy Back", ""),
        ("Scheme of Arrangement - Bonus Debentures 1:1", ""),
        ("Bonus Preference Shares 4:1", ""),
        ("Interest Rs 2 Per Unit/Dividend Re 1 Per Unit", ""),
    ],
)
def test_purposes(purpose, expected, announced):
    reading = announced(purpose)
    assert (terms(reading), reading.problems) == (expected, [])


@pytest.mark.parametrize(
    "purpose",
    [
        "Bonus",
        "Bonus 1:1.5",
        "Dividend",
        "Dividend 25%",
        "Dividend Rs 1..5",
        "Dividend Rs 2/Special Dividend",
        "Dividend On Preference Shares Rs 8",
        "Bonus 1:1 (Cancelled)",
        "Rights 1:4",
        "Split from Rs 2 to Rs 10",
        "Scheme of Arrangement",
        "Capital Reduction",
        "Merger/Demerger",
    ],
)
def test_a_relevant_row_that_cannot_be_read_is_listed(purpose, announced):
    reading = announced(purpose)
    [(line, problem)] = reading.problems
    assert (line, reading.messages) == (2, [])
    assert purpose in problem


def test_an_action_is_announced_with_its_cum_date_from_the_calendar(announced):
    [action] = announced("Bonus 1:1").messages
    assert (action["id"], action["status"]) == ("NSE-CA/2024-08-16/bonus", "announced")
    assert action["last_cum_date"] == "2024-08-14"
    [opened] = announced("Bonus 1:1", trading_days=frozenset({date(2024, 8, 15)})).messages
    assert opened["last_cum_date"] == "2024-08-15"


def test_dividends_of_one_date_are_summed_but_a_repeated_row_is_not(announced):
    rows = ("Dividend Rs 6", "AGM/Dividend Rs 6.00", "Interim Dividend Rs 6")
    assert terms(announced(*rows)) == "dividend 12"


def test_rows_that_contradict_each_other_are_listed(announced):
    reading = announced("Bonus 1:1", "Bonus 2:1")
    assert (reading.messages, [line for line, _ in reading.problems]) == ([], [2, 3])


def test_rights_use_the_face_value_from_before_a_later_split(announced):
    reading = announced(
        ("Rights 1:5 @ Premium Rs 90", "10-Jan-2023"),
        ("Split From Rs 10 To Rs 2", "10-Jan-2024"),
        ("Rights 1:5 @ Premium Rs 90", "10-Jan-2025"),
    )
    assert terms(reading) == "rights 1 5 100, split 5 1, rights 1 5 92"


def test_the_whole_file_gives_the_documented_counts_and_the_real_events(shared_data):
    reading = read(shared_data / "exchange-files/CF-CA-equities.csv")
    assert Counter(action["terms"]["kind"] for action in reading.messages) == {
        "dividend": 11552,
        "bonus": 366,
        "split": 332,
        "rights": 211,
        "demerger": 82,
        "merger": 2,
    }
    assert len(reading.problems) == 74
    found = {(a["symbol"], a["ex_date"], a["terms"]["kind"]): a for a in reading.messages}
    assert len(found) == len(reading.messages)
    last = max(action["ex_date"] for action in reading.messages)
    events = map(json.loads, (shared_data / "nse-adjustments.jsonl").read_text().splitlines())
    covered = [event for event in events if event["ex_date"] <= last]
    assert len(covered) == 41
    for event in covered:
        for real in event["terms"]:
            action = found[event["symbol"], event["ex_date"], real.pop("kind")]
            assert action["last_cum_date"] == event["last_cum_date"]
            assert all(Decimal(action["terms"][name]) == Decimal(real[name]) for name in real)
