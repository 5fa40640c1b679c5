"""The clearing corporation's trade and PS03 files, and brokers' tradebooks. Rows are made up."""

import gzip
import json
from datetime import date

import pytest

from exdate.errors import ExdateError
from exdate.readers import Hints, read_files
from exdate.readers.statements import marked
from tests.in_process import call
from tests.readers.support import read, saved

ACCOUNT = {"cm": "M", "tm": "T", "client": "A"}
TRADE = {
    "TradDt": "2025-06-02",
    "Xchg": "NSE",
    "ClrMmbId": "M",
    "Brkr": "T",
    "ClntId": "A",
    "FinInstrmTp": "STF",
    "TckrSymb": "KEN",
    "XpryDt": "2025-06-26",
    "StrkPric": "0",
    "OptnTp": "",
    "BuySellInd": "B",
    "TradQty": "750",
    "Pric": "815.10",
    "UnqTradIdr": "7",
    "BizDt": "2025-06-02",
    "RptdTxSts": "OR",
}
PUT = {"FinInstrmTp": "STO", "StrkPric": "800.00", "OptnTp": "PE", "Pric": "9"}


def trade_file(folder, *rows, columns=tuple(TRADE)):
    lines = [columns, *([(TRADE | row).get(column, "") for column in columns] for row in rows)]
    return saved(folder, "\n".join(map(",".join, lines)), "trades.csv")


def positions(*arguments):
    done = call({}, "adjust", *arguments, "--format", "jsonl")
    assert done.returncode == 0, done.stderr
    records = map(json.loads, done.stdout.splitlines())
    return sorted((each["client"], each["instrument"], each["quantity"]) for each in records)


@pytest.mark.parametrize("real_header", [False, True])
def test_trades_that_share_a_number_are_all_booked(real_header, tmp_path, request):
    columns = tuple(TRADE)
    if real_header:
        header = request.getfixturevalue("shared_data") / "exchange-files/trade-udiff-header.csv"
        columns = header.read_text().strip().split(",")
    rows = ({}, {"ClntId": "B", "BuySellInd": "S"}, PUT, {"Xchg": "BSE"})
    path = trade_file(tmp_path, *rows, columns=columns)
    assert positions(path, path) == [("A", "FUT", 1500), ("A", "PE", 750), ("B", "FUT", -750)]
    assert read(path).messages[2]["id"] == "NSE/2025-06-26/800PE/B/7"


def test_an_exchange_has_one_spelling_in_an_id(tmp_path):
    reading = read(trade_file(tmp_path, {"Xchg": "nfo"}, {"Xchg": "NSE."}))
    assert [trade["id"] for trade in reading.messages] == ["NSE/2025-06-26/FUT/B/7"]
    assert reading.problems == [(3, "Xchg: 'NSE.' is not NSE, BSE or MSE")]


def test_a_status_that_sets_trades_apart_must_be_explained(tmp_path):
    path = trade_file(tmp_path, {}, PUT, {"RptdTxSts": "Z9"})
    with pytest.raises(ExdateError, match=r"RptdTxSts has OR \(2\), Z9 \(1\).*--trade-status"):
        read(path)
    flags = ("--trade-status", "OR=live", "--trade-status", "z9=cancelled")
    assert positions(path, *flags) == [("A", "PE", 750)]
    with pytest.raises(ExdateError, match="CANC"):
        read(trade_file(tmp_path, {"RptdTxSts": "CANC"}))


def ps03_row(client, instrument, strike, option, opening, closing):
    day = [opening[0], 0, opening[1], *[0] * 11, closing[0], 0, closing[1], 0, 815.1, 0, 0, 0, 0]
    start = f"02-Jun-2025,F,F,M,M,T,C,{client},{instrument},KEN,26-Jun-2025,{strike},{option},0"
    return ",".join([start, *map(str, day)])


PS03 = [
    ps03_row("007", "FUTSTK", "0.00", "FF", (1500, 0), (750, 0)),
    ps03_row("B", "OPTSTK", "800.00", "PE", (0, 750), (0, 2250)),
]


@pytest.mark.parametrize("header", [[], ["Positions", ",".join(f"Field {n}" for n in range(37))]])
def test_ps03(header, tmp_path):
    path = saved(tmp_path, gzip.compress("\r\n".join(header + PS03).encode()))
    day = {"type": "position", "date": "2025-06-02", "symbol": "KEN", "expiry": "2025-06-26"}
    assert read(path) == (
        [
            day
            | ACCOUNT
            | {"client": "007", "instrument": "FUT", "quantity": 750, "price": "815.1"},
            day | ACCOUNT | {"client": "B", "instrument": "PE", "strike": "800", "quantity": -2250},
        ],
        [],
        "",
    )
    found = marked(read_files([path], hints := Hints(opening=True)), hints, "file")
    assert [json.loads(each.raw)["quantity"] for each in found] == [1500, -750]


def test_a_damaged_ps03_row_is_not_taken_for_a_header_or_a_whole_row(tmp_path):
    rows = [PS03[0].replace("02-Jun-2025", "today"), PS03[0], PS03[1].rsplit(",", 7)[0]]
    reading = read(saved(tmp_path, "\n".join(rows)))
    assert [message["client"] for message in reading.messages] == ["007"]
    assert reading.problems == [
        (1, "position date: 'today' is not a date"),
        (3, "is cut short: it has 30 of its 37 cells"),
    ]


def tradebook(folder, name, expiry="", segment="FO", **hints):
    text = (
        "symbol,trade_date,exchange,segment,trade_type,quantity,price,trade_id,expiry_date\n"
        f"{name},2025-06-02,NSE,{segment},sell,150.000000,12.5,41,{expiry}"
    )
    return read(saved(folder, text), **ACCOUNT, **hints)


@pytest.mark.parametrize(
    ("name", "expiry", "contract"),
    [
        ("KEN25JUNFUT", "2025-06-26", ("KEN", "FUT", "2025-06-26", None)),
        ("m&k25jun142.5pe", "2025-06-26", ("M&K", "PE", "2025-06-26", "142.5")),
        ("KEN-AUTO25JUL9000CE", "", ("KEN-AUTO", "CE", "2025-07-31", "9000")),
        ("KEN502560524750PE", "", ("KEN50", "PE", "2025-06-05", "24750")),
        ("360KEN25O0724750CE", "2025-10-07", ("360KEN", "CE", "2025-10-07", "24750")),
    ],
)
def test_a_tradebook_names_its_contracts(name, expiry, contract, tmp_path):
    [trade] = tradebook(tmp_path, name, expiry, monthly_expiries={date(2025, 7, 31)}).messages
    assert tuple(map(trade.get, ("symbol", "instrument", "expiry", "strike"))) == contract
    assert (trade["type"], trade["client"], trade["quantity"]) == ("trade", "A", -150)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("KEN25JUNFUT",), "--monthly-expiry 2025-06-DD"),
        (("KEN25JUNFUT", "2025-07-31"), "is not the expiry of KEN25JUNFUT"),
        (("KEN2560524750PE", "2025-06-12"), "is not the expiry of"),
        (("KEN05JUN25P24750", "2025-06-05"), "seems to name a contract"),
        (("KEN-800-CE", "2025-06-26"), "seems to name a contract"),
        (("USDINR25JUNFUT", "2025-06-26", "CDS"), "not the segment of equity"),
    ],
)
def test_a_name_is_never_guessed_at(row, cause, tmp_path):
    reading = tradebook(tmp_path, *row)
    assert not reading.messages
    assert cause in reading.problems[0][1]


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Date,Side,Price,Order No", "2025-06-02,B,5,1", "seems to hold trades"),
        ("Date,Trade Price", "2025-06-02,5", "seems to hold trades"),
        ("Trade Date,Buy/Sell,Rate", "2025-06-02,B,5", "seems to hold trades"),
        ("Trade Date,Type,Rate", "2025-06-02,Sell,5", "seems to hold trades"),
        ("Date,Side,Rate", "2025-06-02,B,5\nA,KEN,2025-06-26,750,2025-06-02,B,5", "hold trades"),
        ("Date,Contract", "2025-06-02,KEN 26JUN25 800 CE", "seems to hold option types"),
        ("Date,Id,Price,State", "2025-06-02,1,5,Rejected", "seems to hold the status"),
    ],
)
def test_a_table_does_not_pass_for_what_it_is_not(headings, cells, cause, tmp_path):
    text = f"Client,Symbol,Expiry,Qty,{headings}\nA,KEN,2025-06-26,750,{cells}"
    with pytest.raises(ExdateError, match=cause):
        read(saved(tmp_path, text), **ACCOUNT)


def test_no_message_shows_a_pattern(tmp_path):
    overrule = {"type": "overrule", "symbol": "ken", "date": "2025-06-02", "reason": " "}
    close = {"type": "close", "symbol": "KEN", "date": "2025-06-02", "exchange": "b"}
    said = call({}, "read", saved(tmp_path, f"{json.dumps(overrule)}\n{json.dumps(close)}")).stderr
    said += call({"EXDATE_PREFIX": "a b"}, "status").stderr
    for words in ("1 to 32 capital", "not be blank", "2 to 8 capital", "up to 128 letters"):
        assert words in said
    assert "pattern" not in said


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("Client,Date,Symbol,Side,Qty", ["A,2025-06-02,KEN,B,750"] * 2),
        ("Client,Date,Symbol,Side,Qty", ["A,2025-06-02,KEN,1,750"] * 2),
        ("Client,Date,Symbol,Buy Qty,Sell Qty", ["A,2025-06-02,KEN,750,0"] * 2),
        ("Client,Trade Date,Symbol,Qty,Price", ["A,2025-06-02,KEN,750,5"] * 2),
        ("Client,Date,Time,Symbol,Side,Qty", ["A,2025-06-02,09:15,KEN,B,750"]),
        ("Date,Symbol,Side,Qty,Avg Price", ["2025-06-02,KEN25JUNFUT,SELL,750,5"]),
        ("Date,Symbol,Buy Qty,Sell Qty", ["2025-06-02,KEN25JUNFUT,0,750"]),
        ("Client,Date,Symbol,Net Qty,Order No", ["A,2025-06-02,KEN,750,17"]),
        ("Trade Date,Symbol,Qty,Price", ["2025-06-02,KEN25JUNFUT,-750,5"]),
    ],
)
def test_trades_without_ids_are_not_positions(headings, rows, tmp_path):
    lines = [f"Expiry,{headings}", *(f"2025-06-26,{row}" for row in rows)]
    with pytest.raises(ExdateError, match="seems to hold trades"):
        read(saved(tmp_path, "\n".join(lines)), **ACCOUNT)


def own_table(folder, headings, *rows):
    lines = [f"Date,Expiry,Qty,{headings}", *(f"2025-06-02,2025-06-26,750,{row}" for row in rows)]
    return read(saved(folder, "\n".join(lines)), **ACCOUNT)


def test_one_client_flag_does_not_swallow_several_clients(tmp_path):
    with pytest.raises(ExdateError, match="'Party Code', seems to hold several clients"):
        own_table(tmp_path, "Symbol,Id,Price,Party Code", "KEN,1,5,X", "KEN,2,5,Y")


def test_an_option_with_an_empty_strike_is_not_a_future(tmp_path):
    with pytest.raises(ExdateError, match="seems to hold option types"):
        own_table(tmp_path, "Symbol,Strike,Name", "KEN,,KEN25JUN800CE")
    assert own_table(tmp_path, "Symbol,Strike,Instrument,Remark", "KEN,,FUT,FOR 800 CE").messages


@pytest.mark.parametrize("status", ["Trade Cancelled", "Busted", "Failed", "Reversed", "Inactive"])
def test_a_status_in_words_must_say_that_the_trade_stands(status, tmp_path):
    with pytest.raises(ExdateError, match="not known which trades stand"):
        own_table(tmp_path, "Symbol,Id,Price,Trade Status", f"KEN,1,5,{status}")


def test_a_cancelled_column_needs_no_status_explained(tmp_path):
    headings = "Symbol,Id,Price,Trade Status,Cancelled,Version"
    reading = own_table(tmp_path, headings, "KEN,1,5,Cancelled,true,2", "KEN,2,5,Confirmed,,1")
    assert [trade["version"] for trade in reading.messages] == [2, 1]
    assert "CANCELLED" not in reading.notes


def test_a_members_own_ids_are_kept_beside_a_trading_symbol(tmp_path):
    [trade] = own_table(tmp_path, "Client,Trading Symbol,Id,Price", "A,KEN25JUNFUT,1,5").messages
    assert (trade["symbol"], trade["id"]) == ("KEN", "1")


def test_a_contract_name_and_a_number_withdraw_nothing(tmp_path):
    headings = "Client,Symbol,Id,Price,Version,Cancelled"
    reading = own_table(tmp_path, headings, ",KEN25JUNFUT,1,,2,true")
    assert not reading.messages
    assert "the whole row" in reading.problems[0][1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("KEN25060524750PE",), "would expire on 2050-06-05"),
        (("KEN25110424000CE",), "would expire on 2025-01-10"),
        (("USDINR25JUNFUT", "2025-06-26", "CDS-FUT"), "not the segment of equity"),
    ],
)
def test_a_name_from_another_scheme_or_segment_is_reported(row, cause, tmp_path):
    assert cause in tradebook(tmp_path, *row).problems[0][1]
