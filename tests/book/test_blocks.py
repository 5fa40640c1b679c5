"""Trades that come as columns, and are netted, give the book that they give one at a time."""

import json
from base64 import b64decode
from datetime import date
from pathlib import Path
from random import Random

import pytest
from confluent_kafka import Message

from exdate.agents.batch import Batch
from exdate.book import Books, Outbox, computing, trades
from exdate.errors import ExdateError
from exdate.kafka.topics import Topics
from exdate.messages.blocks import FIGURES, Block, Columns, loosen
from exdate.messages.checking import Checker
from exdate.messages.fields import MAX_PRICE, MAX_QUANTITY, MAX_VERSION
from exdate.store import journal, likeness
from exdate.store.packing import LEAST_IN_A_BLOCK
from tests.messages_for import CUM, EX, EXPIRY, action, close, position, trade

CHECK = Checker(5, date.max).check


def entries(*messages):
    return [CHECK(json.dumps(one).encode(), n % 3, n)[1] for n, one in enumerate(messages)]


def block(some):
    return Block(Columns.of([field for entry in some for field in loosen(entry)]))


def cancellation(id, day=CUM):
    return {
        "type": "trade",
        "id": id,
        "date": day,
        "symbol": "IOC",
        "version": 2,
        "cancelled": True,
    }


def any_trade(random, ids):
    """Most are new. Few clients and figures, so that repeats, conflicts and flat rows all come."""
    id, day = f"T{random.randrange(ids)}", random.choice([EX] * 8 + [CUM, "2022-07-01"])
    if random.random() < 0.01:
        return cancellation(id, day)
    fields = {"date": day, "client": random.choice(["A", "B", 'Ü"\n', f"C{random.randrange(40)}"])}
    fields |= random.choices([{}, {"version": 2}, {"cancelled": True}], [96, 2, 2])[0]
    quantity, strike = random.choice([1, -1]), random.choice([None, "0.05", "118"])
    return trade(id, quantity, random.choice(["5", "5", "5.000001"]), strike, **fields)


@pytest.mark.parametrize("seed", range(6))
def test_blocks_give_the_same_book_and_refuse_the_same_records(seed, monkeypatch):
    monkeypatch.setattr(trades, "SEAL_AT", 400)
    random, plain, bulk = Random(seed), Books(), Books()
    steps = [entries(close(CUM)), entries(position(3, client="B", date=EX))]
    for size in random.choices([1, 30, 150, 600], k=8):
        steps.append(entries(*(any_trade(random, 3000) for _ in range(size))))
    refused = 0
    for sequence, step in enumerate(steps):
        (expected,) = plain.apply("IOC", step, sequence)
        (found,) = bulk.apply("IOC", block(step) if sequence > 1 else step, sequence, defer=True)
        assert (found.refusals, found.repeats) == (expected.refusals, expected.repeats)
        refused += len(found.refusals)
    bulk.add_deferred()
    assert refused and any(day.trades.runs for day in bulk["IOC"].window.days.values())
    assert dict(bulk["IOC"].positions()) == dict(plain["IOC"].positions())
    assert likeness.contents(bulk["IOC"]) == likeness.contents(plain["IOC"])


def published(books):
    outbox = Outbox()
    for outcome in books.add_deferred():
        outbox.add(outcome)
    return [value and json.loads(value) for _, value in outbox.take().positions]


def test_a_busy_position_is_published_once_with_the_sequence_of_its_last_trade():
    books = Books()
    list(books.apply("IOC", entries(trade("first", 1, "10"), trade("other", client="X")), 0))
    for sequence in (1, 2, 3):
        step = [trade(f"T{sequence}-{n}", 1, "10") for n in range(200)]
        step += [trade("in", 5, client="flat"), trade("out", -5, client="flat")] * (sequence == 2)
        step += [trade("Y", client="Y")] * (sequence == 1)
        (outcome,) = books.apply("IOC", block(entries(*step)), sequence, defer=True)
        assert outcome.rows == {}
    found = [(one["quantity"], one["value"], one["sequence"]) for one in published(books)]
    assert found == [(601, "6010.00", 3), (6500, "721500.00", 1)]


def test_netting_passes_over_no_moment_that_matters():
    """Two expiries become one, and leave a row with a carried value and no quantity."""
    near, terms = "2022-07-26", {"kind": "expiry_change", "expiries": {EXPIRY: "2022-07-26"}}
    both = close()["expiries"] + close(settlement="111.00", expiry=near)["expiries"]
    before = [[trade("A"), trade("B", -6500, expiry=near)], [action(terms)], [close(expiries=both)]]
    after = [("C", -6500, "111.35"), ("D", 6500, "111.00"), ("E", 6500, "112")]
    steps = [*before, [trade("first", date=EX, expiry=near, client="X")]]
    steps += [[trade(*one, date=EX, expiry=near)] for one in after]
    steps += [[trade(f"T{n}", date=EX, expiry=near, client="X") for n in range(300)]]
    found = []
    for defer in (False, True):
        books = Books()
        for sequence, step in enumerate(steps):
            list(books.apply("IOC", entries(*step), sequence, defer))
        books.add_deferred()
        found.append(dict(books["IOC"].positions()))
    assert found[0] == found[1]
    assert any(b'"carried_value":"2275.00"' in record for record in found[0].values())


def test_the_largest_figures_are_netted_exactly():
    books, price = Books(), f"{MAX_PRICE - 1}.999999"
    list(books.apply("IOC", entries(trade("first", client="X")), 0))
    step = (trade(f"T{n}", MAX_QUANTITY, price, version=MAX_VERSION) for n in range(300))
    list(books.apply("IOC", block(entries(*step)), 1, defer=True))
    (record,) = published(books)
    assert record["value"] == f"{300 * MAX_QUANTITY * (MAX_PRICE * 10**6 - 1) // 10**6}.00"


def test_deferred_trades_are_bounded_and_never_pass_for_a_whole_book(monkeypatch):
    monkeypatch.setattr(computing, "MOST_DEFERRED", 3)
    book = Books()["IOC"]
    book.apply(entries(trade("T0", 1)), 0)
    book.apply(entries(trade("T1", 1), trade("T2", 1)), 1, defer=True)
    with pytest.raises(AssertionError):
        list(book.positions())
    (row,) = book.apply(entries(trade("T3", 1)), 2, defer=True).rows.values()
    assert row.quantity == 4


def journalled(messages):
    topics, written = Topics("x"), []
    batch, raws = Batch(topics, Checker(5, date.max)), [json.dumps(m).encode() for m in messages]
    records = [Message(offset=n, value=raw) for n, raw in enumerate(raws)]
    for start in range(0, len(records), 100):
        batch.add((topics.trades, 300), records[start : start + 100])

    class Producer:
        def produce(self, topic, value, key, **_):
            written.append(value)

    batch.write(Producer(), 1, more=False)
    return written, [CHECK(raw, 300, n)[1] for n, raw in enumerate(raws)]


@pytest.mark.parametrize(
    ("count", "note", "format"),
    [(LEAST_IN_A_BLOCK - 1, 0, 2), (LEAST_IN_A_BLOCK, 0, 3), (6001, 0, 3), (150, 20_000, 3)],
)
def test_the_journal_gives_back_each_trade_in_its_order_in_records_that_fit(count, note, format):
    random = Random(count)
    messages = [any_trade(random, 10**6) | {"note": "x" * note} for _ in range(count - 1)]
    written, expected = journalled([*messages, cancellation("ÿ")])
    assert {value[1] for value in written} == {format}
    assert max(map(len, written)) < journal.RECORD_BYTES + 100
    steps = [journal.decode_value(b"IOC", value, 1, "here")[1] for value in written]
    assert [entry for step in steps for entry in step] == expected
    assert steps[0][-1] is list(steps[0])[-1]


@pytest.mark.parametrize("column", range(5))
def test_a_block_with_a_short_column_is_refused(column):
    columns = list(Columns.of([*loosen(*entries(trade())), *loosen(*entries(trade("T2")))]))
    columns[column] = columns[column][:-1]
    with pytest.raises(ExdateError, match="the record at here is in an unknown format"):
        journal.decode_value(b"IOC", journal.encode_block(columns, 1), 1, "here")


@pytest.mark.parametrize(
    ("field", "damaged"),
    [
        ("figures", FIGURES.pack(0, 0, 738_335, 0, 1, 1, 1, 7)),
        ("figures", FIGURES.pack(0, 0, 0, 0, 1, 1, 1, 0)),
        ("figures", FIGURES.pack(0, 0, 2**32 - 1, 0, 1, 1, 1, 0)),
        ("ids", b"\xc3\xff"),
    ],
)
def test_a_block_that_intake_cannot_have_written_is_refused(field, damaged):
    columns = Columns.of(loosen(*entries(trade())))._replace(**{field: damaged})
    with pytest.raises(ExdateError, match="the record at here is in an unknown format"):
        journal.decode_value(b"IOC", journal.encode_block(columns, 1), 1, "here")


def test_a_stored_block_opens():
    """Never write that file again."""
    stored = (Path(__file__).parents[1] / "store" / "format_3" / "block.txt").read_text()
    _, found = journal.decode_value(b"IOC", b64decode(stored), 1, "here")
    call = trade("Ü2", -1, "0.000001", "78.65", date=EX, version=3, cancelled=True)
    assert list(found) == entries(trade(), call, cancellation("T1"))


def test_a_block_knows_how_far_each_input_partition_has_come():
    some = entries(*(trade(f"T{n}") for n in range(8)))
    assert block(some).last_of_each_partition() == [some[6], some[7], some[5]]
