"""A large close is worked beside the worker's other partitions."""

import pytest

from exdate.testing import Stack
from tests.faults.chaos import IMPATIENT
from tests.faults.verdict import eventually, judge
from tests.messages_for import action, close, position, trade

POSITIONS = 500
# The close stands still, halfway through the book, for as long as a file is there.
HOLD = """
import itertools, os, time
from exdate.agents import adjuster
from exdate.book.day_end import DayEnd
adjuster.ERRAND_POSITIONS = 500
apply, calls = DayEnd.apply, itertools.count()
def held(*arguments):
    if next(calls) == 250:
        open({flag!r}, "w").close()
        while os.path.exists({flag!r}):
            time.sleep(0.05)
    return apply(*arguments)
DayEnd.apply = held
"""


@pytest.mark.parametrize("then", ["nothing", "another worker comes", "it is told to stop"])
def test_other_partitions_flow_while_a_close_stands_still(exdate_services, tmp_path, then):
    flag = tmp_path / "held"
    (tmp_path / "sitecustomize.py").write_text(HOLD.format(flag=str(flag)))
    with Stack(exdate_services, EXDATE_PARTITIONS="2", **IMPATIENT) as stack:
        worker = stack.start_worker(PYTHONPATH=str(tmp_path))
        stack.send(*(position(client=f"C{n}") for n in range(POSITIONS)), action())
        stack.wait()
        stack.send(close())
        eventually(flag.exists, "the close did not begin")
        stack.send(trade(symbol="SBIN"), trade("T2", 9750, date="2022-06-30"))

        def has_flowed():
            return any(b"SBIN" in record.key() for record in stack.records("positions.adjusted"))

        eventually(has_flowed, "SBIN waited for IOC's close", 30)
        assert stack.records("adjustments") == []
        if then == "another worker comes":
            stack.start_worker(wait=False)
            eventually(lambda: '"adjuster", "partitions"' in _given_up(worker), "no rebalance")
        flag.unlink()
        if then == "it is told to stop":
            assert worker.stop() == 0
            assert len(stack.records("adjustments")) == POSITIONS
            stack.start_worker()
        stack.wait()
        assert judge(stack)["audit records"] == POSITIONS


def _given_up(worker):
    return "".join(line for line in worker.log.read_text().splitlines() if "given up" in line)
