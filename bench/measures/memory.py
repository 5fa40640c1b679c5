"""One worker's peak resident memory with a full correction window."""

from itertools import chain

from bench.contenders import EXDATE
from bench.rig import Rig
from bench.usage import peak_megabytes
from bench.workload import Workload

POSITIONS = 1_000_000
# The first day opens the positions and is settled. Before the last close, five closed dates
# and the current one hold 5,000,000 trades.
DAYS = 7
TRADES_A_DAY = 833_334


def run(rig: Rig) -> None:
    for shape in rig.shapes:
        workload = Workload(rig.sized(POSITIONS), shape)
        later = (workload.trades(rig.sized(TRADES_A_DAY)) for _ in range(DAYS - 1))
        with rig.trial(EXDATE, workload) as trial:
            for day, trades in enumerate(chain([workload.opening()], later), 1):
                trial.process(trades)
                trial.close_day()
                megabytes = peak_megabytes(trial.stack.worker.pid)
                rig.report.note(f"day {day}, {trial.sent:,} trades: peak {megabytes:,.0f} MB")
            trial.process(workload.withdrawals())
            trial.await_snapshots()
            megabytes = peak_megabytes(trial.stack.worker.pid)
            rig.report.note(f"{trial.verify():,} positions checked")
        rig.report.at_most(f"peak memory, full window, {shape}", megabytes / 1000, 1, " GB")
