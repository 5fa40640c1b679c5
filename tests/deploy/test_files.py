"""The deploy files, as far as they can be checked with no Docker and no cluster."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml
from confluent_kafka import Producer

from exdate.local.isolation import settings_from
from exdate.settings import PROPERTY_PREFIX, Settings

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = ("check-jsonschema", "--builtin-schema", "vendor.compose-spec")
KUBERNETES = ("kubernetes-validate", "--strict")
# Each file, its validator, and a slip that the validator has to notice.
FILES = {
    "Dockerfile": (("hadolint",), "USER 10001:10001", "USER root", "DL3002"),
    "compose.yaml": (COMPOSE, "read_only:", "readonly:", "readonly"),
    "kubernetes/worker.yaml": (KUBERNETES, "livenessProbe:", "livenesProbe:", "livenesProbe"),
    "kubernetes/settings.yaml": (KUBERNETES, 'MIN_ISR: "2"', "MIN_ISR: 2", "EXDATE_MIN_ISR"),
}


def validate(validator, path):
    tool = Path(sys.executable).with_name(validator[0])
    return subprocess.run([tool, *validator[1:], path], capture_output=True, text=True)


def documents(name):
    return list(yaml.safe_load_all((DEPLOY / name).read_text()))


def compose_workers():
    return [s for s in documents("compose.yaml")[0]["services"].values() if "build" in s]


@pytest.mark.parametrize("name", FILES)
def test_the_file_is_valid_and_a_slip_in_it_is_not(name, tmp_path):
    validator, right, wrong, complaint = FILES[name]
    good = validate(validator, DEPLOY / name)
    assert good.returncode == 0, good.stdout + good.stderr
    # kubernetes-validate only warns of a kind that it has no schema for.
    assert "WARN" not in good.stdout + good.stderr

    broken = tmp_path / Path(name).name
    broken.write_text((DEPLOY / name).read_text().replace(right, wrong))
    bad = validate(validator, broken)
    assert bad.returncode != 0
    assert complaint in bad.stdout + bad.stderr


def test_every_manifest_is_validated():
    found = {f"kubernetes/{path.name}" for path in (DEPLOY / "kubernetes").iterdir()}
    assert found == {name for name in FILES if name.startswith("kubernetes/")}


@pytest.mark.parametrize(
    "env",
    [documents("kubernetes/settings.yaml")[0]["data"], compose_workers()[0]["environment"]],
    ids=["kubernetes", "compose"],
)
def test_every_variable_is_a_setting(env):
    ours = {name for name in env if not name.startswith(PROPERTY_PREFIX)}
    assert ours <= {f"EXDATE_{field.upper()}" for field in Settings.model_fields}
    # librdkafka refuses a property that it does not know. With no brokers, it connects nowhere.
    properties = settings_from(env).kafka_properties()
    Producer(properties | {"bootstrap.servers": "", "sasl.password": "x", "log_level": 0})


def test_compose_has_two_workers_and_publishes_only_on_loopback():
    services = documents("compose.yaml")[0]["services"].values()
    ports = [port for service in services for port in service["ports"]]
    assert len(compose_workers()) == 2
    assert len(set(ports)) == 4
    assert all(port.startswith("127.0.0.1:") for port in ports)


def test_the_manifests_agree_with_each_other_and_the_package():
    deployment, service, budget = documents("kubernetes/worker.yaml")
    pod = deployment["spec"]["template"]
    (container,) = pod["spec"]["containers"]
    assert deployment["spec"]["selector"]["matchLabels"] == pod["metadata"]["labels"]
    assert budget["spec"]["selector"]["matchLabels"] == pod["metadata"]["labels"]
    assert service["spec"]["selector"] == pod["metadata"]["labels"]
    address = documents("kubernetes/settings.yaml")[0]["data"]["EXDATE_HTTP"]
    assert address.endswith(f":{container['ports'][0]['containerPort']}")
    assert container["image"].endswith(f":{version('exdate')}")
