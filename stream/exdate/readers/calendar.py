"""The days on which the exchange trades."""

from datetime import date, datetime, time, timedelta
from functools import cache

from exdate.readers.hints import Hints

_OPENS = time(9, 15)
# Budget days and drills on which NSE opened at a weekend. The holidays package lists none.
_WEEKEND_SESSIONS = frozenset(
    {
        date(2020, 2, 1),
        date(2024, 1, 20),
        date(2024, 3, 2),
        date(2024, 5, 18),
        date(2025, 2, 1),
        date(2026, 2, 1),
    }
)
# The hour's trading at Diwali has its own trades and close, though the day is listed as a holiday.
_MUHURAT_SESSIONS = frozenset(
    map(
        date.fromisoformat,
        (
            *("2016-10-30", "2017-10-19", "2018-11-07", "2019-10-27", "2020-11-14", "2021-11-04"),
            *("2022-10-24", "2023-11-12", "2024-11-01", "2025-10-21", "2026-11-08"),
        ),
    )
)


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.financial_holidays("XNSE", years=year))


def is_trading_day(day: date, hints: Hints) -> bool:
    if day in hints.holidays:
        return False
    if day in hints.trading_days or day in _WEEKEND_SESSIONS or day in _MUHURAT_SESSIONS:
        return True
    return day.weekday() < 5 and day not in _holidays(day.year)


def trading_day_before(day: date, hints: Hints) -> date:
    return _nearest(day, timedelta(-1), hints)


def trading_day_after(day: date, hints: Hints) -> date:
    return _nearest(day, timedelta(1), hints)


def next_session(now: datetime, hints: Hints) -> date:
    """The next trading day that has not opened. `now` is India's time."""
    if now.time() < _OPENS and is_trading_day(now.date(), hints):
        return now.date()
    return trading_day_after(now.date(), hints)


def _nearest(day: date, step: timedelta, hints: Hints) -> date:
    while not is_trading_day(day := day + step, hints):
        pass
    return day
