"""The dividend. Every amount near that word must agree with it, unless it is called otherwise."""

import re
from collections.abc import Iterator
from decimal import Decimal

from exdate.readers.circulars.amounts import Amount, amounts_in
from exdate.readers.circulars.evidence import Contradiction
from exdate.readers.circulars.wording import Wording

_PART = re.compile(r"\b(?:interim|final|special|additional|one-time)\b", re.I)
# As in "Rs 6 as special dividend", but not "Rs 24 (special dividend of Rs 6)".
_NAMED_AFTER = re.compile(
    r"(?: ?/-?)?(?: per (?:equity )?share)? \(?(?:(?:as|towards|being|by way of) (?:an? )?)?"
    rf"(?:the )?(?:(?:(?:{_PART.pattern}|extra-?ordinary) ){{0,2}}dividend(?: amount)?+"
    rf"|{_PART.pattern}(?! \w*div)|(?:\w+ ){{1,2}}(?:deducted|subtracted|reduced)"
    r"|(?:\w+ ){1,2}adjusted(?= (?:in|from|against) (?:\w+ ){0,3}(?:strike|futures)))"
    r"(?! (?:of|is|r[se]|inr|settlement)\b| ?[:@(-])",
    re.I,
)
_EARLIER = re.compile(
    r"(?:addition to|over and above) .{0,99}(?:declared|paid) (?:on|in)\b"
    r"|\bpaid (?:an?|the|its) (?:\w+ ){0,3}dividend",
    re.I,
)
_ANOTHER = re.compile(
    r"\b(?:(?:and|plus) an? (?!total|extra)\w+|an? (?:second|third|fourth|further)(?: \w+)?)"
    r" dividend\W*(?:\w+\W*)?$",
    re.I,
)
_ADDS = re.compile(r"\b(?:and|plus|along with|besides|as well as)\b|[&+]", re.I)
_TOTAL = re.compile(r"total|aggregat|combined|full value|together|deduct|subtract|reduc|less", re.I)
_UNNAMED = re.compile(r"(?:the )?(?:it|amount|rate)(?: per share)?(?: is|:)\W*(?:Rs\W*)?", re.I)
_IN_ORDER = re.compile(r"(?:/-)?(?: per (?:equity )?share)?,? respectively", re.I)
_PAID_BEFORE = re.compile(r"(?:/-)?(?: per share)?,? (?:\w+ ){0,2}?(?:paid|declared earlier)", re.I)


def dividends_in(wording: Wording) -> list[Decimal]:
    """Every figure that could be the whole dividend."""
    values = _wholes(wording)
    later = [amount for sentence in wording.sentences for amount, _ in _amounts(sentence)][1:]
    # Amounts that agree are one dividend said twice, unless the second is called another.
    if any({*values} == {each.value} and _ANOTHER.search(each.before[-70:]) for each in later):
        return [values[0], 2 * values[0]]
    return values


def _wholes(wording: Wording) -> list[Decimal]:
    """Named parts count as their sum."""
    wholes: list[Decimal] = []
    parts: list[tuple[str, Decimal]] = []
    may_repeat = may_be_past = False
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
                may_be_past |= bool(_EARLIER.search(sentence))
                wholes += [parts[0][1]] if parts and may_be_past else []
                parts.append((which, value))
    if not (values := [value for _, value in parts]):
        return wholes
    total, once = sum(values, Decimal(0)), sum(set(values), Decimal(0))
    if total in wholes:
        return [whole for whole in wholes if whole == total or whole not in values]
    if may_repeat:
        return wholes if once in wholes else [once, total]
    return [*wholes, total]


def _dividends(sentence: str, follows_one: bool) -> list[tuple[str | None, Decimal]]:
    """Each amount with the name of its part, such as "special", or with None for the whole."""
    found: list[tuple[str | None, Decimal]] = []
    for amount, words in _amounts(sentence):
        is_included = found and re.search(r"(?i)includ|inclusive|of which", amount.lead)
        if is_included or ((found or follows_one) and _PAID_BEFORE.match(amount.after)):
            continue
        if amount.is_garbled:
            raise Contradiction(
                f"the dividend amount after {amount.lead[-30:]!r} is garbled; give --amount"
            )
        which, adds = " ".join(_PART.findall(words.lower())), _ADDS.search(amount.before)
        # "A dividend of Rs 8 and a special dividend of Rs 4": the first was a part too.
        if which and adds and len(found) == 1 and not _TOTAL.search(amount.lead):
            found[0] = (found[0][0] or "", found[0][1])
        if adds or (which, amount.value) not in found:
            found.append((None if _TOTAL.search(words) else which or None, amount.value))
    return found


def _amounts(sentence: str) -> Iterator[tuple[Amount, str]]:
    """Those that are a dividend or a part of one, each with the words that say which."""
    start, parts = 0, _PART.findall(sentence) if "dividend" in sentence.lower() else []
    amounts = [amount for amount in amounts_in([sentence]) if not amount.has("face ")]
    if parts and len(parts) == len(amounts) and _IN_ORDER.match(amounts[-1].after):
        yield from zip(amounts, parts, strict=True)
        return
    for amount in amounts:
        lead, after = amount.lead, _NAMED_AFTER.match(amount.after)
        is_named = amount.follows("(?:dividend|less) (?:aside |face |at |working )*")
        if after or is_named or _UNNAMED.fullmatch(lead):
            yield amount, after[0] if after and _PART.search(after[0]) else lead[start:][-80:]
            start = len(sentence) - len(amount.after) + (after.end() if after else 0)
