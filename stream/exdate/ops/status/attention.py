"""What about the actions needs a person."""

from collections.abc import Iterator, Sequence
from datetime import date

from exdate.kafka.reader import Reader
from exdate.messages import ActionState
from exdate.ops.status.live_book import live_book

NEAR_DAYS = 7
# Most dividends are too small to be adjusted, so an unconfirmed one is no cause for alarm.
_ALWAYS_ADJUSTED = ("bonus", "split", "rights")


def stuck(states: Sequence[ActionState]) -> Iterator[str]:
    for state in states:
        if state.state in ("waiting", "conflict"):
            yield f"{state.symbol} {state.id} is not applied: {state.reason}"
        elif state.held:
            yield f"{state.symbol} {state.id}: {state.held} held in their old terms"


def unconfirmed(
    reader: Reader, states: Sequence[ActionState], today: date
) -> Iterator[tuple[ActionState, str]]:
    """Announced actions on symbols that we hold, near today or the symbol's last close."""
    decided = {
        (state.symbol, state.action.terms.kind, state.ex_date)
        for state in states
        if state.action.status == "confirmed"
    }
    open_ = [
        state
        for state in states
        if state.state == "announced"
        and state.action.terms.kind in _ALWAYS_ADJUSTED
        and (state.symbol, state.action.terms.kind, state.ex_date) not in decided
    ]
    book = live_book(reader, {state.symbol for state in open_})
    for state in open_:
        if not book.positions.get(state.symbol):
            continue
        closed = book.states[state.symbol].closed if state.symbol in book.states else None
        if any(day and abs((state.ex_date - day).days) <= NEAR_DAYS for day in (today, closed)):
            what = f"{state.symbol} {state.id}: the announced {state.action.terms.kind}"
            yield state, f"{what} has its ex-date on {state.ex_date} and is still unconfirmed"
