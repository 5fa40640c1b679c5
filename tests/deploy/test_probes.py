"""The probes that the deploy files name, against a real worker."""

import subprocess
import sys
from urllib.request import urlopen

from tests.deploy.test_files import compose_workers, documents


def test_the_probes_pass_with_no_token_until_the_worker_stops(exdate_idle_stack):
    worker = exdate_idle_stack.start_worker(EXDATE_HTTP_TOKEN="a-long-enough-token-for-a-test")
    (container,) = documents("kubernetes/worker.yaml")[0]["spec"]["template"]["spec"]["containers"]
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        with urlopen(worker.http + container[probe]["httpGet"]["path"], timeout=30) as response:
            assert response.status == 200

    script = compose_workers()[0]["healthcheck"]["test"][-1]
    assert "http://127.0.0.1:6066" in script
    check = [sys.executable, "-c", script.replace("http://127.0.0.1:6066", worker.http)]
    assert subprocess.run(check).returncode == 0
    assert worker.stop() == 0
    assert subprocess.run(check, capture_output=True).returncode == 1
