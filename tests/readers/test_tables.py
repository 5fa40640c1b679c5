"""Positions and trades, as people save them."""

import csv
import io
from datetime import date, datetime

import pytest
from openpyxl import Workbook

from exdate.errors import ExdateError
from tests.readers.support import read, saved

HEADER = "date,cm,tm,client,symbol,instrument,expiry,strike,quantity,price"
CLEAN = f"""{HEADER}
2017-09-27,CM1,TM1,007,KEN,FUT,2017-09-28,,130000,1234.5
2017-09-27,CM1,TM1,Zoë,KEN,PE,2017-10-05,1220.25,-2400,
"""
ACCOUNT = {"type": "position", "date": "2017-09-27", "cm": "CM1", "tm": "TM1", "symbol": "KEN"}
POSITIONS = [
    ACCOUNT
    | {
        "client": "007",
        "instrument": "FUT",
        "expiry": "2017-09-28",
        "quantity": 130000,
        "price": "1234.5",
    },
    ACCOUNT
    | {
        "client": "Zoë",
        "instrument": "PE",
        "expiry": "2017-10-05",
        "strike": "1220.25",
        "quantity": -2400,
    },
]
SEMICOLONS = CLEAN.replace(",", ";")
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "markdown": CLEAN.replace(",", " | ").replace("price\n", "price\n---|---\n"),
    "decimal commas": "sep=;\n" + SEMICOLONS.replace(".", ",").replace("130000", "130.000"),
    "title": "Positions before the bonus adjustment, circular no. 12\n,,,\n\n" + CLEAN,
    "empty rows and a total": CLEAN.replace("\n", "\n,,,,\n\n")
    + "Total,,,,,,,,127600,\n* '-' is short\n",
    "header again": CLEAN.replace("1234.5\n", f"1234.5\n{HEADER}\n"),
    "trailing commas": CLEAN.replace(".5\n", ".5,\n").replace("00,\n", "00,,\n"),
    "case and padding": CLEAN.replace(HEADER, HEADER.upper())
    .replace("KEN,PE", "ken,pe")
    .replace(",", " , "),
    "indian figures": CLEAN.replace("130000", '"1,30,000"')
    .replace("-2400", "(-)2400")
    .replace("1234.5", '"₹1,234.50"'),
    "accounting": CLEAN.replace("-2400", '"(2,400.00)"'),
    "day first": CLEAN.replace("2017-09-28", "28/09/2017").replace("2017-10-05", "05/10/2017"),
    "month names": CLEAN.replace("2017-09-28", "28-Sep-17").replace("2017-10-05", "05OCT2017"),
    "excel dates": CLEAN.replace("2017-09-28", "43006").replace(
        "2017-10-05", "2017-10-05 00:00:00"
    ),
    "text marks": CLEAN.replace("007", '="007"'),
    "exchange names": CLEAN.replace("FUT,2017-09-28,", "FUTSTK,2017-09-28,0.00").replace(
        "PE", "Put"
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_positions(way, tmp_path):
    reading = read(saved(tmp_path, SAVED[way]))
    assert (reading.messages, reading.problems) == (POSITIONS, [])


@pytest.mark.parametrize("client", ["007", 7])
def test_a_workbook_gives_the_same_positions(client, tmp_path):
    book = Workbook()
    book.active.append(["Notes on the next sheet"])
    book.create_sheet("Totals").append(["Client", "Symbol", "Quantity"])
    sheet = book.create_sheet("Book")
    day = date(2017, 9, 27)
    for row in (
        ["Open positions"],
        [],
        HEADER.title().split(","),
        [
            day,
            "CM1",
            "TM1",
            client,
            "KEN",
            "FUT",
            datetime(2017, 9, 28),
            None,
            130000.0,
            1234.4 + 0.1,
        ],
        [day, "CM1", "TM1", "Zoë", "KEN", "PE", "05/10/2017", 1220.25, "(-)2400"],
        [day, "CM1", "TM1", "C", "KEN", "PE", "05/10/2017", 1220.25, 2.5],
    ):
        sheet.append(row)
    if client == 7:
        sheet["D4"].number_format = "000"
    book.save(tmp_path / "book")
    reading = read(tmp_path / "book")
    assert reading.messages == POSITIONS
    assert reading.problems == [(6, "Quantity: '2.5' is not a whole number")]
    assert "sheet Sheet: has no known header" in reading.notes
    assert "sheet Totals: has no client, expiry or quantity" in reading.notes


def test_a_cell_that_holds_an_error_is_not_taken_as_empty(tmp_path):
    book = Workbook()
    for line in CLEAN.replace("1234.5", "#DIV/0!").replace("Zoë", "#N/A").splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "book")
    assert read(tmp_path / "book").problems == [
        (2, "price: '#DIV/0!' is not a number"),
        (3, "client: #N/A is a spreadsheet's error"),
    ]


def test_a_sheet_with_one_far_off_cell_is_refused(tmp_path):
    book = Workbook()
    book.active["A1"] = book.active["XFD1000000"] = "x"
    book.save(tmp_path / "book")
    with pytest.raises(ExdateError, match="over the limit of 30,000,000"):
        read(tmp_path / "book")


CIRCULAR_STYLE = """CM\tTM\tClient Code\tOption Type\tExpiry Date\tStrike Price\tPosition(in units)*
CM1\tTM1\t007\t\t28/09/2017\t\t1,30,000
CM1\tTM1\tZoë\tPE\t05/10/2017\t1,220.25\t(-)2400
"""


def test_flags_supply_what_a_circulars_table_lacks(tmp_path):
    path = saved(tmp_path, CIRCULAR_STYLE)
    with pytest.raises(ExdateError, match="has no date or symbol column; give --date and --symbol"):
        read(path)
    expected = [{k: v for k, v in position.items() if k != "price"} for position in POSITIONS]
    assert read(path, date=date(2017, 9, 27), symbol="KEN").messages == expected


def test_flags_do_not_replace_what_a_table_has(tmp_path):
    path = saved(tmp_path, CLEAN + "2017-09-27,CM1,TM1,C,,FUT,2017-09-28,,1,\n")
    reading = read(path, date=date(2017, 1, 2), symbol="SON", cm="X")
    assert (reading.messages, reading.problems) == (POSITIONS, [(4, "symbol: is empty")])


def test_trade_ids_make_trades_and_a_side_signs_them(tmp_path):
    table = """\
Trade No,Trade Date,CM,TM,Client,Symbol,Instrument,Expiry,B/S,Qty,Rate,Version,Cancelled,Memo
0012,27-09-2017,C,T,A,KEN,FUT,28-09-2017,Sell,600,1200.10,,,"two
lines"
0013,27-09-2017,C,T,A,KEN,FUT,28-09-2017,B,600,1200.10,2,TRUE,
0014,27-09-2017,C,T,A,KEN,FUT,28-09-2017,B,-600,1200.10,,,
1.23457E+15,27-09-2017,C,T,A,KEN,FUT,28-09-2017,B,600,1200.10,,,
"""
    reading = read(saved(tmp_path, table))
    assert [
        (t["type"], t["id"], t["quantity"], t.get("version"), t.get("cancelled"))
        for t in reading.messages
    ] == [
        ("trade", "0012", -600, None, None),
        ("trade", "0013", 600, 2, True),
    ]
    assert reading.problems == [
        (5, "Qty: '-600' is negative, but the side is 'B'"),
        (6, "Trade No: '1.23457E+15' was rounded by a spreadsheet; save it as text"),
    ]
    assert "columns not used: Memo" in reading.notes


def test_a_type_column_decides_row_by_row_and_a_series_is_only_named_when_given(tmp_path):
    table = f"""type,id,series,{HEADER}
trade,T1,,2017-09-27,C,T,A,KEN,FUT,2017-09-28,,1,5
Position,,,2017-09-27,C,T,A,KEN,FUT,2017-09-28,,1,
position,,2017-09-01,2017-09-27,C,T,A,KEN,FUT,2017-09-28,,1,
"""
    found = [(m["type"], m.get("series", "absent")) for m in read(saved(tmp_path, table)).messages]
    assert found == [("trade", "absent"), ("position", "absent"), ("position", "2017-09-01")]


UDIFF_ROW = {
    "BizDt": "2017-09-27",
    "ClrMmbId": "CM1",
    "BrkrOrCtdnPtcptId": "TM1",
    "TckrSymb": "KEN",
    "OpngLngQty": "99",
}
UDIFF = [
    UDIFF_ROW
    | {
        "ClntId": "007",
        "FinInstrmTp": "STF",
        "XpryDt": "2017-09-28",
        "StrkPric": "0",
        "OptnTp": "",
        "PstExrcAssgndLngQty": "130000",
        "PstExrcAssgndShrtQty": "0",
        "SttlmPric": "1234.50",
    },
    UDIFF_ROW
    | {
        "ClntId": "Zoë",
        "FinInstrmTp": "STO",
        "XpryDt": "2017-10-05",
        "StrkPric": "1220.25",
        "OptnTp": "PE",
        "PstExrcAssgndLngQty": "600",
        "PstExrcAssgndShrtQty": "3000",
        "SttlmPric": "12.5",
    },
]


@pytest.mark.parametrize("real_header", [False, True])
def test_the_udiff_position_file(real_header, tmp_path, request):
    columns = list(UDIFF[0])
    if real_header:
        header = request.getfixturevalue("shared_data") / "exchange-files/position-udiff-header.csv"
        columns = header.read_text().strip().split(",")
    writer = csv.DictWriter(text := io.StringIO(), columns)
    writer.writeheader()
    writer.writerows(UDIFF)
    assert read(saved(tmp_path, text.getvalue())) == (POSITIONS, [], "")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("FUT,2017-09-28,,1,30,000,", "has 12 cells under 10 headings"),
        ("FUT,2017-09-28,,6,500,", "has 11 cells under 10 headings"),
        ('FUT,2017-09-28,,"65,00",', "'65,00' is not a number with a decimal point"),
        ('FUT,2017-09-28,,"600,', "a quote is not closed"),
        ("FUT,2017-09-28,,6OO,", "quantity: '6OO' is not a number"),
        ("FUT,2017-09-28,NaN,600,NaN", "price: 'NaN' is not a number"),
        ("FUT,2017-09-28", "quantity: is empty"),
        ("FUT,31/09/2017,,600,", "expiry: '31/09/2017' is not a date"),
        ("FUT,,,600,", "expiry: is empty"),
        ("OPTSTK,2017-09-28,1220,600,", "an option needs its type"),
        (",2017-09-28,1220,600,", "an option needs its type"),
        ("EQ,2017-09-28,,600,", "'EQ' is not FUT, CE or PE"),
    ],
)
def test_a_bad_row_is_named_and_the_rest_go_on(row, cause, tmp_path):
    path = saved(tmp_path, CLEAN.replace("price\n", f"price\n2017-09-27,C,T,A,KEN,{row}\n"))
    reading = read(path)
    [(line, problem)] = reading.problems
    assert (line, reading.messages) == (2, POSITIONS)
    assert cause in problem


@pytest.mark.parametrize(
    ("code", "cause"),
    [("4410.0", "'4410.0' is a code that was saved as"), ("A1\0", "invisible character, U+0000")],
)
def test_a_damaged_code_does_not_make_a_second_client(code, cause, tmp_path):
    reading = read(saved(tmp_path, CLEAN.replace("007", code)))
    assert reading.messages == POSITIONS[1:]
    assert cause in reading.problems[0][1]


def test_an_ambiguous_number_waits_for_the_decimal_mark(tmp_path):
    path = saved(
        tmp_path,
        f"{HEADER}\n".replace(",", ";") + "2017-09-27;C;T;A;KEN;CE;2017-09-28;1,220;600;\n",
    )
    [(line, problem)] = read(path).problems
    assert line == 2
    assert "'1,220' is ambiguous" in problem
    assert read(path, decimal_mark=".").messages[0]["strike"] == "1220"
    assert read(path, decimal_mark=",").messages[0]["strike"] == "1.22"


def test_one_month_first_date_puts_the_others_in_doubt(tmp_path):
    table = CLEAN.replace("2017-10-05", "10/05/2017") + "2017-09-27,C,T,A,KEN,FUT,10/26/2017,,1,\n"
    reading = read(saved(tmp_path, table))
    assert reading.messages == POSITIONS[:1]
    assert [line for line, _ in reading.problems] == [3, 4]
    assert "line 4 puts the month first" in reading.problems[0][1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("quantity", "lots", "no quantity"),
        ("quantity", "quantity (lots)", "no quantity"),
        ("price", "quantity", "two columns are headed 'quantity'"),
        ("price\n", "price\n,,,,,,,Old,New\n", "Old and New columns"),
        ("price", "id", "has no price column"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(old, new, cause, tmp_path):
    with pytest.raises(ExdateError, match=cause):
        read(saved(tmp_path, CLEAN.replace(old, new)))
