"""Sums of money in a circular: the dividend, and the price of a rights share."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.wording import Wording
from exdate.readers.numbers import plain

FIGURE = r"(?:\d{1,3}(?:,\d{2,3}){0,3},\d{3}|\d{1,12})(?:\.\d{1,12})?(?!\d)"
RUPEES = r"(?:\b(?:rs|re|inr|rupees?)(?![a-z])[ .:)-]{0,5})"
MONEY = rf"{RUPEES}{FIGURE}(?: ?/-?)?"

_AMOUNT = re.compile(
    rf"{RUPEES}(?P<a>{FIGURE})|(?<![\w.,/-])(?P<b>{FIGURE})(?=/-| (?:rupees|rs|inr|paise)\b"
    r"| per (?:equity )?share)"
    r"|(?:(?:dividend|amount|share|price|premium|value|\)) ?(?::|=|is|of) ?"
    rf"|(?:issue price|face value|premium|dividend amount|\(p\)) )(?P<c>{FIGURE})"
    r"(?![\w%:/-]| ?%| [A-Za-z]{3,9},? \d{4}| per ?cent|\. [A-Z])",
    re.I,
)
_IN_BULK = re.compile(r"\W{0,3}(?:crores?|cr\b|lakhs?|lacs?|million|billion)", re.I)
_GARBLED = re.compile(r"[.,] ?\d\d?\b(?![.)]| [A-Z])|[.,][A-Z]?\d|(?!per|each)[A-Za-z]| \.\d| \d")
_FACE_VALUE = re.compile(
    r"(?:(?:face|nominal|par|paid[- ]up) value|\bfv\b)(?:(?!dividend|premium|price)[^\d]){0,40}$"
    r"|shares? of $",
    re.I,
)
_DIVIDEND = re.compile(
    r"dividend|\b(?:deduct|subtract)\w* $|\b(?:reduc|lower)\w* (?:\w+ ){0,8}by $", re.I
)
_ANOTHER_FIGURE = re.compile(
    r"price|strike|clos(?:e|ing)|premium|\bvalue\b(?! of)|becomes?|\bfrom $", re.I
)
_PARTS = "interim|final|special|additional|one-time"
_WHICH = re.compile(rf"\b(?:{_PARTS})\b", re.I)
_DIVIDEND_AFTER = re.compile(
    r"(?: ?/-?)?(?: per (?:equity )?share)? "
    r"(?:\(?(?:(?:as|towards|being|by way of) (?:an? |the )?)?"
    rf"(?:(?:(?:{_PARTS}|extra-?ordinary) ){{0,2}}dividend\b"
    rf"|(?:{_PARTS})\b(?! \w*(?: ?dividend| settlement)))(?! (?:of|amount|is|r[se]|inr)\b| ?[:@(-])"
    r"|(?:(?:shall|will|would|is|to) )(?:be )?(?:deducted|subtracted|reduced))",
    re.I,
)
_ADDS = re.compile(r"\b(?:and|plus|along with|besides|as well as)\b|[&+]", re.I)
_TOTAL = re.compile(
    r"total|aggregat|combined|full value|in all|together|deduct|subtract|reduc|\bless\b", re.I
)
_INCLUDED = re.compile(r"includ|inclusive|of which", re.I)
_PREMIUM = re.compile(r"premium\D{0,40}$", re.I)
_WITH_PREMIUM = re.compile(r"premium\)|includ\w+ (?:the )?premium\W*(?:is|:|shall)", re.I)
_PREMIUM_AFTER = re.compile(r"\W{0,4}(?:per share )?(?:as |towards )?premium(?! of|:)", re.I)
_ISSUE_PRICE = re.compile(
    r"(?:issue|offer|rights|subscription) price\D{0,60}$|\bat (?:an? |the )?(?:price (?:of )?)?$"
    r"|\bpriced at $|@ ?$"
    r"|\bprice (?:of|per) (?:\w+ ){0,2}rights\D{0,30}$|^price\W*$|\bS ?[=)]\D{0,4}$",
    re.I,
)
_CUM_CLOSE = re.compile(r"(?:clos(?:e|ing)|spot) price[^:=]{0,80}(?:[:=]|\b(?:is|was|of)) ?$", re.I)
_AT_PAR = re.compile(r"\bat par\b|\bat (?:the )?face value\b(?!.{0,40}premium)", re.I)


def figure(text: str) -> Decimal:
    return Decimal(text.replace(",", ""))


class _Amount:
    """A sum per share, with the words between it and the sum before."""

    def __init__(self, found: re.Match[str], start: int) -> None:
        group = found.lastgroup or "a"
        at = found.start() if group == "a" else found.start(group)
        self.sentence = found.string
        self.lead = self.sentence[:at]
        self.before = self.sentence[start:at]
        self.after = self.sentence[found.end() :]
        self.value = figure(found[group]) / (100 if self.after.startswith(" paise") else 1)
        self.is_garbled = bool(_GARBLED.match(self.after))
        self.is_face_value = bool(_FACE_VALUE.search(self.before[-70:])) or (
            bool(re.match(r"(?:/-)? each\b", self.after))
            and not re.search(r"(?i)(?:dividend of|premium of|price of|at) $", self.before)
        )


def _amounts(sentences: Iterable[str]) -> Iterator[_Amount]:
    for sentence in sentences:
        start = 0
        for found in _AMOUNT.finditer(sentence):
            amount = _Amount(found, start)
            start = found.end()
            if not _IN_BULK.match(amount.after):
                yield amount


def dividends_in(wording: Wording) -> list[Decimal]:
    """Every figure given for the whole dividend. Named parts count as their sum."""
    wholes: list[Decimal] = []
    parts: dict[str, Decimal] = {}
    for sentence in wording.sentences:
        for which, value in _dividends(sentence):
            if which is None:
                wholes.append(value)
            elif parts.setdefault(which, value) != value:
                return [parts[which], value]
    if not parts:
        return wholes
    total = sum(parts.values(), Decimal(0))
    if total in wholes:
        return [whole for whole in wholes if whole == total or whole not in parts.values()]
    return [*wholes, total]


def _dividends(sentence: str) -> list[tuple[str | None, Decimal]]:
    """Each amount with the name of its part, such as "special", or with None for the whole."""
    found: list[tuple[str | None, Decimal]] = []
    carried, used = "", 0
    for amount in _amounts([sentence]):
        before, used = carried + amount.before[used:], 0
        # In "dividend on shares of Rs 10 each is Rs 5", the word reaches over the face value.
        carried = re.sub(r"(?i)\bvalue\b", "", before) if amount.is_face_value else ""
        if amount.is_face_value:
            continue
        if after := _DIVIDEND_AFTER.match(amount.after):
            used = after.end()
        cues = list(_DIVIDEND.finditer(before))
        gap = before[cues[-1].end() :] if cues else before
        goes_on = found and len(gap) < 60 and (_TOTAL.search(gap) or _WHICH.search(gap))
        follows_cue = (goes_on or (cues and len(gap) < 130)) and not _ANOTHER_FIGURE.search(gap)
        if not (follows_cue or after):
            continue
        if amount.is_garbled:
            raise Contradiction(
                f"the dividend amount after {before[-30:]!r} is garbled; give --amount"
            )
        if found and _INCLUDED.search(amount.lead):
            continue
        words = after[0] if after and (_WHICH.search(after[0]) or not follows_cue) else before[-80:]
        which = " ".join(dict.fromkeys(_WHICH.findall(words.lower())))
        # "A dividend of Rs 8 and a special dividend of Rs 4": the first was a part too.
        if (
            which
            and len(found) == 1
            and not found[0][0]
            and _ADDS.search(before)
            and not _TOTAL.search(amount.lead)
        ):
            found[0] = ("", found[0][1])
        found.append((None if _TOTAL.search(words) else which or None, amount.value))
    return found


def read_issue_price(wording: Wording, evidence: Evidence) -> Decimal:
    prices, premiums, face_values = [], [], []
    for amount in _amounts(wording.sentences):
        before = amount.before[-90:]
        is_premium = _PREMIUM.search(before) and not _WITH_PREMIUM.search(before)
        if is_premium or _PREMIUM_AFTER.match(amount.after):
            premiums.append(amount.value)
        elif amount.is_face_value:
            face_values.append(amount.value)
        elif _ISSUE_PRICE.search(before) and not re.search(
            r"(?i)strike|settle|clos(?:e|ing)|on application", before + amount.after[:30]
        ):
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
        elif not prices and not hints.issue_price:
            raise Refusal(
                f"the face value is missing, so the premium of {plain(premium)} gives no issue "
                "price; give --face-value or --issue-price"
            )
    return evidence.require("issue price", prices, "--issue-price", hints.issue_price, plain)


def cum_close_in(wording: Wording) -> Decimal | None:
    """The share price from which a rights factor was worked out, if one alone is given."""
    prices = {
        amount.value
        for amount in _amounts(wording.sentences)
        if _CUM_CLOSE.search(amount.lead[-110:])
    }
    return prices.pop() or None if len(prices) == 1 else None
