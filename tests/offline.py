"""Runs messages through the book with no broker, and keeps what it would publish."""

import json
from datetime import date

from exdate.book import Books, Outbox
from exdate.book.steps import feed
from exdate.messages.checking import Checker


class Offline:
    def __init__(self, *messages, window=5):
        self.books, self.topic, self.audit, self.actions, self.refused = Books(), [], [], {}, []
        self._check, self._count = Checker(window, date.max).check, 0
        self.send(*messages)

    def send(self, *messages):
        entries = [self._check(json.dumps(message).encode()) for message in messages]
        outbox = Outbox()
        for outcome in feed(self.books, entries, start=self._count):
            outbox.add(outcome)
            changes = outbox.take()
            self.topic += changes.positions
            self.audit += map(json.loads, changes.adjustments)
            self.actions |= {json.loads(key)[1]: json.loads(v) for key, v in changes.actions}
            self.refused += [refusal.reason for refusal in outcome.refusals]
        self._count += len(entries)
        return self

    @property
    def positions(self):
        live = (json.loads(value) for _, value in sorted(dict(self.topic).items()) if value)
        return [record for record in live if record["type"] == "adjusted_position"]

    @property
    def states(self):
        records = (json.loads(value) for _, value in self.topic if value)
        return [record for record in records if record["type"] == "book"]

    def rows(self, *names):
        return [tuple(record[name] for name in names) for record in self.positions]
