import re
import subprocess
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from exdate.margin.metrics import FLAGGED, PUBLISHING, RECORDS
from tests.console.tools import eventually, metric, program, request

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "monitoring.md").read_text()
ALERTS = ROOT / "deploy" / "alerts.yml"
RULES = [rule for group in yaml.safe_load(ALERTS.read_text())["groups"] for rule in group["rules"]]
RULE_TESTS = Path(__file__).with_name("alerts.test.yml")


def families(scene):
    eventually(lambda: metric(scene.http, "exdate_lag_offsets") is not None)
    found = [*text_string_to_metric_families(request(scene.http, "/metrics").body)]
    # What `exdate margin` serves besides.
    found += (f for one in (FLAGGED, PUBLISHING, RECORDS) for f in one.collect())
    return [f for f in found if f.name.startswith("exdate_") and not f.name.endswith("_created")]


def test_the_docs_list_every_metric_and_alert_and_no_other(scene):
    served = {(f.name + "_total" * (f.type == "counter"), f.type) for f in families(scene)}
    assert set(re.findall(r"^\| `(exdate_\w+)` \| (\w+) \|", PAGE, re.MULTILINE)) == served
    assert re.findall(r"^\| `(Exdate\w+)` \|", PAGE, re.MULTILINE) == [r["alert"] for r in RULES]


def test_alerts_use_only_series_that_a_worker_serves(scene):
    samples = [sample for family in families(scene) for sample in family.samples]
    used = re.findall(r"(exdate_\w+)(\{.*?\})?", " ".join(rule["expr"] for rule in RULES))
    assert len(used) > 10
    for name, selector in used:
        labels = set(re.findall(r'(\w+)="(.*?)"', selector))
        assert any(s.name == name and labels <= s.labels.items() for s in samples), name + selector


def test_the_workers_figures_add_up_to_what_happened(scene):
    def total(name, **labels):
        return sum(metric(worker.http, name, **labels) for worker in scene.workers)

    eventually(lambda: (total("exdate_held_positions"), total("exdate_waiting_symbols")), (1, 1))
    assert total("exdate_rejected_records_total", reason="invalid") == 1
    assert total("exdate_rejected_records_total", reason="too_late") == 0


def test_promtool_accepts_the_rules_and_each_fires_when_it_should():
    for arguments in (("check", "rules", ALERTS), ("test", "rules", RULE_TESTS)):
        done = subprocess.run([program("promtool"), *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    fired = set(re.findall(r'alertname="(\w+)"', RULE_TESTS.read_text()))
    assert fired == {rule["alert"] for rule in RULES}
