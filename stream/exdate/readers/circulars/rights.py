"""The price of a rights issue. Every amount must agree with it, or be something else."""

import re
from collections.abc import Sequence
from decimal import Decimal

from exdate.readers.circulars.amounts import amounts_in
from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.wording import Wording
from exdate.readers.numbers import plain

_AT_PAR = re.compile(r"\bat par\b|\bat (?:the )?face value\b(?!.{0,40}premium)", re.I)
# It may be in per cent or in words. A discount to the market is already in the price.
_DISCOUNT = re.compile(
    r"\b(?:discount|rebate|concession|less [\d.]+ ?(?:%|per))"
    r"(?![^,]{0,30}\bto (?:\w+ ){0,2}(?:market|clos))",
    re.I,
)
# Anything larger is the size of the issue or of a position.
_MOST_PER_SHARE = 10**6


def read_issue_price(wording: Wording, evidence: Evidence) -> Decimal:
    hints, sentences = evidence.hints, wording.sentences
    if hints.issue_price and evidence.overrule:
        return evidence.require("issue price", [], "--issue-price", hints.issue_price, plain)
    prices = sums_in(sentences, "price")
    if premiums := sums_in(sentences, "premium") or [Decimal(0)] * wording.says(_AT_PAR):
        premium = evidence.require("premium", premiums, "--issue-price", None, plain)
        faces = sums_in(sentences, "face")
        face = evidence.settle("face value", faces, "--face-value", hints.face_value, plain)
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


def check_amounts(wording: Wording, price: Decimal, evidence: Evidence) -> None:
    """An amount with no role could change the price, whatever it is called."""
    if evidence.hints.issue_price and evidence.overrule:
        return
    strays = []
    for sentence in wording.sentences:
        role = None
        for amount in amounts_in([sentence]):
            # An example goes on, as in "a strike of Rs 120 becomes Rs 116".
            role = amount.role or (role if role in ("market", "working") else None)
            if not role and amount.value != price and amount.value < _MOST_PER_SHARE:
                words = " ".join(amount.lead.split()[-6:])
                strays.append(f"Rs {plain(amount.value)} after {words!r}")
    strays += [f"the discount in {found.string[:200]!r}" for found in wording.find(_DISCOUNT)]
    if strays:
        raise Contradiction(
            f"{strays[0]} may change the issue price of {plain(price)}; "
            "give what a share costs in all as --issue-price"
        )


def cum_close_in(wording: Wording) -> Decimal | None:
    """The share price from which a rights factor was worked out, if one alone is given."""
    prices = {a.value for a in amounts_in(wording.sentences) if a.follows(r"close (?:\w+ )*")}
    return prices.pop() or None if len(prices) == 1 else None


def sums_in(sentences: Sequence[str], role: str) -> list[Decimal]:
    amounts = [amount for amount in amounts_in(sentences) if amount.role == role]
    for before in (amount.before[-30:] for amount in amounts if amount.is_garbled):
        raise Contradiction(f"the amount after {before!r} is garbled; give --issue-price")
    return [amount.value for amount in amounts]
