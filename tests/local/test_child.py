import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from exdate.errors import ExdateError
from exdate.local import WorkerProcess
from exdate.local.child import Child
from exdate.local.worker import child_environment
from tests.local.processes import all_gone, eventually


def test_a_child_outlives_the_thread_that_started_it(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        child = pool.submit(Child, "sleep", ["sleep", "600"], tmp_path / "log").result()
    assert child.stop(30) == -signal.SIGTERM


def test_a_paused_child_still_stops_cleanly(tmp_path):
    child = Child("sleep", ["sleep", "600"], tmp_path / "log")
    process = psutil.Process(child.pid)
    process.suspend()
    eventually(lambda: process.status() == psutil.STATUS_STOPPED)
    assert child.stop(30) == -signal.SIGTERM


def test_one_that_ignores_sigterm_is_killed_with_its_own_children(tmp_path):
    child = Child("sh", ["sh", "-c", "trap '' TERM; sleep 600 & wait"], tmp_path / "log")
    grandchildren = eventually(psutil.Process(child.pid).children)
    assert child.stop(0.1) == -signal.SIGKILL
    eventually(lambda: all_gone(grandchildren))


def test_a_failure_quotes_only_this_runs_output(tmp_path):
    log = tmp_path / "log"
    log.write_text("an earlier run\n")
    child = Child("it", [sys.executable, "-c", "print('no disk'); exit(3)"], log)
    with pytest.raises(ExdateError, match=r"(?s)it exited with code 3.*no disk") as caught:
        child.wait_until(lambda: False, 60)
    child.kill()
    assert "earlier" not in str(caught.value)


def test_a_command_that_cannot_start_leaves_no_guard(tmp_path):
    before = set(psutil.Process().children())
    with pytest.raises(FileNotFoundError):
        Child("nothing", [tmp_path / "missing"], tmp_path / "log")
    assert set(psutil.Process().children()) <= before


def test_our_own_settings_do_not_reach_a_child(monkeypatch):
    monkeypatch.setenv("EXDATE_KAFKA_SASL_PASSWORD", "secret")
    env = child_environment({"EXDATE_PREFIX": "mine"})
    assert [name for name in env if name.startswith("EXDATE_")] == ["EXDATE_PREFIX"]
    assert "PATH" in env


def test_a_worker_that_exits_fails_its_start_with_the_cause():
    worker = WorkerProcess({"EXDATE_WINDOW": "0"})
    with pytest.raises(ExdateError, match=r"(?s)exited with code 2.*EXDATE_WINDOW"):
        worker.start()
    assert not worker.running
