from datetime import date, timedelta

import pytest
from redis import Redis

from exdate.agents.console.calendar import CalendarSource
from exdate.runtime.clock import today_in_india
from exdate.store.cache import ActionCache, StateRecord
from tests.console.tools import api, eventually, request
from tests.messages_for import EX

DAY = date.fromisoformat(EX)


def test_it_gives_the_actions_of_its_days_in_order(scene):
    def days(**query):
        return [
            (one["ex_date"], one["symbol"]) for one in api(scene.http, "calendar", **query)["items"]
        ]

    july = [("2022-07-01", "TCS"), ("2022-07-02", "SBIN")]
    eventually(lambda: days(start="2022-07-01"), july)
    assert days(start="2022-07-01", days=1) == july[:1]
    assert days(start="2022-06-01", days=29) == days(start="9999-12-31") == []
    today = today_in_india()
    usual = api(scene.http, "calendar")
    start, end = (date.fromisoformat(usual[name]) for name in ("start", "end"))
    assert today <= start <= today_in_india() and end - start == timedelta(days=34)
    assert request(scene.http, "/api/calendar?days=93").status == 400


@pytest.fixture
def years(scene, exdate_idle_stack):
    """A cache of its own, with an action on each of the thousand days up to the ex-date."""
    state = scene.records("actions.state")[0].value()
    cache = ActionCache(exdate_idle_stack.settings)
    dates = (str(DAY - timedelta(days=n)) for n in range(1000))
    cache.fill("log", (StateRecord("IOC", day, day, 1, state) for day in dates))
    return exdate_idle_stack


def test_old_actions_are_not_read(years, monkeypatch):
    keys, mget = [], Redis.mget
    monkeypatch.setattr(
        Redis, "mget", lambda self, own, *rest: keys.append(own) or mget(self, own, *rest)
    )
    weeks = CalendarSource(years.settings).read(DAY - timedelta(days=2), DAY + timedelta(days=30))
    assert len(weeks.states) == 3
    assert [len(own) for own in keys if isinstance(own, list)] == [3]


@pytest.mark.parametrize("key", ["actions", f"action:IOC:{EX}", "cache:filled"])
def test_an_evicted_key_does_not_pass_for_a_day_with_no_actions(years, key):
    assert ActionCache(years.settings).redis.delete(f"{years.prefix}:{key}") == 1
    assert CalendarSource(years.settings).read(DAY, DAY).states is None
