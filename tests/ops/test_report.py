import csv
import io

from tests.ops.commands import pick, records, run


def test_the_report_is_net_of_reversals_under_either_sources_id(ex_date):
    found = records(ex_date, "report", "MCCIL/2219")
    assert records(ex_date, "report", "--id", "NSE/77") == found
    lines = [line for line in found if line["type"] == "adjustment"]
    assert [(line["client"], line["new"]["strike"]) for line in lines] == [
        ("Cli1", None),
        ("=1+1", "78.00"),
        ("Cli2", "78.65"),
    ]
    assert pick(found[3:], "type", "cm", "tm", "positions") == [
        ("tm_total", "CM1", "TM1", 1),
        ("cm_total", "CM1", None, 1),
        ("tm_total", "CM2", "@TM3", 1),
        ("tm_total", "CM2", "TM2", 1),
        ("cm_total", "CM2", None, 2),
    ]
    assert found[4]["new"] == {"quantity": 19500, "value": "1447550.00"}


def test_a_code_that_looks_like_a_formula_stays_text(ex_date):
    text = run(ex_date, "report", "IOC", "--cm", "CM2", "--format", "csv").stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert pick(rows[:3], "tm", "client", "old_quantity") == [
        ("'@TM3", "'=1+1", "6500"),
        ("TM2", "Cli2", "-13000"),
        ("'@TM3", "", "6500"),
    ]


def test_the_screen_has_the_circulars_tables(ex_date):
    text = run(ex_date, "report", "--symbol", "RECLTD", "--ex-date", "30/06/2022").stdout
    rows = [" ".join(line.split()) for line in text.splitlines()]
    assert "CM1 TM1 Cli1 2022-07-28 6000 6000 440.00 420.00 2640000.00 2520000.00" in rows
    assert "CM1 TM1 Cli1 CE 2022-07-28 450.00 430.00 6000 6000" in rows
    assert "CM1 (all) 3 18000 18000 2640000.00 2520000.00" in rows
    assert "no such action" in run(ex_date, "report", "TCS", exits=2).stderr
