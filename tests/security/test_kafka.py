"""SASL over TLS on a real broker, whose authorizer holds exactly the documented ACLs."""

import asyncio
import json
import re
from pathlib import Path

import pytest
import redis
from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError
from confluent_kafka.admin import AclBinding, AdminClient

from exdate.agents.transport import connection
from exdate.client import Subscriber
from exdate.errors import ExdateError
from exdate.kafka.reader import Reader
from exdate.local import LocalKafka, LocalRedis, Security
from exdate.testing import Services, Stack
from tests.console.tools import api, eventually, metric
from tests.in_process import call
from tests.messages_for import action, close, trade, write_jsonl

PAGE = (Path(__file__).parents[2] / "docs" / "security.md").read_text()
ROLES = ("worker", "producer", "subscriber", "margin", "operator", "keeper", "stranger")
PASSWORDS = {role: f"{role}-secret-5d2e" for role in ROLES}
REDIS_PASSWORD = "redis-secret-5d2e"


def documented_acls():
    rows = re.findall(r"^\| (\w+) \| (Topic|Group|TransactionalId) \| (.+) \| (.+) \|$", PAGE, re.M)
    assert {row[0] for row in rows} == set(ROLES) - {"stranger"}
    for role, resource, names, operations in rows:
        kind = re.sub("(?<=[a-z])(?=[A-Z])", "_", resource)
        for name in re.findall("`(.+?)`", names):
            pattern = "PREFIXED" if name.endswith("*") else "LITERAL"
            for operation in re.sub("(?<=[a-z])(?=[A-Z])", "_", operations).split(", "):
                yield AclBinding(
                    kind, name.rstrip("*"), pattern, f"User:{role}", "*", operation, "ALLOW"
                )


@pytest.fixture(scope="module")
def broker(exdate_services, tmp_path_factory):
    security = Security(PASSWORDS, authorizer=True)
    with LocalKafka(tmp_path_factory.mktemp("kafka"), security=security) as broker:
        admin = AdminClient({"bootstrap.servers": broker.bootstrap})
        for created in admin.create_acls(list(documented_acls())).values():
            created.result()
        yield broker


@pytest.fixture(scope="module")
def as_role(broker, tmp_path_factory):
    """A stack whose one Kafka setting is a file of properties."""
    folder = tmp_path_factory.mktemp("settings")
    with LocalRedis(folder, password=REDIS_PASSWORD) as cache:

        def stack(role, mechanism="SCRAM-SHA-512", **env):
            properties = broker.secure_properties(role, mechanism)
            path = folder / f"{role}-{mechanism}.properties"
            path.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
            env |= {"EXDATE_KAFKA_CONFIG": str(path), "EXDATE_LOG_LEVEL": "debug"}
            services = Services(properties["bootstrap.servers"], cache.url)
            return Stack(services, EXDATE_PREFIX="exdate", **env)

        yield stack


@pytest.fixture(scope="module")
def running(as_role):
    with as_role("worker", EXDATE_KAFKA_DEBUG="security,conf") as stack:
        stack.start_worker()
        yield stack


def assert_no_secret(*texts):
    assert not [text for text in texts if "secret-5d2e" in text or "Traceback" in text]


def test_each_role_does_its_work_with_the_documented_acls(as_role, running, tmp_path):
    # Once the cache has been filled, only the Faust agent brings a new state to Redis.
    eventually(lambda: metric(running.http, "exdate_cache_rebuilds_total"), 1)
    messages = write_jsonl(tmp_path / "in.jsonl", [trade(), action(), close()])
    published = as_role("producer", "PLAIN").run("publish", messages)
    assert published.returncode == 0, published.stderr
    with redis.Redis.from_url(running.redis_url) as cache:
        eventually(
            lambda: json.loads(cache.get("exdate:action:IOC:A1") or "{}").get("state"), "applied"
        )
    assert metric(running.http, "exdate_cache_rebuilds_total") == 1
    assert api(running.http, "contracts", symbol="IOC", ex_date="2022-06-30")["total"] == 1

    with Subscriber(as_role("subscriber", "SCRAM-SHA-256").settings) as subscriber:
        assert [p.quantity for p in subscriber.catch_up(60)["IOC"].positions.values()] == [9750]
    margin = as_role("margin").run("margin", "--once")
    assert margin.returncode == 0 and "128108.18" in margin.stdout, margin.stderr
    for command in ("status", "reconcile"):
        done = as_role("operator").run(command)
        assert done.returncode == 0, done.stderr

    def checkpoints_deleted():
        with Reader(running.settings) as reader:
            return any(reader.starts(reader.places(reader.topics.checkpoints)).values())

    eventually(lambda: metric(running.http, "exdate_checkpoints_total") > 0)
    later = write_jsonl(
        messages, [trade("T2", 9750, date="2022-06-30"), close("2022-06-30", lot=9750)]
    )
    assert as_role("producer").run("publish", later).returncode == 0
    eventually(checkpoints_deleted)
    log = running.worker.log.read_text()
    assert "SASL" in log and "uthorization failed" not in log
    assert_no_secret(log, published.stderr, margin.stderr)
    assert all(json.loads(line)["event"] for line in log.splitlines())


def test_the_operator_backs_up_and_only_the_keeper_trims_and_restores(as_role, running, tmp_path):
    operator, keeper = (as_role(role).env for role in ("operator", "keeper"))
    running.wait()
    eventually(lambda: metric(running.http, "exdate_snapshots_total") > 0)
    assert call(operator, "backup", tmp_path).returncode == 0
    trim = ("trim", "--before", "2022-07-01", "--allow", 1000)
    for words in (trim, ("restore", tmp_path, "--prefix", "exdate.again")):
        refused, done = call(operator, *words), call(keeper, *words)
        assert (refused.returncode, done.returncode) == (2, 0), refused.stderr + done.stderr
    with Reader(running.settings) as reader:
        assert any(reader.starts(reader.places(reader.topics.journal)).values())
    assert (
        "9750"
        in call(operator, "positions", "--prefix", "exdate.again", "--format", "jsonl").stdout
    )


def test_a_role_can_do_no_more(as_role, running, tmp_path):
    with pytest.raises(ExdateError, match="may not read it"):
        Subscriber(as_role("stranger").settings)
    messages = write_jsonl(tmp_path / "in.jsonl", [trade(symbol="TCS")])
    assert as_role("producer").run("publish", messages).returncode == 0
    running.wait()
    for command in (("publish", messages), ("margin", "--once")):
        done = as_role("operator").run(*command)
        assert done.returncode == 2 and "uthorization failed" in done.stderr
        assert_no_secret(done.stderr)


@pytest.mark.parametrize("command", ["worker", "status", "margin"])
def test_a_wrong_password_is_named_and_not_shown(as_role, command):
    done = as_role("worker").run(command, "-X", "sasl.password=wrong-secret-5d2e")
    assert done.returncode == 2 and "uthentication" in done.stderr
    assert_no_secret(done.stdout, done.stderr)


def test_faust_s_client_checks_the_password_and_the_certificate(broker):
    async def connects(properties):
        consumer = AIOKafkaConsumer(group_id="exdate.cache.test", **connection(properties))
        try:
            await consumer.start()
        except KafkaError:
            return False
        finally:
            await consumer.stop()
        return True

    for mechanism in ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"):
        right = broker.secure_properties("worker", mechanism)
        assert asyncio.run(connects(right))
    assert not asyncio.run(connects(right | {"sasl.password": "wrong"}))
    del right["ssl.ca.location"]
    assert not asyncio.run(connects(right))


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ({"security.protocol": "sasl_ssl", "sasl.mechanism": "OAUTHBEARER"}, "OAUTHBEARER"),
        ({"security.protocol": "ssl", "ssl.keystore.location": "a.p12"}, "ssl.keystore.location"),
        ({"security.protocol": "ssl", "ssl.crl.location": "a.crl"}, "ssl.crl.location"),
        ({"security.protocol": "ssl", "ssl.ca.location": "absent.pem"}, "TLS files"),
    ],
)
def test_what_faust_s_client_cannot_do_is_refused_and_never_done_in_the_clear(properties, cause):
    with pytest.raises(ExdateError, match=cause):
        connection({"bootstrap.servers": "127.0.0.1:1"} | properties)
