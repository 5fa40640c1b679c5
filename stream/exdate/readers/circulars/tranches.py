"""Rights in two tranches, which are one issue at their weighted price."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from exdate.readers.circulars.cues import Vocabulary
from exdate.readers.circulars.ratios import ratios_in
from exdate.readers.circulars.rights import sums_in
from exdate.readers.circulars.wording import Wording

T = TypeVar("T")
_TWO = ("first", "second")

_TRANCHES = Vocabulary(
    held=r"\b(?:every|each) (?:[\w()]+ ){0,3}fully",
    first=r"\bfully[- ]paid|\bfirst tranche|\btranche[- ](?:1|I|A)\b",
    second=r"\bpartly[- ]paid|\bsecond tranche|\btranche[- ](?:2|II|B)\b",
)
_IN_TWO = re.compile(r"\b(?:two|2)(?: \(\w+\))?(?: \w+)? tranches\b", re.I)
_JOINT = re.compile(r";|\b(?:and|plus)\b", re.I)
_PREAMBLE = re.compile(r"^(?:(?:(?!\d ?: ?\d|\bRs\b|every).)*\brights?\b)?\D*", re.I)
# Any other word could make the second offer a correction, or one to another class of share.
_PLAIN_WORDS = re.compile(
    r"(?:\W|\d|\b(?:rs?|re|inr|rights?|issue|equity|shares?|ratio|price|in|the|of|at|an?|per|each"
    r"|for|every|held|and|plus|further|another)\b)*+",
    re.I,
)
_PREMIUM_ON_TOP = re.compile(r"(?:\b(?:plus|and|with|at)|\+) (?:an? )?(?:\w+ )?premium", re.I)


def as_one_issue(wording: Wording) -> tuple[list[Fraction], list[Decimal]] | None:
    """For two tranches, their joint ratio and price, each with any others that are stated."""
    ratios = _by_tranche(wording.sentences, _ratios)
    if all(ratios[name] for name in _TWO):
        prices = _by_tranche(wording.sentences, _prices)
    elif offers := _unlabelled_tranches(wording):
        ratios = _beside(_ratios(wording.sentences), [ratio for ratio, _ in offers])
        prices = _beside(_prices(wording.sentences), [price for _, price in offers])
    else:
        return None
    # Two tranches on the same terms cannot be told from one that is described twice.
    if all(len({*each["first"], *each["second"]}) < 2 for each in (ratios, prices)):
        return [ratios["first"][0], 2 * ratios["first"][0]], _prices(wording.sentences)
    if any(len(set(each[name])) > 1 for each in (ratios, prices) for name in _TWO):
        return [r for each in ratios.values() for r in each], []
    weights = [ratios[name][0] for name in _TWO]
    all_ratios = [
        whole := sum(weights, Fraction(0)),
        *(ratio for ratio in ratios[""] if ratio not in weights),
    ]
    if not all(prices[name] for name in _TWO) or _is_before_premium(wording, prices):
        return all_ratios, []
    own = [prices[name][0] for name in _TWO]
    mean = sum(Fraction(p) * w for p, w in zip(own, weights, strict=True)) / whole
    price = round(Decimal(mean.numerator) / mean.denominator, 6)
    return all_ratios, [price, *(p for p in prices[""] if p not in (*own, round(price, 2)))]


def _ratios(sentences: Sequence[str]) -> list[Fraction]:
    return ratios_in(sentences, ["rights"])["rights"]


def _prices(sentences: Sequence[str]) -> list[Decimal]:
    return sums_in(sentences, "price")


def _is_before_premium(wording: Wording, prices: dict[str, list[Decimal]]) -> bool:
    """Whether a tranche's price may be only its face value, as in "at Rs 10 plus a premium"."""
    faces, premiums = (sums_in(wording.sentences, role) for role in ("face", "premium"))
    wholes = {face + premium for face in faces for premium in premiums}
    return wording.says(_PREMIUM_ON_TOP) and not {prices[name][0] for name in _TWO} <= wholes


def _unlabelled_tranches(wording: Wording) -> list[tuple[Fraction, Decimal]]:
    """Two ratios with a price each, if they are called tranches or simply joined by "and"."""
    offers: dict[tuple[Fraction, Decimal], None] = {}
    is_plain = wording.says(_IN_TWO)
    for sentence in wording.sentences:
        clauses = [[f"rights {part}"] for part in _JOINT.split(sentence)]
        terms = [({*_ratios(clause)}, {*_prices(clause)}) for clause in clauses]
        own = [(r.pop(), p.pop()) for r, p in terms if len(r) == len(p) == 1]
        offers |= dict.fromkeys(own)
        if own[1:] and _PLAIN_WORDS.fullmatch(_PREAMBLE.sub("", sentence)):
            is_plain = True
    return list(offers) if is_plain and len(offers) == 2 else []


def _beside(stated: Sequence[T], own: Sequence[T]) -> dict[str, list[T]]:
    return {"first": [own[0]], "second": [own[1]], "": [v for v in stated if v not in own]}


def _by_tranche(text: Sequence[str], read: Callable[[list[str]], list[T]]) -> dict[str, list[T]]:
    """A sentence's values go with its tranches in order. Under "" are those that have none."""
    found: dict[str, list[T]] = defaultdict(list)
    for sentence in text:
        names = list(dict.fromkeys(c.name for c in _TRANCHES.cues_in(sentence) if c.name in _TWO))
        values = read([sentence])
        values = values if len(values) == len(names) else list(dict.fromkeys(values))
        for at, value in enumerate(values):
            found[names[at] if len(names) == len(values) else ""].append(value)
    return found
