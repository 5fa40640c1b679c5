"""Books for the tests that need no broker."""

import json

from exdate.book import Book
from exdate.messages import parse
from exdate.messages.entries import to_entry


def entries(*messages):
    raws = [json.dumps(message).encode() for message in messages]
    return [("IOC", to_entry(parse(raw), 0, n, raw, 5)) for n, raw in enumerate(raws)]


def book_of(*messages):
    book = Book("IOC")
    for sequence, (_, entry) in enumerate(entries(*messages)):
        assert book.apply([entry], sequence).refusals == []
    return book
