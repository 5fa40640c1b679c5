"""Settles each term from what the circular states and what the flags supply."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from exdate.readers.hints import Hints

T = TypeVar("T")


class Refusal(Exception):
    """The text names the term that is missing or contradicted."""


class Contradiction(Refusal):
    """The circular disagrees with itself, so a flag may say which part is right."""


@dataclass
class Evidence:
    """One attempt to read a circular, and what a person should be told about it."""

    hints: Hints
    # Whether flags replace what is stated. They do only in a circular that contradicts itself.
    overrule: bool = False
    checked: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    # Flags that differ from what the circular states.
    disputes: list[str] = field(default_factory=list)

    def settle(
        self,
        term: str,
        stated: Iterable[T],
        flag: str,
        given: T | None,
        show: Callable[[T], str] = str,
    ) -> T | None:
        """The one value of a term. None if neither the circular nor a flag gives it."""
        values = list(dict.fromkeys(stated))
        listed = " and ".join(map(show, values[:5]))
        if given is not None and values != [given] and (self.overrule or not values):
            instead = f", in place of {listed}" if values else ""
            self.cautions.append(f"the {term}, {show(given)}, is from {flag}{instead}")
            return given
        if len(values) > 1:
            raise Contradiction(f"the {term} is given as {listed}; {flag} says which is right")
        if given is not None and values != [given]:
            self.disputes.append(
                f"{flag} {show(given)} contradicts the circular's {term}, {listed}"
            )
        return values[0] if values else None

    def require(
        self,
        term: str,
        stated: Iterable[T],
        flag: str,
        given: T | None,
        show: Callable[[T], str] = str,
    ) -> T:
        if (value := self.settle(term, stated, flag, given, show)) is None:
            raise Refusal(f"the {term} is missing; give {flag}")
        return value
