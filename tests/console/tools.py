"""What the tests of HTTP, metrics and security share."""

import http.client
import json
import os
import shutil
import time
from contextlib import closing
from urllib.parse import urlencode, urlsplit

import pytest
from prometheus_client.parser import text_string_to_metric_families


def program(*names):
    """A build that skipped these tests must not pass."""
    for name in names:
        if found := shutil.which(name):
            return found
    if os.environ.get("CI", "").lower() not in ("", "0", "false"):
        pytest.fail(f"{names[0]} is not on PATH")
    pytest.skip(f"{names[0]} is not on PATH")


def eventually(look, expected=True, seconds=60):
    """Look until it is as expected. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while (seen := look()) != expected and time.monotonic() < deadline:
        time.sleep(0.05)
    assert seen == expected


def request(base, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(base).netloc, timeout=30)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.body = response.read().decode()
        return response


def status(base, path):
    """None while nothing listens."""
    try:
        return request(base, path).status
    except OSError:
        return None


def api(base, name, **query):
    deadline = time.monotonic() + 60
    while (response := request(base, f"/api/{name}?{urlencode(query)}")).status == 202:
        assert time.monotonic() < deadline
    assert response.status == 200, response.body
    return json.loads(response.body)


def metric(base, name, **labels):
    """The sum of the samples with these labels, or None if there are none."""
    values = [
        sample.value
        for family in text_string_to_metric_families(request(base, "/metrics").body)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    ]
    return sum(values) if values else None
