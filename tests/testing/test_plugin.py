"""The plugin as another project's pytest run meets it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from exdate.local.worker import child_environment


def run_pytest(folder, source, **env):
    (folder / "test_theirs.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-rs", f"--basetemp={folder / 'tmp'}"]
    return subprocess.run(
        command, cwd=folder, env=child_environment(env), capture_output=True, text=True
    ).stdout


def test_the_example_in_the_docs_passes_and_a_failure_shows_the_log(exdate_services, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "testing.md").read_text()
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    failing = (
        "def test_failing(exdate_idle_stack):\n    exdate_idle_stack.start_worker(False)\n    1/0"
    )
    output = run_pytest(
        tmp_path,
        f"{example}\n{failing}",
        EXDATE_TEST_KAFKA=exdate_services.kafka,
        EXDATE_TEST_REDIS_URL=exdate_services.redis_url,
    )
    assert "1 failed, 1 passed" in output
    assert "ZeroDivisionError" in output
    assert "exdate worker http://127.0.0.1:" in output


@pytest.mark.parametrize(("ci", "outcome"), [("", "1 skipped"), ("true", "1 error")])
def test_no_kafka_is_a_skip_except_in_ci(tmp_path, ci, outcome):
    source = "def test_it(exdate_services): pass"
    output = run_pytest(
        tmp_path, source, CI=ci, PATH="", JAVA_HOME="", EXDATE_TEST_SERVICES="local"
    )
    assert outcome in output
    assert "there is no `java`" in output


def test_loading_the_plugin_imports_nothing_heavy():
    script = "import sys, exdate.testing.plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pydantic", "confluent_kafka", "redis", "faust", "docker"} & set(loaded)
