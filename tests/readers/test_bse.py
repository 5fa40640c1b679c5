"""BSE's announcements, and the symbol of a notice that gives only BSE's codes."""

import pytest

from tests.in_process import call
from tests.readers.support import CIRCULARS, read, saved

NOTICE = CIRCULARS / "split-and-bonus-notice.txt"
ANNOUNCEMENTS = """Security Code,Security Name,Company Name,Ex Date,Purpose,Record Date
590001,SUTLEJ,SUTLEJ HOLDINGS LTD.,13 Sep 2022,Bonus issue 1:1,14 Sep 2022
590002,KEN,KEN MILLS LTD.,13 Sep 2022,Final Dividend - Rs. - 15.5000,-
"""
SCRIPS = "Security Code,Issuer Name,Security Id,Security Name\n590001,Sutlej Ltd,SUTLEJ,Sutlej Ltd"
BHAVCOPY = (
    "TradDt,Src,FinInstrmTp,TckrSymb,XpryDt,SttlmPric,UndrlygPric,NewBrdLotQty\n"
    "2022-09-12,{},STF,SUTL,2022-09-29,101,100,600\n"
)


def confirmed(reading):
    return {m["symbol"] for m in reading.messages if m.get("status") == "confirmed"}


def test_announcements(tmp_path):
    actions = read(saved(tmp_path, ANNOUNCEMENTS)).messages
    assert [(a["id"], a["symbol"], a["status"], a["terms"]) for a in actions] == [
        ("BSE-CA/2022-09-13/bonus", "SUTLEJ", "announced", {"kind": "bonus", "new": 1, "held": 1}),
        ("BSE-CA/2022-09-13/dividend", "KEN", "announced", {"kind": "dividend", "amount": "15.5"}),
    ]


def test_real_announcements(shared_data):
    reading = read(shared_data / "exchange-files/bse-corporate-actions.csv")
    terms = [(action["symbol"], action["terms"]) for action in reading.messages]
    assert ("SKFINDIA", {"kind": "dividend", "amount": "130"}) in terms
    assert ("KUANTUM", {"kind": "split", "after": 10, "before": 1}) in terms
    assert ["has no amount" in cause for _, cause in reading.problems] == [True, True]


def test_an_asset_code_is_not_a_symbol():
    done = call({}, "read", NOTICE)
    assert (done.returncode, done.stdout) == (1, "")
    assert "SUTL is BSE's asset code, which need not be the symbol; give --symbol" in done.stderr
    assert confirmed(read(NOTICE, symbol="HOLDSUT")) == {"HOLDSUT"}


@pytest.mark.parametrize(
    ("other", "symbols"),
    [
        (ANNOUNCEMENTS, {"SUTLEJ"}),
        (SCRIPS, {"SUTLEJ"}),
        (BHAVCOPY.format("NSE"), {"SUTL"}),
        (BHAVCOPY.format("BSE"), set()),
    ],
)
def test_another_file_may_give_the_symbol(other, symbols, tmp_path):
    assert confirmed(read(NOTICE, saved(tmp_path, other))) == symbols


def test_one_flag_is_not_stretched(tmp_path):
    [(_, cause)] = read(NOTICE, saved(tmp_path, SCRIPS), symbol="KEN").problems
    assert "SUTLEJ by scrip code 590001" in cause
    second = saved(tmp_path, NOTICE.read_text(encoding="utf-8").replace("SUTL)", "KENM)"))
    [(_, cause)] = read(NOTICE, second, symbol="SUTLEJ").problems
    assert "cannot stand for both SUTL and KENM" in cause
