"""The daily commands, a restart and the console after 250 days, against after 15."""

import json
import re
import statistics
import time
import urllib.request
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import chain

from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource

from bench.answer import Failed, book_of_lines, check
from bench.contenders import EXDATE
from bench.rig import Rig
from bench.shape import UNIFORM
from bench.trial import OUTPUT, Trial
from bench.usage import cpu_seconds, peak_megabytes, run_command
from bench.workload import Workload

POSITIONS = 10_000
TRADES_A_DAY = 10_000
JUNK_A_DAY = 200
ANNOUNCEMENTS_A_DAY = 10
SHORT, LONG = 15, 250
REPEATS = 3
# It has an adjustment every evening.
ADJUSTED = "STOCK001"
_PAGES = ("actions", "attention", "rejections", "lag")

# CPU-seconds and megabytes.
Figures = dict[str, tuple[float, float]]


def run(rig: Rig) -> None:
    workload, figures = Workload(rig.sized(POSITIONS), UNIFORM), {}
    with rig.trial(EXDATE, workload) as trial:
        worker_cpu = 0.0
        for day in range(1, LONG + 1):
            if day in (SHORT, LONG):
                trial.stack.run("redrive", "--dismiss")
            opening, today = workload.opening() if day == 1 else (), workload.date
            junk = (b"junk %d.%d" % (day, n) for n in range(JUNK_A_DAY))
            before = cpu_seconds(trial.stack.worker.pid)
            trial.stack.send(*_actions(workload, day))
            trial.process(chain(opening, workload.trades(rig.sized(TRADES_A_DAY)), junk))
            trial.close_day()
            worker_cpu += cpu_seconds(trial.stack.worker.pid) - before
            if day in (SHORT, LONG):
                figures[day] = _measure(rig, trial, today)
        _check_everything(rig, trial, worker_cpu)
    for name, short in figures[SHORT].items():
        long = figures[LONG][name]
        rig.report.note(
            f"{name}: {short[0]:.2f} and {long[0]:.2f} s CPU, {short[1]:.0f} and {long[1]:.0f} MB"
        )
        for unit, first, second in zip(("CPU", "memory"), short, long, strict=True):
            rig.report.at_most(f"{name}: {unit} after {LONG} days", second / first, 1.3)


def _actions(workload: Workload, day: int) -> Iterator[dict[str, object]]:
    def dates(last_cum_date: date) -> dict[str, str]:
        return {"last_cum_date": str(last_cum_date), "ex_date": str(_next_day(last_cum_date))}

    # Nobody holds this expiry, so every position gets an audit record and keeps its figures.
    old = date(2030, 1, 1) + timedelta(days=day)
    terms = {"kind": "expiry_change", "expiries": {str(old): str(old + timedelta(days=400))}}
    head = {"type": "action", "id": f"A{day}", **dates(_next_day(workload.date))}
    yield head | {"symbol": ADJUSTED, "status": "confirmed", "terms": terms}
    for number in range(day * ANNOUNCEMENTS_A_DAY, (day + 1) * ANNOUNCEMENTS_A_DAY):
        own = {"id": f"D{number}", "symbol": workload.symbols[number % len(workload.symbols)]}
        yield head | own | {"status": "announced", "terms": {"kind": "dividend", "amount": "1"}}


def _next_day(day: date) -> date:
    return day + timedelta(days=3 if day.weekday() == 4 else 1)


def _measure(rig: Rig, trial: Trial, today: date) -> Figures:
    output, file = rig.folder / "years.out", rig.folder / "years.jsonl"
    names = ("symbol", "cm", "tm", "client", "instrument", "expiry", "strike")
    book = trial.workload.book()
    rows = (dict(zip(names, key, strict=True), quantity=held) for key, (held, _) in book.items())
    lines = (json.dumps(row | {"type": "position", "date": str(today)}) + "\n" for row in rows)
    file.write_text("".join(lines))
    client = next(key[3] for key in book if key[0] == ADJUSTED)
    commands = {
        "replay": ["replay", "--format", "jsonl"],
        "reconcile": ["reconcile"],
        "reconcile --from-inputs": ["reconcile", "--from-inputs"],
        "reconcile FILE": ["reconcile", str(file)],
        "report": ["report", ADJUSTED],
        "preview": ["preview"],
        "redrive": ["redrive", "--dry-run"],
        "explain --since": [
            "explain",
            "--symbol",
            ADJUSTED,
            "--client",
            client,
            "--since",
            str(today),
        ],
        "status": ["status"],
        "ready": ["ready", "--without-listings", "--date", str(_next_day(today))],
    }
    figures = {"restart": _median(lambda: _restart(trial)), "console": _console(trial)}
    _compact(trial)

    def once(words: list[str]) -> tuple[float, float]:
        cost, megabytes = run_command(words, trial.stack.env, output)
        if words[0] == "reconcile" and "--from-inputs" in words and output.read_text():
            raise Failed(f"reconcile found breaks: {output.read_text()[:1000]}")
        if words[0] == "replay":
            check(book_of_lines(output.read_bytes().splitlines()), trial.workload.book())
        return cost.cpu, megabytes

    return figures | {name: _median(lambda w=words: once(w)) for name, words in commands.items()}


def _median(measure: Callable[[], tuple[float, float]]) -> tuple[float, float]:
    cpu, memory = zip(*(measure() for _ in range(REPEATS)), strict=True)
    return statistics.median(cpu), statistics.median(memory)


def _restart(trial: Trial) -> tuple[float, float]:
    trial.stop_cleanly()
    trial.start_again()
    pid = trial.stack.worker.pid
    return cpu_seconds(pid), peak_megabytes(pid)


def _console(trial: Trial) -> tuple[float, float]:
    """The worker's cost while a page is open for 20 seconds, once the page has first loaded."""
    worker, opener = (
        trial.stack.worker,
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
    )

    def look(seconds: int) -> None:
        for _ in range(seconds):
            for page in _PAGES:
                opener.open(f"{worker.http}/api/{page}", timeout=60).read()
            time.sleep(1)

    _compact(trial)
    look(5)
    before = cpu_seconds(worker.pid)
    look(20)
    return cpu_seconds(worker.pid) - before, peak_megabytes(worker.pid)


def _compact(trial: Trial) -> None:
    """Has Kafka do now what it does to these topics as hours and weeks pass."""
    stack, admin = trial.stack, AdminClient({"bootstrap.servers": trial.stack.kafka})
    soon = {"min.compaction.lag.ms": 0, "delete.retention.ms": 0, "min.cleanable.dirty.ratio": 0}
    hour = 3_600_000
    usual = {"min.compaction.lag.ms": hour, "delete.retention.ms": 168 * hour, "segment.ms": hour}

    def alter(kind: str, name: str, settings: dict[str, int]) -> None:
        change = AlterConfigOpType.SET
        entries = [
            ConfigEntry(n, str(v), incremental_operation=change) for n, v in settings.items()
        ]
        resource = ConfigResource(kind, name, incremental_configs=entries)
        admin.incremental_alter_configs([resource])[resource].result(60)

    alter("broker", "1", {"log.cleaner.backoff.ms": 200})
    for suffix in (OUTPUT, "commits", "actions.state"):
        alter("topic", stack.topic(suffix), soon | {"segment.ms": 100})
    for _ in range(60):
        # Only a write ends a segment.
        trial.process([])
        if len(stack.records(OUTPUT)) < 1.2 * len(trial.workload.book()) + 3000:
            break
        time.sleep(1)
    else:
        raise Failed("Kafka did not compact the positions")
    for suffix in (OUTPUT, "commits", "actions.state"):
        alter("topic", stack.topic(suffix), usual)


def _check_everything(rig: Rig, trial: Trial, worker_cpu: float) -> None:
    output = rig.folder / "years.out"
    trial.verify()
    cost, megabytes = run_command(
        ["reconcile", "--from-inputs", "--whole"], trial.stack.env, output
    )
    told = output.with_suffix(".log").read_text()
    if output.read_text() or not re.search(r"^0 breaks", told, re.MULTILINE):
        raise Failed(f"reconcile --whole found breaks: {told}")
    rig.report.note(
        f"all {trial.sent:,} inputs: the worker {worker_cpu:.0f} s CPU, "
        f"reconcile --from-inputs --whole {cost.cpu:.0f} s CPU and {megabytes:.0f} MB"
    )
    for suffix in ("journal", "snapshots"):
        rig.report.note(f"{suffix}: {rig.on_disk(trial, suffix):.1f} bytes a trade on the disk")
    rig.report.at_least("the whole year's check, against the worker", worker_cpu / cost.cpu, 1)
