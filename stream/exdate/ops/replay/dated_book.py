"""The book at the end of a business date, as all that has been accepted since makes it."""

import datetime

from msgspec.structs import replace

from exdate.book import Book, Refusal
from exdate.errors import ExdateError
from exdate.messages import Action, dump
from exdate.messages.entries import ActionEntry, CloseEntry, Entry, to_entry
from exdate.messages.fields import MAX_VERSION

# Dates this near stay open, so that their adjustments can be undone or looked at.
_OPEN_DAYS = 14


class DatedBook:
    """A second book takes every message, as the live one did, to tell which were accepted."""

    def __init__(self, book: Book, date: datetime.date) -> None:
        self._book = book
        self._judge = Book(book.symbol, silent=True)
        self._date = str(date)
        self._open_from = str(datetime.date.fromordinal(max(1, date.toordinal() - _OPEN_DAYS)))
        self._sequence = 0

    def apply(self, entries: list[Entry], sequence: int) -> list[Refusal]:
        refusals = self._judge.apply(entries, sequence)
        refused = {id(refusal.entry) for refusal in refusals}
        # Every action counts, since a revision can move one across the date. The book gets no
        # window of its own: it follows the judge's, so it never refuses what the judge took.
        kept = [
            replace(entry, window=0) if isinstance(entry, CloseEntry) else entry
            for entry in entries
            if id(entry) not in refused
            and (entry.date <= self._date or isinstance(entry, ActionEntry))
        ]
        if kept:
            self._book.apply(kept, sequence)
            self._sequence = sequence
        if self._judge.floor < self._open_from:
            self._book.floor = self._judge.floor
        return refusals

    def undo_adjustment(self) -> None:
        """Take back the actions whose last cum date this is."""
        for event in self._book.timeline.events:
            if event.earliest_cum_date == self._date:
                undone = [action_entry(revised(a, a, "announced")) for a in event.sources]
                self._book.apply(undone, self._sequence)


def revised(action: Action, known: Action, status: str) -> Action:
    """The action with this status, as the version that follows the known one."""
    if known.version == MAX_VERSION:
        raise ExdateError(f"{known.symbol} {known.id} has the highest version there is")
    return action.model_copy(update={"status": status, "version": known.version + 1})


def action_entry(action: Action) -> Entry:
    return to_entry(action, 0, 0, dump(action), 0)
