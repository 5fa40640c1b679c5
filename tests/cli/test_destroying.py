from contextlib import nullcontext

import pytest

from exdate.cli.destroying import check_destruction
from exdate.errors import ExdateError


@pytest.mark.parametrize(
    ("count", "total", "allowed", "refused"),
    [
        (10, 12, 0, False),
        (11, 100, 0, True),
        (100, 1000, 0, False),
        (101, 1000, 100, True),
        (101, 1000, 101, False),
        (2, 2, 0, True),
    ],
)
def test_it_says_how_many_and_refuses_too_many(capsys, count, total, allowed, refused):
    with pytest.raises(ExdateError, match=f"--allow {count}") if refused else nullcontext():
        check_destruction(count, total, "topic", allowed)
    assert f"{count} of the {total:,} live records of topic" in capsys.readouterr().err
