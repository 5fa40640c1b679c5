"""The expiries that a circular moves. What seems to move one, and cannot be read, is a doubt."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta

from exdate.readers.calendar import is_trading_day, trading_day_after
from exdate.readers.circulars.change_tables import EXPIRY, NEW, OLD
from exdate.readers.circulars.cues import Cue, Vocabulary, fits, runs
from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.layout import DATES, mend_figures
from exdate.readers.dates import DATE, MONTH, WEEKDAY, month_number, read_date
from exdate.readers.found import Unreadable
from exdate.readers.hints import Hints

Moves = dict[date, date]

_WEEKDAY = re.compile(rf" ?\({WEEKDAY}\)|\b{WEEKDAY},? (?=(?:the )?{DATE})", re.I | re.A)
_CHANGE = r"(?:revis|chang|modif|amend|alter|mov|shift|extend|replac)(?:e[ds]?|ing|i\w+|ment|s)?\b"
_SHIFT = r"(?:pre-?pon|postpon|advanc(?=e[dm])|reschedul|defer|brought forward|earl(?:y|ier))\w*"
_CUES = Vocabulary(
    date=rf"{DATES.pattern}(?:,? ?(?:and|&|/)? ?{DATES.pattern})*",
    partial=rf"\b\d\d?(?:st|nd|rd|th)?(?:[ -]{MONTH}\b|(?=(?:,| and| &) {DATE}))"
    rf"|\b{MONTH} \d\d?(?!\d)",
    # Case tells the month of May from the verb.
    month=rf"\b(?=(?-i:[A-Z])){MONTH}(?![a-z])",
    unadjusted=r"\bnot (?:\w+ )?adjusted",
    stays=rf"\b(?:no|not|without)(?: (?!only)\w+){{0,2}}? (?:{_CHANGE}|{_SHIFT})|unchanged"
    r"|\bremain\b|continue|as (?:usual|scheduled)|\brespective\b|be adjusted",
    other=rf"\b(?:{NEW} (?:market |futures? |options? |base )*)?(?:strike|lot|price|position"
    r"|quantit|factor|value|ex[- ]?date|record\b|pay|holiday is|effect|dated|margin"
    r"|(?:re-?)?introduc|expiry[- ](?:wise|month|cycle)|(?:of|for) (?:all|each|every) expir)",
    expires=r"(?<!that )(?<!\w which )\b(?:shall|will|would|now)(?: (?!not)\w+){0,2} "
    rf"(?:expired?|mature)\b|(?:{NEW}|early) {EXPIRY}|(?:contracts?|series) expires?\b"
    r"|^revised date|\b(?:settled|terminated|ended|closed) (?:\w+ ){0,3}(?:earl|sooner|ahead of)",
    former=rf"{OLD} (?:{EXPIRY}|date)|\b(?:instead of|in (?:place|lieu) of|rather than|and not)\b",
    expiry=rf"\b{EXPIRY}",
    expiring=r"\b(?:expir|matur)\w+|(?<=\d )(?:contracts?|series|futures|options)\b",
    ended=r"\bfinally settled|\bclosed out|\bterminated|\bcease|\blast day of",
    settled=r"\bsettled on",
    shift=rf"\b{_SHIFT}",
    change=rf"\b{_CHANGE}",
    since=rf"\bfrom(?= {DATE})",
    to=rf"(?<!up )\bto(?= (?:the )?{DATE})",
    be=rf"\b(?:be|is)(?=(?: on)? {DATE})",
    supposed=r"\b(?:if|in case|in the event|tentative\w*|likely|reserves|may (?!note|please))\b",
    clause=r"\b(?:and|while|but|whereas) (?:the|all|those|contracts|new|fresh)\b",
)
_SAME_MATTER = r"(?:(?!other|far)\w+ )*"
_MOVED = (
    rf"(?:expiry {_SAME_MATTER}(?:change|shift)|expiring {_SAME_MATTER}shift"
    r"|(?:change|shift) expiry) "
)
# Each side's rule fits the cues that lead up to a date.
_NEW = rf"(?:expires (?:be |shift )?|{_MOVED}{_SAME_MATTER}to |expiry (?:\w+ ){{0,3}}be )$"
_OLD = rf"(?:expiry |expiring |former (?:be )?|{_MOVED}{_SAME_MATTER}since )$"
_PAIR = r"(?:old (?:(?!stays|clause|old)\w+ )*?new|new (?:(?!stays|clause|new)\w+ )*?old) "
# Not "the lot of the June expiry is revised", where something else comes first.
_SIGN = rf"^{_SAME_MATTER}(?:{_MOVED}|ended {_SAME_MATTER}date )|expires (?!.*stays)"
_REFERS_BACK = re.compile(r"(?:\d+\W* )?(?:the )?(?:revised|new|they|these|their|such)\b", re.I)
_EXCLUDED = re.compile(r"exclu(?:sion|ded)|discontinu|\ball (?:the )?existing contracts", re.I)
_FIRST_TUESDAY_MONTH = date(2025, 9, 1)
_LONGEST_MOVE = timedelta(31)


@dataclass
class StatedExpiries:
    # Old, new, and the symbols that they are for. An expiry that stays is paired with itself.
    pairs: list[tuple[date, date, list[str]]] = field(default_factory=list)
    # Sentences that seem to move an expiry, and were not understood.
    doubts: list[str] = field(default_factory=list)
    is_an_exclusion: bool = False

    def __bool__(self) -> bool:
        return bool(self.doubts) or any(old != new for old, new, _ in self.pairs)

    @property
    def symbols(self) -> list[str]:
        return list(dict.fromkeys(symbol for *_, named in self.pairs for symbol in named))


def expiries_in(printed: Sequence[str]) -> StatedExpiries:
    stated = StatedExpiries(is_an_exclusion=any(map(_EXCLUDED.search, printed)))
    sentences: list[tuple[str, list[Cue]]] = []
    for sentence in (_WEEKDAY.sub("", mend_figures(each)) for each in printed):
        cues = _with_sides(sentence)
        if sentences and _REFERS_BACK.match(sentence) and _sides(cues) == ["new"]:
            # It gives the new date of the expiry in the sentence before.
            cues = sentences.pop()[1] + cues if _sides(sentences[-1][1]) == ["old"] else cues
        sentences.append((sentence, cues))
    unexplained = [(sentence, _read(sentence, cues, stated)) for sentence, cues in sentences]
    known = {day for old, new, _ in stated.pairs for day in (old, new)}
    for sentence, rest in unexplained:
        if rest is None:
            continue
        # A subject line or a reminder adds nothing to the moves that were read.
        is_known = set(_days(rest)) <= known and _months(rest) <= {day.month for day in known}
        if not (known and is_known) or fits("partial ", rest):
            stated.doubts.append(sentence)
    return stated


def read_moves(stated: StatedExpiries, symbol: str | None, evidence: Evidence) -> Moves:
    """Each expiry that the circular or a flag names, with the day on which it now falls."""
    given = dict(evidence.hints.expiries)
    pairs, doubts = stated.pairs, list(stated.doubts)
    if stated.symbols[1:]:
        if not all(named for *_, named in pairs):
            doubts.append("a table in which only some rows name their symbol")
        if not (pairs := [pair for pair in pairs if symbol in pair[2]]) and not given:
            listed = " and ".join(stated.symbols[:5])
            raise Refusal(f"its table of expiries is for {listed}; --symbol says which")
    moves: Moves = {}
    for old, new, _ in pairs:
        if moves.setdefault(old, new) != new and not (evidence.overrule and old in given):
            raise Contradiction(
                f"the expiry of {old} becomes both {moves[old]} and {new}; "
                f"--new-expiry {old}=NEW says which is right"
            )
    months = {day.month for pair in (moves | given).items() for day in pair}
    for doubt in doubts:
        if not given or not _months(_CUES.cues_in(doubt)) <= months:
            raise Refusal(
                f"it seems to move an expiry, but the old and new dates cannot be read for certain "
                f"from {doubt[:200]!r}; give --new-expiry OLD=NEW for each expiry that it names, "
                "with the same date twice for one that stays"
            )
    if not moves and not given:
        raise Refusal("the old and new expiries are missing; give --new-expiry OLD=NEW")
    for old, new in sorted(given.items() - moves.items()):
        if moves and not doubts and not evidence.overrule:
            raise Refusal(
                f"--new-expiry {old}={new} contradicts the circular's expiries, {as_flags(moves)}"
            )
        what = "stays" if old == new else f"becomes {new}"
        evidence.cautions.append(f"that the expiry of {old} {what} is from --new-expiry")
    return dict(sorted((moves | given).items()))


def last_day(moves: Moves, stated: StatedExpiries) -> date | None:
    """The one day on which the contracts end, where the stock leaves the segment."""
    days = set(moves.values())
    ends = len(days) == 1 and max(days) <= min(moves) and max(days) < max(moves)
    return max(days) if ends and (len(moves) > 1 or stated.is_an_exclusion) else None


def check_moves(moves: Moves, cum_date: date, hints: Hints) -> None:
    for old, new in moves.items():
        if not is_trading_day(new, hints):
            why = f"the exchange is shut then; give --new-expiry, or --trading-day {new}"
        elif min(old, new) < cum_date:
            why = f"the last cum date, {cum_date}, is later; give --new-expiry or --last-cum-date"
        elif new != cum_date and abs(new - old) > _LONGEST_MOVE and old not in hints.expiries:
            why = "that is over a month away; --new-expiry confirms or corrects it"
        else:
            continue
        raise Contradiction(f"the expiry of {old} becomes {new}, but {why}")


def as_flags(moves: Moves) -> str:
    return " ".join(f"{old}={new}" for old, new in moves.items())


def _with_sides(sentence: str) -> list[Cue]:
    """A date, or a list of dates, is renamed "old" or "new" where its words say so."""
    cues = _CUES.cues_in(sentence)
    sided = list(cues)
    for at, cue in enumerate(cues):
        if cue.name != "date":
            continue
        lead = cues[max(0, at - 12) : at]
        is_named_after = any(c.start == cue.end + 1 and "expir" in c.name for c in cues[at:][:2])
        if len(_days([cue])) < len(DATES.findall(cue.text)):
            sided[at] = cue._replace(name="partial")
        elif fits(_NEW, lead):
            sided[at] = cue._replace(name="new")
        elif fits(_OLD, lead) or is_named_after:
            sided[at] = cue._replace(name="old")
    return sided


def _read(sentence: str, cues: list[Cue], stated: StatedExpiries) -> list[Cue] | None:
    """Adds its pairs. Returns the cues left over, or None if it does not seem to move anything."""
    if not fits("new ", cues):
        is_a_rule = fits("supposed ", cues) and not (_days(cues) or _months(cues))
        return cues if (fits(_SIGN, cues) or _has_an_odd_day(cues)) and not is_a_rule else None
    if _sides(cues) == ["new"] and not fits("change |shift ", cues):
        days, is_for_all = _days(cues), re.search(r"(?i)\b(?:all|every|other|rem)", sentence)
        is_usual = _months(cues) <= {day.month for day in days} and all(map(_is_expiry_day, days))
        if re.search("(?i)as (?:usual|sched)|continue", sentence) or (is_usual and not is_for_all):
            return None
    rest = list(cues)
    for run in () if fits("supposed |partial ", cues) else runs(_PAIR, cues):
        old, new = (_days([c for c in run if c.name == side]) for side in ("old", "new"))
        # Several contracts may end on one earlier day.
        new = new * len(old) if len(new) == 1 and new[0] <= min(old) else new
        if len(old) == len(new):
            named = re.findall(r"In the security (\S+)", sentence)
            stated.pairs += [(*pair, named) for pair in zip(old, new, strict=True)]
            rest = [cue for cue in rest if cue not in (run[0], run[-1])]
    staying = [cue for run in runs(r"(?:(?:old|month|expir\w+) )+stays ", rest) for cue in run]
    return [cue for cue in rest if cue.name != "date" and cue not in staying]


def _has_an_odd_day(cues: list[Cue]) -> bool:
    """A move in unknown words still puts an expiry beside a day on which none usually falls."""
    if not fits("expir", cues) or fits("other |stays |unadjusted ", cues):
        return False
    days = _days(cues)
    # Settlement comes a day after the expiry.
    for day in days[:-1] if fits("settled ", cues) and days == sorted(days) else days:
        # An expiry that would fall on a holiday is listed for the trading day before.
        span = (trading_day_after(day, Hints()) - day).days
        is_a_twin = any(0 < (other - day).days < span for other in days)
        if is_a_twin or not any(_is_expiry_day(day + timedelta(n)) for n in range(span)):
            return True
    return False


def _is_expiry_day(day: date) -> bool:
    """A month's last Thursday, or more recently its last Tuesday."""
    weekday = 1 if day >= _FIRST_TUESDAY_MONTH else 3
    return day.weekday() == weekday and (day + timedelta(7)).month != day.month


def _sides(cues: list[Cue]) -> list[str]:
    return [cue.name for cue in cues if cue.name in ("old", "new")]


def _days(cues: list[Cue]) -> list[date]:
    days = []
    for found in (found for cue in cues for found in DATES.finditer(cue.text)):
        with suppress(Unreadable):
            days.append(read_date(found[0]))
    return days


def _months(cues: list[Cue]) -> set[int]:
    """Those that are named outside a whole date."""
    return {month_number(cue.text) for cue in cues if cue.name == "month"}
