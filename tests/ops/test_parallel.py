import subprocess
import sys

import pytest

# In a process of its own, since the test run has Kafka's threads and must not fork.
PROGRAM = """
import os
import random
from exdate.errors import ExdateError
from exdate.ops.replay.parallel import in_processes

def work(claim, progress):
    for piece in filter(claim, random.sample(range(9), 9)):
        if piece == 5:
            {at_five}
        yield piece

try:
    print(sorted(in_processes(work, 3, lambda done: None)))
except ExdateError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the work stays in one process")
@pytest.mark.parametrize(
    ("at_five", "printed"),
    [
        ("progress(1)", str(list(range(9)))),
        ("raise ExdateError('a damaged record')", "a damaged record"),
        ("os._exit(1)", "a process ended early"),
    ],
)
def test_every_piece_is_done_once_or_the_work_fails(at_five, printed):
    program = PROGRAM.format(at_five=at_five)
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60
    )
    assert (done.stdout.startswith(printed), done.stderr) == (True, "")
