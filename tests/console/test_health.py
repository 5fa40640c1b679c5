import json
import sys

from confluent_kafka import Producer

from exdate.kafka.provisioning import ensure_topics
from exdate.local.child import Child
from exdate.local.ports import free_port
from exdate.local.worker import child_environment
from tests.console.tools import eventually, metric, request, status
from tests.faults.chaos import IMPATIENT
from tests.faults.relay import Relay, nth
from tests.messages_for import trade

# A real worker, whose loops hang while a file of their name exists.
WORKER = """
import pathlib, sys, time
from exdate import cli
from exdate.kafka import loop

def turn(self, usual=loop.Loop._turn, folder=pathlib.Path(sys.argv.pop())):
    while (folder / self.name).exists():
        time.sleep(0.02)
    usual(self)

loop.Loop._turn, loop.STUCK_SECONDS = turn, 1
cli.main()
"""
# One that looks for a stall ten times a second.
WATCHFUL = """
from exdate import cli
from exdate.kafka import watch

watch.LOOK_SECONDS = 0.1
cli.main()
"""


def test_readiness_waits_for_recovery_and_liveness_needs_both_loops(exdate_idle_stack, tmp_path):
    stack, address = exdate_idle_stack, f"127.0.0.1:{free_port()}"
    base = f"http://{address}"

    def health(name):
        response = request(base, f"/health/{name}")
        return response.status, json.loads(response.body)

    # A partition cannot be recovered while its last owner's transaction is open.
    ensure_topics(stack.settings)
    own = {"transactional.id": stack.prefix, "transaction.timeout.ms": 600_000}
    last_owner = Producer({"bootstrap.servers": stack.kafka} | own)
    last_owner.init_transactions(60)
    last_owner.begin_transaction()
    last_owner.produce(stack.topic("commits"), b"{}", b"commit", partition=0)
    assert last_owner.flush(60) == 0

    command = [sys.executable, "-c", WORKER, "worker", "--http", address, str(tmp_path)]
    worker = Child("the worker", command, tmp_path / "log", child_environment(stack.env))
    try:
        eventually(lambda: status(base, "/health/live"), 200)
        eventually(lambda: metric(base, "exdate_partitions", loop="adjuster", state="running"), 3)
        eventually(lambda: health("ready"), (503, {"intake": True, "adjuster": False}))
        assert metric(base, "exdate_partitions", loop="adjuster", state="recovering") == 1
        last_owner.abort_transaction(60)
        eventually(lambda: health("ready")[0], 200)

        for stuck, other in (("intake", "adjuster"), ("adjuster", "intake")):
            (tmp_path / stuck).touch()
            eventually(lambda: health("live"), (503, {stuck: False, other: True}))
            stack.send(trade(stuck))
            eventually(lambda stuck=stuck: metric(base, "exdate_lag_offsets", loop=stuck) > 0)
            (tmp_path / stuck).unlink()
            eventually(lambda: health("live")[0], 200)
            eventually(lambda: metric(base, "exdate_lag_offsets"), 0)
    finally:
        worker.kill()


def test_liveness_fails_when_there_is_work_and_kafka_answers_and_nothing_commits(
    exdate_idle_stack, tmp_path
):
    stack, address = exdate_idle_stack, f"127.0.0.1:{free_port()}"
    base = f"http://{address}"
    with Relay(stack.kafka) as relay:
        command = [sys.executable, "-c", WATCHFUL, "worker", "--http", address]
        env = stack.env | IMPATIENT | {"EXDATE_KAFKA": relay.bootstrap}
        worker = Child("the worker", command, tmp_path / "log", child_environment(env))
        try:
            eventually(lambda: status(base, "/health/ready"), 200)
            relay.spoil = nth("AddPartitionsToTxn", "drop request", times=10**9)
            # Idle for longer than a stall takes to show.
            looks = relay.seen["OffsetFetch"]
            eventually(lambda: relay.seen["OffsetFetch"] > looks + 40)
            assert status(base, "/health/live") == 200

            stack.send(trade())
            eventually(lambda: status(base, "/health/live"), 503)
            assert json.loads(request(base, "/health/live").body)["intake"] is False
            assert metric(base, "exdate_loop_stalled", loop="intake") == 1
            assert "work is waiting, and nothing commits" in worker.output()
            relay.spoil = lambda kind: None
            eventually(lambda: status(base, "/health/live"), 200)
            stack.wait()
        finally:
            worker.kill()
