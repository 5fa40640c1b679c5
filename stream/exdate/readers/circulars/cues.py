"""A sentence as the run of cues in it, so that one short rule covers many wordings.

"The expiry is advanced from 29 May 2025 to 28 May 2025" becomes "expiry shift from date to date ".
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

# Words further apart than this say nothing of each other, and get the cue "far" between them.
_REACH = 130


class Cue(NamedTuple):
    name: str
    text: str
    start: int
    end: int


class Vocabulary:
    """Each cue's name and its wordings. Where two start at one place, the earlier entry counts."""

    def __init__(self, **wordings: str) -> None:
        self._any = re.compile("|".join(f"(?P<{n}>{w})" for n, w in wordings.items()), re.I | re.A)

    def cues_in(self, sentence: str) -> list[Cue]:
        cues: list[Cue] = []
        for found in self._any.finditer(sentence):
            if cues and found.start() - cues[-1].end > _REACH:
                cues.append(Cue("far", "", cues[-1].end, found.start()))
            cues.append(Cue(found.lastgroup or "", found[0], *found.span()))
        return cues


def spelt(cues: list[Cue]) -> str:
    """What rules are patterns for: each name with a space after it."""
    return "".join(f"{cue.name} " for cue in cues)


def runs(rule: str, cues: list[Cue]) -> Iterator[list[Cue]]:
    """Each run of cues that fits the rule."""
    names = spelt(cues)
    for found in re.finditer(rf"\b(?:{rule})", names):
        yield cues[names.count(" ", 0, found.start()) : names.count(" ", 0, found.end())]


def fits(rule: str, cues: list[Cue]) -> bool:
    return re.search(rf"\b(?:{rule})", spelt(cues)) is not None
