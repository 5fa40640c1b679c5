"""The state machine of one symbol: entries in, changes out. No clock and no I/O."""

from exdate.book.book import Book, Refusal
from exdate.book.records import Changes

__all__ = ["Book", "Changes", "Refusal"]
