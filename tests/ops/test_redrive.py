import json

import pytest

from exdate.ops.redrive.cases import Case
from exdate.ops.redrive.export import from_line, to_line
from exdate.store.rejections import Rejection
from tests.messages_for import close, trade
from tests.ops.commands import pick, records, run, send


@pytest.mark.parametrize(
    "raw",
    [
        b'{"a": 1.10,  "b":"\xc3\xa9"}',
        b'{"a":\r\n1}',
        b" {} ",
        b'{"a":NaN}',
        b"\xff\x00",
        b"",
        b"{}{}",
    ],
)
def test_an_export_keeps_the_bytes_on_one_line(raw):
    line = to_line(Case(Rejection(raw, "invalid", "why", "topic", 0, 0), ["0:7"]))
    assert (len(line.splitlines()), json.loads(line)["id"]) == (1, "0:7")
    assert from_line(line) == ("0:7", raw)


def test_listing_mending_sending_and_dismissing(stack, tmp_path):
    def counts():
        stack.wait()
        return [len(stack.records(name)) for name in ("trades", "closes", "rejected")]

    send(stack, trade("T1"))
    send(stack, trade("T1", 13000), trade("T2", "many"), b"\x1b[2Jjunk", b"\x1b[2Jjunk")
    stack.send(close(), topic="trades")
    assert counts() == [6, 0, 5]
    assert pick(records(stack, "redrive", exits=1), "reason", "times") == [
        ("conflict", 1),
        ("invalid", 2),
        ("invalid", 1),
        ("invalid", 1),
    ]
    assert "\x1b" not in run(stack, "redrive", exits=1).stdout

    tried = records(stack, "redrive", "--dry-run", exits=1)
    assert [one["result"] for one in tried] == ["not sent"] * 3 + ["would send"]
    assert counts() == [6, 0, 5]
    for _ in range(2):
        run(stack, "redrive", "--send", exits=1)
        assert counts() == [6, 1, 5]

    path = tmp_path / "rejected.jsonl"
    run(stack, "redrive", "--export", path, "--symbol", "IOC")
    mended = path.read_text().replace('"many"', "6500").replace("13000", '13000, "version": 2')
    path.write_text(mended)
    assert "may hold mended" in run(stack, "redrive", "--export", path, exits=2).stderr
    for result in ("sent", "in the book"):
        assert pick(records(stack, "redrive", path), "result") == [(result,)] * 2
        assert counts() == [8, 1, 5]
    assert pick(stack.positions(), "quantity") == [(19500,)]

    run(stack, "redrive", "--dismiss", "--match", "not JSON")
    assert records(stack, "redrive") == []
    assert len(records(stack, "redrive", "--all")) == 4
    send(stack, b"\x1b[2Jjunk")
    assert pick(records(stack, "redrive", exits=1), "times") == [(1,)]
