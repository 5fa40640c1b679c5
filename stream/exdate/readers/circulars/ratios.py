"""Ratios, whether given as 1:2, in words, or as an old and a new face value."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from exdate.readers.circulars.amounts import FIGURE, MONEY, figure
from exdate.readers.circulars.cues import Cue, Vocabulary, runs
from exdate.readers.circulars.evidence import Contradiction
from exdate.readers.circulars.kinds import KIND, kind_of
from exdate.readers.circulars.layout import DATES
from exdate.readers.circulars.number_words import as_figures

RATIO_KINDS = ("bonus", "split", "consolidation", "rights")

_REPEATED = re.compile(r"\b(\d{1,6}) ?\((\d{1,6})\)(?=( ?(?:[\w-]+ ){0,4}shares?\b)?)", re.I)
_SHARE = r"(?:(?:existing|equity|ordinary|fully|paid|up|such)[- ]){0,5}share\b"
_BARE_FACE_VALUE = re.compile(
    rf"(face value (?:[a-z]+ ){{0,3}}|\d(?:/-)? to (?=[\d.]+(?:/-| each| per|$)))"
    rf"(?={FIGURE}(?! ?:|\D{{0,20}}shares?\b))",
    re.I,
)
_CUES = Vocabulary(
    date=rf"{DATES.pattern}|\b(?:at|by|till|until|before|after|from) \d\d?:\d\d\b"
    r"|\d\d?:\d\d ?(?:[ap]\.? ?m\b|hrs|hours|ist\b|noon)",
    money=rf"{MONEY}(?: ?\((?:(?:rupees?|r[se])\b[^()]{{0,40}}|\d+)\))?|\b\d+ rupees?",
    ratio=r"(?<![\d:])(?<!\d\.)\d{1,6}(?: \(?(?:new|bonus|rights)(?: shares?)?\)?)? ?: ?\d{1,6}"
    r"(?![\d:]|[./-]\d)",
    # Not the 42 of "under rule 42, shares are issued".
    count=r"(?:(?<=every )|(?<=each )|(?<=for[- ])|(?<=to )|(?=\d+[- ]))"
    r"(?<![\w.,:/])(?<!\d-)\d{1,6}(?![\w:%/]|[.,]\d)",
    every=r"\b(?:for|against|per) (?:every|each)\b|-for-|(?<=\d )for(?= \d)"
    r"|\bfor(?= \d+ (?:[\w-]+ ){0,3}(?:share|held))",
    gets=r"\b(?:receive|get|entitle)s?\b",
    proportion=r"\b(?:ratio|proportion) (?:of |is )?(?=\d+ (?:is )?to \d)",
    to=r"\b(?:in ?to|to|becomes?)\b",
    since=r"\bfrom\b",
    share=r"\bshares?\b",
    price=r"strike|settlement|futures? price|premium|dividend|capital of",
)
_FILLER = "(?:share |to |gets )*"
# Each rule has two counts, and says whether the first is of the shares that are held.
_ENTITLEMENTS = {
    f"count {_FILLER}every count |proportion count to count ": False,
    # "For every 5 shares held, 2 shares", and "holders of 2 shares will receive 1"
    f"^{_FILLER}every count {_FILLER}count share ": True,
    "(?<!every )count share gets (?:share |to )*count share (?!.*every)": True,
}
_HELD_TO_NEW = re.compile(r"\b(?:held|existing|old)(?: shares?)? ?: ?(?:new|bonus|rights)", re.I)
_OLD, _NEW = (
    re.compile(
        rf"(?:\b{words}[- ](?:\w+ )?(?:face value|fv)|face value \(?{words}\b)\D{{0,40}}({FIGURE})",
        re.I,
    )
    for words in ("(?:old|existing|current|present|pre|before)", "(?:new|revised|post|after)")
)
_ADJOINING = re.compile(r" \(?(?:for |stock |share |the )*")


def ratios_in(sentences: Sequence[str], kinds: Sequence[str]) -> dict[str, list[Fraction]]:
    """New to held shares for a bonus or rights, and shares after to before for the rest."""
    ratios: dict[str, list[Fraction]] = defaultdict(list)
    candidates = [kind for kind in kinds if kind in RATIO_KINDS]
    subject = candidates[0] if len(candidates) == 1 else None
    changing = next((kind for kind in candidates if kind in ("split", "consolidation")), None)
    for sentence in sentences:
        counted = _in_figures(sentence)
        named = [(kind_of(m), m.start(), m.end()) for m in KIND.finditer(counted)]
        for kind, ratio in _attributed(counted, named, subject):
            if kind in ("split", "consolidation"):
                # Exchanges write both 5:1 and 1:5 for one split, so the word gives the direction.
                ratio = max(ratio, 1 / ratio) if kind == "split" else min(ratio, 1 / ratio)
            ratios[kind].append(ratio)
        if changing and ("face value" in sentence.lower() or any(changing in n for n in named)):
            ratios[changing] += _directed(_changes(counted), changing)
        if len(candidates) > 1 and (spoken_of := [k for k, *_ in named if k in candidates]):
            subject = spoken_of[0] if len(set(spoken_of)) == 1 else None
    old, new = (
        {figure(m[1]) for s in sentences for m in side.finditer(s)} for side in (_OLD, _NEW)
    )
    if changing and len(old) == len(new) == 1:
        ratios[changing] += _directed([(old.pop(), new.pop())], changing)
    return ratios


def _in_figures(sentence: str) -> str:
    """So "2 (two) shares for each share" becomes "2 shares for each 1 share"."""

    def once(found: re.Match[str]) -> str:
        if int(found[1]) != int(found[2]) and found[3] is not None:
            raise Contradiction(f"the ratio has {found[1]} in figures and {found[2]} in words")
        return found[1]

    text = _REPEATED.sub(once, as_figures(_BARE_FACE_VALUE.sub(r"\1Rs ", sentence)))
    return re.sub(rf"(?i)(?<![\d-] )\b(each|every) (?={_SHARE})", r"\1 1 ", text)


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
    cues = _cues_without(text, "money", "price", "since")
    rules = {"ratio ": bool(_HELD_TO_NEW.search(text))} | _ENTITLEMENTS
    for rule, is_held_first in rules.items():
        for run in runs(rule, cues):
            first, second = _figures(run, "count|ratio")
            if first and second:
                ratio = Fraction(first) / Fraction(second)
                yield run[0].start, run[-1].end, 1 / ratio if is_held_first else ratio


def _changes(text: str) -> Iterator[Sequence[Decimal]]:
    """Shares after and before, from wording that has a direction of its own."""
    for run in runs(
        "count share (?:share )*to count share ", _cues_without(text, "money", "since")
    ):
        yield _figures(run, "count")[::-1]
    of_money = _cues_without(text, "count", "share")
    for run in runs("(?<!price )(?<!price since )money (?:to )+money ", of_money):
        yield _figures(run, "money")
    for run in runs("to money since money ", of_money):
        yield _figures(run, "money")[::-1]


def _cues_without(text: str, *left_out: str) -> list[Cue]:
    return [cue for cue in _CUES.cues_in(text) if cue.name not in left_out]


def _figures(run: list[Cue], names: str) -> list[Decimal]:
    texts = (re.sub(r"\(.*?\)", "", cue.text) for cue in run if cue.name in names.split("|"))
    return [figure(found) for text in texts for found in re.findall(FIGURE, text)]


def _directed(changes: Iterable[Sequence[Decimal]], kind: str) -> Iterator[Fraction]:
    for after, before in (change for change in changes if all(change) and len(set(change)) == 2):
        ratio = Fraction(after) / Fraction(before)
        if (ratio > 1) != (kind == "split"):
            raise Contradiction(
                f"the face values or share counts turn {ratio.denominator} shares into "
                f"{ratio.numerator}, which is no {kind}"
            )
        yield ratio
