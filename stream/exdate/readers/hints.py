"""What a person supplies because a file lacks it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal


@dataclass(frozen=True)
class Hints:
    """Each field has a flag of the same name. None of them overrules what a file states."""

    date: datetime.date | None = None
    symbol: str | None = None
    cm: str | None = None
    tm: str | None = None

    id: str | None = None
    kind: str | None = None
    ex_date: datetime.date | None = None
    last_cum_date: datetime.date | None = None
    # New to held for a bonus or rights, shares after to shares before for a split.
    ratio: tuple[int, int] | None = None
    amount: Decimal | None = None
    issue_price: Decimal | None = None
    face_value: Decimal | None = None
    factor: Decimal | None = None
    # Of every message that does not give its own.
    version: int | None = None

    # By symbol. The key "" stands for the only symbol of the file.
    underlying: Mapping[str, Decimal] = field(default_factory=dict)
    lot: Mapping[str, int] = field(default_factory=dict)

    holidays: frozenset[datetime.date] = frozenset()
    trading_days: frozenset[datetime.date] = frozenset()

    encoding: str | None = None
    decimal_mark: str | None = None
