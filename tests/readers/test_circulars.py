"""Whole circulars. The ones in circulars/ are written for these tests, about made-up companies."""

import re
from datetime import date
from decimal import Decimal

import pytest
from reportlab.pdfgen.canvas import Canvas

from exdate.errors import ExdateError
from tests.readers.support import CIRCULARS, as_pdf, read, saved


def bonus(new, held):
    return {"kind": "bonus", "new": new, "held": held}


def split(after, before):
    return {"kind": "split", "after": after, "before": before}


def rights(new, held, price):
    return {"kind": "rights", "new": new, "held": held, "price": price}


def dividend(amount):
    return {"kind": "dividend", "amount": amount}


# File: the rows of tables checked, then each action's id, symbol, dates, terms and factor.
OWN = {
    "bonus-form.txt": (2, ("ESE/FAOP/61204 KAVERI 2024-10-25 2024-10-28", bonus(1, 3), "1.333333")),
    "bonus-before-and-after.txt": (
        3,
        ("ECL/CMPT/37001 TAPTI 2018-03-26 2018-03-27", bonus(1, 3), "1.3333"),
    ),
    "bonus-ocr.txt": (2, ("WCC/EDS/301/2024 BOIL 2024-12-12 2024-12-13", bonus(1, 2), "1.5")),
    "split-face-values.md": (
        2,
        ("WCC/F&O/412/2025 NARMADA 2025-01-09 2025-01-10", split(5, 1), "5"),
    ),
    "split-and-bonus-notice.txt": (
        2,
        ("20220905-31/split SUTLEJ 2022-09-12 2022-09-13", split(5, 1), None),
        ("20220905-31/bonus SUTLEJ 2022-09-12 2022-09-13", bonus(1, 1), None),
    ),
    "consolidation.txt": (2, ("WCC/CA/2025/088 PENNAR 2025-06-24 2025-06-25", split(1, 10), "0.1")),
    "rights-indicative.txt": (
        2,
        ("20200508-19 GOMTI 2020-05-12 2020-05-13", rights(1, 15, "1257"), None),
    ),
    "rights-premium.txt": (
        1,
        ("WCC/EDS/950/2025 M&MAHI 2025-05-13 2025-05-14", rights(1, 8, "194"), "0.972992"),
    ),
    "dividend-two-parts.txt": (
        2,
        ("WCC/EDS/733/2025 TEESTA 2025-01-16 2025-01-17", dividend("76"), None),
    ),
    "dividend-two-securities.txt": (
        0,
        ("WCC/EDS/801/2025 KOYNA 2025-02-25 2025-02-27", dividend("8.5"), None),
        ("WCC/EDS/801/2025 LUNI 2025-02-28 2025-03-03", dividend("12"), None),
    ),
    "merger.txt": (0, ("ECL/CMPT/57400 CHENAB 2023-07-12 2023-07-13", {"kind": "merger"}, None)),
    "demerger.txt": (0, ("ESE/FAOP/57500 BEAS 2023-07-19 2023-07-20", {"kind": "demerger"}, None)),
}
REAL = {
    "aartiind-2021.txt": (
        6,
        ("MCCIL/EDS/1978/2021 AARTIIND 2021-06-21 2021-06-22", bonus(1, 1), "2"),
    ),
    "bharatforg-2017.txt": (
        6,
        ("MSE/C&S/EDS/5538/2017 BHARATFORG 2017-09-27 2017-09-28", bonus(1, 1), "2"),
    ),
    "ioc-2022.txt": (6, ("MCCIL/EDS/2219/2022 IOC 2022-06-29 2022-06-30", bonus(1, 2), "1.5")),
    "recltd-2019.txt": (
        6,
        ("MSE/C&S/EDS/7399/2019 RECLTD 2019-03-08 2019-03-11", dividend("11"), None),
    ),
}
FORMS = {
    "text": lambda text, folder: saved(folder, text),
    "utf-16": lambda text, folder: saved(folder, text.replace("\n", "\r\n").encode("utf-16")),
    "no tabs": lambda text, folder: saved(folder, text.replace("\t", " ")),
    "pdf": lambda text, folder: as_pdf(text, folder / "circular"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", OWN | REAL)
def test_a_circular_gives_its_actions(name, form, tmp_path, request):
    folder = CIRCULARS if name in OWN else request.getfixturevalue("shared_data") / "circulars"
    path = FORMS[form]((folder / name).read_text(encoding="utf-8"), tmp_path)
    reading = read(path, symbol="SUTLEJ" if "notice" in name else None)
    rows, *actions = (OWN | REAL)[name]
    assert [
        (
            f"{a['id']} {a['symbol']} {a['last_cum_date']} {a['ex_date']}",
            a["terms"],
            a.get("factor"),
        )
        for a in reading.messages
    ] == actions
    assert {action["status"] for action in reading.messages} == {"confirmed"}
    assert re.findall(r"(\d+) rows? of the worked", reading.notes) == ([str(rows)] if rows else [])
    assert "not checked" not in reading.notes


def altered(folder, name, old, new):
    text = (CIRCULARS / name).read_text(encoding="utf-8")
    assert old in text
    return saved(folder, text.replace(old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("bonus-form.txt", "1:3", "1:2", "factor 1.333333 contradicts the ratio"),
        ("bonus-form.txt", "1:3", "", "bonus ratio is missing; give --ratio"),
        (
            "bonus-form.txt",
            "174.40",
            "174.35",
            "strike 232.50 becomes 174.35, but the terms give 174.40",
        ),
        ("bonus-form.txt", "28-Oct-2024", "27-Oct-2024", "Sunday 2024-10-27, is not a trading day"),
        ("bonus-form.txt", "28-Oct-2024", "31-Nov-2024", "'31-Nov-2024' is not a date"),
        ("bonus-form.txt", "28-Oct-2024", "28-Oct-2021", "does not fit a circular dated"),
        ("bonus-form.txt", "28-Oct-2024", "to follow", "ex-date is missing; give --ex-date"),
        ("bonus-before-and-after.txt", "5334", "5400", "position 4000 becomes 5400"),
        ("bonus-before-and-after.txt", "March 26", "March 23", "not the trading day before"),
        ("bonus-before-and-after.txt", "March 26", "March 28", "is not after the last cum date"),
        ("bonus-before-and-after.txt", "i.e. 1.3333", "i.e. 1.5", "factor 1.5 contradicts"),
        ("bonus-before-and-after.txt", "Bonus Issue", "bonus issue of debentures", "not of equity"),
        ("bonus-ocr.txt", "(BOIL)", "(B0IL)", "looks misread by OCR; give --symbol"),
        ("split-face-values.md", "₹2/-", "₹5/-", "factor 5 contradicts the ratio"),
        ("split-face-values.md", "₹2/-", "₹20/-", "which is no split"),
        ("split-face-values.md", "Thursday", "Tuesday", "that day is a Thursday"),
        ("split-face-values.md", "**Circular No.:** WCC/F&O/412/2025", "", "number is missing"),
        ("split-and-bonus-notice.txt", "5*2=10", "5*2=7", "factor 7 contradicts"),
        ("split-and-bonus-notice.txt", "ratio is 5:1", "ratio is 2:1", "split ratio is given as"),
        ("consolidation.txt", "4500\n", "450\n", "lot 45000 becomes 450"),
        ("rights-premium.txt", " of face value Rs. 2 each", "", "face value is missing"),
        ("rights-premium.txt", "Rs. 192", "Rs. 129", "contradicts the ratio and issue price"),
        (
            "rights-indicative.txt",
            "(S): 1257",
            "(S): 1275",
            "issue price is given as 1257 and 1275",
        ),
        ("dividend-two-parts.txt", "Rs. 66", "Rs. 60", "dividend amount is given as 76 and 70"),
        ("dividend-two-parts.txt", "14,50,400", "14,77,000", "value 1477000 becomes 1477000"),
        ("dividend-two-parts.txt", "4,124.50", "4,124.55", "price 4200.50 becomes 4124.55"),
        ("dividend-two-securities.txt", "| 12 |", "| |", "does not fill the columns"),
        (
            "merger.txt",
            "3. No contract",
            "This circular stands withdrawn. No contract",
            "withdraws",
        ),
    ],
)
def test_a_contradiction_or_a_missing_term_is_refused_by_name(name, old, new, cause, tmp_path):
    with pytest.raises(ExdateError, match=re.escape(cause)):
        read(altered(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "hints"),
    [
        ("bonus-form.txt", "1:3", "", {"ratio": (1, 3)}),
        ("bonus-form.txt", "1:3", "1:8", {"ratio": (1, 3)}),
        ("bonus-form.txt", "1.333333", "1.338333", {"factor": Decimal("1.333333")}),
        ("bonus-form.txt", "174.40", "147.40", {"ignore_examples": True}),
        ("bonus-form.txt", "28-Oct-2024", "to follow", {"ex_date": date(2024, 10, 28)}),
        (
            "bonus-before-and-after.txt",
            "March 26",
            "March 28",
            {"last_cum_date": date(2018, 3, 26)},
        ),
        ("bonus-ocr.txt", "(BOIL)", "(B0IL)", {"symbol": "BOIL"}),
        (
            "split-face-values.md",
            "**Circular No.:** WCC/F&O/412/2025",
            "",
            {"id": "WCC/F&O/412/2025"},
        ),
        ("rights-premium.txt", " of face value Rs. 2 each", "", {"face_value": Decimal(2)}),
        ("rights-premium.txt", "Rs. 192", "Rs. 129", {"issue_price": Decimal(194)}),
        ("dividend-two-parts.txt", "Rs. 66", "Rs. 60", {"amount": Decimal(76)}),
    ],
)
def test_a_flag_supplies_the_term(name, old, new, hints, tmp_path):
    mended = read(altered(tmp_path, name, old, new), **hints)
    assert mended.messages == read(CIRCULARS / name).messages


def test_a_supplied_term_is_checked_like_any_other(tmp_path):
    with pytest.raises(ExdateError, match="contradicts the ratio"):
        read(altered(tmp_path, "bonus-form.txt", "1:3", ""), ratio=(3, 1))


def test_a_flag_does_not_overrule_a_sound_circular():
    with pytest.raises(
        ExdateError, match="--ex-date 2024-10-29 contradicts the circular's ex-date"
    ):
        read(CIRCULARS / "bonus-form.txt", ex_date=date(2024, 10, 29))
    assert read(CIRCULARS / "bonus-form.txt", symbol="OTHER").messages[0]["symbol"] == "KAVERI"


def test_the_calendar_can_be_corrected():
    path = CIRCULARS / "bonus-form.txt"
    shut = read(path, holidays=frozenset({date(2024, 10, 25)}))
    opened = read(path, trading_days=frozenset({date(2024, 10, 26)}))
    assert shut.messages[0]["last_cum_date"] == "2024-10-24"
    assert opened.messages[0]["last_cum_date"] == "2024-10-26"


@pytest.mark.parametrize(
    ("name", "symbol", "cum_date", "ex_date", "terms"),
    [
        ("nse-faop-35347-lt", "LT", "2017-07-12", "2017-07-13", bonus(1, 2)),
        ("nse-faop-30699-bel", "BEL", "2015-09-11", "2015-09-14", bonus(2, 1)),
        ("nse-faop-36811-tatasteel", "TATASTEEL", "2018-01-30", "2018-01-31", rights(6, 25, "545")),
        ("ncl-cmpt-27684-ofss", "OFSS", "2014-09-23", "2014-09-24", dividend("485")),
        ("ncl-cmpt-37182-gail", "GAIL", "2018-03-26", "2018-03-27", bonus(1, 3)),
        ("bse-20221111-5-coalindia", "COALINDIA", "2022-11-14", "2022-11-15", dividend("15")),
        ("bse-20200511-26-reliance", "RELIANCE", "2020-05-12", "2020-05-13", rights(1, 15, "1257")),
    ],
)
def test_the_opening_of_a_real_circular(name, symbol, cum_date, ex_date, terms, shared_data):
    [action] = read(
        shared_data / f"circulars/openings/{name}.txt",
        symbol=symbol if "bse" in name else None,
        # Its prices are in an annexure, which the copy lacks.
        issue_price=Decimal(545) if symbol == "TATASTEEL" else None,
    ).messages
    facts = [action[field] for field in ("symbol", "last_cum_date", "ex_date", "terms")]
    assert facts == [symbol, cum_date, ex_date, terms]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Adjustment factor:", "Indicative adjustment factor:"),
        ("May 13, 2025\n\nSub", "May 9, 2025\n\nSub"),
        ("0.972992\n", "0.972992\nThe final factor will be intimated separately.\n"),
    ],
)
def test_an_indicative_rights_factor_is_never_final(old, new, tmp_path):
    reading = read(altered(tmp_path, "rights-premium.txt", old, new))
    assert "factor" not in reading.messages[0]
    assert "so it is not used" in reading.notes


def test_a_new_lot_is_noted_for_each_expiry(tmp_path):
    lots = "October has a revised lot of 375\nMarket lot for later months: a revised lot of 450\n"
    path = saved(tmp_path, (CIRCULARS / "bonus-before-and-after.txt").read_text("utf-8") + lots)
    assert "new lot of 375 and 450" in read(path).notes


def test_a_scan_says_so(tmp_path):
    canvas = Canvas(str(tmp_path / "scan.pdf"))
    canvas.rect(50, 50, 400, 600, fill=True)
    canvas.drawString(50, 20, "Page 1")
    canvas.save()
    with pytest.raises(ExdateError, match="no text, so it is probably a scan"):
        read(tmp_path / "scan.pdf")
