"""On real Kafka. No worker is needed to see what was sent."""

import json

import pytest

from exdate.kafka.provisioning import ensure_topics
from tests.readers.support import CIRCULARS, saved
from tests.readers.test_tables import CLEAN, POSITIONS


@pytest.fixture
def stack(exdate_idle_stack):
    ensure_topics(exdate_idle_stack.settings)
    return exdate_idle_stack


def sent(stack, topic):
    return [json.loads(record.value()) for record in stack.records(topic)]


def test_closes_go_last_and_by_date_and_a_symbol_keeps_its_order(stack, tmp_path):
    closes = [
        {"type": "close", "symbol": "KEN", "date": f"2017-09-{day}", "expiries": []}
        for day in (27, 25, 26)
    ]
    # More than one batch of the scratch file.
    trades = [POSITIONS[0] | {"type": "trade", "id": str(number)} for number in range(6000)]
    done = stack.run("publish", saved(tmp_path, "\n".join(map(json.dumps, closes + trades))))
    assert (done.returncode, done.stderr.splitlines()[-1]) == (0, "Sent 3 closes, 6,000 trades.")
    trade_records, close_records = stack.records("trades"), stack.records("closes")
    assert [json.loads(record.value()) for record in trade_records] == trades
    assert {record.key() for record in trade_records} == {b"KEN"}
    assert [json.loads(record.value())["date"][-2:] for record in close_records] == [
        "25",
        "26",
        "27",
    ]
    assert close_records[0].timestamp()[1] >= trade_records[-1].timestamp()[1]


def test_nothing_is_sent_from_a_file_with_errors_unless_told(stack, tmp_path):
    spoilt = saved(tmp_path, CLEAN + "2017-09-27,C,T,A,KEN,FUT,2017-09-28,,many,\n")
    done = stack.run("publish", spoilt, CIRCULARS / "merger.txt", "--yes")
    assert done.returncode == 1
    assert f"{spoilt}, line 4: quantity: 'many' is not a number" in done.stderr
    assert (sent(stack, "positions"), len(sent(stack, "actions"))) == ([], 1)
    assert stack.run("publish", spoilt, "--skip-errors").returncode == 1
    assert sent(stack, "positions") == POSITIONS


def test_a_circular_is_shown_and_sent_only_on_a_yes(stack, tmp_path):
    files = (saved(tmp_path, CLEAN), CIRCULARS / "bonus-form.txt")
    unanswered, declined = stack.run("publish", *files), stack.run("publish", *files, input="n\n")
    assert (unanswered.returncode, declined.returncode) == (2, 1)
    assert "1 new for every 3 held" in unanswered.stderr
    assert "nothing was sent" in unanswered.stderr
    assert "Would send 2 positions, 1 action." in stack.run("publish", *files, "--dry-run").stderr
    assert sent(stack, "actions") == sent(stack, "positions") == []
    assert stack.run("publish", *files, input="y\n").returncode == 0
    assert [action["id"] for action in sent(stack, "actions")] == ["ESE/FAOP/61204"]
