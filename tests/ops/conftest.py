import pytest

from exdate.testing import Stack
from tests.ops.commands import EX_DATE_STORY, send


@pytest.fixture(scope="package")
def ex_date(exdate_services):
    """A bonus and a dividend that have been played and corrected. Tests must not change it."""
    with Stack(exdate_services, EXDATE_PARTITIONS="2") as stack:
        stack.start_worker()
        for messages in EX_DATE_STORY:
            send(stack, *messages)
        stack.worker.stop()
        yield stack


@pytest.fixture
def stack(exdate_services):
    with Stack(exdate_services, EXDATE_PARTITIONS="2") as stack:
        stack.start_worker()
        yield stack
