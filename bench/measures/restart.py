"""A new worker's first output, after a clean stop."""

from bench.contenders import EXDATE
from bench.rig import Rig
from bench.workload import Workload

POSITIONS = 500_000
# With the trades that open the positions, 4,000,000. The last day is not closed.
DAYS = 4
TRADES_A_DAY = 875_000


def run(rig: Rig) -> None:
    for shape in rig.shapes:
        workload, times = Workload(rig.sized(POSITIONS), shape), []
        with rig.trial(EXDATE, workload) as trial:
            trial.process(workload.opening())
            for _ in range(DAYS):
                trial.close_day()
                trial.process(workload.trades(rig.sized(TRADES_A_DAY)))
            for _ in range(rig.runs):
                trial.stop_cleanly()
                times.append(trial.start_again())
            trial.verify()
        first, every = zip(*times, strict=True)
        rig.report.at_most(f"after a clean stop, {shape}: the first output", first, 8, " s")
        rig.report.figure(f"after a clean stop, {shape}: every symbol's", every, " s")
