"""Whether the book is safe to open a trading day on."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from exdate.messages import ActionState
from exdate.ops.status.concerns import Concern, with_unconfirmed
from exdate.ops.status.standing import Standing

_IF_OTHERS_ARE_LISTED = "Others have one, so see with `exdate changes` whether it was renamed"


def obstacles(
    standings: Mapping[str, Standing],
    actions: Sequence[ActionState],
    day: date,
    day_before: date,
    needs_listings: bool,
) -> Iterator[Concern]:
    for concern in with_unconfirmed(standings, actions, day):
        # There is still time to confirm one that goes ex later.
        if not (concern.kind == "unconfirmed" and concern.action and concern.action.ex_date > day):
            yield concern
    has_come = any(one.state and one.state.listed == day for one in standings.values())
    for symbol, standing in standings.items():
        if not standing.positions:
            continue
        state = standing.state
        if not (state and state.closed and state.closed >= day_before):
            yield Concern("warning", symbol, f"the close of {day_before} has not come")
        elif needs_listings and not (state.listed and state.listed >= day):
            advice = _IF_OTHERS_ARE_LISTED if has_come else "Publish the exchange's contract master"
            yield Concern("warning", symbol, f"there is no listing for {day}. {advice}")
    for one in actions:
        standing = standings.get(one.symbol, Standing())
        if not standing.positions:
            continue
        if one.state == "scheduled" and one.ex_date <= day:
            yield Concern("warning", one.symbol, "it is still only scheduled", one)
        listed = needs_listings and standing.state and standing.state.listed == day
        if listed and (one.state, one.ex_date, one.exchange_agrees) == ("applied", day, None):
            detail = f"it could not be checked. Publish the whole bhavcopy of {day_before}"
            yield Concern("warning", one.symbol, detail, one)
