"""Finding Java and fetching the jars, with scripts in place of java and mvn."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from exdate.local import KafkaUnavailable
from exdate.local.jars import find_java, kafka_jars

# The fourth argument is the pom, beside which Maven puts its output.
COPY_A_JAR = 'jars="$(dirname "$4")/jars"; mkdir "$jars"; touch "$jars/$NAME.jar"'


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    system = os.environ["PATH"]
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\nPATH='{system}'\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        (None, "no `java`"),
        ('java version "1.8.0_402"', "is Java 8"),
        ('openjdk version "11.0.2"', "is Java 11"),
        ("Unable to locate a Java Runtime.", "does not run: Unable to locate"),
    ],
)
def test_an_unfit_java_is_named_with_the_remedy(install, said, cause):
    if said:
        install("java", f"echo '{said}' >&2")
    with pytest.raises(KafkaUnavailable, match=f"(?s){cause}.*apt install"):
        find_java()


def test_no_maven(install):
    with pytest.raises(KafkaUnavailable, match="no `mvn`"):
        kafka_jars()


def test_a_failed_fetch_leaves_nothing_that_the_next_one_trusts(install):
    failure = "echo '[ERROR] no route to https://me:secret@mirror.example/'; exit 1"
    install("mvn", f"NAME=half; {COPY_A_JAR}; {failure}")
    with pytest.raises(KafkaUnavailable, match="no route") as caught:
        kafka_jars()
    assert "secret" not in str(caught.value)

    install("mvn", f"NAME=whole; {COPY_A_JAR}")
    assert [jar.name for jar in kafka_jars().iterdir()] == ["whole.jar"]


def test_several_at_once_fetch_once(install, tmp_path):
    install("mvn", f"echo run >> {tmp_path}/runs; sleep 0.2; NAME=kafka; {COPY_A_JAR}")
    with ThreadPoolExecutor(4) as pool:
        (folder,) = set(pool.map(lambda _: kafka_jars(), range(4)))
    assert (folder / "kafka.jar").exists()
    assert (tmp_path / "runs").read_text() == "run\n"
