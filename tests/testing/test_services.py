"""The choice of services. A small HTTP server stands in for Docker, and starts no container."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import docker
import pytest
from testcontainers.core.config import ConnectionMode, testcontainers_config

from exdate.errors import ExdateError
from exdate.testing import start_services


class Engine(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(b'{"ApiVersion": "1.44", "Id": "sha256:0"}')

    def do_POST(self):
        self.server.asked.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_error(500, "this engine runs nothing")


@pytest.fixture(autouse=True)
def engine(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Engine) as server:
        server.status, server.asked = 200, []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        for name in ("EXDATE_TEST_SERVICES", "EXDATE_TEST_KAFKA", "EXDATE_TEST_REDIS_URL"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv("DOCKER_TLS_VERIFY", raising=False)
        monkeypatch.setenv("DOCKER_HOST", f"tcp://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(testcontainers_config, "tc_properties", {})
        monkeypatch.setattr(testcontainers_config, "ryuk_disabled", True)
        monkeypatch.setattr(
            testcontainers_config, "connection_mode_override", ConnectionMode.docker_host
        )
        yield server
        server.shutdown()


def test_where_docker_answers_it_is_asked_for_a_transactional_kafka_on_loopback(engine, tmp_path):
    with pytest.raises(docker.errors.APIError, match="runs nothing"), start_services(tmp_path):
        pass
    (request,) = engine.asked
    assert "confluentinc/cp-kafka" in request["Image"]
    assert "KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR=1" in request["Env"]
    assert "KAFKA_TRANSACTION_STATE_LOG_MIN_ISR=1" in request["Env"]
    assert request["HostConfig"]["PortBindings"] == {
        "9093/tcp": [{"HostIp": "127.0.0.1", "HostPort": ""}]
    }


def test_where_docker_does_not_answer_local_servers_are_tried(engine, tmp_path, monkeypatch):
    engine.status = 503
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("JAVA_HOME", raising=False)
    with pytest.raises(ExdateError, match="cannot run a local Kafka"), start_services(tmp_path):
        pass


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("EXDATE_TEST_SERVICES", "containers", "Docker does not answer"),
        ("EXDATE_TEST_SERVICES", "docker", "should be auto, containers or local"),
        ("EXDATE_TEST_KAFKA", "unused", "set both"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(engine, tmp_path, monkeypatch, name, value, cause):
    engine.status = 503
    monkeypatch.setenv(name, value)
    with pytest.raises(ExdateError, match=cause), start_services(tmp_path):
        pass
