"""Sums of money in a circular, each with the words around it."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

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
_FACE_VALUE = re.compile(
    r"(?:(?:face|nominal|par|paid[- ]up) value|\bfv\b)"
    r"(?:(?!dividend|premium|price|plus)[^\d]){0,40}$"
    r"|shares? of $",
    re.I,
)
_FACE_VALUE_AFTER = re.compile(r"(?:/-)? \(?face value(?=\)| plus| and| each|$)", re.I)
_IN_WORDS = re.compile(r"(?: ?/-?)? ?\(([a-z -]{3,99})\)", re.I)
_UNITS = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen"
)
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
NUMBER_WORDS = {word: n for n, word in enumerate(_UNITS.split(), 1)} | {
    word: 10 * n for n, word in enumerate(_TENS.split(), 2)
}
_NUMBERS = NUMBER_WORDS | {"hundred": 100, "thousand": 1000}
_OF_A_SUM = ("rupee", "rupees", "paisa", "paise", "and", "only")


def figure(text: str) -> Decimal:
    return Decimal(text.replace(",", ""))


def _spelt(text: str) -> Decimal | None:
    """The sum that words in brackets give at its start, as in (Rupees Six and Paise Fifty)."""
    words = re.findall("[a-z]+", found[1].lower()) if (found := _IN_WORDS.match(text)) else []
    if not {*words} & _NUMBERS.keys() or {*words} - {*_NUMBERS, *_OF_A_SUM}:
        return None
    # "And Fifty Paise" is put the other way round.
    last = r"(^|\band |(?<=\w )rupees? )((?:(?!and |rupee)\w+ )+)pais[ae]( only)?$"
    parts, text = [0, 0], re.sub(last, r"paise \2", " ".join(words))
    for place, part in enumerate(re.split("pais[ae]", text, maxsplit=1)):
        for number in filter(None, map(_NUMBERS.get, part.split())):
            below = parts[place] % (number * 10) if number >= 100 else 0
            parts[place] += below * (number - 1) if below else number
    if re.search(r"pais[ae]( only)?$", text):
        return None
    return parts[0] + Decimal(parts[1]) / 100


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
        self.is_face_value = bool(
            _FACE_VALUE.search(self.before[-70:]) or _FACE_VALUE_AFTER.match(self.after)
        ) or (
            bool(re.match(r"(?:/-)? each\b", self.after))
            and not re.search(r"(?i)(?:dividend of|premium of|price of|at) $", self.before)
        )


def amounts_in(sentences: Iterable[str]) -> Iterator[Amount]:
    for sentence in sentences:
        start = 0
        for found in _AMOUNT.finditer(sentence):
            amount = Amount(found, start)
            start = found.end()
            if not _IN_BULK.match(amount.after) and not _FOREIGN.search(amount.before[-8:]):
                yield amount
