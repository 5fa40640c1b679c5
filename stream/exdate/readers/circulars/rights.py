"""The price of a rights issue."""

import re
from collections import defaultdict
from decimal import Decimal

from exdate.readers.circulars.amounts import amounts_in
from exdate.readers.circulars.cues import Vocabulary
from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.wording import Wording
from exdate.readers.numbers import plain

# The last of these before an amount says what it is.
_CUES = Vocabulary(
    price=r"(?:issue|offer|rights|subscription) price(?: \(includ\w+ (?:the )?premium\))?"
    r"|includ\w+ (?:the )?premium\W*(?:is|:|shall)|\bprice (?:of|per) (?:\w+ ){0,2}rights"
    r"|(?:\bat (?:an? |the )?(?:price (?:of )?)?|@ ?|\d ?: ?\d+ for |^price\W*|\bS\d? ?[=)]\W*)$",
    market=r"(?:strike|settle|\bclos(?:e|ing)|option premium|(?:with|if) the (?:share|stock) at)"
    r"(?:(?!issue price|face value).)*",
    premium="premium",
)
_PREMIUM_AFTER = re.compile(r"\W{0,4}(?:per share )?(?:as |towards )?premium(?! of|:)", re.I)
_AN_INSTALMENT = re.compile(r"\D{0,30}on application")
_CUM_CLOSE = re.compile(r"(?:clos(?:e|ing)|spot) price[^:=]{0,80}(?:[:=]|\b(?:is|was|of)) ?$", re.I)
_AT_PAR = re.compile(r"\bat par\b|\bat (?:the )?face value\b(?!.{0,40}premium)", re.I)


def read_issue_price(wording: Wording, evidence: Evidence) -> Decimal:
    if (hints := evidence.hints).issue_price and evidence.overrule:
        return evidence.require("issue price", [], "--issue-price", hints.issue_price, plain)
    sums = sums_in(wording)
    prices, premiums = sums["price"], sums["premium"] or [Decimal(0)] * wording.says(_AT_PAR)
    if premiums:
        premium = evidence.require("premium", premiums, "--issue-price", None, plain)
        face = evidence.settle("face value", sums["face"], "--face-value", hints.face_value, plain)
        if face is not None:
            prices.append(face + premium)
            evidence.checked.append(
                f"face value {plain(face)} + premium {plain(premium)} "
                f"= issue price {plain(face + premium)}"
            )
        elif not hints.issue_price and not any(price > premium for price in prices):
            raise Refusal(
                f"the face value is missing, so the premium of {plain(premium)} gives no issue "
                "price; give --face-value or --issue-price"
            )
    return evidence.require("issue price", prices, "--issue-price", hints.issue_price, plain)


def cum_close_in(wording: Wording) -> Decimal | None:
    """The share price from which a rights factor was worked out, if one alone is given."""
    prices = {a.value for a in amounts_in(wording.sentences) if _CUM_CLOSE.search(a.lead[-110:])}
    return prices.pop() or None if len(prices) == 1 else None


def sums_in(wording: Wording) -> dict[str, list[Decimal]]:
    """The amounts that are a "price", a "premium" or a "face" value."""
    sums: dict[str, list[Decimal]] = defaultdict(list)
    for amount in amounts_in(wording.sentences):
        what = "".join(cue.name for cue in _CUES.cues_in(amount.before[-90:])[-1:])
        if what != "market" and _PREMIUM_AFTER.match(amount.after):
            what = "premium"
        elif what != "market" and amount.is_face_value:
            what = "face"
        if what in ("price", "premium", "face") and not _AN_INSTALMENT.match(amount.after):
            if amount.is_garbled:
                before = amount.before[-30:]
                raise Contradiction(f"the amount after {before!r} is garbled; give --issue-price")
            sums[what].append(amount.value)
    return sums
