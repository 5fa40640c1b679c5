"""Margin rates, as fractions of value."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal, InvalidOperation
from typing import NamedTuple

from exdate.errors import ExdateError

# NSE's minimum price scan range and its extreme loss rate, for stocks.
SCAN_RATE = "0.142"
EXPOSURE_RATE = "0.035"

_PAISA = Decimal("0.01")


class Rate(NamedTuple):
    scan: Decimal
    exposure: Decimal


class Rates:
    """Each of `by_symbol` is written SYMBOL=SCAN,EXPOSURE."""

    def __init__(
        self, scan: str = SCAN_RATE, exposure: str = EXPOSURE_RATE, by_symbol: Sequence[str] = ()
    ) -> None:
        self._usual = Rate(
            _fraction(scan, "the scan rate"), _fraction(exposure, "the exposure rate")
        )
        self._own: dict[str, Rate] = {}
        for text in by_symbol:
            symbol, _, pair = text.partition("=")
            symbol = symbol.strip().upper()
            if not symbol or pair.count(",") != 1:
                raise ExdateError(f"write a symbol's rates as NIFTY=0.093,0.02, not {text}")
            self._own[symbol] = Rate(
                *(_fraction(r, f"a rate of {symbol}") for r in pair.split(","))
            )

    def of(self, symbol: str) -> Rate:
        return self._own.get(symbol, self._usual)


def to_paise(rupees: Decimal) -> Decimal:
    return rupees.quantize(_PAISA, ROUND_HALF_UP)


def _fraction(text: str, name: str) -> Decimal:
    try:
        if 0 <= (rate := Decimal(text)) <= 1:
            return abs(rate)
    except InvalidOperation:
        pass
    raise ExdateError(f"{name} should be a fraction from 0 to 1, such as 0.142, not {text}")
