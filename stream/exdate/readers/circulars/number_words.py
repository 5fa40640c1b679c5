"""Numbers that are spelt out, in a ratio or a sum of money."""

import re

_UNITS = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen"
)
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
NUMBERS = (
    {word: n for n, word in enumerate(_UNITS.split(), 1)}
    | {word: 10 * n for n, word in enumerate(_TENS.split(), 2)}
    | {"hundred": 100, "thousand": 1000}
)
_WORD = rf"(?:{'|'.join(NUMBERS)})\b"
_NUMBER = re.compile(rf"\b{_WORD}(?:(?:[- ]| and (?<=hundred and )){_WORD}){{0,6}}", re.I)


def value_of(words: str) -> int:
    total = 0
    for number in filter(None, map(NUMBERS.get, re.findall("[a-z]+", words.lower()))):
        # "Hundred" and "thousand" multiply the smaller number before them.
        below = total % (number * 10) if number >= 100 else 0
        total += below * (number - 1) if below else number
    return total


def as_figures(text: str) -> str:
    return _NUMBER.sub(lambda found: str(value_of(found[0])), text)
