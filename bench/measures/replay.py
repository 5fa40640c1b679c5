"""`replay`, `reconcile` and the Python subscriber, against the live run that they read."""

import sys
from collections import defaultdict
from pathlib import Path

from bench.answer import Failed, book_of_lines, check
from bench.contenders import EXDATE
from bench.rig import Rig
from bench.usage import run_command, run_program
from bench.workload import Workload

POSITIONS = 250_000
TRADES = 2_000_000
REPLAY, CHECK, SUBSCRIBER = "replay", "reconcile --from-inputs", "the Python subscriber"
TARGETS = {REPLAY: 3, CHECK: 1, SUBSCRIBER: 1}


def run(rig: Rig) -> None:
    for shape in rig.shapes:
        rates = defaultdict(list)
        for _ in range(rig.runs):
            for name, ratio in _once(rig, shape).items():
                rates[name].append(ratio)
        for (name, clock), own in rates.items():
            title = f"{name} by {clock}, {shape}, against live"
            if clock == "wall time":
                rig.report.at_least(title, own, TARGETS[name])
            else:
                rig.report.figure(title, own)


def _once(rig: Rig, shape: str) -> dict[tuple[str, str], float]:
    workload, output = Workload(rig.sized(POSITIONS), shape), rig.folder / "replay.out"
    with rig.trial(EXDATE, workload) as trial:
        trial.process([])
        live = trial.process(workload.trades(rig.sized(TRADES)))
        positions = trial.verify()
        trial.stop_cleanly()
        env, costs = trial.stack.env, {}
        costs[REPLAY], _ = run_command(["replay", "--format", "jsonl"], env, output)
        check(book_of_lines(output.read_bytes().splitlines()), workload.book())
        costs[CHECK], _ = run_command(CHECK.split(), env, output)
        if output.read_text():
            raise Failed(f"reconcile found breaks: {output.read_text()[:1000]}")
        follower = Path(__file__).parents[1] / "follower.py"
        costs[SUBSCRIBER], _ = run_program([sys.executable, str(follower)], env, output)
        if int(output.read_text()) != positions:
            raise Failed(f"the subscriber has {output.read_text()} positions, not {positions}")
    for name, cost in {"live": live, **costs}.items():
        rig.report.note(
            f"{name}: {trial.sent / cost.wall:,.0f} trades a second, or "
            f"{trial.subscriber.count / cost.wall:,.0f} of their records "
            f"({cost.wall:.2f} s wall, {cost.cpu:.2f} s CPU)"
        )
    by_wall = {(name, "wall time"): live.wall / cost.wall for name, cost in costs.items()}
    return by_wall | {(name, "CPU"): live.cpu / cost.cpu for name, cost in costs.items()}
