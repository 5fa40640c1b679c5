"""Reads the free-text purpose of one announcement, such as "Bonus 1:1/Dividend - Rs 2"."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from exdate.readers.found import Unreadable
from exdate.readers.numbers import plain, read_number

_MAX_LENGTH = 1000
# The exchange's own spellings include "Divided", "Dividned", "Ividend" and "Splt".
_SUBJECT = re.compile(
    r"(?P<dividend>d?ividend|divi?d[a-z]*|div\b)"
    r"|(?P<bonus>bonus)"
    r"|(?P<split>spli?t|sub-? ?division)"
    r"|(?P<consolidation>consolidation)"
    r"|(?P<rights>\bri?ghts?\b)"
    r"|(?P<demerger>de-? ?merger|spin-? ?off)"
    r"|(?P<merger>merger|amalgamation)"
    r"|(?P<reduction>capital reduction|reduction (?:of|in) (?:share )?capital)"
    r"|(?P<other>buy-? ?back|meeting|\b[ae]gm\b)"
)
_FIGURE = re.compile(r"(?:\d|(?<![a-z.])\.(?=\d))(?:[\d.,]*\d)?(?: \.\d+)?")
_RATIO = re.compile(r"(?<![\d.])(\d{1,9}) ?: ?(\d{1,9})(?!\.?\d)")
_NOT_SHARES = re.compile(r"debenture|preference|\bn?c?c?rps\b|\b[nc]cds?\b|\bccps\b|\bbonds?\b")
_SCHEME = re.compile(r"(?<!pursuant to )\bsc?heme\b")
_TO_UNITHOLDERS = re.compile(r"per u(ni|in)?t|distri|interest amount|return o[nf] capital")
_CALLED_OFF = re.compile(r"\b(cancell?ed|withdrawn|postponed|deferred|revoked)\b")
_PAISE = re.compile(r"(?:\br[se]\.? ?(\d{1,9}) (?:and )?|(?<![\d.,]))(\d{1,4}) ?pais[ae]\b")
_FACE_VALUE = re.compile(r"(?:share of|face value(?: of)?|\bfv) r[se]\.? ?[\d.]+")
_ASIDE = re.compile(r"\(?\b(incl|of which)[^)]*\)?|\([^)\d]*\)|\d+(st|nd|rd|th)\b|\d?purpose.*")


@dataclass
class Purpose:
    """What one row announces."""

    # Terms as in an action, except that rights may have a `premium` in place of the price.
    terms: list[dict[str, Any]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    # The face value that a split starts from.
    old_face_value: Decimal | None = None


def read_purpose(text: str) -> Purpose:
    purpose = Purpose()
    if len(text) > _MAX_LENGTH:
        return Purpose(problems=[f"is longer than {_MAX_LENGTH} characters"])
    text = " ".join(text.lower().split())
    text = _PAISE.sub(lambda m: f" {int(m[1] or 0) + Decimal(m[2]) / 100}", text)
    parts: dict[str, list[str]] = {}
    for subject, part in _parts(_ASIDE.sub(" ", text)):
        parts.setdefault(subject, []).append(part)
    if _TO_UNITHOLDERS.search(text):
        parts.pop("dividend", None)
    if parts.keys() - {"other"} and (called_off := _CALLED_OFF.search(text)):
        return Purpose(problems=[f"says that something is {called_off[0]}"])
    if "reduction" in parts:
        return Purpose(problems=["a capital reduction has no standard adjustment"])
    if "merger" in parts and ("demerger" in parts or "arrangement" in text):
        return Purpose(problems=["does not say whether it is a merger or a demerger"])
    if _SCHEME.search(text) and not parts.keys() - {"other", "dividend"}:
        purpose.problems.append("does not say what the scheme does")
    for subject, texts in parts.items():
        if subject in ("bonus", "rights") and _NOT_SHARES.search(text):
            if subject == "rights":
                purpose.problems.append("the rights are not to equity shares")
        elif subject in ("merger", "demerger"):
            purpose.terms.append({"kind": subject})
        elif subject != "other":
            try:
                purpose.terms.append(_READERS[subject](texts, purpose))
            except Unreadable as error:
                purpose.problems.append(str(error))
    return purpose


def _parts(text: str) -> Iterator[tuple[str, str]]:
    """Each subject, with the text from it to the next."""
    found = list(_SUBJECT.finditer(text))
    for this, following in zip(found, [*found[1:], None], strict=False):
        yield this.lastgroup or "", text[this.start() : following.start() if following else None]


def _figures(text: str) -> list[Decimal]:
    return [read_number(figure) for figure in _FIGURE.findall(text)]


def _ratio(text: str, subject: str) -> dict[str, Any]:
    ratios = _RATIO.findall(text)
    if len(ratios) != 1:
        raise Unreadable(f"{subject}: gives {len(ratios)} ratios of whole numbers, not one")
    return {"kind": subject, "new": int(ratios[0][0]), "held": int(ratios[0][1])}


def _dividend(texts: list[str], _: Purpose) -> dict[str, Any]:
    total = Decimal(0)
    for text in texts:
        if "%" in text:
            raise Unreadable("the dividend is a percentage, not an amount")
        if "preference" in text or "pais" in text:
            raise Unreadable("the dividend is not plainly in rupees for each equity share")
        amounts = _figures(_FACE_VALUE.sub("", text))
        if len(amounts) != 1 or not amounts[0]:
            raise Unreadable(f"a dividend has {'several amounts' if amounts[1:] else 'no amount'}")
        total += amounts[0]
    return {"kind": "dividend", "amount": plain(total)}


def _bonus(texts: list[str], _: Purpose) -> dict[str, Any]:
    return _ratio(" ".join(texts), "bonus")


def _split(texts: list[str], purpose: Purpose) -> dict[str, Any]:
    text = " ".join(texts)
    values = _figures(text)
    if len(values) != 2 or not all(values) or not re.search(r"\d.*\b(in)?to\b.*\d", text):
        raise Unreadable("the old and new face values are not both given")
    old, new = values
    if old == new or (old < new) != text.startswith("consolidation"):
        raise Unreadable(f"a face value that goes from {old} to {new} contradicts the purpose")
    purpose.old_face_value = old
    ratio = Fraction(old) / Fraction(new)
    return {"kind": "split", "after": ratio.numerator, "before": ratio.denominator}


def _rights(texts: list[str], _: Purpose) -> dict[str, Any]:
    text = " ".join(texts)
    terms = _ratio(text, "rights")
    if "warrant" in text:
        raise Unreadable("the rights come with warrants, which the standard factor does not value")
    amounts = _figures(_RATIO.sub("", text))
    if not amounts and re.search(r"\bpar\b", text):
        return terms | {"premium": Decimal(0)}
    if len(amounts) == 1 and re.search(r"\bpr(e?m|emium)\b", text):
        return terms | {"premium": amounts[0]}
    if len(amounts) == 1 and "price" in text:
        return terms | {"price": plain(amounts[0])}
    raise Unreadable("the rights have no one premium or issue price")


_READERS: dict[str, Callable[[list[str], Purpose], dict[str, Any]]] = {
    "dividend": _dividend,
    "bonus": _bonus,
    "split": _split,
    "consolidation": _split,
    "rights": _rights,
}
