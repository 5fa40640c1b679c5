"""The one place that asks what day it is."""

from datetime import date, datetime, timedelta, timezone

INDIA = timezone(timedelta(hours=5, minutes=30), "IST")


def now_in_india() -> datetime:
    return datetime.now(INDIA)


def today_in_india() -> date:
    return now_in_india().date()
