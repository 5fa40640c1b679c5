"""The record that `exdate margin` publishes."""

from typing import Literal

from exdate.messages.fields import Amount, Code, Date, Model, Symbol

FlagReason = Literal[
    "held",
    "waiting",
    "no_value",
    "no_risk_file",
    "not_in_file",
    "file_too_old",
    "book_behind",
    "doubt",
]


class Flag(Model):
    """Why a figure is missing, or needs a person's look."""

    reason: FlagReason
    detail: str


class BeginOfDay(Model):
    """Margin on the futures that were carried from the last close."""

    value: Amount
    """The adjusted carry-forward values, long and short, added without their signs."""
    scan: Amount
    exposure: Amount
    total: Amount


class Intraday(Model):
    """Margin on all present positions, at a SPAN file's prices."""

    span: Amount
    exposure: Amount
    total: Amount
    file: str
    date: Date
    """The file's business date."""


class Margin(Model):
    """One account's margin in one symbol. A figure that cannot be computed is null, never zero."""

    type: Literal["margin"] = "margin"
    symbol: Symbol
    cm: Code
    tm: Code
    client: Code
    closed: Date | None
    """The latest date whose close the positions reflect."""
    begin_of_day: BeginOfDay | None
    """Null when no future was carried, or one has no value."""
    intraday: Intraday | None
    """Null when there is no SPAN file, or it cannot price every position."""
    flags: list[Flag]
    sequence: int
    """The highest `sequence` among the positions."""
