"""The dividend, among face values, prices and its own parts."""

import re
from decimal import Decimal

from exdate.readers.circulars.amounts import amounts_in
from exdate.readers.circulars.evidence import Contradiction
from exdate.readers.circulars.wording import Wording

_DIVIDEND = re.compile(
    r"dividend|\b(?:deduct|subtract)\w* $|\b(?:reduc|lower)\w* (?:\w+ ){0,8}by $", re.I
)
_ANOTHER_FIGURE = re.compile(
    r"price|threshold|strike|clos(?:e|ing)|premium|\bvalue\b(?! of)|becomes?|\bfrom $", re.I
)
_PARTS = "interim|final|special|additional|one-time"
_WHICH = re.compile(rf"\b(?:{_PARTS})\b", re.I)
_DIVIDEND_AFTER = re.compile(
    r"(?: ?/-?)?(?: per (?:equity )?share)? "
    r"(?:\(?(?:(?:as|towards|being|by way of) (?:an? )?)?(?:the )?"
    rf"(?:(?:(?:{_PARTS}|extra-?ordinary) ){{0,2}}dividend\b"
    rf"|(?:{_PARTS})\b(?! \w*(?: ?dividend| settlement)))(?! (?:of|amount|is|r[se]|inr)\b| ?[:@(-])"
    r"|(?:(?:shall|will|would|is|to) )(?:be )?(?:deducted|subtracted|reduced))",
    re.I,
)
_ADDS = re.compile(r"\b(?:and|plus|along with|besides|as well as)\b|[&+]", re.I)
_TOTAL = re.compile(
    r"total|aggregat|combined|full value|in all|together|deduct|subtract|reduc|\bless\b", re.I
)
_UNNAMED = re.compile(
    r"(?:the )?(?:it|amount|rate)(?: per share)?(?: is|:) ?(?:\(?Rs\.?\)?:? )?", re.I
)
_PAID_BEFORE = re.compile(
    r"(?:/-)?(?: per share)?,? (?:already |which was )?(?:paid|declared earlier)", re.I
)
_INCLUDED = re.compile(r"includ|inclusive|of which", re.I)


def dividends_in(wording: Wording) -> list[Decimal]:
    """Every figure that could be the whole dividend. Named parts count as their sum."""
    wholes: list[Decimal] = []
    parts: list[tuple[str, Decimal]] = []
    may_repeat = False
    for sentence in wording.sentences:
        earlier = list(parts)
        for which, value in _dividends(sentence, bool(wholes or parts)):
            if which is None:
                wholes.append(value)
            elif same := [old for name, old in earlier if set(name.split()) & set(which.split())]:
                if value not in same:
                    return [same[0], value]
            else:
                # One dividend under a second name, or a second of the same size?
                may_repeat |= any(value == old for _, old in earlier)
                parts.append((which, value))
    if not parts:
        return wholes or _unnamed(wording)
    values = [value for _, value in parts]
    total = sum(values, Decimal(0))
    if total in wholes:
        return [whole for whole in wholes if whole == total or whole not in values]
    if may_repeat:
        once = sum(set(values), Decimal(0))
        return wholes if once in wholes else [once, total]
    return [*wholes, total]


def _unnamed(wording: Wording) -> list[Decimal]:
    """As in "A dividend was declared. It is Rs 4 per share"."""
    return [
        amount.value
        for amount in amounts_in(wording.sentences)
        if _UNNAMED.fullmatch(amount.lead) and not amount.is_garbled
    ]


def _dividends(sentence: str, follows_one: bool) -> list[tuple[str | None, Decimal]]:
    """Each amount with the name of its part, such as "special", or with None for the whole."""
    found: list[tuple[str | None, Decimal]] = []
    carried, used = "", 0
    for amount in amounts_in([sentence]):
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
        if not (follows_cue or after) or (
            (found or follows_one) and _PAID_BEFORE.match(amount.after)
        ):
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
        if (which, amount.value) in found and not _ADDS.search(before):
            continue
        found.append((None if _TOTAL.search(words) else which or None, amount.value))
    return found
