"""The change of symbol that a circular states. A new name for the company alone is none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from exdate.readers.circulars.change_tables import NEW, OLD, SYMBOL
from exdate.readers.circulars.cues import Vocabulary, fits, runs
from exdate.readers.circulars.evidence import Evidence, Refusal
from exdate.readers.circulars.symbols import NAME, TOKEN, WHOLE, best_spelling, symbols_in
from exdate.readers.circulars.wording import Wording

_CUES = Vocabulary(
    kept=r"\b(?:no|not|without)(?: (?!only)\w+){0,2}? (?:chang|revis|renam)\w*",
    old=rf"{OLD} {SYMBOL}",
    new=rf"{NEW} {SYMBOL}\b(?!-)|\b{SYMBOL} \({NEW}",
    under=rf"\b(?:under|to) the {SYMBOL}",
    symbol=rf"\b{SYMBOL}\b(?!-)",
    name=r"\bname\b|(?<!of the )\bcompany\b",
    renamed=r"\brenam\w+",
    changed=r"\b(?:chang(?:e[ds]?|ing)|revision|replaced|modifi(?:ed|cation)|becomes?)\b"
    r"|\brevised(?= (?:to|from|as|with|on)\b|\W*$)",
    called=r"\b(?:traded?|trading|quoted|listed|known|identified) (?:as|under) (?!ex|cum|the )",
    contracts=r"\bcontracts\b",
    be=rf"\b(?:shall|will) (?:\w+ )?be(?= '?(?-i:{TOKEN}))",
    instead=r"\b(?:instead|in place) of\b",
    since=r"\bfrom\b",
    to=r"\bto\b",
    of=r"\b(?:of|for|in|on)\b",
    title=rf"(?-i:(?=[A-Z]){NAME}(?=\({TOKEN}\)))",
    token=rf"(?<![\w&/-])(?-i:{TOKEN}{WHOLE})",
    word=r"\b(?!(?:the|its|and|as|by|with|is|be|been|has|shall|will|also|stands)\b)[a-z]+",
)
# The last token is the new symbol, and the one before it, if any, is the old.
_STATEMENTS = (
    r"symbol (?:(?!name)\w+ )*?since token to token ",
    r"(?<!old )new (?:of (?:word |name )*)?(?:be )?token (?!token)|under token ",
    r"symbol (?:(?!name|since)\w+ )*?(?:changed|renamed) (?:to )?token ",
    r"contracts (?:\w+ ){0,3}?token renamed (?:to )?token ",
)
# The symbol is what changes, unlike in "the lot for the symbol KEN is revised".
_SIGN = (
    r"new |(?:changed|renamed) (?:of |name |token )*symbol |called token |contracts .*renamed "
    r"|(?<!of )symbol (?:name |token |of (?:word |name |token ){0,3})?(?:changed|renamed) "
    r"|symbol token be token |token instead token |^(?!.*name ).*token (?:word )?renamed "
)
_IN_BRACKETS = re.compile(rf"(?i:\bfrom) {NAME}\(({TOKEN})\) (?i:to) {NAME}\(({TOKEN})\)")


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
    for sentence in sentences:
        # A company's name may stand between a cue and the symbol in brackets.
        cues = [c for c in _CUES.cues_in(sentence) if c.name != "title"]
        cues = [
            c if c.name != "token" or symbols_in(c.text) else c._replace(name="word") for c in cues
        ]
        old = next((run[-1].text for run in runs("old (?:of (?:word )*)?token ", cues)), old)
        pairs: list[tuple[str | None, str]] = _IN_BRACKETS.findall(sentence)
        for run in (run for rule in _STATEMENTS for run in runs(rule, cues)):
            *earlier, new = [cue.text for cue in run if cue.name == "token"]
            pairs.append((earlier[-1] if earlier else old, new))
        stated.pairs += pairs
        stated.signs += [sentence] * fits(_SIGN, cues)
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
