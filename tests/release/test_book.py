"""Messages that a release took give the same records today, with no broker."""

from itertools import groupby
from operator import itemgetter
from random import Random

import pytest

from tests.messages_for import write_jsonl
from tests.release.tools import TODAY, lines, losses
from tests.simulation.market import Market


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    markets = [Market(Random(seed), f"S{seed}").messages() for seed in range(40)]
    path = tmp_path_factory.mktemp("weeks") / "weeks.jsonl"
    return write_jsonl(path, [message for market in markets for message in market])


def _with_strikes_in_order(records):
    """One step's records of one holding have no set order among themselves."""
    together = itemgetter(
        "symbol", "sequence", "effect", "cm", "tm", "client", "instrument", "expiry"
    )
    runs = (run for _, run in groupby(records, together))
    return [
        one
        for run in runs
        for one in sorted(run, key=lambda one: (one["ex_date"], str(one["old"])))
    ]


@pytest.mark.parametrize("shown", ["positions", "adjustments", "actions", "rejected"])
def test_weeks_of_corrections_give_the_same_records(release, weeks, shown):
    command = ("-m", "exdate", "adjust", weeks, "--as-arrived", "--format", "jsonl")
    old, new = (
        lines(version.python(*command, "--show", shown, exits=(1,)).stdout)
        for version in (release, TODAY)
    )
    assert len(old) == len(new) > 100
    for state in new if shown == "actions" else ():
        # A doubt adds a warning, and so writes the state again.
        state["warnings"] = [text for text in state["warnings"] if not text.startswith("in doubt")]
    if shown == "adjustments":
        old, new = map(_with_strikes_in_order, (old, new))
    assert losses(old, new, ["sequence"] * (shown == "actions")) == []
