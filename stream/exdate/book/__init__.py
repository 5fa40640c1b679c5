"""The state machine of one symbol. It has no clock and no I/O.

Data passes one way through three steps:

    entries -> accepting.py -> Accepted -> computing.py -> Outcome -> publishing.py -> Changes

All that a book has accepted is in its Window. Letters between two books are in renames.py.
"""

from exdate.book.accepting import Refusal
from exdate.book.book import Book, Books
from exdate.book.computing import Outcome
from exdate.book.publishing import Changes, Outbox, audit_records

__all__ = [
    "Book",
    "Books",
    "Changes",
    "Outbox",
    "Outcome",
    "Refusal",
    "audit_records",
]
