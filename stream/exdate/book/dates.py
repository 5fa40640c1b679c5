"""The book's dates are ISO text, which sorts as dates do and is what the journal holds."""

import datetime

IsoDate = str

BEFORE_ALL: IsoDate = ""
AFTER_ALL: IsoDate = "9999-99"


def day_before(date: IsoDate) -> IsoDate:
    return str(datetime.date.fromordinal(max(1, datetime.date.fromisoformat(date).toordinal() - 1)))
