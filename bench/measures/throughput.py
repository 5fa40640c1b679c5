"""Trades per CPU-second, for exdate and each peer."""

from bench.answer import Failed
from bench.contenders import COPY, EXDATE, FAUST, QUIX, STREAMS
from bench.rig import Rig
from bench.workload import Workload

POSITIONS = 250_000
# Warm-up and measured trades. The slow peers take a prefix, or they would need half an hour.
FULL = (1_000_000, 1_000_000)
PREFIX = {QUIX: (50_000, 200_000), FAUST: (10_000, 40_000)}
TARGETS = {FAUST: 25, QUIX: 8, STREAMS: 1, COPY: 0.10}


def run(rig: Rig) -> None:
    rates = {}
    for name in rig.only:
        try:
            rates[name] = _rate(rig, name)
        except Failed as cause:
            rig.report.failure(f"throughput of {name}", cause)
    for name, target in TARGETS.items():
        if {EXDATE, name} <= rates.keys():
            ratio = rates[EXDATE] / rates[name]
            rig.report.at_least(f"trades per CPU-second, against {name}", ratio, target)


def _rate(rig: Rig, name: str) -> float:
    warm_up, measured = map(rig.sized, PREFIX.get(name, FULL))
    workload = Workload(rig.sized(POSITIONS))
    with rig.trial(name, workload) as trial:
        trial.process(workload.trades(warm_up))
        sent, read = trial.sent, trial.subscriber.count
        cost = trial.process(workload.trades(measured))
        positions = trial.verify()
        trades, records = trial.sent - sent, trial.subscriber.count - read
    if not cost.cpu:
        raise Failed("too few trades for the CPU clock to see: raise --scale")
    rig.report.note(
        f"{name}: {trades / cost.cpu:,.0f} trades per CPU-second, {trades / cost.wall:,.0f} a "
        f"second ({trades:,} trades, {cost.cpu:.2f} s CPU, {cost.wall:.2f} s wall, "
        f"{records:,} records out, {positions:,} positions checked)"
    )
    return trades / cost.cpu
