"""Tells a circular from a table with a title."""

import re

_ACTION = re.compile(
    r"bonus|split|sub-? ?divi|consolidat|rights|dividend|merger|amalgamat|corporate action", re.I
)
_PROSE = re.compile(r"\b(shall|will|would|hereby|informed|members are)\b", re.I)
_MARKET = re.compile(r"adjust|circular|notice|ex-? ?date|futures|F&O", re.I)


def is_circular_prose(text: str) -> bool:
    return all(pattern.search(text) for pattern in (_ACTION, _PROSE, _MARKET))


def may_be_one(text: str) -> bool:
    """Enough for text that is no table: the circular reader then names what is missing."""
    signs = {sign.lower() for sign in _MARKET.findall(text)}
    return len(signs) + bool(_ACTION.search(text)) >= 2
