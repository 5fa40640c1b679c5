"""The price of a rights issue. Two tranches are one issue, at their weighted price."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from exdate.readers.circulars.amounts import amounts_in
from exdate.readers.circulars.cues import Vocabulary
from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.ratios import ratios_in
from exdate.readers.circulars.wording import Wording
from exdate.readers.numbers import plain

T = TypeVar("T")
_TWO = ("first", "second")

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
_TRANCHES = Vocabulary(
    held=r"\b(?:every|each) (?:[\w()]+ ){0,3}fully",
    first=r"\bfully[- ]paid|\bfirst tranche|\btranche[- ](?:1|I|A)\b",
    second=r"\bpartly[- ]paid|\bsecond tranche|\btranche[- ](?:2|II|B)\b",
)


def as_one_issue(wording: Wording) -> tuple[list[Fraction], list[Decimal]] | None:
    """For two tranches, their joint ratio and price, each with any others that are stated."""
    ratios = _by_tranche(wording, lambda one: ratios_in(one, ["rights"])["rights"])
    if not all(ratios[name] for name in _TWO):
        return None
    prices = _by_tranche(wording, lambda one: _sums(one)["price"])
    # Two tranches on the same terms cannot be told from one that is described twice.
    if all(len({*each["first"], *each["second"]}) < 2 for each in (ratios, prices)):
        return [ratios["first"][0], 2 * ratios["first"][0]], _sums(wording)["price"]
    if any(len(set(each[name])) > 1 for each in (ratios, prices) for name in _TWO):
        return [r for each in ratios.values() for r in each], []
    weights = [ratios[name][0] for name in _TWO]
    all_ratios = [
        whole := sum(weights, Fraction(0)),
        *(ratio for ratio in ratios[""] if ratio not in weights),
    ]
    if not all(prices[name] for name in _TWO):
        return all_ratios, []
    own = [prices[name][0] for name in _TWO]
    mean = sum(Fraction(p) * w for p, w in zip(own, weights, strict=True)) / whole
    price = round(Decimal(mean.numerator) / mean.denominator, 6)
    return all_ratios, [price, *(p for p in prices[""] if p not in (*own, round(price, 2)))]


def read_issue_price(wording: Wording, evidence: Evidence) -> Decimal:
    if (hints := evidence.hints).issue_price and evidence.overrule:
        return evidence.require("issue price", [], "--issue-price", hints.issue_price, plain)
    sums = _sums(wording)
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


def _sums(wording: Wording) -> dict[str, list[Decimal]]:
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


def _by_tranche(wording: Wording, read: Callable[[Wording], Sequence[T]]) -> dict[str, list[T]]:
    """A sentence's values go with its tranches in order. Under "" are those that have none."""
    found: dict[str, list[T]] = defaultdict(list)
    for sentence in wording.sentences:
        names = list(dict.fromkeys(c.name for c in _TRANCHES.cues_in(sentence) if c.name in _TWO))
        values = list(read(Wording([], [], [sentence], [])))
        values = values if len(values) == len(names) else list(dict.fromkeys(values))
        for at, value in enumerate(values):
            found[names[at] if len(names) == len(values) else ""].append(value)
    return found
