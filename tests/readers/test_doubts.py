"""Files that look sound, and would be misread if taken at face value. Model-labelled."""

from decimal import Decimal

import pytest

from exdate.errors import ExdateError
from exdate.readers.circulars.amounts import amounts_in
from tests.readers.support import read, saved

BONUS = "The bonus issue is in the ratio 1:3."
TRANCHES = "1:5 fully paid at Rs 90 a share, and 1:10 partly paid at Rs 120 a share."


@pytest.fixture
def circular(tmp_path):
    def write(terms=BONUS, security="Ken Mills Ltd (KEN)", dates="The ex-date is August 14, 2024."):
        text = (
            "Circular No: WCC/EDS/77/2024\nAugust 1, 2024\n\n"
            f"Sub: Futures and options in the security {security}\n\n{terms}\n\n{dates}\n"
        )
        return saved(tmp_path, text, "circular")

    return write


def terms_of(reading):
    return ", ".join(" ".join(map(str, a["terms"].values())) for a in reading.messages)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("The company has proposed a bonus of 1:3.", "bonus is only proposed"),
        ("The company proposes a dividend of Rs 9.", "dividend is only proposed"),
        ("The board will meet to consider a split from Rs 10 to Rs 2.", "split is only proposed"),
        (f"{BONUS} This is subject to shareholders' approval.", "only proposed"),
        ("Strikes shall be adjusted for the bonus of 1:3, if approved.", "only proposed"),
        (f"{BONUS} Lots will be adjusted. The adjustment is subject to approval.", "only proposed"),
        (f"{BONUS} It awaits approval. The factor will be notified later.", "only proposed"),
        ("Futures go on at the price less Rs 9 (dividend amount). Rs 4 is deducted.", "as 9 and 4"),
        ("The dividend is Rs 9. Futures are carried at their price less Rs 4.", "as 9 and 4"),
        ("The dividend is Rs 9. Every strike is reduced by 4.", "as 9 and 4"),
        ("Rights of 1:5 fully paid at Rs 90 and 1:10 partly paid.", "weighted price .* is missing"),
        (f"Rights: {TRANCHES} The issue price is Rs 105.", "given as 100 and 105"),
        ("Rights of 1:5 at Rs 90 or 1:10 at Rs 120.", "given as 90 and 120"),
        ("Rights of 1:5 at Rs 90 and 1:5 at Rs 60 for holders of DVRs.", "given as 90 and 60"),
        ("Rights of 1:5 at Rs 90. The rights ratio is 1:10 at Rs 120.", "given as 90 and 120"),
        ("Rights of 1:5 at Rs 90 and 1:10 at Rs 120. The issue price is Rs 95.", "100 and 95"),
        (
            "Rights in two tranches: 1:5 at Rs 90; 1:10 at Rs 120; earlier 1:4 at Rs 80.",
            "given as 90 and 120 and 80",
        ),
        (
            "Rights of 1:5 fully paid at Rs 10 plus a premium of Rs 80, and 1:10 partly paid at "
            "Rs 10 plus a premium of Rs 110.",
            "weighted price .* is missing",
        ),
        ("The final dividend is Rs 7. It paid an interim dividend of Rs 5 in May.", "7 and 12"),
        ("It paid an interim dividend of Rs 5 in May. The final dividend is Rs 7.", "5 and 12"),
        ("There is a dividend of Rs 9 and a jubilee dividend of Rs 9.", "9 and 18"),
        (
            "A first interim dividend of Rs 9 is due. So is a second interim dividend of Rs 9.",
            "9 and 18",
        ),
        ("It will issue bonus shares of its subsidiary in the ratio 1:3.", "not of equity"),
        ("Shareholders have rejected the bonus of 1:3.", "withdraws"),
        ("The bonus of 1:3 will not go ahead.", "withdraws"),
        ("The bonus of 1:3 has been deferred.", "withdraws"),
        ("The bonus of 1:3 is put on hold.", "withdraws"),
        ("Saturday's session will have a dummy bonus of 1:3.", "mock"),
        ("There is a bonus issue of warrants in the ratio 1:3.", "not of equity"),
        ("The dividend is USD 2 per share.", "amount is missing"),
        ("A dividend of $2 per share is deducted.", "amount is missing"),
        (f"{BONUS} The lot is revised from 600 to 900.", "600 becomes 900, but the terms give 800"),
        (f"{BONUS}\nExisting lot: 600\nRevised lot: 900", "600 becomes 900"),
    ],
)
def test_doubtful_terms_are_refused(terms, cause, circular):
    with pytest.raises(ExdateError, match=cause):
        read(circular(terms))


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("The proposed bonus of 1:3 was approved by shareholders.", "bonus 1 3"),
        ("Strikes shall be adjusted for the proposed bonus of 1:3.", "bonus 1 3"),
        (f"{BONUS} Give-ups are subject to the approval of the custodian.", "bonus 1 3"),
        ("A dividend of Rs 9 is recommended, subject to approval at the AGM.", "dividend 9"),
        ("A dividend of Rs 9 is deducted. It is subject to approval at the AGM.", "dividend 9"),
        ("A dividend of Rs 11 and 50 paise is deducted.", "dividend 11.5"),
        ("A dividend of Rs 21 (previous year Rs 16) is deducted.", "dividend 21"),
        (
            "A final dividend of Rs 21 is due. It follows an interim dividend of Rs 5 paid in May.",
            "dividend 21",
        ),
        ("The face value is split from Re 1 to 50 paise.", "split 2 1"),
        ("There is a stock split, face value 10 to 1.", "split 10 1"),
        ("The shares are consolidated in the ratio 10:1.", "split 1 10"),
        ("The bonus is in the ratio of 1;3.", "bonus 1 3"),
        ("Under rule 7 of 2001, holders of every four shares get one bonus share.", "bonus 1 4"),
        (f"{BONUS} It had earlier issued bonus shares in the ratio 1:2.", "bonus 1 3"),
        (
            "The board has, subject to the approval of members, recommended a bonus of 1:3. "
            "The adjusted strike shall be arrived at by dividing the old one by the factor.",
            "bonus 1 3",
        ),
        (f"{BONUS} Lot after multiplying by adjustment factor - 800 (600*4/3)", "bonus 1 3"),
        (f"Rights: {TRANCHES}", "rights 3 10 100"),
        ("Under rule 62, it offers rights of 1:5 at Rs 90 and 1:10 at Rs 120.", "rights 3 10 100"),
        ("Rights are in the ratio 1:5 at Rs 90 per share and 1:10 at Rs 120.", "rights 3 10 100"),
        (
            "The rights issue is in two tranches: (a) 1 share for every 5 held at Rs 90; "
            "(b) 1 share for every 10 held at Rs 120.",
            "rights 3 10 100",
        ),
        (
            "Rights come in two tranches. One is in the ratio 1:5 at a price of Rs 90. "
            "The other is in the ratio 1:5 at a price of Rs 120.",
            "rights 2 5 105",
        ),
        (
            "A second interim dividend of Rs 9 is due. The dividend of Rs 9 is deducted.",
            "dividend 9",
        ),
        (
            "Rights ratio for fully paid shares: 1:5\nRights ratio for partly paid shares: 1:10\n"
            "Issue price of partly paid shares: Rs 120\nIssue price of fully paid shares: Rs 90",
            "rights 3 10 100",
        ),
        (
            "Partly paid rights shares go 1:5 (one for every five fully paid shares) at Rs 90.",
            "rights 1 5 90",
        ),
        ("Rights are offered 1:5 for Rs 100 per share.", "rights 1 5 100"),
    ],
)
def test_firm_terms_are_read(terms, expected, circular):
    assert terms_of(read(circular(terms))) == expected


def test_a_person_can_confirm_what_is_proposed(circular):
    reading = read(circular("The company has proposed a bonus of 1:3."), kinds=("bonus",))
    assert terms_of(reading) == "bonus 1 3"
    assert "taken as confirmed, though it says 'proposed'" in reading.notes


def test_a_muhurat_session_is_the_last_cum_date(circular):
    [action] = read(circular(dates="The ex-date is November 4, 2024.")).messages
    assert action["last_cum_date"] == "2024-11-01"


def test_one_run_names_all_that_is_missing(tmp_path):
    circular = saved(tmp_path, "Sub: Adjustment of futures and options for a rights issue", "a")
    table = saved(tmp_path, "symbol,quantity,trade_id\nKEN,5,1", "b")
    with pytest.raises(ExdateError) as refusal:
        read(circular, table, tmp_path / "c")
    flags = ("ratio", "issue-price", "symbol", "ex-date", "id", "date", "cm", "tm", "client")
    for cause in (*(f"--{flag}" for flag in flags), "no expiry", "no price", "c: No such file"):
        assert cause in str(refusal.value)


def test_a_tick_in_paise_is_read(circular):
    [action] = read(circular(f"{BONUS} Strikes go to the nearest 10 paise.")).messages
    assert action["tick"] in ("0.1", "0.10")


@pytest.mark.parametrize(
    "dates", ["Ex-date: August 14, 2024 (tentative)", "The ex-date is likely to be 14/08/2024."]
)
def test_a_hedged_date_is_no_date(dates, circular):
    with pytest.raises(ExdateError, match="ex-date is missing"):
        read(circular(dates=dates))


@pytest.mark.parametrize(
    "security",
    [
        "Son Bank Ltd (5ON)",
        "Beas Ltd (8EAS)",
        "Kenco Ltd (KENC0)",
        "Tapti Mills Ltd (TAPT1)",
        "Luni Ltd (LUNI).\n\nThis is for contracts in LUNL",
    ],
)
def test_a_symbol_that_ocr_may_have_changed_is_refused(security, circular):
    with pytest.raises(ExdateError, match="misread by OCR"):
        read(circular(security=security))


@pytest.mark.parametrize(
    ("security", "symbol"),
    [
        ("5ken Capital Ltd (5KEN)", "5KEN"),
        ("KSB Cards and Payment Services (India) Limited (KSBCARD)", "KSBCARD"),
        ("KSB Bank (KSBBANK)", "KSBBANK"),
        ("KEN-TECH MILLS LIMITED (KTM)", "KTM"),
        ("Ken Media Ltd (KEN18)", "KEN18"),
        ("Luni Tools Ltd (LT).\n\nAsk the IT desk, as IT holds the files.", "LT"),
        ("KEN.\n\nWe take the prices of contracts on 13-AUG-24.", "KEN"),
        ("KEN.\n\nWE TAKE THE PRICES OF CONTRACTS ON AUGUST 13, 2024.", "KEN"),
    ],
)
def test_a_sound_symbol_is_believed(security, symbol, circular):
    assert [a["symbol"] for a in read(circular(security=security)).messages] == [symbol]


def test_the_first_word_of_a_name_is_no_symbol(circular):
    with pytest.raises(ExdateError, match="symbol is missing"):
        read(circular(security="KSB Cards and Payment Services Limited"))


def test_a_merger_is_about_the_contracts_that_end(tmp_path):
    text = (
        "Circular No: WCC/9/2024\n\nSub: Merger of Ken Ltd (KEN) with Son Ltd (SON)\n\n"
        "Contracts on SON go on. All contracts on KEN shall expire on August 13, 2024."
    )
    assert [action["symbol"] for action in read(saved(tmp_path, text)).messages] == ["KEN"]


@pytest.mark.parametrize("order", [1, -1], ids=["circular first", "bhavcopy first"])
@pytest.mark.parametrize(
    ("stated", "day", "differs"), [(800, 13, False), (810, 13, True), (810, 12, False)]
)
def test_a_stated_lot_is_compared_with_the_cum_close(
    stated, day, differs, order, circular, tmp_path
):
    bhavcopy = saved(
        tmp_path,
        "TradDt,FinInstrmTp,TckrSymb,XpryDt,SttlmPric,UndrlygPric,NewBrdLotQty\n"
        f"2024-08-{day},STF,KEN,2024-08-29,101,100,600\n",
    )
    files = [circular(f"{BONUS} The revised market lot shall be {stated}."), bhavcopy]
    reading = read(*files[::order])
    assert len(reading.messages) == 2
    assert ["lot of 600 gives 800" in text for _, text in reading.problems] == [True] * differs


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Quantity,Way", "600,Sell", "'Way', seems to hold buys and sells"),
        ("Quantity,Position", "600,Short", "'Position', seems to hold buys and sells"),
        ("Quantity,Right,Level", "600,CE,120", "'Right', seems to hold option types"),
    ],
)
def test_a_column_that_changes_the_meaning_is_not_left_out(headings, cells, cause, tmp_path):
    table = f"date,cm,tm,client,symbol,expiry,{headings}\n2024-08-13,C,T,A,KEN,2024-08-29,{cells}"
    with pytest.raises(ExdateError, match=cause):
        read(saved(tmp_path, table))


def test_signed_quantities_need_no_side_and_rounded_ones_are_reported(tmp_path):
    row = "2024-08-13,C,T,A,KEN,2024-08-29"
    table = f"date,cm,tm,client,symbol,expiry,quantity,Way\n{row},-600,Sell\n{row},1.23E+05,Buy"
    reading = read(saved(tmp_path, f"{table}\n{row},1.23456E+05,Buy"))
    assert [message["quantity"] for message in reading.messages] == [-600, 123456]
    assert [line for line, text in reading.problems if "rounded" in text] == [3]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("A dividend of Rs 4 a share. Rs 14 shall be adjusted in all strikes.", "as 4 and 14"),
        (
            "A final dividend of Rs 4 per share. This is in addition to the interim dividend of "
            "Rs 6 per share declared on January 10, 2025. The dividend shall be deducted.",
            "as 4 and 10",
        ),
        (
            "Rights issue of fully paid shares in the ratio 1:5 and partly paid shares in the "
            "ratio 1:5, both at an issue price of Rs 100.",
            "as 1:5 and 2:5",
        ),
    ],
)
def test_terms_that_may_or_may_not_add_up_are_asked_for(words, cause, tmp_path):
    text = (
        "Circular No: ESE/FAOP/1\n\nSub: Adjustment of futures in the security KEN\n\n"
        f"{words} The ex-date shall be May 23, 2025."
    )
    with pytest.raises(ExdateError, match=cause):
        read(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("amount", "agrees"),
    [
        ("Rs 4 (Rupees Fourteen only)", False),
        ("Rs 6.50 (Rupees Six and Paise Sixty only)", False),
        ("Rs 6.50/- (Rupees Six and Fifty Paise only)", True),
        ("Rs 1,125 (Rupees One Thousand One Hundred and Twenty-Five only)", True),
        ("Re 0.75 (Seventy Five Paise)", True),
        ("Rs 14 (two instalments)", True),
    ],
)
def test_an_amount_must_agree_with_its_words(amount, agrees):
    (found,) = amounts_in([f"The dividend is {amount} per share."])
    assert found.is_garbled != agrees


@pytest.mark.parametrize(
    "terms",
    [
        "Rights of 1:5 at Rs 100 per share, less a discount of Rs 5.",
        "Rights of 1:5 at Rs 100 per share, less Rs 5 each.",
        "Rights of 1:5 at an issue price of Rs 100, less a discount of 5%.",
        "Rights of 1:5 at Rs 100. Holders are allowed Rs 5 a share off that.",
        "Rights of 1:5 at Rs 100 each plus Rs 90.",
        "Rights of 1:5 at Rs 100, since corrected to Rs 95.",
        "Rights of 1:5 at Rs 100. The stock closed at Rs 120, and there is a rebate of Rs 5.",
        "Rights of 1:10 fully paid at Rs 90 and 1:10 partly paid at Rs 110, with Rs 5 waived.",
    ],
)
def test_an_amount_that_may_change_a_rights_price_is_asked_about(terms, circular):
    with pytest.raises(ExdateError, match=r"may change the issue price of 100.*--issue-price"):
        read(circular(terms))
    assert terms_of(read(circular(terms), issue_price=Decimal(95))) == "rights 1 5 95"


@pytest.mark.parametrize(
    "rest",
    [
        "That is a discount of 20% to the closing price of Rs 125.",
        "A strike of Rs 120 becomes Rs 116, and futures at Rs 130 go to Rs 125.70.",
        "Holders pay Rs 25 on application and Rs 75 on the first and final call.",
        "The market price of Rs 130 gives a theoretical ex-rights price of Rs 125.",
        "The issue will raise Rs 50,00,00,000.",
        "Prices are rounded to the nearest Rs 0.05.",
    ],
)
def test_an_amount_with_another_role_leaves_a_rights_price_alone(rest, circular):
    assert terms_of(read(circular(f"Rights of 1:5 at Rs 100. {rest}"))) == "rights 1 5 100"
