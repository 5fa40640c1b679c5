"""The long form: python -m tests.faults [--kills N] [--seed N]"""

import argparse
import tempfile
import time
from pathlib import Path

from tests.faults.chaos import IMPATIENT, Chaos
from tests.faults.verdict import judge

WEIGHTS = {
    "kill": 44,
    "kill_in_boundary": 3,
    "pause": 3,
    "join_and_leave": 3,
    "restart_kafka": 2,
    "stop_redis": 2,
    "flush_redis": 2,
}


def long_run(directory, kills, seed):
    began = time.monotonic()
    with Chaos(directory, seed, **IMPATIENT) as chaos:
        while chaos.done["workers killed"] < kills:
            faults = [fault for fault, weight in WEIGHTS.items() for _ in range(weight)]
            chaos.random.shuffle(faults)
            for fault in faults:
                chaos.do(fault)
                print(f"{chaos.done['workers killed']:>4} kills, after {fault}", flush=True)
        chaos.settle()
        return dict(chaos.done) | judge(chaos.stack) | {"seconds": round(time.monotonic() - began)}


def resumption(directory, seed):
    """Seconds from kill -9 in a boundary until all is committed, with default settings."""
    with Chaos(directory, seed) as chaos:
        chaos.do("kill_in_boundary")
        killed = chaos.last_kill
        chaos.stack.wait(300)
        seconds = time.monotonic() - killed
        chaos.settle()
        judge(chaos.stack)
        return round(seconds, 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Do faults to workers, and check the outcome.")
    parser.add_argument("--kills", type=int, default=100, help="at least this many")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        figures = long_run(Path(home, "long"), options.kills, options.seed)
        figures["seconds to resume by default"] = resumption(Path(home, "default"), options.seed)
    print("The book equals the model, and nothing was lost or repeated.")
    for name, figure in figures.items():
        print(f"{figure:>10,}  {name}")
