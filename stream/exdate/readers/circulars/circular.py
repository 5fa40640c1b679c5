"""One circular as confirmed actions, with an account of what was read and checked."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from exdate.errors import ExdateError
from exdate.messages import (
    Action,
    Bonus,
    Dividend,
    InvalidMessage,
    Rights,
    Split,
    Terms,
    dump,
    validate,
)
from exdate.readers.circulars import heading, symbols
from exdate.readers.circulars.evidence import Contradiction, Evidence, Refusal
from exdate.readers.circulars.examples import Row, rows_in
from exdate.readers.circulars.factors import read_factor
from exdate.readers.circulars.layout import clean_lines
from exdate.readers.circulars.recomputing import check_examples
from exdate.readers.circulars.terms import read_terms
from exdate.readers.circulars.timing import read_dates
from exdate.readers.circulars.wording import Wording, wording_of
from exdate.readers.found import Found, Note
from exdate.readers.hints import Hints
from exdate.readers.limits import MAX_CIRCULAR_CHARACTERS
from exdate.rules.adjustment import DEFAULT_TICK, CannotAdjust, combine

_DERIVATIVES = re.compile(r"futures?\b|options?\b|derivativ|F ?& ?[O0]\b|contracts?\b|strike", re.I)
_THE_ACTION = r"\b(?:circular|notice|action|adjustment|bonus|split|sub-division|rights|dividend)\b"
_CALLED_OFF = r"\b(?:withdrawn|cancell?ed|rescinded|revoked|called off|in abeyance)"
_WITHDRAWN = re.compile(
    rf"{_THE_ACTION}(?:(?!orders?|contracts?|strikes?).){{0,120}}"
    rf"\b(?:stands?|is|been|hereby) (?:hereby |kept )?{_CALLED_OFF}"
    rf"|\b(?:has|have) {_CALLED_OFF}.{{1,30}}{_THE_ACTION}"
    r"|^sub\w*\W+(?:withdrawal|cancellation)|\b(?:deferred|postponed) (?:until|till) further",
    re.I,
)
_REVISES = re.compile(
    r"in (?:partial )?(?:modification|supersession)|supersedes|corrigendum|instead of"
    r"|\b(?:revised|changed|postponed) from \w+ \d",
    re.I,
)
_TICK = re.compile(r"\b(?:tick(?: size)?|nearest(?: multiple of)?)\b[^\d]{0,25}(\d\.\d\d)\b", re.I)
_LOT = re.compile(
    r"\b(?:revised|new|adjusted) (?:market )?lot(?: size)?(?: (?:shall|will|would) be| is| of| ?:) "
    r"(\d[\d,]{0,8}\d)\b",
    re.I,
)


def read_circular(name: str, text: str, hints: Hints, note: Note) -> Iterator[Found]:
    if len(text) > MAX_CIRCULAR_CHARACTERS:
        raise ExdateError(
            f"{name}: is over the limit of {MAX_CIRCULAR_CHARACTERS:,} characters for a circular"
        )
    try:
        readings = _readings(wording_of(clean_lines(text)), hints)
    except Refusal as refusal:
        raise ExdateError(f"{name}: the circular is refused: {refusal}") from None
    for actions, evidence in readings:
        note(_account(name, actions, evidence))
    for actions, _ in readings:
        for action in actions:
            yield Found(dump(action), name, 0, from_circular=True)


def _readings(whole: Wording, hints: Hints) -> list[tuple[list[Action], Evidence]]:
    """One reading for each security."""
    if not any(map(_DERIVATIVES.search, whole.lines)):
        raise Refusal("it says nothing of futures or options, so it confirms no adjustment")
    if any(map(_WITHDRAWN.search, whole.printed)):
        raise Refusal(
            "it withdraws or defers something; to cancel an action, send it again with "
            '"status":"cancelled" and a higher version'
        )
    number, issued = hints.id or heading.own_number(whole), heading.date_of_issue(whole)
    if not (sections := symbols.sections(whole.lines)):
        readings = [_attempt(whole, number, issued, hints)]
    else:
        try:
            # A flag could not say which of the securities it is for.
            calendar = Hints(
                holidays=hints.holidays, trading_days=hints.trading_days, revision=hints.revision
            )
            readings = [_attempt(wording_of(each), number, issued, calendar) for each in sections]
        except Refusal as refusal:
            if not hints.symbol:
                raise Refusal(
                    f"it names several securities, and for one of them {refusal}. "
                    "Save each one's part as a file, or give --symbol if it is about only one"
                ) from None
            readings = [_attempt(whole, number, issued, hints)]
            readings[0][1].cautions.append(
                f"it names several securities, and all its terms are taken as {hints.symbol}'s"
            )
    return readings


def _attempt(
    wording: Wording, number: str | None, issued: date | None, hints: Hints
) -> tuple[list[Action], Evidence]:
    evidence = Evidence(hints)
    try:
        actions = _actions(wording, number, issued, evidence)
    except Contradiction:
        evidence = Evidence(hints, overrule=True)
        actions = _actions(wording, number, issued, evidence)
    if evidence.disputes:
        raise Refusal("; ".join(evidence.disputes))
    return actions, evidence


def _actions(
    wording: Wording, number: str | None, issued: date | None, evidence: Evidence
) -> list[Action]:
    hints = evidence.hints
    terms = read_terms(wording, evidence)
    symbol = symbols.read_symbol(wording, evidence)
    ends_early = any(each["kind"] in ("merger", "demerger") for each in terms)
    cum_date, ex_date = read_dates(wording, issued, ends_early, evidence)
    if number is None:
        raise Refusal("the circular's number is missing; give --id")
    ticks = [Decimal(found[1]) for found in wording.find(_TICK)]
    tick = hints.tick or evidence.settle("tick", ticks, "--tick", None)
    common = {
        "type": "action",
        "version": hints.revision or 1,
        "status": "confirmed",
        "symbol": symbol,
        "last_cum_date": cum_date,
        "ex_date": ex_date,
        "tick": None if tick == DEFAULT_TICK else tick,
        "source": f"circular {number}" + (f" of {issued}" if issued else ""),
    }
    # An action is known by its symbol and id, so two from one circular need two ids.
    actions = [
        _checked(
            common | {"id": f"{number}/{each['kind']}" if terms[1:] else number, "terms": each}
        )
        for each in terms
    ]
    final, shown = read_factor(wording, [a.terms for a in actions], cum_date, issued, evidence)
    _recompute(list(rows_in(wording.lines)), _with_factor(actions, shown), evidence)
    if wording.says(_REVISES):
        evidence.cautions.append(
            "it seems to revise an earlier circular. If that one was sent, give --id with its "
            "number and --revision 2, or both may be applied"
        )
    if lots := dict.fromkeys(found[1] for found in wording.find(_LOT)):
        evidence.cautions.append(
            f"the new lot of {' and '.join(lots)} is not used: each expiry's lot is computed from "
            "the close"
        )
    return _with_factor(actions, final)


def _with_factor(actions: Sequence[Action], factor: Decimal | None) -> list[Action]:
    """A rights issue takes the factor, or else the one bonus or split."""
    kinds = Rights if any(isinstance(a.terms, Rights) for a in actions) else Bonus | Split
    return [
        _checked(a.model_dump() | {"factor": factor}) if isinstance(a.terms, kinds) else a
        for a in actions
    ]


def _recompute(rows: Sequence[Row], actions: Sequence[Action], evidence: Evidence) -> None:
    try:
        arithmetic = combine(actions, None)
    except CannotAdjust:
        arithmetic = None
    check_examples(rows, arithmetic, evidence)


def _checked(fields: dict[str, Any]) -> Action:
    try:
        action = validate(fields)
    except InvalidMessage as error:
        raise Contradiction(str(error)) from None
    assert isinstance(action, Action)
    return action


def _account(name: str, actions: Sequence[Action], evidence: Evidence) -> str:
    first = actions[0]
    facts = [
        ("symbol", first.symbol),
        *((a.terms.kind, f"{_in_words(a.terms)}  [id {a.id}]") for a in actions),
        *(("factor", f"{action.factor:f}") for action in actions if action.factor),
        *([("tick", f"{first.tick:f}")] if first.tick else []),
        ("last cum date", f"{first.last_cum_date} ({first.last_cum_date:%A})"),
        ("ex-date", f"{first.ex_date} ({first.ex_date:%A})"),
        *(("checked", text) for text in evidence.checked),
        *(("note", text) for text in evidence.cautions),
    ]
    return "\n".join([f"{name}: {first.source}", *(f"  {a:<14}{b}" for a, b in facts)])


def _in_words(terms: Terms) -> str:
    match terms:
        case Bonus(new=new, held=held):
            return f"{new}:{held}, {new} new for every {held} held"
        case Rights(new=new, held=held, price=price):
            return f"{new}:{held}, {new} new for every {held} held, at Rs {price:f}"
        case Split(after=after, before=before):
            return f"{after}:{before}, every {before} held become {after}"
        case Dividend(amount=amount):
            return f"Rs {amount:f} a share"
    return "every contract expires on the last cum date"
