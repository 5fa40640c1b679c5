"""Reads an option's text as the file readers would."""

from collections.abc import Callable
from typing import TypeVar

from exdate.errors import ExdateError
from exdate.readers.found import Unreadable

T = TypeVar("T")


def read_flag(flag: str, text: str, read: Callable[[str], T]) -> T:
    try:
        return read(text)
    except Unreadable as error:
        raise ExdateError(f"{flag}: {error}") from None
