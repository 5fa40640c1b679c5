"""The second step: brings the live rows up to date, and says what changed.

The live rows are always what taking the open dates in order gives, so arrival order cannot
matter. Two short cuts keep that true at less cost: a trade after the last close adds to its row,
and the next close is applied to the live rows. Anything else computes its holdings again.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from exdate.book.accepting import Accepted, NewTrades, Refusal, Window
from exdate.book.action_states import ActionStates
from exdate.book.holding import Holding
from exdate.book.rows import Move, Row, RowKey, Rows, add_trades, keys_of
from exdate.messages import ActionState, BookState

Effect = Literal["applied", "reversed"]


class AuditLine(NamedTuple):
    holding: Holding
    move: Move
    effect: Effect


@dataclass
class Outcome:
    """What one step did to a book."""

    symbol: str
    sequence: int
    refusals: list[Refusal] = field(default_factory=list)
    repeats: int = 0
    # Each row that changed, as it is now. None for one that has ended.
    rows: dict[tuple[Holding, RowKey], Row | None] = field(default_factory=dict)
    audit: list[AuditLine] = field(default_factory=list)
    # Set when the rows make sense only together, as after a close or a restatement.
    updating: BookState | None = None
    # The book's new state and those of its actions, where they are to be told.
    state: BookState | None = None
    actions: list[ActionState] = field(default_factory=list)


class Live:
    """What follows from a window: its holdings' live rows, its state and its actions' states."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.state: BookState | None = None
        self.actions = ActionStates()

    def compute(self, window: Window, accepted: Accepted, sequence: int) -> Outcome:
        outcome = Outcome(self.symbol, sequence, accepted.refusals, accepted.repeats)
        for trades in accepted.new_trades:
            _add(trades, outcome)
        if not (accepted.stale or accepted.changes_the_calendar):
            return outcome
        held = self.actions.held.copy()
        restated = self._catch_up(window, accepted, outcome)
        # A position that replaces a held row changes two records, which must be seen together.
        if restated or accepted.rewrites_a_closed_date or (accepted.has_positions and +held):
            closed = self.state.closed if self.state else None
            self.state = outcome.updating = self._state("updating", closed, None, sequence)
        if window.latest:
            reason = window.timeline.waiting(window.latest)
            if outcome.updating or self.state is None or self.state.reason != reason:
                word = "waiting" if reason else "ready"
                state = self._state(word, window.closed or None, reason, sequence)
                self.state = outcome.state = state
        if accepted.changes_the_calendar or outcome.audit or self.actions.held != held:
            outcome.actions = list(self.actions.refresh(window, sequence))
        return outcome

    def restore(self, window: Window) -> None:
        """Derive the live rows of a window that was loaded from a checkpoint."""
        window.sum_up(window.latest)
        unused = Outcome(self.symbol, sequence=0)
        for holding in window.holdings.values():
            self._replace(holding, *holding.carry(window.timeline), unused)
            unused.rows.clear()
            unused.audit.clear()

    def _catch_up(self, window: Window, accepted: Accepted, outcome: Outcome) -> bool:
        """True when the timeline has changed in a way that bears on every holding."""
        now, latest, stale = window.timeline, window.latest, accepted.stale
        old, new = accepted.before.effects(latest), now.effects(latest)
        replanned = now is not accepted.before and old != new
        next_close = now.ends.get(latest) if replanned and old == new[:-1] else None
        if stale or (replanned and next_close is None):
            window.sum_up(latest)
        for holding in window.holdings.values() if replanned else stale:
            if next_close is None or holding in stale:
                self._replace(holding, *holding.carry(now), outcome)
            elif holding.rows:
                moves = list(holding.moves)
                rows = next_close.apply(holding.rows, holding.expiry, moves)
                self._replace(holding, rows, moves, outcome)
        return replanned

    def _replace(self, holding: Holding, rows: Rows, moves: list[Move], outcome: Outcome) -> None:
        old_rows, holding.rows = holding.rows, rows
        changed, held = outcome.rows, self.actions.held
        for key, old in old_rows.items():
            if old.hold:
                held[old.hold.ex_date] -= 1
            if key not in rows:
                changed[holding, key] = None
        for key, row in rows.items():
            if row.hold:
                held[row.hold.ex_date] += 1
            was = old_rows.get(key)
            if was is not None:
                row.sequence = was.sequence
                if row == was:
                    continue
            row.sequence = outcome.sequence
            changed[holding, key] = row
        if holding.moves:
            audited, current = set(holding.moves), set(moves)
            undone = [move for move in holding.moves[::-1] if move not in current]
            self._audit(holding, undone, "reversed", outcome)
            self._audit(holding, [m for m in moves if m not in audited], "applied", outcome)
        elif moves:
            self._audit(holding, moves, "applied", outcome)
        holding.moves = tuple(moves)

    def _audit(self, holding: Holding, moves: list[Move], effect: Effect, outcome: Outcome) -> None:
        for move in moves:
            self.actions.adjusted[move.label.ex_date] += 1 if effect == "applied" else -1
            outcome.audit.append(AuditLine(holding, move, effect))

    def _state(self, state: str, closed: object, reason: str | None, sequence: int) -> BookState:
        fields = {"symbol": self.symbol, "state": state, "closed": closed, "reason": reason}
        return BookState.model_validate(fields | {"sequence": sequence})


def _add(trades: NewTrades, outcome: Outcome) -> None:
    (series, lots), changed, sequence = trades.in_force, outcome.rows, outcome.sequence
    keys = keys_of(series)
    for fill in trades.fills:
        holding, key, quantity = fill.holding, keys[fill.strike], fill.quantity
        lot = lots.get(holding.expiry)
        row = add_trades(holding.rows, key, quantity, quantity * fill.price, lot)
        if row is not None:
            row.sequence = sequence
        changed[holding, key] = row
