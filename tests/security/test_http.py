"""The HTTP server's guards. Nothing here listens outside loopback."""

import base64
import json
import socket
from urllib.parse import urlsplit

import pytest

from exdate.errors import ExdateError
from exdate.runtime.http import address
from exdate.settings import Settings
from tests.console.tools import request

TOKEN = "the-right-token-8c1f"
PATHS = ("/", "/console.js", "/metrics", "/api/lag", "/api/actions", "/api/rejections")
PATHS += ("/account.js", "/api/calendar", "/api/account?client=Cli1")


@pytest.fixture
def unbound(monkeypatch):
    monkeypatch.setattr(address, "_free", lambda host, port: port)


def basic(password):
    return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()


def test_the_default_is_loopback(unbound, monkeypatch):
    monkeypatch.delenv("EXDATE_HTTP", raising=False)
    assert address.listen_address(Settings()) == ("127.0.0.1", 6066)


@pytest.mark.parametrize("http", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "localhost.example:1"])
def test_any_other_address_needs_a_token(unbound, http):
    with pytest.raises(ExdateError, match="set EXDATE_HTTP_TOKEN"):
        address.listen_address(Settings(http=http, http_token=None))
    with pytest.raises(ExdateError, match="blank"):
        address.listen_address(Settings(http=http, http_token=" "))
    assert address.listen_address(Settings(http=http, http_token=TOKEN))[1] == 1


def test_with_no_token_only_loopback_names_are_served(exdate_stack):
    base = exdate_stack.http
    for host in ("localhost:8000", "LOCALHOST", "127.0.0.1", "[::1]:6066"):
        assert request(base, "/", Host=host).status == 200
    for host in ("rebound.example", "127.0.0.1.example:6066", "localhost.example", "[", ""):
        assert {request(base, path, Host=host).status for path in PATHS} == {403}
    assert request(base, "/health/ready", Host="a-pod.example").status == 200


def test_a_token_guards_all_but_health_and_stays_out_of_the_log(exdate_idle_stack):
    env = {"EXDATE_HTTP_TOKEN": TOKEN + "\n", "EXDATE_LOG_LEVEL": "debug"}
    worker = exdate_idle_stack.start_worker(**env)
    base = worker.http
    wrong = ("", "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", TOKEN, "Bearer \xe9")
    for path in (*PATHS, "/nothing", "/health/../metrics", f"/metrics?token={TOKEN}"):
        assert request(base, path).status == 401
        for header in (*wrong, basic("wrong"), "Basic !", "Basic \xe9"):
            assert request(base, path, Authorization=header).status == 401
    for path in PATHS:
        for header in (f"Bearer {TOKEN}", basic(TOKEN)):
            assert request(base, path, Authorization=header, Host="a.example").status in (200, 202)
    assert [request(base, f"/health/{name}").status for name in ("live", "ready")] == [200, 200]

    # As when a script pastes the token with a stray control character.
    with socket.create_connection(("127.0.0.1", urlsplit(base).port)) as connection:
        connection.sendall(f"GET / HTTP/1.1\r\nAuthorization: Bearer {TOKEN}\x01\r\n\r\n".encode())
        assert b" 400 " in connection.recv(100)
    assert worker.stop() == 0
    log = worker.log.read_text()
    assert TOKEN not in log
    lines = [json.loads(line) for line in log.splitlines()]
    assert lines and all({"time", "level", "logger", "event"} <= line.keys() for line in lines)
