import csv
import io
import json
import subprocess
import sys

import pytest

from exdate.local.ports import free_port
from tests import nse_events
from tests.messages_for import action, close, position, trade, write_jsonl


def exdate(*arguments):
    command = [sys.executable, "-m", "exdate", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "Traceback" not in done.stderr
    return done


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_the_ioc_bonus_to_the_byte(tmp_path):
    short = position(-6500, "118", cm="CM2", tm="TM2", client="Cli2", instrument="PE")
    file = write_jsonl(tmp_path / "in.jsonl", [trade(), short, action(factor="1.5"), close()])
    done = exdate("adjust", file, "--format", "jsonl")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines()[0] == (
        '{"type":"adjusted_position","cm":"CM1","tm":"TM1","client":"Cli1","symbol":"IOC",'
        '"instrument":"FUT","expiry":"2022-07-28","strike":null,"series":"2022-06-30",'
        '"quantity":9750,"value":"723775.00","carried_quantity":9750,"carried_value":"723775.00",'
        '"carried_price":"74.25","lot":9750,"held":null,"sequence":3}'
    )
    assert [(r["strike"], r["quantity"]) for r in records(done)[1:]] == [("78.65", -9750)]


def test_all_of_nses_events(shared_data, tmp_path):
    messages, expected = nse_events.load(shared_data)
    done = exdate("adjust", write_jsonl(tmp_path / "in.jsonl", messages), "--format", "jsonl")
    assert done.returncode == 0
    nse_events.assert_as_listed(records(done), expected)


def test_only_as_arrived_can_be_late(tmp_path):
    closes = [close(f"2022-07-0{day}") for day in range(1, 8)]
    file = write_jsonl(tmp_path / "in.jsonl", [*closes, trade()])
    assert exdate("adjust", file).returncode == 0
    done = exdate("adjust", file, "--as-arrived", "--show", "rejected", "--format", "jsonl")
    assert done.returncode == 1
    assert [(r["reason"], r["line"]) for r in records(done)] == [("too_late", 8)]


def test_a_bad_line_is_named_and_the_rest_goes_on(tmp_path):
    file = write_jsonl(tmp_path / "in.jsonl", [trade(), trade("T2", price="NaN"), trade("T3")])
    done = exdate("adjust", file, "--format", "jsonl")
    assert done.returncode == 1
    assert "in.jsonl, line 2: invalid: price" in done.stderr
    assert [record["quantity"] for record in records(done)] == [13000]


@pytest.mark.parametrize(
    ("messages", "word"),
    [([position(1), action(), close()], "held"), ([action(), trade(date="2022-06-30")], "missing")],
)
def test_held_and_waiting_need_a_person(tmp_path, messages, word):
    done = exdate("adjust", write_jsonl(tmp_path / "in.jsonl", messages))
    assert done.returncode == 1
    assert word in done.stderr


@pytest.mark.parametrize("shown", ["positions", "adjustments", "actions"])
def test_users_text_stays_text(tmp_path, shown):
    text = "=1+1\x1b[2J"
    file = write_jsonl(
        tmp_path / "in.jsonl", [position(-6500, client=text), action(id=text), close()]
    )
    assert "=1+1\\x1b[2J" in exdate("adjust", file, "--show", shown).stdout
    output = exdate("adjust", file, "--show", shown, "--format", "csv").stdout
    [_, row] = csv.reader(io.StringIO(output))
    assert "'" + text in row
    assert shown == "actions" or "-9750" in row


@pytest.mark.parametrize("command", ["positions", "status", "worker"])
def test_an_unreachable_kafka_is_said_plainly(command):
    http = ["--http", "127.0.0.1:0"] if command == "worker" else []
    done = exdate(command, "--kafka", f"127.0.0.1:{free_port()}", *http)
    assert done.returncode == 2
    assert "cannot reach Kafka" in done.stderr


def test_the_demo_says_when_it_runs_without_kafka(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    done = exdate("demo")
    assert done.returncode == 0
    for words in ("Java", "in process", "78.65", "9750", "1578000.00"):
        assert words in done.stdout
