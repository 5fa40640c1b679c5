"""The prices in a rights circular."""

import re
from decimal import Decimal

from exdate.readers.circulars.amounts import amounts_in
from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.wording import Wording
from exdate.readers.numbers import plain

_PREMIUM = re.compile(r"premium\D{0,40}$", re.I)
_WITH_PREMIUM = re.compile(r"premium\)|includ\w+ (?:the )?premium\W*(?:is|:|shall)", re.I)
_PREMIUM_AFTER = re.compile(r"\W{0,4}(?:per share )?(?:as |towards )?premium(?! of|:)", re.I)
_ISSUE_PRICE = re.compile(
    r"(?:issue|offer|rights|subscription) price\D{0,60}$|\bat (?:an? |the )?(?:price (?:of )?)?$"
    r"|\bpriced at $|@ ?$|\d ?: ?\d+ for $"
    r"|\bprice (?:of|per) (?:\w+ ){0,2}rights\D{0,30}$|^price\W*$|\bS ?[=)]\D{0,4}$",
    re.I,
)
_OF_THE_MARKET = re.compile(
    r"(?:strike|settle|\bclos(?:e|ing)|option premium|(?:with|if) the (?:share|stock) at)"
    r"(?:(?!issue price|face value).)*$",
    re.I,
)
_CUM_CLOSE = re.compile(r"(?:clos(?:e|ing)|spot) price[^:=]{0,80}(?:[:=]|\b(?:is|was|of)) ?$", re.I)
_AT_PAR = re.compile(r"\bat par\b|\bat (?:the )?face value\b(?!.{0,40}premium)", re.I)


def read_issue_price(wording: Wording, evidence: Evidence) -> Decimal:
    prices, premiums, face_values = [], [], []
    for amount in amounts_in(wording.sentences):
        before = amount.before[-90:]
        if _OF_THE_MARKET.search(before):
            continue
        is_premium = _PREMIUM.search(before) and not _WITH_PREMIUM.search(before)
        if is_premium or _PREMIUM_AFTER.match(amount.after):
            premiums.append(amount.value)
        elif amount.is_face_value:
            face_values.append(amount.value)
        elif _ISSUE_PRICE.search(before) and "on application" not in amount.after[:30]:
            prices.append(amount.value)
        else:
            continue
        if amount.is_garbled and not (evidence.overrule and evidence.hints.issue_price):
            raise Contradiction(f"the amount after {before[-30:]!r} is garbled; give --issue-price")
    hints = evidence.hints
    if not premiums and wording.says(_AT_PAR):
        premiums.append(Decimal(0))
    if premiums and not (evidence.overrule and hints.issue_price):
        premium = evidence.require("premium", premiums, "--issue-price", None, plain)
        face_value = evidence.settle(
            "face value", face_values, "--face-value", hints.face_value, plain
        )
        if face_value is not None:
            evidence.checked.append(
                f"face value {plain(face_value)} + premium {plain(premium)} "
                f"= issue price {plain(face_value + premium)}"
            )
            prices.append(face_value + premium)
        elif not hints.issue_price and not any(price > premium for price in prices):
            raise Refusal(
                f"the face value is missing, so the premium of {plain(premium)} gives no issue "
                "price; give --face-value or --issue-price"
            )
    return evidence.require("issue price", prices, "--issue-price", hints.issue_price, plain)


def cum_close_in(wording: Wording) -> Decimal | None:
    """The share price from which a rights factor was worked out, if one alone is given."""
    prices = {
        amount.value
        for amount in amounts_in(wording.sentences)
        if _CUM_CLOSE.search(amount.lead[-110:])
    }
    return prices.pop() or None if len(prices) == 1 else None
