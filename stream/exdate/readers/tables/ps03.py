"""PS03, the clearing corporation's position file before UDiFF. Its columns are known by place."""

import re
from collections.abc import Sequence

from exdate.readers.dates import ANY_DATE

HEADINGS = (
    *("position date", "segment", "settlement type", "clearing member", "member type"),
    *("trading member", "account type", "client", "instrument type", "symbol", "expiry"),
    *("strike", "option type", "CA level"),
    *(
        f"{stage} {measure}"
        for stage in (
            *("brought forward long", "brought forward short", "day buy", "day sell"),
            *("pre-exercise long", "pre-exercise short"),
        )
        for measure in ("quantity", "value")
    ),
    *("exercised quantity", "assigned quantity"),
    *("post-exercise long quantity", "post-exercise long value"),
    *("post-exercise short quantity", "post-exercise short value"),
    *("settlement price", "net premium", "daily mark to market", "futures final settlement"),
    "exercised value",
)
COLUMNS = {
    field: HEADINGS.index(heading)
    for field, heading in {
        "date": "position date",
        "cm": "clearing member",
        "tm": "trading member",
        "client": "client",
        "instrument": "instrument type",
        "symbol": "symbol",
        "expiry": "expiry",
        "strike": "strike",
        "option_type": "option type",
        "opening_long": "brought forward long quantity",
        "opening_short": "brought forward short quantity",
        "bought": "day buy quantity",
        "sold": "day sell quantity",
        "long": "post-exercise long quantity",
        "short": "post-exercise short quantity",
        "settlement": "settlement price",
    }.items()
}

_INSTRUMENT = re.compile(r"(?:FUT|OPT)(?:STK|IDX|IVX)", re.I)


def is_a_row(cells: Sequence[str]) -> bool:
    return bool(
        len(cells) >= len(HEADINGS)
        and not any(cells[len(HEADINGS) :])
        and _INSTRUMENT.fullmatch(cells[COLUMNS["instrument"]])
        and all(ANY_DATE.match(cells[COLUMNS[field]]) for field in ("date", "expiry"))
    )
