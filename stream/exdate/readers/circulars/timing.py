"""The last cum date and the ex-date. Each date takes its role from the label nearest to it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date

from exdate.readers.calendar import is_trading_day, trading_day_after, trading_day_before
from exdate.readers.circulars.cues import Cue, Vocabulary, fits, runs
from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.wording import Wording
from exdate.readers.dates import DATE, WEEKDAY, read_date
from exdate.readers.found import Unreadable

_ACTION = r"(?:dividend|bonus|rights?|split|(?:de-?)?merger|consolidation|entitlement|benefit)"
_EX_DATE = rf"ex[-. ]{{0,3}}(?:{_ACTION}[- ]?)?da(?:te|y)\b"
_DAY_END = r"(?:(?:end|close)[- ]of[- ](?:the )?(?:day|business|trading|market)|eod|market close)\b"
_CUES = Vocabulary(
    date=rf"(?<![\w/.])(?:{WEEKDAY} ?,? (?:the )?)?{DATE}(?![\d/]|[:A-Z]\d)",
    superseded=r"\b(?:instead of|in (?:place|lieu) of|earlier|originally|previously|(?:revis|chang"
    rf"|mov|p\w+pon|shift|deferr|advanc)ed from)[^,.\d]{{1,30}}?(?=(?:{WEEKDAY},? )?{DATE})",
    record=r"\brecord[- ]date\b",
    other=r"\b(?:dated|meeting|book closure|expir(?:y|ies|ing)|declared|announced"
    r"|approved|paid|pay[- ]?(?:in|out|ment|able)|(?:opens?|closes) on|closed from"
    r"|(?:appointed|allotment|listing|notice|circular|issue) date|scheme (?:\w+ ){0,3}effective"
    rf"|(?:tentative|provisional|proposed|original|old|earlier) '?{_EX_DATE}"
    rf"|by (?:the )?{_DAY_END}|days? (?:before|prior to)(?= {DATE}))\b",
    cum=rf"\b(?:(?:day|date) (?:immediately )?(?:prior to|before|preceding) (?:the )?'?|pre[- ]?)"
    rf"{_EX_DATE}|\bcum[- ]{{0,3}}(?:{_ACTION}[- ]?)?(?:trading )?da(?:te|y)\b"
    rf"|\blast (?:\w+ ){{0,3}}cum\b|\bcum[- ]{_ACTION} (?:up to|till|until)"
    r"|\bafter (?:the )?close\b|\b(?:adjust|restat)\w+ after (?:trading|market|business) hours\b"
    rf"|\b(?:(?:at|after) the end of|day (?:after|following))(?= (?:{WEEKDAY},? )?{DATE})",
    evening=rf"\b{_DAY_END}",
    # The last cum date, where a merger or demerger ends the contracts.
    end=r"\b(?:shall|will|would|to) (?:\w+ ){0,2}(?:expired?|closed out|cease to exist)\b"
    r"|\blast (?:trading da(?:y|te)|day of trading)|\b(?:revised|early) expiry",
    ex=rf"\b{_EX_DATE}|\b(?:trades?|traded|trading|quoted?|go(?:es)?|turns?) (?:on an? )?ex\b"
    r"|\b(?:begin(?:ning)?|start)[- ]of[- ](?:the )?(?:day|trading)\b|\bbod\b",
    # These two count only where nothing plainer is said.
    effective=r"\b(?:effective|w\.? ?e\.? ?f|(?:with|takes?|into) effect|(?:re-?)?introduced)\b"
    r"|\b(?:available for trading|applicable|(?:new|adjusted|revised) (?:basis|terms)"
    r"|(?:symbol|renamed(?: as| to)?) \S+) from",
    priced=r"\b(?:settlement prices?|marked[- ]to[- ]market|finally settled"
    r"|positions (?:\w+ )?as (?:on|at|of))\b",
    hedge=r"\b(?:tentative(?:ly)?|provisional(?:ly)?|expected|likely|to be confirmed)\b"
    r"(?! (?:\w+ )?(?:factor|price|lot))",
    being=r"\b(?:being|as|is|(?:shall|will) be|i\.e)\b",
    joint=r"\band\b|[&/)]",
    word=r"\b(?!(?:that|which|of|on|for|viz|namely|the|falls|trading|hours|session|day|date|at|last"
    r"|positions?|process(?:ing)?)\b)[a-z]+",
)
_LABEL = "(?:record|other|cum|evening|end|ex|effective|priced) "
_PROSE = "(?:word |being |joint ){0,16}"
# "16 May being the ex-date", but not "15 May, the ex-date being 16 May".
_NAMED_AFTER = (
    "^(?:(?:being )+(?:ex|cum|evening) "
    "|(?:being )*(?:ex|cum|evening|record) (?!(?:word |being ){0,8}date ))"
)
_ADVERB = re.compile(r"\b(?:on|from|before|after|until) (?:the )?'?$", re.I)
_CITATION = re.compile(rf" dated {DATE}", re.I | re.A)
_OF_CONTRACTS = re.compile(r"adjust|chang|contract|future|strike|revis|^effective", re.I)
_OF_A_CHANGE = re.compile(r"symbol|renam|expir|circular|notice", re.I)
_OF_THE_NAME = re.compile(r"(?<!symbol and )\bname\b(?!.*(?:symbol|contract))|company.*renamed")
_FLAGS = {"ex": ("ex-date", "--ex-date"), "cum": ("last cum date", "--last-cum-date")}


def read_dates(
    wording: Wording,
    issued: date | None,
    kinds: Collection[str],
    last_day: date | None,
    evidence: Evidence,
) -> tuple[date, date]:
    """The last cum date and the ex-date, checked against the exchange calendar.

    `kinds` has no rename or change of expiry. `last_day` is that of an excluded stock.
    """
    hints, stated = evidence.hints, _stated(wording, not kinds, evidence)
    if "merger" in kinds or "demerger" in kinds:
        stated["cum"] += stated["end"]
    if last_day:
        # The exclusion may be in effect for days before the contracts end.
        stated |= {"effective": [], "cum": [*stated["cum"], last_day]}
    ex = evidence.settle("ex-date", stated["ex"] or stated["effective"], "--ex-date", hints.ex_date)
    cum_dates = stated["cum"] or ([] if ex else stated["priced"])
    cum = evidence.settle("last cum date", cum_dates, "--last-cum-date", hints.last_cum_date)
    for term, day in (("ex-date", ex), ("last cum date", cum)):
        if day and not is_trading_day(day, hints):
            raise Contradiction(
                f"the {term}, {day:%A} {day}, is not a trading day on the exchange calendar; "
                f"if the exchange opens then, give --trading-day {day}"
            )
    if ex and cum:
        _check_adjacent(cum, ex, evidence)
        if issued and issued > ex:
            evidence.cautions.append(f"the circular is dated {issued}, after its ex-date")
        return cum, ex
    absent = "last cum date" if ex else "ex-date"
    if not (ex := ex or (cum and trading_day_after(cum, hints))):
        raise Refusal("the ex-date is missing; give --ex-date")
    evidence.cautions.append(f"the {absent} is not stated, and comes from the calendar")
    # With one date alone, this is the only check on a misread year.
    if issued and not (0 <= (ex - issued).days <= 300 or hints.ex_date or hints.last_cum_date):
        raise Contradiction(
            f"the ex-date, {ex}, does not fit a circular dated {issued}; give --ex-date"
        )
    return trading_day_before(ex, hints), ex


def _check_adjacent(cum_date: date, ex_date: date, evidence: Evidence) -> None:
    if cum_date >= ex_date:
        raise Contradiction(
            f"the ex-date, {ex_date}, is not after the last cum date, {cum_date}; "
            "give --ex-date and --last-cum-date"
        )
    if (expected := trading_day_before(ex_date, evidence.hints)) != cum_date:
        raise Contradiction(
            f"the last cum date, {cum_date}, is not the trading day before the ex-date, {ex_date}; "
            f"give --ex-date or --last-cum-date, or if the exchange is shut, --holiday {expected}"
        )
    evidence.checked.append("the two dates are successive trading days on the exchange calendar")


def _stated(wording: Wording, only_changes: bool, evidence: Evidence) -> dict[str, list[date]]:
    stated: dict[str, list[date]] = defaultdict(list)
    given = {"ex": evidence.hints.ex_date, "cum": evidence.hints.last_cum_date}
    for sentence in (_CITATION.sub("", each) for each in wording.sentences):
        is_ours = _OF_CONTRACTS.search(sentence) or (only_changes and _OF_A_CHANGE.search(sentence))
        for label, cue in _labelled(sentence):
            role = label.replace("evening", "cum")
            # A company takes its new name some days before the exchange changes its symbol.
            is_the_name = only_changes and _OF_THE_NAME.search(sentence[: cue.start].lower())
            if role == "effective" and (is_the_name or not is_ours):
                continue
            try:
                day = read_date(cue.text.replace(" ,", ","))
                if re.match(WEEKDAY, cue.text, re.I) and cue.text[:3].title() != f"{day:%a}":
                    raise Unreadable(f"{cue.text!r} is wrong: that day is a {day:%A}")
                stated[role].append(day)
            except Unreadable as error:
                if role in given and not (evidence.overrule and given[role]):
                    term, flag = _FLAGS[role]
                    raise Contradiction(f"the {term} {error}; give {flag}") from None
    return stated


def _labelled(sentence: str) -> Iterator[tuple[str, Cue]]:
    """Each date that has a label, after the label's name."""
    cues = _CUES.cues_in(sentence)
    dropped = {cue for run in runs("superseded date ", cues) for cue in run}
    cues = [cue for cue in cues if cue not in dropped]
    dates = [at for at, cue in enumerate(cues) if cue.name == "date"]
    if dates[1:] and ("respectively" in sentence or fits("date date ", cues)):
        # The labels come first, and then the dates in the same order.
        labels = [run[0].name for run in runs(_LABEL, cues[: dates[-1]])]
        if len(labels) == len(dates):
            yield from zip(labels, (cues[at] for at in dates), strict=True)
        if len(labels) == len(dates) or (
            labels[1:] and not fits(_LABEL, cues[dates[0] : dates[-1]])
        ):
            return
    start = 0
    for at in dates:
        before, after = cues[start:at], cues[at + 1 : at + 12]
        named = next(runs(_NAMED_AFTER, after), [])
        named = [] if named and sentence[named[-1].end :].lstrip().startswith(":") else named
        start = at + 1 + len(named)
        if not fits("hedge (?:(?!joint)\\w+ ){0,4}$", before) and not fits(
            "^hedge (?!word)", after
        ):
            yield named[-1].name if named else _label_before(sentence, before), cues[at]


def _label_before(sentence: str, cues: list[Cue]) -> str:
    # In "ex-date and record date", the ex-date shares the date.
    rule = rf"(?:(?:ex|cum) (?:joint )?(?=record|effective))?{_LABEL}{_PROSE}$"
    if not (run := next(runs(rule, cues), None)):
        return "other"
    label = run[0]
    # "On the ex-date the contracts of 29 May" and "at the end of day" may name no date at all.
    is_adverb = _ADVERB.search(sentence[: label.start]) and label.text.endswith(("date", "day"))
    return "other" if (is_adverb or label.name == "evening") and fits("word ", run) else label.name
