"""Sums of money in a circular, each with the role that the words around it give it."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

from exdate.readers.circulars.cues import Cue, Vocabulary, fits
from exdate.readers.circulars.number_words import NUMBERS, value_of

FIGURE = r"(?:\d{1,3}(?:,\d{2,3}){0,3},\d{3}|\d{1,12})(?:\.\d{1,12})?(?!\d)"
RUPEES = r"(?:\b(?:rs|re|inr|rupees?)(?![a-z])[ .:)-]{0,5})"
MONEY = rf"{RUPEES}{FIGURE}(?: ?/-?)?"

# With a currency before it, a unit after it, or a label.
_AMOUNT = re.compile(
    rf"{RUPEES}(?P<a>{FIGURE})|(?<![\w.,/-])(?P<b>{FIGURE})(?=/-| (?:rupees|rs|inr)\b"
    r"| per (?:equity )?share)"
    r"|(?:(?:dividend|amount|share|price|premium|value|\)) ?(?::|=|is|of) ?"
    rf"|(?:issue price|face value|premium|dividend amount|\(p\)|\bless|reduced by) )(?P<c>{FIGURE})"
    r"(?![\w%:/-]| ?%| [A-Za-z]{3,9},? \d{4}| per ?cent|\. [A-Z])",
    re.I,
)
_IN_BULK = re.compile(r"\W{0,3}(?:crores?|cr\b|lakhs?|lacs?|million|billion)", re.I)
_FOREIGN = re.compile(r"(?:[$\u20ac\u00a3]|\b(?:USD|EUR|GBP)) ?$")
# What follows shows that the figure was cut short, as in 6,25 or 1S.50.
_GARBLED = re.compile(
    r" pais[ae]|[.,] ?\d\d?\b(?![.)]| [A-Z])|[.,][A-Z]?\d|(?!per|each)[A-Za-z]| \.\d| \d"
)
_BEFORE = Vocabulary(
    face=r"(?:\b(?:face|nominal|par|paid[- ]up) value|\bfv\b)"
    r"(?=(?:(?!dividend|premium|price|plus)\D){0,40}$)|shares? of $",
    aside=r"\b(?:face|nominal|par|full) value|\b(?:ex|cum)[- ]dividend",
    dividend="dividend",
    less=r"(?:\b(?:deduct|subtract|less|minus)\w*|\b(?:reduc|lower)\w* (?:\w+ ){0,8}by)"
    r"(?: (?:the|an?|amount|sum|of))* $",
    price=r"(?:issue|offer|rights|subscription) price(?: \(includ\w+ (?:the )?premium\))?"
    r"|includ\w+ (?:the )?premium\W*(?:is|:|shall)|\bprice (?:of|per) (?:\w+ ){0,2}rights",
    offered=r"(?:\bat (?:an? |the )?price (?:of )?|^price\W*|\bS\d? ?[=)]\W*)$",
    at=r"(?:\bat (?:an? |the )?|@ ?|\d ?: ?\d+ for )$",
    close=r"(?:clos(?:e|ing)|spot) price(?=[^:=]{0,80}(?:[:=]|\b(?:is|was|of)) ?$)",
    market=r"(?:strike|\bclos(?:e|ing))(?: price)?|option premium"
    r"|\b(?:settlement|market|cum|ex-rights|underlying|adjusted(?= v)) (?:price|value)"
    r"|(?:(?:with|if) the (?:share|stock)|futures|settled?) at",
    premium="premium",
    working=r"benefit|settle|futures (?=base|price)|nearest|\btick|= ?$"
    r"|\b(?:application|calls?|balance|positions?)\b",
    other=r"price|threshold|\bvalue\b|becomes?|\bfrom $|rights"
    r"|(?:reduced|lowered|revised|adjusted) to $",
)
_AFTER = Vocabulary(
    premium=r"^\W{0,4}(?:per share )?(?:as |towards )?premium(?! of|:)",
    face=r"^(?:/-)? \(?face value(?=\)| plus| and| each|$)",
    instalment=r"^\D{0,30}on (?:application|allotment|(?:\w+ ){0,4}calls?\b)",
)
# The first rule that fits the cues since the sum before gives the role. "this" is the sum itself.
_ROLES = (
    ("market", r"(?:market|close) (?:(?!price|face)\w+ )*this "),
    ("instalment", "this instalment "),
    ("premium", "this premium "),
    ("face", r"face (?:\w+ )*this |this face "),
    ("price", r"(?:price|offered|at) (?:(?!premium|less)\w+ )*this "),
    ("premium", r"premium (?:(?!less)\w+ )*this "),
    ("working", r"(?:working|dividend) (?:(?!less)\w+ )*this "),
)
# "Rs 10 each" is a face value, unless the words before call it something else.
_NAMED = re.compile(r"(?:(?:dividend|premium|price) of|\b(?:at|less|minus|by)) $", re.I)
_IN_WORDS = re.compile(r"(?: ?/-?)? ?\(([a-z -]{3,99})\)", re.I)
_OF_A_SUM = ("rupee", "rupees", "paisa", "paise", "and", "only")


def figure(text: str) -> Decimal:
    return Decimal(text.replace(",", ""))


def _spelt(text: str) -> Decimal | None:
    """The sum that words in brackets give at its start, as in (Rupees Six and Paise Fifty)."""
    words = re.findall("[a-z]+", found[1].lower()) if (found := _IN_WORDS.match(text)) else []
    if not {*words} & NUMBERS.keys() or {*words} - {*NUMBERS, *_OF_A_SUM}:
        return None
    # "And Fifty Paise" is put the other way round.
    last = r"(^|\band |(?<=\w )rupees? )((?:(?!and |rupee)\w+ )+)pais[ae]( only)?$"
    text = re.sub(last, r"paise \2", " ".join(words)).replace("paisa", "paise")
    rupees, unit, paise = text.partition("paise")
    return (
        None if unit and not value_of(paise) else value_of(rupees) + Decimal(value_of(paise)) / 100
    )


class Amount:
    """A sum per share, with the words between it and the sum before."""

    def __init__(self, found: re.Match[str], start: int) -> None:
        group = found.lastgroup or "a"
        at = found.start() if group == "a" else found.start(group)
        self.lead = found.string[:at]
        self.before, self.after = self.lead[start:], found.string[found.end() :]
        self.value = figure(found[group])
        self.is_garbled = bool(_GARBLED.match(self.after)) or _spelt(self.after) not in (
            None,
            self.value,
        )
        self._cues = [*_BEFORE.cues_in(self.before[-90:]), Cue("this", "", 0, 0)]
        self._cues += _AFTER.cues_in(self.after[:70])
        if re.match(r"(?:/-)? each\b", self.after) and not _NAMED.search(self.before[-20:]):
            self._cues.append(Cue("face", "", 0, 0))
        self.role = next((role for role, rule in _ROLES if self.has(rule)), None)

    def has(self, rule: str) -> bool:
        """Whether the rule fits its own cues, in which it is "this"."""
        return fits(rule, self._cues)

    def follows(self, rule: str) -> bool:
        """Whether the rule fits the cues that lead up to it, across any other sums."""
        return fits(f"(?:{rule})$", _BEFORE.cues_in(self.lead[-160:]))


def amounts_in(sentences: Iterable[str]) -> Iterator[Amount]:
    for sentence in sentences:
        start = 0
        for found in _AMOUNT.finditer(sentence):
            amount = Amount(found, start)
            start = found.end()
            if not _IN_BULK.match(amount.after) and not _FOREIGN.search(amount.before[-8:]):
                yield amount
