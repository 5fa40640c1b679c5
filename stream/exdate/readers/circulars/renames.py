"""The change of symbol that a circular states. A new name for the company alone is none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from exdate.readers.circulars.change_tables import NEW, OLD, SYMBOL
from exdate.readers.circulars.evidence import Evidence, Refusal
from exdate.readers.circulars.symbols import NAME, TOKEN, WHOLE, best_spelling, symbols_in
from exdate.readers.circulars.wording import Wording

_CHANGED = r"(?:changed?s?|renamed|revised|replaced|modified|becomes?)"
_IS = (
    r"(?i:(?: (?:of|for) [^,:]{1,60}?(?= is| shall| will))?(?: is| (?:shall|will) be)?)[ :'(-]{1,4}"
)


def _named(side: str) -> str:
    """A symbol by itself, or in brackets after a name."""
    return rf"(?:{NAME}\()?'?(?P<{side}>{TOKEN}){WHOLE}'?\)?"


_OLD_LABEL = re.compile(rf"(?i:{OLD} {SYMBOL}){_IS}(?P<old>{TOKEN})")
_STATEMENTS = [
    re.compile(pattern)
    for pattern in (
        rf"(?i:{NEW} {SYMBOL}){_IS}(?P<new>{TOKEN})(?!'? [A-Z0-9&]{{2,}}\b)",
        rf"(?i:\b{SYMBOL}\b(?:(?!\bname\b).){{0,120}}?\bfrom) {_named('old')} (?i:to) "
        + _named("new"),
        rf"(?i:\b{SYMBOL}\b(?:(?!\bname\b|\bfrom\b).){{0,120}}?\b{_CHANGED}(?: to| as| by| with)?"
        rf"|\b(?:under|to) the {SYMBOL}) {_named('new')}",
        rf"(?<![\w&-])(?P<old>{TOKEN})[')]? (?i:(?:\w+ ){{1,3}}renamed(?: to| as)?) "
        + _named("new"),
        rf"(?i:\bfrom) {NAME}\((?P<old>{TOKEN})\) (?i:to) {NAME}\((?P<new>{TOKEN})\)",
    )
]
_SIGN = re.compile(
    rf"\b(?:chang|revis|renam|modif)\w*(?: (?:in|of|to|the|its|company|name|and|&))* "
    rf"{SYMBOL}\b(?!-)"
    rf"|\b{SYMBOL}(?: (?:and|&) name)? change|{NEW} {SYMBOL}\b(?!-)|\bsymbol\b.*\brenamed"
    rf"|\b{SYMBOL} \({NEW}|\b(?:symbol \S+|security|scrip|contracts) (?:shall|will) (?:\w+ )?be "
    r"(?:(?:known|identified) (?:\w+ ){1,3})?(?-i:[A-Z&]{3,})\b(?<!ED)"
    r"|\b(?:traded?|trading|quoted) (?:as|under) (?-i:(?!EX|CUM)[A-Z&]{3,})\b"
    rf"|\bcontracts\b.{{0,60}}\brenamed|\b{_CHANGED} (?:\w+ ){{1,3}}as (?:the|its) {SYMBOL}"
    r"|\b(?:as|symbol|under) (?-i:[A-Z&]{2,}) (?:instead|in place) of (?-i:[A-Z&]{2,})\b"
    # The symbol is what changes, unlike in "the lot for the symbol KEN is revised".
    rf"|(?:^|(?<!for )(?<!of )(?<!in )(?<!on )\b(?:the|its|and) ){SYMBOL}"
    rf"(?: (?:of|for) [^,]{{1,80}}?| \S+)? "
    rf"(?:(?:shall|will|is|has|also|be|been|stands) )+{_CHANGED}",
    re.I,
)
_DENIAL = re.compile(r"\b(?:no|not|without)(?: (?!only)\w+){0,2}? (?:chang|revis|renam)\w*", re.I)
_HEADING = re.compile(rf"(?:(?P<old>{OLD})|(?P<new>{NEW})) {SYMBOL}\b", re.I)


@dataclass
class StatedRenames:
    # The old symbol is None where only the new one is named.
    pairs: list[tuple[str | None, str]] = field(default_factory=list)
    # The sentences that speak of a change of symbol.
    signs: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.signs or self.new)

    @property
    def old(self) -> list[str]:
        return [old for old, _ in self.pairs if old]

    @property
    def new(self) -> list[str]:
        return [new for old, new in self.pairs if new != old]


def renames_in(sentences: Sequence[str]) -> StatedRenames:
    stated = StatedRenames()
    old = None
    for printed in sentences:
        sentence = _DENIAL.sub("kept", printed)
        if _SIGN.search(sentence):
            stated.signs.append(printed)
        labelled = _OLD_LABEL.search(sentence)
        if not labelled and len({found.lastgroup for found in _HEADING.finditer(sentence)}) > 1:
            # A table that lost its lines: the symbol after the last heading is not its value.
            continue
        old = labelled["old"] if labelled else old
        for pattern in _STATEMENTS:
            for found in pattern.finditer(sentence):
                pair = found.groupdict().get("old", old), found["new"]
                # "ABC is renamed XYZ" may be about the company's name.
                is_certain = stated.signs[-1:] == [printed] or "symbol" in sentence.lower()
                if symbols_in(pair[1]) and (is_certain or found[0].endswith(")")):
                    stated.pairs.append(pair)
                elif symbols_in(pair[1]) and not re.search(r"(?i)\b(?:company|name)\b", sentence):
                    stated.signs.append(printed)
    if stated.pairs and all(old == new for old, new in stated.pairs):
        stated.signs = []
    return stated


def read_new_symbol(
    stated: StatedRenames, symbol: str, wording: Wording, evidence: Evidence
) -> str | None:
    """None where the symbol stays."""
    given = evidence.hints.new_symbol
    is_claimed = bool(stated.signs) or "rename" in evidence.hints.kinds
    own = [new for old, new in stated.pairs if old == symbol or (old is None and new != symbol)]
    if not own and not is_claimed:
        if given and given != symbol:
            raise Refusal("it speaks of no new symbol; --kind rename adds one")
        return None
    if not own and not given:
        if symbol in stated.new:
            raise Refusal(f"the symbol that becomes {symbol} is missing; give --symbol")
        where = f" from {stated.signs[-1][:200]!r}" if stated.signs else ""
        raise Refusal(
            f"it seems to change a symbol, but the new one of {symbol} cannot be read for "
            f"certain{where}; give --new-symbol, with {symbol} if it stays"
        )
    if not given and len(set(own)) == 1:
        own = [best_spelling(own[:1], "--new-symbol", wording, evidence)]
    elif given and len(set(own)) == 1 and re.search("[0158l]", own[0]):
        # It may be misread, and then the flag is the only way to correct it.
        own = [] if len(given) == len(own[0]) else own
    new = evidence.require("new symbol", own, "--new-symbol", given)
    return None if new == symbol else new
