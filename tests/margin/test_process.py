import json
import os
import signal
from contextlib import ExitStack

from exdate.local.ports import free_port
from exdate.testing import Stack
from tests.console.tools import eventually, metric, status
from tests.faults.chaos import IMPATIENT
from tests.margin.running import margin_process, margins
from tests.margin.span_files import span_text
from tests.messages_for import CUM, EX, action, close, position, trade


def totals(stack, part):
    return {key: (margin[part] or {}).get("total") for key, margin in margins(stack).items()}


def test_it_follows_an_ex_date_and_its_span_files_and_its_own_restart(exdate_stack, tmp_path):
    stack, log = exdate_stack, tmp_path / "margin.log"
    one, two, merged = ("IOC", "Cli1"), ("IOC", "Cli2"), ("M&M", "Cli1")
    stack.send(trade(), position(client="Cli2"), trade(symbol="M&M"), close(), close(symbol="M&M"))
    stack.wait()
    with margin_process(stack.env, log, "--span-dir", tmp_path) as process:
        eventually(
            lambda: totals(stack, "begin_of_day"), dict.fromkeys((one, two, merged), "128108.18")
        )
        stack.send(action(), action({"kind": "merger"}, symbol="M&M"))
        stack.wait()
        (tmp_path / "corrupt.spn").write_text("<spanFile>")
        (tmp_path / "i1.spn").write_text(span_text())
        eventually(lambda: totals(stack, "intraday"), dict.fromkeys((one, two), "142593.75"))
        (tmp_path / "i2.spn").write_text(span_text(created="202206301230", price=80, scan=13))
        eventually(lambda: totals(stack, "intraday"), dict.fromkeys((one, two), "154050.00"))
        assert process.stop(30) == 0
    events = [json.loads(line) for line in log.read_text().splitlines()]
    assert [e["file"] for e in events if e["event"] == "SPAN file not used"] == ["corrupt.spn"]

    # With the old row and the new one both counted, or neither, some record would differ.
    records = stack.records("margins")
    ioc = [record for record in records if record.key().startswith(b'["IOC"')]
    assert {json.loads(r.value())["begin_of_day"]["total"] for r in ioc} == {"128108.18"}
    book = [r for r in stack.records("positions.adjusted") if r.key() == b'["IOC"]']
    assert {record.partition() for record in ioc} == {book[0].partition()}

    stack.send(position(0, client="Cli2", date=CUM, version=2))
    stack.wait()
    with margin_process(stack.env, log, "--span-dir", tmp_path) as process:
        eventually(lambda: list(margins(stack)), [one])
        assert process.stop(30) == 0
    assert len(stack.records("margins")) == len(records) + 1

    stack.send(position(-9750, "80", date=EX))
    stack.wait()
    done = stack.run("margin", "--once", "--span-dir", tmp_path, "--scan-rate", "0.2")
    assert done.returncode == 1
    assert "170087.13" in done.stdout and "not_in_file: CE 2022-07-28 80.00" in done.stdout
    assert totals(stack, "begin_of_day") == {one: "170087.13"}


def test_what_stops_it_is_named_with_no_traceback(exdate_idle_stack, tmp_path):
    for arguments, cause in [
        ((), "does not exist"),
        (("--span-dir", tmp_path / "absent"), "absent: not a folder"),
        (("--scan-rate", "14.2"), "should be a fraction"),
        (("--kafka", f"127.0.0.1:{free_port()}"), "cannot reach Kafka"),
    ]:
        done = exdate_idle_stack.run("margin", *arguments)
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr and "Traceback" not in done.stderr


def test_only_one_copy_publishes(exdate_services, tmp_path):
    """Each copy has rates of its own, so a record shows who wrote it."""
    with Stack(exdate_services, EXDATE_PARTITIONS="1", **IMPATIENT) as stack, ExitStack() as copies:
        stack.start_worker()
        stack.send(trade(), close())
        stack.wait()
        bases, processes = [f"http://127.0.0.1:{free_port()}" for _ in "ab"], []
        for base, rate in zip(bases, ("0.1", "0.2"), strict=True):
            flags = ("--http", base.removeprefix("http://"), "--scan-rate", rate)
            processes.append(
                copies.enter_context(margin_process(stack.env, tmp_path / rate, *flags))
            )
            eventually(lambda base=base: status(base, "/health/ready"), 200)

        def publishing():
            return [metric(base, "exdate_margin_publishing") for base in bases]

        def scans():
            records = [json.loads(record.value()) for record in stack.records("margins")]
            return [(r["client"], r["begin_of_day"]["scan"]) for r in records if r["begin_of_day"]]

        assert publishing() == [1, 0]
        done = stack.run("margin", "--once")
        assert (done.returncode, "Not published" in done.stderr) == (0, True)
        assert "128108.18" in done.stdout
        assert scans() == [("Cli1", "72377.50")]

        # The standby takes over, and the first stands by when it wakes.
        os.kill(processes[0].pid, signal.SIGSTOP)
        stack.send(position(client="Cli2"), position(1, "118", client="Cli3"))
        eventually(lambda: metric(bases[1], "exdate_margin_publishing"), 1)
        os.kill(processes[0].pid, signal.SIGCONT)
        eventually(publishing, [0, 1])
        eventually(lambda: metric(bases[1], "exdate_margin_flagged_accounts"), 1)
        assert status(bases[0], "/health/live") == 200
        assert {scan for _, scan in scans()[1:]} == {"144755.00"}
