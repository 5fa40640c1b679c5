"""The one place that asks what day it is."""

from datetime import date, datetime, timedelta, timezone

INDIA = timezone(timedelta(hours=5, minutes=30), "IST")


def today_in_india() -> date:
    return datetime.now(INDIA).date()
