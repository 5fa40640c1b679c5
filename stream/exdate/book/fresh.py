"""One date's newest trades, which wait here until there are enough to seal."""

from collections.abc import Iterator, Sequence
from itertools import islice
from struct import Struct

from exdate.book.fills import Fill
from exdate.book.holding import Holding

# The holding's number, the strike's number, the quantity, the price and the version.
TERMS = Struct("<IIqqq")


class _Numbering(dict[str | None, int]):
    def __init__(self) -> None:
        self.in_order: list[str | None] = []

    def __missing__(self, strike: str | None) -> int:
        self[strike] = number = len(self.in_order)
        self.in_order.append(strike)
        return number


class Fresh:
    """Packed as they come, while their figures are still in the processor's cache."""

    def __init__(self, holdings: Sequence[Holding]) -> None:
        self._holdings = holdings
        # By hashed id.
        self.terms: dict[bytes, bytes] = {}
        self.strikes = _Numbering()

    def __len__(self) -> int:
        return len(self.terms)

    def add(self, id: bytes, fill: Fill) -> None:
        position = fill.holding.number, self.strikes[fill.strike]
        self.terms[id] = TERMS.pack(*position, fill.quantity, fill.price, fill.version)

    def get(self, id: bytes) -> Fill | None:
        return self._fill(self.terms[id]) if id in self.terms else None

    def items(self, start: int = 0) -> Iterator[tuple[bytes, Fill]]:
        return ((id, self._fill(terms)) for id, terms in islice(self.terms.items(), start, None))

    def _fill(self, terms: bytes) -> Fill:
        holding, strike, quantity, price, version = TERMS.unpack(terms)
        strike = self.strikes.in_order[strike]
        return Fill(self._holdings[holding], strike, quantity, price, version)
