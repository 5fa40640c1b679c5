"""The pytest fixtures. Every pytest run imports this, so what is slow to import waits for use."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack

import pytest

from exdate.testing.services import Services, start_services
from exdate.testing.stack import Stack


@pytest.fixture(scope="session")
def exdate_services(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Services]:
    """Kafka and Redis: in containers where Docker answers, and as local processes elsewhere."""
    from exdate.local import KafkaUnavailable

    with ExitStack() as running:
        try:
            services = running.enter_context(start_services(tmp_path_factory.mktemp("services")))
        except KafkaUnavailable as error:
            # A build that skipped every integration test must not pass.
            if os.environ.get("CI", "").lower() not in ("", "0", "false"):
                raise
            pytest.skip(str(error))
        yield services


@pytest.fixture
def exdate_idle_stack(exdate_services: Services) -> Iterator[Stack]:
    """A prefix of this test's own, with no worker yet."""
    with Stack(exdate_services) as stack:
        yield stack


@pytest.fixture
def exdate_stack(exdate_services: Services) -> Iterator[Stack]:
    """A prefix of this test's own, with a worker that is ready."""
    with Stack(exdate_services) as stack:
        stack.start_worker()
        yield stack


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Shows the workers' logs beside a failure."""
    report = yield
    if report.failed and report.when == "call":
        for value in getattr(item, "funcargs", {}).values():
            for worker in value.workers if isinstance(value, Stack) else ():
                lines = worker.log.read_text(errors="replace").splitlines()
                report.sections.append((f"exdate worker {worker.http}", "\n".join(lines[-40:])))
    return report
