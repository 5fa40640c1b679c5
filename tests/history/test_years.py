"""One prefix through four weeks, a backup, a forged snapshot and a trim, in that order."""

import json
import re
from collections import Counter
from datetime import datetime
from types import SimpleNamespace

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient
from msgspec.json import encode
from msgspec.structs import replace

from exdate.agents.console.audit import AuditSource
from exdate.book.fills import hashed
from exdate.book.rows import pack, unpack
from exdate.kafka.reader import Reader
from exdate.kafka.topics import partition_of
from exdate.kafka.writer import Writer
from exdate.ops.status.live_book import action_states
from exdate.store import snapshots
from exdate.store.chunks import chunks_of
from exdate.testing import Stack
from tests.history.weeks import MEMBER, busy_days, compact, forget_groups, index, plant, play, trail
from tests.in_process import call
from tests.messages_for import close, position, trade, write_jsonl

DATES, DAYS = busy_days(seed=3)
HOME = partition_of("IOC", 2)
FAR = {"expiry": "2029-12-27", "tm": MEMBER}


def answer(stack, *words, exits=(0, 1)):
    done = call(stack.env, *words)
    assert done.returncode in exits, done.stdout + done.stderr
    return done


def lines(stack, *words):
    return answer(stack, *words, "--format", "jsonl").stdout


def breaks(stack, *flags):
    found = map(json.loads, lines(stack, "reconcile", *flags).splitlines())
    return sorted(
        (one["topic"].removeprefix(f"{stack.prefix}."), one["kind"], one["client"] or "")
        for one in found
    )


@pytest.fixture(scope="module")
def years(exdate_services, tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    with Stack(exdate_services, EXDATE_PARTITIONS="2") as stack:
        stack.start_worker()
        play(stack, DAYS[:10])
        # So that some snapshots come from books that were themselves loaded.
        assert stack.worker.stop() == 0
        answer(stack, "backup", folder / "backup", exits=[0])
        stack.start_worker()
        play(stack, DAYS[10:])
        stack.send(b"junk")
        stack.wait()
        assert stack.worker.stop() == 0
        held = [position(1, date=DATES[-1], symbol=s, **FAR) for s in ("IOC", "MOVING", "PLAIN")]
        file = write_jsonl(folder / "positions.jsonl", held)
        yield SimpleNamespace(stack=stack, folder=folder, file=file)


def questions(years, first=1):
    """Of the dates from this one on."""
    middle = index(years.stack)[HOME][-3].time // 1000
    moment = datetime.fromtimestamp(middle + 1).astimezone().isoformat()
    return [
        ["replay"],
        ["replay", "--symbol", "MOVING"],
        ["replay", "--time", moment],
        *(["replay", "--date", date] for date in DATES[first::4]),
        ["replay", "--date", DATES[-2], "--before"],
        ["replay", "--date", DATES[-2]],
        ["reconcile", years.file],
        ["report", "IOC"],
        ["report", "B2"],
        ["preview", "--id", f"B{len(DATES) - 2}"],
        ["redrive", "--dry-run"],
        ["explain", "--symbol", "IOC", "--client", "Cli1", "--since", DATES[-3]],
        ["explain", "--symbol", "MOVING", "--client", "WITNESS", "--since", DATES[-4]],
    ]


@pytest.fixture
def reads(monkeypatch):
    """Records read, by the topic's last word."""
    counts, read = Counter(), Reader.read

    def counted(*arguments):
        for record in read(*arguments):
            counts[record.topic().rpartition(".")[2]] += 1
            yield record

    monkeypatch.setattr(Reader, "read", counted)
    return counts


def test_commands_give_the_whole_journals_answers(years):
    stack = years.stack
    assert [len(own) >= len(DATES) // 2 - 1 for own in index(stack).values()] == [True, True]
    assert lines(stack, "replay") == lines(stack, "positions") != ""
    for words in questions(years):
        quick, whole = (answer(stack, *words, "--format", "jsonl", *f) for f in ([], ["--whole"]))
        told = (
            re.sub(r"(?m)^[A-Z][a-z ]+: [\d,]+( of [\d,]+)?\n", "", one.stderr)
            for one in (quick, whole)
        )
        assert (quick.stdout, next(told)) == (whole.stdout, next(told)), words
        assert quick.stdout or words[0] == "preview", words
    for flags in ([], ["--whole"], ["--symbol", "MOVING"], ["--since", DATES[7]]):
        assert breaks(stack, "--from-inputs", *flags) == []


@pytest.mark.parametrize(
    ("words", "topics"),
    [
        (["replay"], ["journal"]),
        (["replay", "--date", DATES[-1]], ["journal"]),
        (["reconcile", "--from-inputs"], ["journal", "trades", "adjustments"]),
        (["report", "IOC"], ["adjustments"]),
        (["explain", "--symbol", "IOC", "--client", "Cli1", "--since", DATES[-1]], ["journal"]),
    ],
)
def test_they_read_only_the_last_days(years, reads, words, topics):
    answer(years.stack, *words)
    quick = reads.copy()
    reads.clear()
    answer(years.stack, *words, "--whole")
    assert [topic for topic in topics if quick[topic] >= 0.7 * reads[topic]] == []


def test_the_console_reads_an_old_adjustments_own_days(years, reads):
    with Reader(years.stack.settings) as reader:
        states = action_states(reader)
        found = AuditSource("IOC", DATES[3], lambda: states).read(reader)
    everything = [r for r in years.stack.records("adjustments") if r.partition() == HOME]
    assert len(found.positions) == 1 and reads["adjustments"] < len(everything)


def test_explain_begins_with_an_opening_balance(years):
    told = answer(
        years.stack, "explain", "--symbol", "IOC", "--client", "Cli1", "--since", DATES[2]
    )
    assert told.stdout.splitlines()[1].split()[:5] == [
        DATES[2], "opening", "opening", "balance", "1200,"
    ]  # fmt: skip
    assert DATES[1] not in told.stdout and "quantity 1800 / 100" in told.stdout


def test_redrive_does_not_read_again_what_it_has_dealt_with(years, reads):
    stack = years.stack
    listed = lines(stack, "redrive")
    assert listed == lines(stack, "redrive", "--whole")
    answer(stack, "redrive", "--dismiss", "--reason", "too_late")
    answer(stack, "redrive", "--dismiss", "--reason", "conflict")
    reads.clear()
    (junk,) = map(json.loads, lines(stack, "redrive").splitlines())
    assert junk["record"] == "junk" and reads["rejected"] == 1
    assert lines(stack, "redrive") == lines(stack, "redrive", "--whole")
    assert len(lines(stack, "redrive", "--all").splitlines()) == len(listed.splitlines()) > 5
    first = json.loads(listed.splitlines()[0])["id"]
    assert json.loads(lines(stack, "redrive", "--id", first))["outcome"] == "dismissed"


@pytest.mark.parametrize("partitions", [2, 3])
def test_a_restore_gives_the_same_book_window_and_trail(years, exdate_services, partitions):
    stack, folder = years.stack, years.folder / "backup"
    late = [
        trade("late", 100, date=DATES[-3], **FAR),
        trade("T17", 600, date=DATES[17], **FAR),
        trade("T16", 1, date=DATES[16], **FAR),
        trade("too late", date=DATES[3], **FAR),
    ]
    added = re.search(r"holds (\S+) bytes, of which (\S+)", answer(stack, "backup", folder).stderr)
    assert added[1] != added[2]
    with Stack(exdate_services) as restored:
        answer(restored, "restore", folder, "--partitions", partitions, exits=[0])
        assert (
            "has been written to"
            in answer(restored, "restore", folder, "--partitions", partitions, exits=[2]).stderr
        )
        assert (restored.positions(), trail(restored)) == (stack.positions(), trail(stack))
        for words in (["redrive"], ["redrive", "--all"], ["status"]):
            ours, theirs = (lines(one, *words).splitlines() for one in (stack, restored))
            assert len(ours) == len(theirs) > 0
        for words in questions(years)[::2] if partitions == 2 else (["replay"], ["report", "B2"]):
            assert words[0] == "redrive" or lines(restored, *words) == lines(stack, *words), words
        for flags in (["--before"], ["--after"]):
            ours, theirs = (
                re.sub(r'"sequence":\d+', "", lines(one, "replay", "--date", DATES[-2], *flags))
                for one in (stack, restored)
            )
            assert ours == theirs != ""

        restored.start_worker()
        play(restored, [late])
        expected = call(
            stack.env,
            "replay",
            "--with",
            write_jsonl(years.folder / "late", late),
            "--format",
            "jsonl",
        )
        books = (expected.stdout, lines(restored, "positions"))
        assert len({re.sub(r'"sequence":\d+', "", book) for book in books}) == 1
        reasons = [dict(r.headers())["reason"] for r in restored.records("rejected")]
        assert sorted(reasons[len(stack.records("rejected")) :]) == [b"conflict", b"too_late"]
        highest = max(one["sequence"] for one in stack.positions())
        assert [p["sequence"] > highest for p in restored.positions() if p["symbol"] == "IOC"] == [
            True
        ]
        assert breaks(restored, "--from-inputs", "--whole") == []
        assert "is of " + stack.prefix in answer(restored, "backup", folder, exits=[2]).stderr


def forge(stack, snapshot, change):
    """A snapshot that has its checksum, as one from a worker whose memory was wrong."""
    with Reader(stack.settings) as reader:
        books, _, bookmark = snapshots.load(reader, snapshot)
        change(books["IOC"].window)

        def write(producer):
            chunks = chunks_of(books.values())
            entry, _ = snapshots.write(producer, reader, snapshot, chunks, bookmark, {})
            snapshots.enter(producer, reader, entry)

        Writer(stack.settings, "test").run(write, 1)


def add_to_a_settled_row(window):
    (holding,) = window.holdings.values()
    rows = unpack(holding.settled)
    next(iter(rows.values())).quantity += 100
    holding.settled = pack(rows)


def rename_a_trade(window):
    fills = window.days[max(window.days)].trades.fresh.terms
    fills[hashed("other")] = fills.popitem()[1]


@pytest.mark.parametrize(
    ("which", "change", "client"),
    [
        (-1, add_to_a_settled_row, "Cli1"),
        (-3, add_to_a_settled_row, "Cli1"),
        (-1, rename_a_trade, ""),
    ],
)
def test_reconcile_finds_a_wrong_snapshot_and_blames_nothing_else(years, which, change, client):
    stack = years.stack
    snapshot = index(stack)[HOME][which]
    forge(stack, snapshot, change)
    assert breaks(stack, "--from-inputs") == [("snapshots", "altered", client)]
    assert "1 break" in answer(stack, "trim", "--keep-days", 9, "--allow", 10**6, exits=[1]).stderr
    book = stack.positions()
    assert "withdrawn: 1" in answer(stack, "reconcile", "--repair").stderr
    assert snapshot.journal not in [one.journal for one in index(stack)[HOME]]
    assert (breaks(stack), stack.positions()) == ([], book)
    assert lines(stack, "replay") == lines(stack, "positions")


def double_the_live_row(window):
    (holding,) = window.holdings.values()
    for name in ("quantity", "value", "carried_quantity", "carried_value"):
        setattr(holding.row, name, 2 * getattr(holding.row, name))


def test_a_wrong_live_row_that_each_snapshot_inherits_is_blamed_on_them(exdate_services):
    with Stack(exdate_services, EXDATE_PARTITIONS="1") as stack:
        stack.start_worker()
        stack.send(trade(date=DATES[0], **FAR))
        play(stack, [[close(day, expiry=FAR["expiry"])] for day in DATES[:2]])
        assert stack.worker.stop() == 0
        stack.start_worker()
        play(stack, [[close(day, expiry=FAR["expiry"])] for day in DATES[2:5]])
        assert stack.worker.stop() == 0
        for snapshot in index(stack)[0][-3:]:
            forge(stack, snapshot, double_the_live_row)
        assert breaks(stack) == [("snapshots", "altered", "Cli1")] * 3


def test_a_damaged_snapshot_is_passed_over_and_reported(years):
    stack = years.stack
    right = index(stack)[HOME][-1]
    plant(stack, "snapshots.index", encode(replace(right, digest="other")), right.key)
    assert lines(stack, "replay") == lines(stack, "positions")
    assert breaks(stack) == [("snapshots", "altered", "")]
    plant(stack, "snapshots.index", encode(right), right.key)


def test_a_restore_does_not_believe_a_wrong_snapshot(years, exdate_idle_stack):
    stack, folder = years.stack, years.folder / "forged"
    right = index(stack)[HOME][-1]
    forge(stack, right, add_to_a_settled_row)
    answer(stack, "backup", folder, exits=[0])
    forge(stack, right, lambda _: None)
    told = answer(exdate_idle_stack, "restore", folder, "--no-history", exits=[1]).stderr
    assert f"does not give {right.name}" in told
    assert exdate_idle_stack.positions() == stack.positions()


def test_a_trim_keeps_what_it_says(years, exdate_services):
    stack, keep = years.stack, ("--before", DATES[13])
    asked = questions(years, first=13)[1::2]
    before = [lines(stack, *words) for words in asked]
    journal = len(stack.records("journal"))
    told = answer(stack, "trim", *keep, "--dry-run", exits=[0]).stderr
    (allow,) = re.findall(r"--allow (\d+)", answer(stack, "trim", *keep, exits=[2]).stderr)
    assert len(stack.records("journal")) == journal
    counts = {suffix: len(stack.records(suffix)) for suffix in ("journal", "trades", "snapshots")}
    answer(stack, "trim", *keep, "--allow", allow, exits=[0])
    assert [s for s, count in counts.items() if len(stack.records(s)) > 0.8 * count] == []
    assert "Nothing to trim" in answer(stack, "trim", *keep, exits=[0]).stderr

    assert [lines(stack, *words) for words in asked] == before
    assert [lines(stack, *words, "--whole") for words in asked] == before
    (lost,) = re.findall(r"cannot give (\S+) or any earlier", told)
    assert "must be after" in answer(stack, "replay", "--date", lost, exits=[2]).stderr
    assert (
        "--time can be" in answer(stack, "replay", "--time", "2020-01-01T10:00", exits=[2]).stderr
    )
    explain = ("explain", "--symbol", "IOC", "--client", "Cli1")
    assert "opening balance" in answer(stack, *explain).stdout
    assert "--since can be" in answer(stack, *explain, "--since", DATES[0], exits=[2]).stderr
    assert breaks(stack, "--from-inputs", "--whole") == []
    with Stack(exdate_services) as shadow:
        answer(stack, "replay", "--into", shadow.prefix)
        assert (shadow.positions(), sorted(trail(shadow))) == (
            stack.positions(),
            sorted(trail(stack)),
        )
    with Stack(exdate_services) as restored:
        answer(stack, "backup", years.folder / "trimmed", exits=[0])
        answer(restored, "restore", years.folder / "trimmed", exits=[0])
        assert lines(restored, "replay", "--whole") == lines(stack, "positions")


def test_a_worker_goes_on_with_no_checkpoint_and_no_offsets(years):
    stack, admin = years.stack, AdminClient({"bootstrap.servers": years.stack.kafka})
    every = [TopicPartition(stack.topic("checkpoints"), n, -1) for n in range(2)]
    for done in admin.delete_records(every).values():
        done.result(30)
    forget_groups(stack, "intake", "adjuster")
    rejected, book = len(stack.records("rejected")), stack.positions()
    stack.send(trade("meanwhile", date=DATES[-1], client="new", **FAR))
    stack.start_worker()
    stack.wait()
    assert [p["client"] for p in stack.positions() if p not in book] == ["new"]
    assert len(stack.records("rejected")) == rejected
    assert breaks(stack, "--from-inputs") == []


def test_planted_breaks_are_found_after_the_trim_and_compaction(years):
    stack, ids = years.stack, iter(range(10**6))
    live = {
        json.loads(r.key())[3:4][0]: r
        for r in stack.records("positions.adjusted")
        if r.key().startswith(b'["IOC",') and r.value()
    }
    plant(
        stack,
        "positions.adjusted",
        live["Cli1"].value().replace(b'"lot":', b'"lot":1'),
        live["Cli1"].key(),
        HOME,
    )
    plant(stack, "positions.adjusted", None, live["new"].key(), HOME)
    plant(
        stack,
        "positions.adjusted",
        *(p.replace(b"Cli1", b"ghost") for p in (live["Cli1"].value(), live["Cli1"].key())),
        HOME,
    )
    plant(stack, "adjustments", trail(stack)[0].replace(b"Cli1", b"stray"), partition=HOME)

    def nudge():
        extra = ({"symbol": s, "client": "nudge", "date": DATES[-1]} for s in ("IOC", "SBIN"))
        play(stack, [[trade(f"N{next(ids)}", **fields, **FAR) for fields in extra]])

    nudge()
    # Two more days, so that they are all behind the newest snapshot.
    play(
        stack,
        [[close(day, symbol=s) for s in ("SAIL", "ITC")] for day in ("2024-06-03", "2024-06-04")],
    )
    compact(stack, "positions.adjusted", nudge)
    found = breaks(stack, "--from-inputs", "--whole")
    assert found == [
        ("adjustments", "extra", "stray"),
        ("positions.adjusted", "altered", "Cli1"),
        ("positions.adjusted", "extra", "ghost"),
        ("positions.adjusted", "missing", "new"),
    ]
    assert set(found[1:]) <= set(breaks(stack))
