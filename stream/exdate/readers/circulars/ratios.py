"""Ratios, whether given as 1:2, in words, or as an old and a new face value."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from exdate.readers.circulars.amounts import FIGURE, MONEY, RUPEES, figure
from exdate.readers.circulars.evidence import Contradiction
from exdate.readers.circulars.kinds import KIND, kind_of
from exdate.readers.circulars.wording import Wording

RATIO_KINDS = ("bonus", "split", "consolidation", "rights")

_UNITS = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen"
)
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_VALUES = {word: n for n, word in enumerate(_UNITS.split(), 1)} | {
    word: 10 * n for n, word in enumerate(_TENS.split(), 2)
}
_WORD = rf"(?:{'|'.join(_VALUES)}|hundred)\b"
_IN_WORDS = re.compile(rf"\b{_WORD}(?:(?:[- ]| and (?<=hundred and )){_WORD}){{0,4}}", re.I)
_REPEATED = re.compile(r"\b(\d{1,6}) ?\((\d{1,6})\)")
_FACE = re.compile(rf"{MONEY}(?: ?\((?:rupees?|rs|re)\b[^()]{{0,40}}\))?", re.I)
_COUNT = r"(?<![\d.,:/])(?<!\d-)(\d{1,6})(?![\d:%/]|[.,]\d)"
_A_SHARE = r"(?:(?:existing|equity|ordinary|fully|paid|up|such)[- ]){0,5}share\b"

_COLON = re.compile(
    r"(?<![\d:])(?<!\d\.)(\d{1,6}) ?: ?(\d{1,6})"
    r"(?![\d:]|[./-]\d| ?(?:[ap]\.? ?m\b|hrs|hours|ist\b|noon))",
    re.I,
)
_TIME_OF_DAY = re.compile(r"\b(?:at|by|till|until|before|after|from) $", re.I)
# "2 shares for every 5", "2-for-5" and "2 shares for 5 held"
_FOR_EVERY = re.compile(
    rf"{_COUNT}(?:[- ][^\d:]{{0,90}}?)?[- ](?:for|against|per) (?:every|each)\b"
    rf"(?:[^\d:,]{{0,30}}?{_COUNT}|(?= {_A_SHARE}))"
    rf"|{_COUNT}(?:[- ]for[- ]| [^\d:]{{0,40}}?shares? for "
    rf"(?=\d+ (?:[\w-]+ ){{0,3}}(?:share|held))){_COUNT}",
    re.I,
)
# "For every 5 shares held, 2 shares"
_HOLDING_FIRST = re.compile(
    rf"(?:^[^\d]{{0,200}}?|\b(?:which|whereby|wherein|that),? )"
    rf"\bfor (?:every|each) {_COUNT}[^\d:]{{1,150}}{_COUNT} "
    r"(?:[\w-]+ ){0,4}shares?\b",
    re.I,
)
# "Holders of 2 shares will receive 1"
_ENTITLES = re.compile(
    rf"(?:^\D{{0,100}}|hold(?:ers? of|ing) (?:every )?){_COUNT} "
    rf"(?:[\w-]+ ){{0,3}}shares?\b[^\d:]{{0,30}}\b(?:receive|get|entitle)"
    rf"[^\d:]{{1,30}}{_COUNT} (?:[\w-]+ ){{0,3}}shares?\b(?!.{{0,30}}\bfor\b)",
    re.I,
)
_HELD_TO_NEW = re.compile(r"\b(?:held|existing|old)(?: shares?)? ?: ?(?:new|bonus|rights)", re.I)
_A_TO_B = re.compile(rf"\b(?:ratio|proportion) (?:of |is )?{_COUNT} (?:is )?to {_COUNT}", re.I)
# "1 share into 5 shares" and "each share into 5 shares"
_INTO = re.compile(
    rf"(?:{_COUNT} (?:[\w-]+ ){{0,4}}|\b(?:each|every) (?={_A_SHARE})"
    rf"(?:[a-z-]+ ){{0,4}})shares?\b[^\d:]{{0,110}}?\b(?:in ?to|to|becomes?) {_COUNT} "
    r"(?:[\w-]+ ){0,4}shares?\b",
    re.I,
)
# "From Rs 10 to Rs 2" and "shares of Rs 10 into shares of Rs 2"
_FROM_TO = re.compile(
    rf"(?:{RUPEES}|face value (?:\w+ ){{0,3}}(?:from|of) |face value (?=[\d.]+ to \d))"
    rf"({FIGURE})(?:(?!{RUPEES}).){{0,90}}?\b"
    r"(?:in ?to|to|becomes?)\b"
    rf"(?:(?:(?!{RUPEES}).){{0,90}}?{RUPEES}| (?=[\d.]+(?:/-| each| per|$)))({FIGURE})",
    re.I,
)
_TO_FROM = re.compile(rf"\bto {RUPEES}({FIGURE})\D{{0,25}}\bfrom {RUPEES}({FIGURE})", re.I)
_OLD, _NEW = (
    re.compile(
        rf"(?:\b(?:{words})[- ](?:\w+ )?(?:face value|fv)|face value \(?(?:{words})\b)[^\d]{{0,40}}"
        rf"({FIGURE})",
        re.I,
    )
    for words in ("old|existing|current|present|pre|before", "new|revised|post|after")
)
_ADJOINING = re.compile(r" \(?(?:for |stock |share |the )*")
_NOT_A_FACE_VALUE = re.compile(
    r"strike|settlement|futures? price|premium|dividend|capital of", re.I
)


def ratios_in(wording: Wording, kinds: Sequence[str]) -> dict[str, list[Fraction]]:
    """New to held shares for a bonus or rights, and shares after to before for the rest."""
    ratios: dict[str, list[Fraction]] = defaultdict(list)
    candidates = [kind for kind in kinds if kind in RATIO_KINDS]
    subject = candidates[0] if len(candidates) == 1 else None
    changing = next((kind for kind in candidates if kind in ("split", "consolidation")), None)
    for sentence in wording.sentences:
        counted = _in_figures(sentence)
        named = [(kind_of(m), m.start(), m.end()) for m in KIND.finditer(counted)]
        for kind, ratio in _attributed(counted, named, subject):
            if kind in ("split", "consolidation"):
                # Exchanges write both 5:1 and 1:5 for one split, so the word gives the direction.
                ratio = max(ratio, 1 / ratio) if kind == "split" else min(ratio, 1 / ratio)
            ratios[kind].append(ratio)
        if changing and (
            re.search("face value", sentence, re.I) or any(k == changing for k, *_ in named)
        ):
            ratios[changing] += [
                _directed(r, changing) for r in _changes(sentence, counted) if r and r != 1
            ]
        if len(candidates) > 1 and (spoken_of := [k for k, *_ in named if k in candidates]):
            subject = spoken_of[0] if len(set(spoken_of)) == 1 else None
    old, new = ({figure(m[1]) for m in wording.find(pattern)} for pattern in (_OLD, _NEW))
    if changing and len(old) == len(new) == 1 and (change := _quotient(old.pop(), new.pop())):
        ratios[changing].append(_directed(change, changing))
    return ratios


def _in_figures(sentence: str) -> str:
    """Leaves only counts of shares: "2 (two) shares of Rs 5" becomes "2 shares of"."""

    def value(found: re.Match[str]) -> str:
        total = 0
        for word in re.findall(r"[a-z]+", found[0].lower()):
            total = max(total, 1) * 100 if word == "hundred" else total + _VALUES.get(word, 0)
        return str(total)

    def once(found: re.Match[str]) -> str:
        if int(found[1]) != int(found[2]) and re.match(
            r" ?(?:[\w-]+ ){0,4}shares?\b", found.string[found.end() :], re.I
        ):
            raise Contradiction(f"the ratio has {found[1]} in figures and {found[2]} in words")
        return found[1]

    text = re.sub(
        rf"(?i)\b(?:rupees?|r[se]\.?) {_WORD}|\b{_WORD} rupees?|face value (?:of )?{FIGURE}",
        "",
        _FACE.sub("", sentence),
    )
    return " ".join(_REPEATED.sub(once, _IN_WORDS.sub(value, text)).split())


def _attributed(
    text: str, named: list[tuple[str, int, int]], subject: str | None
) -> Iterator[tuple[str, Fraction]]:
    """Each ratio, with the kind of action that it is nearest to and has none yet."""
    named = [entry for entry in named if entry[0] != "dividend"]
    if not named and not re.search(r"ratio|proportion|shares?\b|basis|entitle", text, re.I):
        return
    stated = sorted(_stated(text))
    in_order = list(dict.fromkeys(kind for kind, *_ in named))
    if "respectively" in text and len(in_order) == len(stated):
        yield from zip(in_order, (ratio for *_, ratio in stated), strict=True)
        return
    taken: set[str] = set()
    for start, end, ratio in stated:
        inside = [kind for kind, at, _ in named if start <= at < end]
        before = [kind for kind, _, to in named if to <= start][-1:]
        after = [kind for kind, at, _ in named if at >= end][:1]
        # In "the 1:1 bonus and the 5:1 split" the word follows, but not in "bonus 1:1 split 5:1".
        word_follows = any(_ADJOINING.fullmatch(text, end, at) for _, at, _ in named if at >= end)
        word_precedes = any(to <= start and not text[to:start].strip(" :-(") for *_, to in named)
        if word_follows and not (word_precedes and before[0] not in taken):
            before = []
        if kind := next(iter(inside + before + after), subject):
            taken.add(kind)
            yield kind, ratio


def _stated(text: str) -> Iterator[tuple[int, int, Fraction]]:
    new_at, held_at = (2, 1) if _HELD_TO_NEW.search(text) else (1, 2)
    pairs = [
        (found, found[new_at], found[held_at])
        for found in _COLON.finditer(text)
        if not (len(found[2]) == 2 and _TIME_OF_DAY.search(text[: found.start()]))
    ]
    pairs += [(m, m[1] or m[3], m[2] or m[4] or "1") for m in _FOR_EVERY.finditer(text)]
    pairs += [(found, found[2], found[1]) for found in _HOLDING_FIRST.finditer(text)]
    pairs += [(found, found[2], found[1]) for found in _ENTITLES.finditer(text)]
    pairs += [(found, found[1], found[2]) for found in _A_TO_B.finditer(text)]
    for found, new, held in pairs:
        if int(new) and int(held):
            yield found.start(), found.end(), Fraction(int(new), int(held))


def _changes(sentence: str, counted: str) -> Iterator[Fraction | None]:
    """Shares after to shares before, from wording that has a direction of its own."""
    for found in _INTO.finditer(counted):
        yield _quotient(Decimal(found[2]), Decimal(found[1] or 1))
    for found in _TO_FROM.finditer(sentence):
        yield _quotient(figure(found[2]), figure(found[1]))
    for found in _FROM_TO.finditer(sentence):
        if not _NOT_A_FACE_VALUE.search(sentence[max(0, found.start() - 30) : found.end()]):
            yield _quotient(figure(found[1]), figure(found[2]))


def _quotient(top: Decimal, bottom: Decimal) -> Fraction | None:
    return Fraction(top) / Fraction(bottom) if top and bottom else None


def _directed(ratio: Fraction, kind: str) -> Fraction:
    if (ratio > 1) != (kind == "split"):
        raise Contradiction(
            f"the face values or share counts turn {ratio.denominator} shares into "
            f"{ratio.numerator}, which is no {kind}"
        )
    return ratio
