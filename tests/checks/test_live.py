"""An evening on real Kafka, with a slip that the exchange's listing catches."""

import shlex

from exdate.client import Subscriber
from exdate.testing import Stack
from tests.checks import files
from tests.console.tools import api, eventually, metric
from tests.faults.chaos import IMPATIENT
from tests.messages_for import CUM, EX, NEW_LADDER, action, position, trade
from tests.ops.commands import pick, records, run, send

CIRCULAR = """\
Circular No: ESE/FAOP/52700    June 20, 2022
Subject: Adjustment of Futures and Options contracts in the security IOC
Symbol: IOC
The company has announced a bonus issue in the ratio of {}. The ex-date is June 30, 2022.
"""


def test_from_a_missed_action_across_a_kill_to_a_book_that_is_safe(exdate_services, tmp_path):
    bhavcopy = files.bhavcopy(tmp_path / "bhavcopy.csv", CUM, files.rows())
    theirs = [strike.replace("78.65", "78.70") for strike in NEW_LADDER]
    master = files.master(tmp_path / "master.csv", EX, files.rows(theirs, 9750))
    wrong, right = tmp_path / "wrong.txt", tmp_path / "right.txt"
    wrong.write_text(CIRCULAR.format("1:1"))
    right.write_text(CIRCULAR.format("1:2"))
    with Stack(exdate_services, EXDATE_PARTITIONS="2", **IMPATIENT) as stack:

        def publish(*paths, exits=0):
            done = run(stack, "publish", *paths, "--yes", exits=exits)
            stack.wait()
            return done.stderr

        def obstacles():
            return run(stack, "ready", "--date", EX, exits=1).stdout

        stack.start_worker()
        send(stack, position(6500, "118"), trade(client="Cli2", expiry="2022-07-27"))
        send(stack, action(id="N", status="announced"))
        eventually(lambda: metric(stack.http, "exdate_unconfirmed_actions"), 0)
        publish(bhavcopy)
        eventually(lambda: metric(stack.http, "exdate_unconfirmed_actions"), 1)
        assert f"there is no listing for {EX}" in obstacles()
        publish(master)
        eventually(lambda: stack.records("checkpoints") != [])
        stack.worker.kill()
        stack.start_worker()

        seen = f"IOC is waiting: NSE divided 12 strikes by about 1.5 (130.00 to 86.65) on {EX}"
        assert seen in obstacles()
        for command in ("status", "positions"):
            told = run(stack, command, exits=1).stderr
            assert seen in told and "IOC is in doubt: 1 position: no exchange listed" in told
        kinds = {"waiting", "doubt", "unconfirmed"}
        eventually(lambda: {one["kind"] for one in api(stack.http, "attention")["items"]}, kinds)
        assert pick(api(stack.http, "doubts")["items"], "client") == [("Cli2",)]
        assert metric(stack.http, "exdate_waiting_symbols") == 1
        assert metric(stack.http, "exdate_doubts", about="position") == 1
        flags = [
            [f["reason"] for f in m["flags"]] for m in records(stack, "margin", "--once", exits=1)
        ]
        assert flags == [["waiting", "no_risk_file"], ["waiting", "doubt"]]
        with Subscriber(stack.settings) as subscriber:
            book = subscriber.catch_up(60)["IOC"]
        assert (str(book.listed), book.waiting[:11]) == (EX, "NSE divided")
        (doubt,) = (position.doubt for position in book.positions.values() if position.doubt)

        assert "would not be applied: NSE divided" in run(stack, "preview", wrong, exits=1).stderr
        assert "the exchange's listing disagrees" in publish(wrong, exits=1)
        assert len(stack.records("actions")) == 1
        assert f"agrees with the listing of {EX}" in publish(right)
        overrule = (*shlex.split(doubt.split("`")[1])[1:], "--reason", "It is on BSE")
        run(stack, *overrule)
        stack.wait()
        assert "has no such wait or doubt" in run(stack, *overrule, exits=2).stderr
        send(stack, trade(client="Cli2", expiry="2022-07-27", version=2, cancelled=True))

        assert f"Safe to open {EX} on" in run(stack, "ready", "--date", EX).stderr
        live = records(stack, "positions")
        assert pick(live, "strike", "quantity") == [("78.70", 9750)]
        assert pick(records(stack, "replay", "--date", CUM), "strike") == [("78.70",)]
        history = records(stack, "explain", "--symbol", "IOC", "--client", "Cli1")
        assert pick(history, "event", "strike")[-1] == ("listing", "78.70")
        run(stack, "reconcile", "--from-inputs")
